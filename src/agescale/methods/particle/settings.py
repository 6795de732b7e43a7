"""Sites dated by particle MCMC."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StringConstraints,
    Tag,
    create_model,
    model_validator,
)

from agescale.config.base import Settings, suggestion
from agescale.config.observations import IndependentIntervals, IndependentTies
from agescale.config.site import Site
from agescale.config.surface import SurfaceAge
from agescale.config.tables import DensityTable, IsotopeTable, SeriesTable
from agescale.methods.particle.model.parameters import COEFFICIENT, PARAMETERS
from agescale.methods.particle.model.variants import ModelVariant

FIRST_ITERATIONS = 250_000
MAX_DOUBLINGS = 4
Bound = Annotated[float, Field(allow_inf_nan=True)]


def _as_pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _range_within(least: float, most: float, may_be_infinite: bool = False) -> Any:
    def check(limits: tuple[float, float]) -> tuple[float, float]:
        low, high = limits
        if not low <= high:
            raise ValueError(f"The range [{low:g}, {high:g}] is empty. Write [lowest, highest].")
        if low < least or high > most:
            raise ValueError(f"The range must lie within [{least:g}, {most:g}].")
        if not math.isfinite(high - low) and (not may_be_infinite or low == high):
            raise ValueError(
                "With an infinite range the chains would drift off for ever. Give finite limits."
            )
        return limits

    return AfterValidator(check)


def _above_zero(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[1] == 0:
        raise ValueError("This parameter cannot be fixed at zero. Give a positive value or range.")
    return limits


_Range = Annotated[tuple[Bound, Bound], BeforeValidator(_as_pair)]
_Real = Annotated[_Range, _range_within(-math.inf, math.inf)]
_DOMAINS: dict[str, Any] = {
    "positive": Annotated[_Range, _range_within(0, math.inf), AfterValidator(_above_zero)],
    "not_negative": Annotated[_Range, _range_within(0, math.inf)],
    "share": Annotated[_Range, _range_within(0, 1)],
    "real": _Real,
    "unbounded": Annotated[_Range, _range_within(-math.inf, math.inf, may_be_infinite=True)],
}
_PRIOR_KEYS: dict[str, Any] = {
    name: (_DOMAINS[each.domain] | None, Field(None, description=each.meaning))
    for name, each in PARAMETERS.items()
}
_OneOrByName = Annotated[
    Annotated[_Real, Tag("[one]")] | Annotated[dict[str, _Real], Tag("[by name]")],
    Discriminator(lambda value: "[by name]" if isinstance(value, dict) else "[one]"),
]


class Priors(create_model("_Priors", __base__=Settings, **_PRIOR_KEYS)):  # type: ignore[misc]
    """Flat priors: `[lowest, highest]`, or one number to fix a parameter.

    A range that is left out follows from the data; see docs/ice-model.md.
    """

    c: _OneOrByName | None = Field(None, description=COEFFICIENT.meaning)

    def of_covariate(self, name: str) -> tuple[float, float] | None:
        return self.c.get(name) if isinstance(self.c, dict) else self.c


class Kernel(Settings):
    """What one iteration does."""

    filter: Literal["guided", "bootstrap"] = "guided"
    """`bootstrap` is the paper's. It gives the same posterior, thousands of times more slowly."""
    particles: int | None = Field(None, ge=1, le=50_000)
    """By default chosen from the measured noise, or 5,000 for the bootstrap filter."""
    proposal: Literal["mixed", "walk", "paper"] = "mixed"
    """`mixed`: a fitted independence proposal and a random walk. `walk`: the adaptive random walk
    alone. `paper`: the paper's fixed random walk, for its nine parameters."""


class Sampler(Kernel):
    chains: int = Field(8, ge=4, le=1000)
    """Independent chains for each run, each a job."""
    burn_in: int = Field(2000, ge=100, le=10**7)
    """Iterations of each chain that only tune the sampler."""
    iterations: int | None = Field(None, ge=400, le=10**8)
    """Production iterations, over all chains. By default 250,000; then, with the guided filter and
    the mixed proposal, twice as many each time until the chains converge, up to 4,000,000."""
    thin: int = Field(5, ge=1)
    """One iteration in this many is kept."""
    paths: Annotated[int, Field(ge=10)] | Literal["all"] = 5000
    """Members of the chronology: one for each of so many evenly spaced draws, or for `all`."""

    @model_validator(mode="after")
    def _keeps_enough(self) -> Self:
        if self.first_iterations() < 10 * self.chains * self.thin:
            raise ValueError("A chain would keep under 10 draws. Raise `iterations`.")
        return self

    def kernel(self) -> Kernel:
        return Kernel(filter=self.filter, particles=self.particles, proposal=self.proposal)

    def first_iterations(self) -> int:
        """Production iterations over all chains, before any doubling."""
        return self.iterations or FIRST_ITERATIONS

    def length(self) -> int:
        """The same for each chain."""
        return math.ceil(self.first_iterations() / self.chains)

    def doublings(self) -> int:
        """How often chains that have not converged may go on. Other kernels would take days."""
        is_quick = self.filter == "guided" and self.proposal == "mixed"
        return MAX_DOUBLINGS if is_quick and self.iterations is None else 0

    def members(self) -> int:
        """How many the chronology will have."""
        kept = self.length() // self.thin * self.chains
        return kept if self.paths == "all" else min(self.paths, kept)


class Run(Settings):
    """Which posterior a run's jobs sample."""

    name: str
    seed: int
    model: ModelVariant
    priors: Priors
    withheld: int = 0


VariantName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]
_TAKEN = ("full", "withheld", "figures", "validation", "comparison", "particle_study", "inputs")


class IceTables(Settings):
    """The keys of a site that make its core."""

    ice_thickness: float = Field(gt=0, le=10_000)
    """In m."""
    isotopes: IsotopeTable
    """The δ18O or δD record."""
    tie_points: IndependentTies = Field(default_factory=list)
    """Dated horizons: one table or a list of tables."""
    intervals: IndependentIntervals = Field(default_factory=list)
    """Stretches of known duration: one table or a list of tables."""
    density: DensityTable | None = None
    """Density relative to ice. Without it, the firn counts as ice."""
    covariates: dict[str, SeriesTable] = Field(default_factory=dict)
    """Further proxies in the regression, such as deuterium excess, by name."""
    bottom: float | None = Field(None, gt=0)
    """The deepest depth to date, in m. By default the end of the isotope record."""
    surface_age: SurfaceAge = 0
    """Age at depth 0: years before 1950, a calendar year (`1998 CE`) or a date."""
    bin_width: float = Field(1, gt=0)
    """Thickness of the layers, and of the bins in which isotopes are averaged, in m."""


class IceSite(Site, IceTables):
    method: Literal["particle"] = "particle"
    """Particle MCMC for ice cores, the default."""
    withhold_deepest: int = Field(0, ge=0)
    """Adds the run `withheld`, without this many of the deepest ties."""
    model: ModelVariant = Field(default_factory=ModelVariant)
    """The model of the runs `full` and `withheld`."""
    variants: dict[VariantName, dict[str, Any]] = Field(default_factory=dict)
    """Further runs by name, each with the keys of `model` that differ."""
    priors: Priors = Field(default_factory=Priors)
    """Ranges of the parameters."""
    sampler: Sampler = Field(default_factory=Sampler)
    """Chains, filter and members."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.tie_points and not self.intervals:
            raise ValueError("Nothing sets the time scale. Add `tie_points` or `intervals`.")
        if self.bottom is not None and self.bottom > self.ice_thickness:
            raise ValueError("`bottom` lies below `ice_thickness`. Correct one of them.")
        for name in self.variants:
            if name.lower() in _TAKEN:
                raise ValueError(f"A variant cannot be called `{name}`. Rename it.")
            self.model.varied(self.variants[name], f"variants.{name}")
        if isinstance(self.priors.c, dict):
            for name in self.priors.c:
                if name not in self.covariates:
                    remedy = suggestion(name, list(self.covariates) or ["none"])
                    raise ValueError(f"`priors.c` names `{name}`, which is no covariate. {remedy}")
        return self

    def runs(self) -> list[str]:
        return ["full", *(["withheld"] if self.withhold_deepest else []), *self.variants]

    def allows_conflict(self) -> bool:
        """Whether every run expects outliers, so that ties in the wrong order are no error."""
        return all(self.run(name, 0).model.tie_errors == "student" for name in self.runs())

    def for_run(self, name: str) -> Self:
        """Without the other runs and the comparison, which are no part of this run's result."""
        unrelated: dict[str, Any] = {"comparison": None, "variants": {}}
        if name != "withheld":
            unrelated["withhold_deepest"] = 0
        return self.model_copy(update=unrelated)

    def tables(self) -> IceTables:
        return IceTables.model_construct(
            **{key: getattr(self, key) for key in IceTables.model_fields}
        )

    def run(self, name: str, seed: int) -> Run:
        model = self.model.varied(self.variants.get(name, {}))
        withheld = self.withhold_deepest if name == "withheld" else 0
        return Run(name=name, seed=seed, model=model, priors=self.priors, withheld=withheld)
