"""The three priors: learnt ice, a stated background, and dates alone."""
