"""The keys that a site has whatever its method."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agescale.config.base import Settings
from agescale.config.datum import DatumName
from agescale.config.observations import one_or_list
from agescale.config.proxies import ProxyTable
from agescale.config.tables import ComparisonTable, with_density

# The keys that say how a result is shown. Changing one redraws, and does not date the core again.
SHOWN_ONLY = ("comparison", "proxies", "output_datum")


class Site(Settings):
    method: str
    comparison: ComparisonTable | None = None
    """Another age scale, drawn as a grey line. It never enters the fit."""
    proxies: Annotated[list[ProxyTable], one_or_list(ProxyTable)] = Field(default_factory=list)
    """Records to draw against age, with their means and fluxes: one table or a list."""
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

    @model_validator(mode="after")
    def _tables_know_the_density(self) -> Self:
        """Any of the site's tables may have its depths in water or ice equivalent."""
        if density := getattr(self, "density", None):
            vars(self).update({key: with_density(part, density) for key, part in self})
        return self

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
