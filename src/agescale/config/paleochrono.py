"""The block `paleochrono` of a site."""

from typing import Literal

from pydantic import Field

from agescale.config.base import Settings
from agescale.config.observations import DepthUnit


class Folder(Settings):
    """What a Paleochrono folder says besides the usual keys. It is not meant for config.yaml."""

    top_ice_equivalent: float | None = None
    """The ice-equivalent depth of `top`, in metres. By default it comes from `density`."""
    source_correction: float | None = None
    """`gamma_source` over `beta_source`, if δD is corrected for the ocean and the vapour source."""
    warnings: list[str] = Field(default_factory=list)
    """Doubts about the folder, which the verdict repeats."""


class Paleochrono(Settings):
    """How `output.txt` is written. A Paleochrono folder sets all this by itself."""

    depth_unit: DepthUnit = "m"
    """The unit of depths and thicknesses."""
    age_unit: Literal["yr", "ka"] = "yr"
    """The unit of ages."""
    age_datum: Literal["BP", "b2k"] = "BP"
    """Whether ages are before 1950 or before 2000."""
    age_label: str = "ice"
    """What the header calls the solid."""
    gas_label: str = "air"
    """What the header calls the gas."""
    unused: list[str] = Field(default_factory=list)
    """Tables in the folder that Paleochrono does not read either. The report warns of each."""
    folder: Folder | None = None
    """With this block, the site's tables are read by Paleochrono's rules."""


def folder_of(site: object) -> Folder | None:
    """The block that a site has if it comes from a Paleochrono folder."""
    block = getattr(site, "paleochrono", None)
    return block.folder if block else None
