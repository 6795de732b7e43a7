"""The firn and the flow of a site: what thins its layers, whatever their ages.

    density   D = 1 − 0.6 exp(−z/h), relative to ice
    thinning  T from Lliboutry's profile (`agescale.flow`), on ice-equivalent depth

z is the depth in metres. The parameters are typical values, not fitted ones: what a site's own
flow adds is left to the errors in `prior`. Arrays have one value for each layer.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.flow import thinning

SURFACE_POROSITY = 0.6
LLIBOUTRY_EXPONENT, SLIDING = 3.0, 0.1
POLAR_THICKNESS = 3000.0  # m
POLAR_MELT = 0.015  # μ under ice that thick. It falls with the thickness, as thin ice is frozen.
MELT_SD = 1.5  # of ln μ


@dataclass(frozen=True)
class Profile:
    """Measurements at increasing depths."""

    depth: Array
    value: Array

    def at(self, depth: Array) -> Array:
        """By linear interpolation. The end values hold beyond the ends."""
        return np.interp(depth, self.depth, self.value)


@dataclass(frozen=True)
class Column:
    depth: Array
    """The nodes, in metres below the surface."""
    ice_thickness: float
    firn_length: float
    """h, in metres."""
    firn_length_sd: float
    """The standard deviation of ln h."""
    melt: float
    """μ: basal melting over (accumulation − melting)."""
    measured_density: Profile | None = None
    """Relative to ice. It replaces D; below its end the pores close over the length h."""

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
        return thinning(dated, solid[-1], self.melt, LLIBOUTRY_EXPONENT, SLIDING)

    @cached_property
    def unthinned(self) -> Array:
        """Each layer's thickness when it fell, in metres of ice."""
        return np.diff(self.depth) * self.density / self.thinning

    @cached_property
    def strain(self) -> Array:
        """−ln(relative height): the vertical strain, if its rate is the same at all depths."""
        return -np.log1p(-middles(self.depth) / self.ice_thickness)

    def sensitivity(self, parameter: str) -> Array:
        """The derivative of ln `unthinned` by the logarithm of one of the fields."""
        step = 1e-4
        changed = replace(self, **{parameter: getattr(self, parameter) * np.exp(step)})
        return np.log(changed.unthinned / self.unthinned) / step

    def _density_at(self, depth: Array) -> Array:
        known = self.measured_density or Profile(np.zeros(1), np.array([1 - SURFACE_POROSITY]))
        porosity = 1 - known.at(depth)
        return 1 - porosity * np.exp(-np.maximum(depth - known.depth[-1], 0) / self.firn_length)


def typical_column(
    depth: Array, ice_thickness: float, d18o: float | None, density: Profile | None = None
) -> Column:
    """The column of a site whose recent snow has this δ18O (‰), if that is known.

    Cold firn is deep: h is about 40 m at −35‰ and in proportion elsewhere. Warm firn differs more
    between sites, with their melt. Without isotopes the thickness stands in for the temperature.
    """
    if d18o is not None and -65 < d18o < -8:  # anything else is not the value of snow
        coldness = d18o / -35
        length, sd = 40 * coldness, 0.12 * float(np.clip(coldness, 0.4, 1)) ** -1.5
    else:
        length, sd = 40 * (ice_thickness / POLAR_THICKNESS) ** 0.25, 0.35
    melt = POLAR_MELT * ice_thickness / POLAR_THICKNESS
    return Column(depth, ice_thickness, length, sd, melt, density)
