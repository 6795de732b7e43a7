"""Learning the prior for cores that have only dates, and scoring it on real dates."""
