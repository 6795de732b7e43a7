"""Ice cores by particle MCMC, after Nakano et al. (2016)."""
