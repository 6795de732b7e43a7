"""Sediment cores, dated together with a climate model by SMC²."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from agescale.config.archives import Archive
from agescale.config.base import Settings
from agescale.config.observations import IndependentRadiocarbon, IndependentTies
from agescale.config.site import Site
from agescale.config.surface import SurfaceAge
from agescale.config.tables import IsotopeTable, Table
from agescale.methods.sediment.prior_settings import SedimentPriors

Model = Literal["forced", "unforced"]


def distinct_names(names: Any) -> Any:
    """Lets a key take one name or a list, and refuses a name that is repeated."""
    names = [names] if isinstance(names, str) else names
    if isinstance(names, list) and any(names.count(name) > 1 for name in names):
        raise ValueError("A name is given twice. Remove one.")
    return names


class Reversal(Settings):
    """The Brunhes-Matuyama reversal of the Earth's magnetic field."""

    depth: float = Field(gt=0)
    """Where it lies (m)."""
    age: float = Field(780_000, ge=700_000, le=850_000)
    """Years before 1950."""
    uncertainty: float = Field(2000, ge=10)
    """1σ, in years."""


class Forcing(Settings):
    """The orbit as sums of sinusoids. Each table has no header, and rows of amplitude,
    rate (arcsec/yr) and phase (degrees), of which the first 30 are used."""

    precession: Table = Field(default_factory=lambda: Table(public="orbital/precession.dat"))
    """Terms of climatic precession. By default those of Berger (1978)."""
    obliquity: Table = Field(default_factory=lambda: Table(public="orbital/obliquity.dat"))
    """Terms of obliquity. By default those of Berger (1978)."""


class StackTable(Table):
    """A stack of δ18O records, with age (kyr) in its first column. Only the study uses these."""

    value_column: int
    """The number of the column of δ18O."""


class SedimentSampler(Settings):
    parameter_particles: int = Field(256, ge=32, le=100_000)
    """Particles for the parameters. Each replicate adds this many members to the chronology."""
    state_particles: int = Field(128, ge=16, le=65_536)
    """Particles in each filter at first, rounded up to a multiple of 16."""
    max_state_particles: int = Field(512, ge=16, le=65_536)
    """Filters that are too noisy double their particles, up to this many."""
    max_closing_particles: int | None = Field(None, ge=16, le=262_144)
    """For the closing moves they can double further, up to this many. By default, four times
    `max_state_particles`."""
    moves: int | None = Field(None, ge=1, le=1000)
    """Moves after each resampling. Unless given: until half of the particles have moved, and at
    most 4."""
    closing_moves: int = Field(16, ge=1, le=1000)
    """Moves on the whole record, whose proposals estimate the evidence."""
    replicates: int = Field(3, ge=2, le=100)
    """Independent runs of each model, which give the evidence its error."""

    def closing_limit(self) -> int:
        """The most state particles in the closing moves."""
        return self.max_closing_particles or 4 * self.max_state_particles

    def sizes(self) -> dict[str, Any]:
        """The settings of one run of SMC², as the keys of `smc2.sampler.Sizes`."""
        given = self.model_dump(exclude={"replicates"})
        return given | {"max_closing_particles": self.closing_limit()}


class SedimentTables(Settings):
    """The keys of a site that make its core."""

    archive: ClassVar[Archive] = "marine"

    isotopes: IsotopeTable
    """δ18O against depth. Rows at one depth are replicates."""
    reversal: Reversal | None = None
    """The Brunhes-Matuyama reversal. A core needs this or at least one other date."""
    tie_points: IndependentTies = Field(default_factory=list)
    """Other dated horizons, in calendar years: one table or a list of tables."""
    radiocarbon_dates: IndependentRadiocarbon = Field(default_factory=list)
    """Uncalibrated dates. Each counts as a Gaussian with its calibrated mean and σ."""
    bottom: float | None = Field(None, gt=0)
    """Samples below this depth (m) are left out. By default, the deepest sample."""
    surface_age: SurfaceAge = Field(0, ge=-150, le=1e6)
    """The age of depth 0: years before 1950, a calendar year (`1998 CE`) or a date."""
    forcing: Forcing | None = Field(default_factory=Forcing)
    """The orbit. The word `simulated` gives an invented one, for simulated cores only."""
    priors: SedimentPriors = Field(default_factory=SedimentPriors)
    """The priors of the 17 parameters."""

    @field_validator("forcing", mode="before")
    @classmethod
    def _tables_or_simulated(cls, given: Any) -> Any:
        if isinstance(given, str) and given != "simulated":
            raise ValueError("Give the tables `precession` and `obliquity`, or the word simulated.")
        return None if given == "simulated" else given

    @field_serializer("forcing", mode="wrap")
    def _as_written(self, forcing: Forcing | None, serialize: Any) -> Any:
        return "simulated" if forcing is None else serialize(forcing)

    def archive_kind(self) -> Literal["sediment"]:
        return "sediment"


class SedimentSite(SedimentTables, Site):
    method: Literal["sediment"] = "sediment"
    """Ages, climate and parameters together, after Carson et al. (2019)."""
    models: Annotated[list[Model], BeforeValidator(distinct_names)] = Field(
        ["forced", "unforced"], min_length=1
    )
    """Whether the orbit drives the climate. The first gives the run `full`; with both, the
    second has a run of its own name, and there is a Bayes factor."""
    sampler: SedimentSampler = Field(default_factory=SedimentSampler)
    """The sizes of SMC²."""
    fixed_age_draws: int = Field(0, ge=0, le=1000)
    """Find the Bayes factor again with the ages fixed at this many posterior draws."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.reversal or self.tie_points or self.radiocarbon_dates):
            raise ValueError(
                "There is nothing to date the core by. Add `reversal`, `tie_points` or "
                "`radiocarbon_dates`."
            )
        if self.forcing is None and not self.simulated:
            raise ValueError(
                "An invented orbit cannot date a real core. Remove `forcing`, or add "
                "`simulated: true` if the core is simulated."
            )
        if self.fixed_age_draws and len(self.models) < 2:
            raise ValueError("`fixed_age_draws` compares two models. List both under `models`.")
        return self

    def runs(self) -> list[str]:
        return ["full", *self.models[1:]]

    def model_of(self, run: str) -> Model:
        return dict(zip(self.runs(), self.models, strict=True))[run]

    def tables(self) -> SedimentTables:
        return SedimentTables.model_construct(**self._values_of(SedimentTables))

    def without_study_keys(self) -> "SedimentSite":
        """The keys that a user's site has, for a site of the study too."""
        return SedimentSite.model_construct(**self._values_of(SedimentSite))

    def _values_of(self, kind: type[Settings]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in kind.model_fields}
