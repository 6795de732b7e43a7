"""Sediment cores: ages, climate and model evidence together, after Carson et al. (2019)."""
