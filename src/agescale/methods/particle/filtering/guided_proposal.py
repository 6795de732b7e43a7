"""The guided filter's proposals: each noise of the model, drawn from its own law times the guide.

Along one component of the state, ln ψ is slope × ε − ½ curvature × ε² plus a constant. Each
function draws ε from about that product, and returns the importance weight that keeps the filter
exact. All arguments are lanes.
"""

import math

import numpy as np

from agescale.methods.particle.filtering.equations import passage_time
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.variants import TIE_DEGREES_OF_FREEDOM
from agescale.simd.jit import inline
from agescale.simd.lane_math import exp, log, maximum
from agescale.simd.lanes import Lanes, load, select, spread, sqrt


def _student_as_normals() -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Four normals that resemble the ties' Student t: precisions, and share × √precision."""
    precision = np.geomspace(1e-6, 30, 4000)
    mass = precision ** (TIE_DEGREES_OF_FREEDOM / 2) * np.exp(
        -TIE_DEGREES_OF_FREEDOM / 2 * precision
    )
    part = np.searchsorted([0.03, 0.2, 0.8], precision)
    shares = np.bincount(part, mass)
    means = np.bincount(part, mass * precision) / shares
    return tuple(means.tolist()), tuple((shares / shares.sum() * np.sqrt(means)).tolist())


_PRECISIONS, _HEIGHTS = _student_as_normals()


@inline
def twist_slope(rows: Array, k: int, x: Array, first: int = 0) -> Lanes:
    """The slope of ln ψ at `x` along the component whose row is `rows[k]`.

    The terms of the components before `first` are left for the caller to subtract.
    """
    n = x.shape[0]
    slope = load(rows, (k, n))
    for c in range(first, n):
        slope -= load(rows, (k, c)) * load(x, c)
    return slope


@inline
def gaussian(sd: Lanes, slope: Lanes, curvature: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Draw ε from N(0, sd²) exp(slope ε − ½ curvature ε²), using the standard normal `z`.

    Returns ε and its weight, as an exponent and a factor: the caller takes one logarithm of many.
    """
    precision = 1.0 + sd * sd * curvature
    variance = 1.0 / precision
    narrowing = variance * sqrt(precision)  # so that the root need not wait for the division
    standard = narrowing * z + variance * (sd * slope)
    return sd * standard, 0.5 * (z - standard) * (z + standard), narrowing


@inline
def inverse_gaussian(
    mean: Lanes, sigma: Lanes, slope: Lanes, curvature: Lanes, z: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """As `gaussian`, for mean + ε inverse Gaussian with variance σ² mean.

    The proposal is normal in the w of `passage_time`, at the mode that Newton steps find.
    """
    variance = sigma * sigma * mean
    time = maximum(mean + slope * variance / (1.0 + variance * curvature), 0.05 * mean)
    centre = (time - mean) / (sigma * sqrt(time))
    precision = spread(1.0)
    for _ in range(3):
        rate = 2.0 * sigma * time * sqrt(time) / (time + mean)  # dt/dw
        push = 1.0 / (time + mean) + curvature * (time - mean) - slope
        plain = 1.0 + curvature * rate * rate
        bend = push * rate * rate * (1.5 / time - 1.0 / (time + mean))  # push × d²t/dw²
        precision = maximum(plain + bend, 0.5 * plain)
        centre -= (centre + rate * push) / precision
        time = passage_time(centre, mean, sigma)
    narrowing = 1.0 / sqrt(precision)
    w = centre + narrowing * z
    time = passage_time(w, mean, sigma)
    return time - mean, 0.5 * (z - w) * (z + w), narrowing * 2.0 * mean / (time + mean)


@inline
def _log_fit(c: int, z: Lanes, variance: Lanes, slope: Lanes, curvature: Lanes) -> Lanes:
    """ln of how well normal c explains a tie `z` away; all in units of the tie's σ."""
    spread_factor = 1.0 + variance * (curvature + _PRECISIONS[c])
    total_slope = slope + _PRECISIONS[c] * z
    gain = variance * total_slope * total_slope / spread_factor
    return math.log(_HEIGHTS[c]) + 0.5 * (gain - _PRECISIONS[c] * z * z - log(spread_factor))


@inline
def choose_normal(
    z: Lanes, variance: Lanes, slope: Lanes, curvature: Lanes, u: Lanes
) -> tuple[Lanes, Lanes]:
    """Pick one of the normals that stand in for a Student-t tie, by how well it fits.

    `slope` and `curvature` are the guide's without this tie. Returns the normal's relative
    precision and ln(its height / its chance); `student_share` completes the weight.
    """
    best = spread(-np.inf)
    for c in range(len(_PRECISIONS)):
        best = maximum(best, _log_fit(c, z, variance, slope, curvature))
    running, precision, ratio = spread(0.0), spread(1.0), spread(1.0)
    for c in range(len(_PRECISIONS)):  # reservoir sampling, reusing u
        fit = exp(_log_fit(c, z, variance, slope, curvature) - best)
        running += fit
        chance = fit / running
        taken = u < chance
        u = select(taken, u / chance, (u - chance) / (1.0 - chance))
        precision = select(taken, _PRECISIONS[c], precision)
        ratio = select(taken, _HEIGHTS[c] / fit, ratio)
    return precision, log(ratio) + log(running)


@inline
def student_share(z: Lanes, precision: Lanes) -> Lanes:
    """ln of the chosen normal's share in the mixture at the tie's final error, less its height."""
    mixture = spread(0.0)
    for c in range(len(_PRECISIONS)):
        mixture += _HEIGHTS[c] * exp(-0.5 * (_PRECISIONS[c] - _PRECISIONS[0]) * z * z)
    return -0.5 * (precision - _PRECISIONS[0]) * z * z - log(mixture)
