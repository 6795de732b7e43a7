"""Settings of the target `calibrate`."""

from pydantic import Field

from agescale.config.base import Settings
from agescale.methods.particle.model.variants import ModelVariant


class Calibration(Settings):
    cores: int = Field(300, ge=10, le=100_000)
    """Simulated cores. A third as many are fitted again with a wrong Jacobian, as a control."""
    model: ModelVariant = Field(default_factory=ModelVariant)
    """The model that simulates and fits them. Its `tempering` is always 1."""
