"""Checks and comparisons of the particle method."""
