"""The model's equations on lanes, for both filters and all variants.

`theta` is a (row, lane) array and `x` a (component, lane) array.
"""

import math

from agescale.methods.particle.filtering.layout import (
    AGE,
    COEFFICIENTS,
    INTERCEPT,
    LOG_A,
    MU,
    RESIDUAL_LENGTH,
    SIGMA_ETA,
    SIGMA_THINNING,
    SIGMA_W,
    SLOPE,
    TAU,
    THINNING_LENGTH,
    KernelLayout,
    P,
    S,
)
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.variants import TIE_DEGREES_OF_FREEDOM
from agescale.simd.jit import inline
from agescale.simd.lane_math import exp, log, maximum
from agescale.simd.lanes import Lanes, load, select, spread, sqrt, store

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LOG_STUDENT = (
    math.lgamma((TIE_DEGREES_OF_FREEDOM + 1) / 2)
    - math.lgamma(TIE_DEGREES_OF_FREEDOM / 2)
    - 0.5 * math.log(TIE_DEGREES_OF_FREEDOM * math.pi)
)


@inline
def flow(layout: KernelLayout, theta: Array, k: int) -> tuple[Lanes, Lanes]:
    """Layer k's unthinned thickness (Eqs. 7 and 9), and the factor of β in its ln thinning."""
    mu, power = load(theta, MU), load(theta, P) + 1.0
    bend = (
        (1.0 - load(theta, S))
        * layout.relative_depth[k]
        * (1.0 - exp(power * layout.log_relative_depth[k]))
    )
    inverse = power * (1.0 + mu) / (power * (1.0 - layout.relative_depth[k] + mu) - bend)
    amplitude = load(theta, SIGMA_THINNING) * log(inverse) if layout.thinning_error else spread(0.0)
    return inverse * layout.ice[k], amplitude


@inline
def accumulation_step(
    layout: KernelLayout, theta: Array, k: int, root_years: Lanes
) -> tuple[Lanes, Lanes]:
    """The share of ln A's departure from its level that outlasts layer k, and its noise's sd."""
    sd = load(theta, SIGMA_ETA) * (
        spread(math.sqrt(layout.thickness[k])) if layout.per_metre else root_years
    )
    if not layout.reverting:
        return spread(1.0), sd
    ratio = maximum(root_years * root_years / load(theta, TAU), 1e-10)
    ar_coefficient = exp(-ratio)
    return ar_coefficient, sd * sqrt((1.0 - ar_coefficient * ar_coefficient) / (2.0 * ratio))


@inline
def thinning_step(layout: KernelLayout, theta: Array, k: int) -> tuple[Lanes, Lanes, Lanes]:
    """φ, c and sd in β ← φ β + c γ and γ ← φ γ + sd × noise, for the thinning error β."""
    ar_coefficient = exp(-layout.thickness[k] / load(theta, THINNING_LENGTH))
    return (
        ar_coefficient,
        math.sqrt(2.0) * (1.0 - ar_coefficient),
        sqrt(1.0 - ar_coefficient * ar_coefficient),
    )


@inline
def reading(layout: KernelLayout, theta: Array, k: int) -> Lanes:
    """Node k's isotope value less all terms of Eq. 18 but a ln A."""
    value = layout.isotope[k] - load(theta, INTERCEPT)
    for j in range(layout.covariate.shape[1]):
        value -= load(theta, COEFFICIENTS + j) * layout.covariate[k, j]
    return value


@inline
def scatter(layout: KernelLayout, theta: Array, gap: float) -> tuple[Lanes, Lanes, Lanes]:
    """A residual's correlation with that `gap` metres above, and then, tempered by λ, the
    precision of what is left and the logarithm of the density's constant."""
    memory = exp(-gap / load(theta, RESIDUAL_LENGTH)) if layout.residual else spread(0.0)
    variance = load(theta, SIGMA_W) * load(theta, SIGMA_W) * (1.0 - memory * memory)
    return (
        memory,
        layout.tempering / variance,
        -layout.tempering * (0.5 * log(variance) + LOG_ROOT_TWO_PI),
    )


@inline
def observe_isotope(
    layout: KernelLayout, theta: Array, x: Array, value: Lanes, memory: Lanes, precision: Lanes
) -> Lanes:
    """The exponent of a reading's density. Updates the state's memory of the residual."""
    error = residual = value - load(theta, SLOPE) * load(x, LOG_A)
    if layout.residual:
        error = residual - memory * load(x, layout.residual)
        store(x, layout.residual, residual)
    return -0.5 * precision * error * error


@inline
def observe_dates(layout: KernelLayout, x: Array, k: int) -> Lanes:
    """The log density of the dates at node k. Remembers the age if an interval starts here."""
    density = spread(0.0)
    for j in range(layout.first_date[k], layout.first_date[k + 1]):
        modelled = (
            load(x, AGE) - load(x, layout.date_origin[j]) if layout.date_origin[j] else load(x, AGE)
        )
        z = (layout.date[j] - modelled) / layout.date_sigma[j]
        if layout.student and not layout.date_origin[j]:
            density += _LOG_STUDENT - (TIE_DEGREES_OF_FREEDOM + 1) / 2 * log(
                1.0 + z * z / TIE_DEGREES_OF_FREEDOM
            )
            density += 0.0 * z  # NaN stays NaN
        else:
            density -= 0.5 * z * z + LOG_ROOT_TWO_PI
        density -= math.log(layout.date_sigma[j])
    if layout.top_component[k]:
        store(x, layout.top_component[k], load(x, AGE))
    return density


@inline
def passage_time(w: Lanes, mean: Lanes, sigma: Lanes) -> Lanes:
    """The t that solves (t − mean) / (σ √t) = w.

    If t is inverse Gaussian with variance σ² mean, w has density N(w) × 2 mean / (t + mean).
    """
    shift = sigma * w
    root = sqrt(shift * shift + 4.0 * mean)
    root = select(shift > 0.0, 0.5 * (root + shift), 2.0 * mean / (root - shift))
    return root * root
