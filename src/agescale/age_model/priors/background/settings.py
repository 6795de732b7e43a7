"""Sites dated by the variational method."""

from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA, AgeModelSite, Correction
from agescale.config.archives import Archive, ArchiveKind, kind_of
from agescale.config.base import Settings
from agescale.config.observations import (
    AccumulationTable,
    BackgroundTable,
    number_or,
)
from agescale.config.paleochrono import Paleochrono
from agescale.config.tables import DensityTable, IsotopeTable, SeriesTable

_ICE_KEYS = ("ice_thickness", "isotopes", "density", "lock_in_depth", "thinning_markers")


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


class VariationalSite(AgeModelSite):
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
        tables = [*self.tie_points, *self.gas_tie_points, *(each.target for each in self.tuning)]
        keys = ("scale_uncertainty", "reference_scale")
        has_scale = self.counted_layers or any(getattr(t, k, None) for t in tables for k in keys)
        if has_scale and self.paleochrono is not None:
            raise ValueError(
                "`output.txt` cannot hold the error of a count or of a reference scale. Remove"
                " `paleochrono`."
            )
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
