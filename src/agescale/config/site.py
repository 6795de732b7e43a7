"""The keys that a site has whatever its method."""

from typing import Literal, Self

from pydantic import Field

from agescale.config.base import Settings
from agescale.config.datum import DatumName
from agescale.config.tables import ComparisonTable

# The keys that say how a result is shown. Changing one redraws, and does not date the core again.
SHOWN_ONLY = ("comparison", "output_datum")


class Site(Settings):
    method: str
    comparison: ComparisonTable | None = None
    """Another age scale, drawn as a grey line. It never enters the fit."""
    output_datum: DatumName = "BP"
    """How the figures, the report and the terminal give ages: before 1950, before 2000 or as
    calendar years. chronology.nc and chronology.csv stay in years before 1950."""
    simulated: bool = False
    """Marks every file and figure as coming from simulated data."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north, for exports."""
    longitude: float | None = Field(None, ge=-180, le=360)
    """Degrees east, for exports."""
    elevation: float | None = None
    """Metres above sea level, for exports."""

    def for_dating(self) -> Self:
        """These settings with the keys of `SHOWN_ONLY` at their defaults."""
        fields = type(self).model_fields
        return self.model_copy(
            update={key: fields[key].get_default(call_default_factory=True) for key in SHOWN_ONLY}
        )

    def archive_kind(self) -> Literal["ice", "sediment", "other"]:
        """What the core is made of, as results record it."""
        return "ice"

    def runs(self) -> list[str]:
        """The folders under `results/<site>` that each get a chronology, the main one first."""
        return ["full"]
