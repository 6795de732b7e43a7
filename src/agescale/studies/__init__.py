"""Experiments that use more than one model; they sit above the methods."""
