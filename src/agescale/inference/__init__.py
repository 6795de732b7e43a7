"""Samplers and filters that know no model."""
