"""The density of dry firn in a steady state (Herron and Langway, 1980).

D, the density relative to ice, grows so that ln(D / (1 − D)) is linear in the depth z:

    above 550 kg/m³   its slope is ρ k₀        k₀ = 11 exp(−10160 / RT)
    below             its slope is ρ k₁ / √A   k₁ = 575 exp(−21400 / RT)

ρ is the density of ice in Mg/m³, T the temperature in K, and A the accumulation in metres of
water a year. The functions take °C and metres of ice a year, and their arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from agescale.age_model.model.grids import Array

ICE = 0.917  # Mg/m³
SNOW = 0.355  # the relative density at the surface that suits the cores of known age
_SETTLED = 0.55 / ICE  # where the grains stop sliding and begin to sinter
_GAS_CONSTANT, _ZERO_CELSIUS = 8.314, 273.15
# δ18O = 0.67 T − 13.7‰ in Greenland (Johnsen et al., 1989); Antarctica is within a few °C.
_D18O_PER_DEGREE, _D18O_AT_ZERO = 0.67, -13.7
_WARMEST_GUESS = -10.0  # °C; on mountains heavier snow does not mean warmer firn


def density(
    depth: ArrayLike, temperature: ArrayLike, accumulation: ArrayLike, snow: float = SNOW
) -> Array:
    """D at `depth`, in firn whose surface has the relative density `snow`."""
    depth = np.asarray(depth, float)
    energy = _GAS_CONSTANT * (np.asarray(temperature) + _ZERO_CELSIUS)
    upper_slope = ICE * 11 * np.exp(-10_160 / energy)
    lower_slope = ICE * 575 * np.exp(-21_400 / energy) / np.sqrt(ICE * np.asarray(accumulation))
    surface, settled = (np.log(each / (1 - each)) for each in (snow, _SETTLED))
    upper = np.minimum(depth, (settled - surface) / upper_slope)
    return 1 / (1 + np.exp(-surface - upper_slope * upper - lower_slope * (depth - upper)))


def temperature_from_d18o(d18o: float) -> float:
    """A guess at the firn's temperature, from the δ18O of recent snow in ‰."""
    return min((d18o - _D18O_AT_ZERO) / _D18O_PER_DEGREE, _WARMEST_GUESS)


def d18o_from_temperature(temperature: float) -> float:
    """The δ18O, in ‰, of polar snow at this temperature."""
    return _D18O_AT_ZERO + _D18O_PER_DEGREE * temperature
