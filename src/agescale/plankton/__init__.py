"""A stochastic plankton ecosystem (Dowd 2007), on which the ensemble filters are compared."""
