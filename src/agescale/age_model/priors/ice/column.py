"""The firn and the flow of a site: what thins its layers, whatever their ages.

    density   D from the steady model in `firn`, relative to ice
    thinning  T from Lliboutry's profile (`agescale.flow`), on ice-equivalent depth

The parameters are typical values, not fitted ones: what a site's own flow adds is left to the
errors in `prior`. Arrays have one value for each layer.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.priors import firn
from agescale.age_model.priors.ice.surface import POLAR_THICKNESS, Surface
from agescale.flow import thinning

LLIBOUTRY_EXPONENT, SLIDING = 3.0, 0.1
# μ is basal melting over (accumulation − melting). Where the state of the bed is unknown it is
# `POLAR_MELT` under polar ice and falls with the thickness, as thin ice is frozen.
FROZEN_MELT, POLAR_MELT, THAWED_MELT = 0.001, 0.015, 0.03
MIN_THICKNESS = 100.0  # m; no core of known age is much thinner, so the errors grow no further
STAGNANT_THINNING = 0.05  # the layers of stagnant ice, relative to those of flowing ice
_FIRN_ACCUMULATION = (0.01, 5.0)  # m/yr; the firn model is not taken beyond


@dataclass(frozen=True)
class Profile:
    """Measurements at increasing depths."""

    depth: Array
    value: Array

    def at(self, depth: Array) -> Array:
        """By linear interpolation. The end values hold beyond the ends."""
        return np.interp(depth, self.depth, self.value)


@dataclass(frozen=True)
class IceColumn:
    depth: Array
    """The nodes, in metres below the surface."""
    ice_thickness: float
    surface: Surface
    accumulation: float
    """The recent one, in metres of ice a year. Here it only shapes the firn."""
    frozen_bed: bool | None = None
    measured_density: Profile | None = None
    """Relative to ice. It replaces D; below its end the pores close as those of D do."""
    # Factors on the typical values, for `sensitivity`.
    snow_density: float = 1.0
    firn_depth: float = 1.0
    melt: float = 1.0

    @cached_property
    def density(self) -> Array:
        return self._density_at(middles(self.depth))

    @cached_property
    def thinning(self) -> Array:
        # The solid ice above and below the part that is dated counts too.
        above = np.linspace(0, self.depth[0], 200)[:-1]
        below = np.linspace(self.depth[-1], self.ice_thickness, 2000)[1:]
        nodes = np.concatenate([above, self.depth, below])
        solid = np.append(0, np.cumsum(np.diff(nodes) * self._density_at(middles(nodes))))
        dated = middles(solid[len(above) : -len(below)])
        return thinning(dated, solid[-1], self.melt * self._mu, LLIBOUTRY_EXPONENT, SLIDING)

    @cached_property
    def unthinned(self) -> Array:
        """Each layer's thickness when it fell, in metres of ice."""
        return np.diff(self.depth) * self.density / self.thinning

    @cached_property
    def strain(self) -> Array:
        """−ln(relative height): the vertical strain, if its rate is the same at all depths."""
        return -np.log1p(-middles(self.depth) / self.ice_thickness)

    @property
    def thickness_ratio(self) -> float:
        """The thickness of a polar ice sheet over that of the site."""
        return POLAR_THICKNESS / max(self.ice_thickness, MIN_THICKNESS)

    def stagnation(self, height: float) -> Array:
        """What stagnant ice, up to about `height` metres above the bed, adds to ln(years).

        The step is gradual, since it stands for a range of heights. It is zero at the surface.
        """
        above_bed = self.ice_thickness - np.append(0, middles(self.depth))
        flowing = above_bed**3 / (above_bed**3 + height**3)
        relative = flowing + (1 - flowing) * STAGNANT_THINNING
        return np.log(relative[0] / relative[1:])

    def sensitivity(self, parameter: str) -> Array:
        """The derivative of ln `unthinned` by the logarithm of one of the fields."""
        step = 1e-4
        changed = replace(self, **{parameter: getattr(self, parameter) * np.exp(step)})
        return np.log(changed.unthinned / self.unthinned) / step

    @property
    def _mu(self) -> float:
        typical = POLAR_MELT * self.ice_thickness / POLAR_THICKNESS
        if self.frozen_bed is None:
            return typical
        return min(typical, FROZEN_MELT) if self.frozen_bed else THAWED_MELT

    def _density_at(self, depth: Array) -> Array:
        known = self.measured_density
        if known is None:
            return 1 - self._steady_porosity(depth)
        at_end = max(float(self._steady_porosity(known.depth[-1:])[0]), 1e-9)
        return 1 - (1 - known.at(depth)) * np.where(
            depth > known.depth[-1], self._steady_porosity(depth) / at_end, 1
        )

    def _steady_porosity(self, depth: Array) -> Array:
        accumulation = np.clip(self.accumulation, *_FIRN_ACCUMULATION)
        snow = self.snow_density * firn.SNOW
        return 1 - firn.density(
            depth / self.firn_depth, self.surface.temperature, accumulation, snow
        )
