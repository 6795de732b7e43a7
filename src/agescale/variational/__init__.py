"""Chronologies as corrections to a background scenario (Lemieux-Dudon et al., 2009)."""
