"""The keys of every site that has the age model, whatever its prior."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from agescale.config.base import Settings
from agescale.config.breaks import Slumps, StatedHiatus
from agescale.config.observations import (
    BackgroundTable,
    CountTables,
    D15nTable,
    IntervalTables,
    MarkerTables,
    RadiocarbonTables,
    TieTables,
    number_or,
)
from agescale.config.site import Site
from agescale.config.surface import SurfaceAge
from agescale.config.tuning import Tunings
from agescale.tables.observations import GAS_KEYS

UNKNOWN_SURFACE_SIGMA = 1e5  # yr; so wide that the dates alone set the age of the top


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


class LockIn(Correction):
    """The background depth at which air is trapped, and how wrong it may be."""

    background: number_or(PositiveFloat, BackgroundTable) | None = None  # type: ignore[valid-type]
    """A table against the depth at which the gas now lies, or a constant, in metres of firn. By
    default it comes from a firn model."""
    temperature: float | None = Field(None, ge=-70, le=-10)
    """Today's mean, in °C, for the firn model and for `d15n`. By default the site's."""
    convective_zone: float = Field(3.0, ge=0, le=50)
    """Metres of well-mixed firn at the top, which `d15n` does not feel."""
    convective_zone_sigma: float = Field(3.0, ge=0, le=50)
    """Its 1σ uncertainty."""
    sigma: PositiveFloat | None = None
    """The σ of the logarithm of the correction. By default 0.2, or the firn model's own."""
    length: PositiveFloat = 9000.0
    """The correlation length in years of background gas age."""
    firn_density: float = Field(0.7, gt=0, le=1)
    """The mean density of the firn column, relative to ice."""


class AgeModelSite(Site):
    """The keys of every site that has the age model, and that links can join."""

    top: float = 0.0
    """The first depth to date, in metres."""
    bottom: float | None = None
    """The last depth to date. By default that of the background accumulation or the isotopes."""
    step: PositiveFloat | None = None
    """The layers' thickness in metres; `bin_width` is another name for it. By default the spacing
    of that table, or a thousandth of the core if that is less."""
    surface_age: SurfaceAge = 0.0
    """The age at `top`: years before 1950, or such as `1998 CE`, `2 b2k` or `2011-07-15`."""
    surface_age_sigma: float = Field(0.0, ge=0)
    """Its 1σ uncertainty in years. In an archive other than ice, with none of `surface_age`, this
    key and `accumulation`, the age of the top is left to the dates."""
    lock_in_depth: LockIn | None = None
    """With it, the core also gets gas ages."""
    hiatuses: list[StatedHiatus] | None = None
    """Depths at which time is missing. Without the key, a core that is not ice may have a hiatus
    between any two dates; `[]` rules that out."""
    slumps: Slumps = Field(default_factory=list)
    """The top and bottom of each stretch that was laid down at once, as `[[1.2, 1.35]]`."""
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
    counted_layers: CountTables = Field(default_factory=list)
    """A layer count: depth, age, and the uncertainty that has accumulated down to there."""
    d15n: D15nTable | None = None
    """δ15N of the enclosed air, which measures the lock-in depth."""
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
        for key in (*GAS_KEYS, "d15n"):
            if getattr(self, key) and self.lock_in_depth is None:
                raise ValueError(f"`{key}` needs gas ages. Add `lock_in_depth` to an ice core.")
        block = self.lock_in_depth
        if block and (block.background is None or self.d15n) and self.firn_temperature() is None:
            needs = (
                "`d15n` needs its `temperature`"
                if self.d15n
                else "Give it a `background` or a `temperature`"
            )
            raise ValueError(f"`lock_in_depth` is incomplete. {needs}, in °C.")
        if block and block.background is None and (self.firn_temperature() or 0) > -10:
            raise ValueError("The firn model is for dry firn, below −10 °C. Give a `background`.")
        if self.lock_in_depth is None and any(each.phase == "gas" for each in self.tuning):
            raise ValueError("Tuning the gas needs gas ages. Add `lock_in_depth` to an ice core.")
        return self

    def firn_temperature(self) -> float | None:
        own = self.lock_in_depth.temperature if self.lock_in_depth else None
        return getattr(self, "temperature", None) if own is None else own
