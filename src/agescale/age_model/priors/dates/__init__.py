"""The prior of a core of which nothing is known but its dates."""
