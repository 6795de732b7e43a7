"""A core as the model sees it: nodes, binned isotopes, ties and intervals."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agescale.errors import InputError
from agescale.flow import thinning
from agescale.methods.particle.model import parameters
from agescale.methods.particle.model.variants import ModelVariant
from agescale.tables.source import Source

Array = NDArray[np.float64]


def _nothing() -> Any:
    return np.empty(0)


@dataclass(frozen=True)
class BinnedCore:
    """Layer k lies between nodes k and k + 1. Every tie and every end of an interval is a node.

    Depths are in m, ages in years before 1950, and each σ is one standard deviation in years.
    """

    ice_thickness: float
    surface_age: float
    bin_width: float
    proxy: str
    depth: Array  # of each node
    density: Array  # of each layer, relative to ice
    isotope: Array  # mean of the bin that starts at the node; NaN where unobserved
    tie_depth: Array  # ascending
    tie_age: Array
    tie_sigma: Array
    tie_label: NDArray[Any]
    tie_used: NDArray[np.bool_]
    interval_top: Array = field(default_factory=_nothing)
    interval_bottom: Array = field(default_factory=_nothing)
    interval_duration: Array = field(default_factory=_nothing)
    interval_sigma: Array = field(default_factory=_nothing)
    interval_label: NDArray[Any] = field(default_factory=_nothing)
    covariate: Array = field(default_factory=_nothing)  # (covariate, node), less its mean
    covariate_name: NDArray[Any] = field(default_factory=_nothing)
    sources: tuple[Source, ...] = ()

    @property
    def permil(self) -> float:
        """The proxy's ‰ for one ‰ of δ18O."""
        return 8.0 if self.proxy == "dD" else 1.0

    def node(self, depth: Array) -> NDArray[np.intp]:
        """The indices of the nodes at these depths."""
        return np.searchsorted(self.depth, depth)

    def without_ties(self, which: Any) -> "BinnedCore":
        """The same core with these ties (any numpy index) left out of the fit."""
        used = self.tie_used.copy()
        used[which] = False
        return replace(self, tie_used=used)

    def without_deepest(self, count: int) -> "BinnedCore":
        """The same without its `count` deepest ties. A tie or an interval must remain."""
        ties = len(self.tie_age)
        most = ties if len(self.interval_top) else max(ties - 1, 0)
        if count > most:
            cause = f"`withhold_deepest` would leave none of the {ties} ties."
            raise InputError(cause, f"Lower it from {count} to {most} or less.")
        return self.without_ties(slice(ties - count, None))

    def parameter_names(self, model: ModelVariant) -> list[str]:
        return parameters.names(model, len(self.covariate_name))

    def coefficient_names(self, model: ModelVariant) -> list[str]:
        return parameters.coefficient_names(model, len(self.covariate_name))

    def tempering(self, model: ModelVariant) -> float:
        """λ, the power to which the density of each isotope reading is raised."""
        if model.tempering is not None:
            return model.tempering
        if model.isotope_residual == "autocorrelated":
            return 1.0
        # Thinner bins add readings but little information: keep the paper's weight for each metre.
        return 0.2 * min(self.bin_width, 1)

    def typical_years(self, log_accumulation: ArrayLike) -> Array:
        """The years in each layer under the flow of an ordinary dome."""
        middle = (self.depth[1:] + self.depth[:-1]) / 2
        flow = thinning(middle, self.ice_thickness, mu=0.01, p=3, s=0.1)
        return np.diff(self.depth) * self.density / flow / np.exp(log_accumulation)

    def fitting_factor(self, years: Array) -> float:
        """By how much accumulation must be multiplied for layers of `years` to fit the dates."""
        age = np.append(0, np.cumsum(years))
        durations = age[self.node(self.interval_bottom)] - age[self.node(self.interval_top)]
        modelled = np.append(age[self.node(self.tie_depth)], durations)
        dated = np.append(self.tie_age - self.surface_age, self.interval_duration)
        usable = (modelled > 0) & (dated > 0)
        return float(np.median(modelled[usable] / dated[usable]))

    def smoothed_isotopes(self) -> Array:
        """A running mean of the readings at every node, straight across gaps."""
        observed = np.isfinite(self.isotope)
        odd_count = 2 * (observed.sum() // 2) + 1
        window = np.hanning(min(13, odd_count) + 2)[1:-1]
        padded = np.pad(self.isotope[observed], len(window) // 2, "edge")
        smooth = np.convolve(padded, window / window.sum(), "valid")
        return np.interp(self.depth, self.depth[observed], smooth)


def place_nodes(bottom: float, bin_width: float, fixed: Array) -> tuple[Array, NDArray[np.intp]]:
    """Nodes at the top of each bin, at `fixed` depths and at the bottom; and each bin's node."""
    tops = np.round(np.arange(int(np.ceil(bottom / bin_width - 1e-9))) * bin_width, 9)
    fixed = np.append(fixed, bottom)
    # A bin's node moves to a fixed depth that all but coincides with it, to leave no sliver.
    nearest = np.minimum(np.rint(fixed / bin_width).astype(int), len(tops) - 1)
    close = (np.abs(tops[nearest] - fixed) < 1e-4 * bin_width) & (nearest > 0)
    tops[nearest[close]] = fixed[close]
    depth = np.union1d(tops, fixed)
    return depth, np.searchsorted(depth, tops)


def bin_means(depth: Array, value: Array, bin_width: float, bins: int) -> Array:
    """The mean of the readings in each bin [z, z + width); NaN where there is none."""
    index = np.floor(depth / bin_width + 1e-9).astype(int)  # 0.3 / 0.1 is just under 3
    counts = np.bincount(index, minlength=bins)[:bins]
    sums = np.bincount(index, value, minlength=bins)[:bins]
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
