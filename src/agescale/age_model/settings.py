"""Sites dated by the variational method."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from agescale.config.archives import Archive, ArchiveKind, kind_of
from agescale.config.base import Settings
from agescale.config.observations import (
    AccumulationTable,
    BackgroundTable,
    IntervalTables,
    Link,
    MarkerTables,
    RadiocarbonTables,
    TieTables,
    number_or,
)
from agescale.config.paleochrono import Paleochrono
from agescale.config.site import Site
from agescale.config.tables import DensityTable, IsotopeTable, SeriesTable
from agescale.config.tuning import Tunings
from agescale.tables.observations import GAS_KEYS

__all__ = ["LeastSquaresSite", "Link", "VariationalSite"]
UNKNOWN_SURFACE_SIGMA = 1e5  # yr; so wide that the dates alone set the age of the top
_ICE_KEYS = ("ice_thickness", "isotopes", "density", "lock_in_depth", "thinning_markers")


class Nodes(Settings):
    """A coarser grid for a correction, which is linear between its nodes and constant beyond."""

    steps: int = Field(ge=1, le=1_000_000)
    """The number of intervals between nodes."""
    start: float | None = None
    """The first node: a background age in years, or for thinning a depth. By default the top."""
    end: float | None = None
    """The last node. By default the bottom."""
    ratio: float = Field(1.0, gt=0, lt=2)
    """The first interval over the mean one. The intervals change linearly from it."""


class Correction(Settings):
    correlation: Literal["gaussian", "linear", "exponential"] = "gaussian"
    """At a distance d: exp(−d²/2L²), max(0, 1 − d/L) or exp(−d/L), where L is `length`."""
    nodes: Nodes | None = None
    """By default every layer has a correction of its own."""

    @model_validator(mode="after")
    def _has_one_sigma(self) -> Self:
        column = getattr(getattr(self, "background", None), "uncertainty_column", None)
        if column is not None and getattr(self, "sigma", None) is not None:
            raise ValueError("Both `sigma` and `uncertainty_column` are given. Remove one of them.")
        return self


class Accumulation(Correction):
    """The background accumulation, and how wrong it may be."""

    background: number_or(PositiveFloat, AccumulationTable) | None = None  # type: ignore[valid-type]
    """A table, or a constant in metres a year. By default it follows the `isotopes` in ice.
    Other archives need this, `sigma` and `length`, or else none: the dates then set them."""
    sigma: PositiveFloat | None = None
    """The σ of the logarithm of the correction. By default 0.17 in ice."""
    length: PositiveFloat | None = None
    """The correlation length in years of background age. By default 9000 in ice."""


class Thinning(Correction):
    """The background thinning, and how wrong it may be."""

    background: number_or(PositiveFloat, BackgroundTable) | None = None  # type: ignore[valid-type]
    """A table, or a constant. By default it comes from the flow model."""
    sigma: PositiveFloat | None = None
    """The σ of the logarithm of the correction, before `growth`. By default 0.425."""
    growth: Literal["unthinned_depth", "depth", "none"] = "unthinned_depth"
    """Multiplies `sigma` by the unthinned or the ice-equivalent depth over the ice thickness."""
    length: PositiveFloat = 150.0
    """The correlation length in metres."""


class LockIn(Correction):
    """The background depth at which air is trapped, and how wrong it may be."""

    background: number_or(PositiveFloat, BackgroundTable)  # type: ignore[valid-type]
    """A table against the depth at which the gas now lies, or a constant, in metres of firn."""
    sigma: PositiveFloat | None = None
    """The σ of the logarithm of the correction. By default 0.2."""
    length: PositiveFloat = 9000.0
    """The correlation length in years of background gas age."""
    firn_density: float = Field(0.7, gt=0, le=1)
    """The mean density of the firn column, relative to ice."""


class Flow(Settings):
    """The flow model behind a background that is not given. What is left out here is fitted."""

    accumulation: PositiveFloat | None = None
    """Metres of ice a year, at the mean isotopic value of the record's top 50 m."""
    sensitivity: float | None = None
    """The rise of ln(accumulation) for 1‰ more of the isotope."""
    mu: float | None = Field(None, ge=0)
    """Basal melting over (accumulation − melting)."""
    p: float | None = Field(None, gt=-1)
    """The exponent of Lliboutry's velocity profile."""
    s: float | None = Field(None, ge=0, le=1)
    """The sliding ratio."""


class LeastSquaresSite(Site):
    """The keys of every site that the least-squares solver dates, and that links can join."""

    top: float = 0.0
    """The first depth to date, in metres."""
    bottom: float | None = None
    """The last depth to date. By default that of the background accumulation or the isotopes."""
    step: PositiveFloat | None = None
    """The layers' thickness in metres; `bin_width` is another name for it. By default the spacing
    of that table, or a thousandth of the core if that is less."""
    surface_age: float = 0.0
    """The age at `top`, in years before 1950."""
    surface_age_sigma: float = Field(0.0, ge=0)
    """Its 1σ uncertainty in years. In an archive other than ice, with none of `surface_age`, this
    key and `accumulation`, the age of the top is left to the dates."""
    lock_in_depth: LockIn | None = None
    """With it, the core also gets gas ages."""
    tie_points: TieTables = Field(default_factory=list)
    """Dated horizons in the ice or other solid: one table or a list, as for the next six keys."""
    gas_tie_points: TieTables = Field(default_factory=list)
    """Dated horizons in the gas."""
    radiocarbon_dates: RadiocarbonTables = Field(default_factory=list)
    """Uncalibrated radiocarbon dates of the ice or other solid."""
    intervals: IntervalTables = Field(default_factory=list)
    """Intervals of known duration in the ice or other solid."""
    gas_intervals: IntervalTables = Field(default_factory=list)
    """Intervals of known duration in the gas."""
    delta_depths: MarkerTables = Field(default_factory=list)
    """At a depth of the gas, the distance up to the ice of the same age."""
    thinning_markers: MarkerTables = Field(default_factory=list)
    """Observations of ln(background thinning / true thinning)."""
    tuning: Tunings = Field(default_factory=list)
    """Records that follow a dated target, such as insolation: one block or a list."""
    members: int = Field(500, ge=20, le=100_000)
    """The size of the ensemble. Linked sites share the largest."""
    sampling_effort: float = Field(1.0, ge=0, le=1000)
    """The most work that is spent on making the members exact draws of the posterior. 1 allows
    about 20 seconds for 500 members; 0 gives approximate members at once."""
    outlier_level: PositiveFloat = 3.0
    """An observation is reported as an outlier if it is missed by more than this many σ."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and "bin_width" in given:
            if "step" in given:
                raise ValueError("`bin_width` and `step` are the same setting. Remove one of them.")
            given = {"step" if key == "bin_width" else key: value for key, value in given.items()}
        return super()._refuse_unknown_keys(given)  # type: ignore[operator]

    @model_validator(mode="after")
    def _has_what_its_tables_observe(self) -> Self:
        if self.bottom is not None and self.bottom <= self.top:
            raise ValueError("`bottom` must lie below `top`.")
        for key in GAS_KEYS:
            if getattr(self, key) and self.lock_in_depth is None:
                raise ValueError(f"`{key}` needs gas ages. Add `lock_in_depth` to an ice core.")
        if self.lock_in_depth is None and any(each.phase == "gas" for each in self.tuning):
            raise ValueError("Tuning the gas needs gas ages. Add `lock_in_depth` to an ice core.")
        return self


class VariationalSite(LeastSquaresSite):
    """A core dated by corrections to a background scenario."""

    method: Literal["variational"] = "variational"
    """Corrections to a background scenario."""
    archive: Archive = "ice"
    """Only ice thins and holds gas. The others differ in the checks of their rates, in figures and
    in exports."""
    ice_thickness: PositiveFloat | None = None
    """Metres. Needed by the flow model and by `thinning.growth`."""
    isotopes: IsotopeTable | None = None
    """The record that accumulation follows, unless it has a `background`."""
    density: DensityTable | None = None
    """The density of the firn. Without it the whole core counts as solid ice."""
    compaction: SeriesTable | None = None
    """For archives other than ice: a layer's first thickness over its present one."""
    flow: Flow = Field(default_factory=Flow)
    """The flow model behind a background that is not given."""
    accumulation: Accumulation = Field(default_factory=Accumulation)
    """The background accumulation, and how wrong it may be."""
    thinning: Thinning = Field(default_factory=Thinning)
    """The background thinning, and how wrong it may be."""
    paleochrono: Paleochrono | None = None
    """With this block, even empty, `output.txt` is written too, in Paleochrono's columns."""

    @model_validator(mode="before")
    @classmethod
    def _top_is_free_unless_given(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("archive", "ice") == "ice":
            return given
        if given.keys() & {"surface_age", "surface_age_sigma", "accumulation"}:
            return given
        return given | {"surface_age_sigma": UNKNOWN_SURFACE_SIGMA}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.archive == "ice":
            self._check_ice()
        else:
            self._check_other()
        if self.bottom is None and isinstance(self.accumulation.background, float):
            raise ValueError("With a constant accumulation, `bottom` is required. Add it.")
        return self

    def archive_kind(self) -> ArchiveKind:
        return kind_of(self.archive)

    def rests_on_dates(self) -> bool:
        """Whether the dates alone are to give the background and its prior."""
        return self.archive != "ice" and self.accumulation == Accumulation() and not self.compaction

    def _check_ice(self) -> None:
        if self.compaction is not None:
            raise ValueError("`compaction` is for other archives. Ice has `density`.")
        from_isotopes = self.accumulation.background is None
        if from_isotopes == (self.isotopes is None):
            raise ValueError("Give either `isotopes` or `accumulation.background`, and not both.")
        from_flow = self.thinning.background is None
        for key, value in self.flow:
            used = from_flow if key in ("mu", "p", "s") else from_isotopes
            if value is not None and not used:
                raise ValueError(f"`flow.{key}` has no effect beside a `background`. Remove one.")
        tabled = getattr(self.thinning.background, "uncertainty_column", None) is not None
        if self.ice_thickness is None:
            if from_flow or not (tabled or self.thinning.growth == "none"):
                raise ValueError("`ice_thickness` is required for the thinning and its σ. Add it.")
        elif self.top >= self.ice_thickness or (self.bottom or 0) > self.ice_thickness:
            raise ValueError("The core goes below the bed. Check `bottom` and `ice_thickness`.")

    def _check_other(self) -> None:
        given = [key for key in _ICE_KEYS if getattr(self, key)]
        defaults = {"thinning": Thinning(), "flow": Flow()}
        given += [key for key, default in defaults.items() if getattr(self, key) != default]
        if given:
            raise ValueError(f"`{given[0]}` is for ice only. Remove it, or `archive`.")
        if self.rests_on_dates():
            return
        tabled = getattr(self.accumulation.background, "uncertainty_column", None) is not None
        for key in ("background", "length") if tabled else ("background", "sigma", "length"):
            if getattr(self.accumulation, key) is None:
                raise ValueError(
                    f"`accumulation.{key}` has a default only in ice. Add it, or remove "
                    "`accumulation` and `compaction` to let the dates set all three."
                )
