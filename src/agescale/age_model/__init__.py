"""The age model that `empirical` and `variational` share: priors, observations, solver, verdict."""
