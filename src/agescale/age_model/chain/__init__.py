"""The engine for one core that has only dates: Markov chain Monte Carlo, linear in the dates."""
