"""Tuning: dating a core by the likeness of one of its records to a dated target."""
