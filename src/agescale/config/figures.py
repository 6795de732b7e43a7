"""How figures are drawn."""

from pydantic import Field

from agescale.config.base import Settings


class Figures(Settings):
    dpi: int = Field(200, ge=50, le=1200)
    """Resolution of the PNG files."""
