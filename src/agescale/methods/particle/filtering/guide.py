"""The guide: the look-ahead function of the guided filter, by a backward information filter.

The model is linearised about a reference path. Then ψ(x) = exp(−½ xᵀJx + hᵀx) is the likelihood of
all data from a point down, given the state x there. A layer is a short list of the steps of
`information_filter`, so the variants differ only in their lists. A poor guide adds variance to the
filter and no bias. The components of x are the age and ℓ = ln A, then those of `KernelLayout`.
"""

import math
from typing import NamedTuple

import numpy as np

from agescale.methods.particle.filtering.equations import (
    accumulation_step,
    flow,
    reading,
    scatter,
    thinning_step,
)
from agescale.methods.particle.filtering.information_filter import observe, undo_map, undo_noise
from agescale.methods.particle.filtering.layout import (
    A_MEAN,
    AGE,
    ERROR,
    LOG_A,
    SIGMA_ETA,
    SIGMA_NU,
    SLOPE,
    KernelLayout,
)
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.variants import TIE_DEGREES_OF_FREEDOM
from agescale.simd.jit import inline
from agescale.simd.lane_math import exp, log, maximum, minimum
from agescale.simd.lanes import Lanes, convert, load, spread, sqrt, store

BLOCK = 32  # nodes between two chances to resample


class Guide(NamedTuple):
    """What the backward pass leaves for the forward pass. The last axis is always the lane."""

    root_ice: Array  # (layer,): square root of the unthinned thickness
    amplitude: Array  # (layer,): factor of β in ln thinning
    accumulation_row: Array  # (layer, component + 1): ψ's row just after the noise of ln A
    drive_row: Array  # the same for the noise of γ
    age_row: Array  # (anchor, component + 1): the same for the age noise
    date_precision: Array  # (date,): the Gaussian that stands in for each date
    block_psi: Array  # (block, component, component + 1): ψ after the block's last node
    roots: Array  # (layer,): scratch
    psi: Array  # scratch


@inline
def _undo_dates(layout: KernelLayout, k: int, reference_age: Lanes, guide: Guide) -> None:
    one, zero = spread(1.0), spread(0.0)
    if layout.top_component[k]:
        undo_map(guide.psi, layout.top_component[k], zero, AGE, one, zero)
    for j in range(layout.first_date[k], layout.first_date[k + 1]):
        precision = one / layout.date_sigma[j] ** 2
        if layout.student and not layout.date_origin[j]:
            # The mean of the tie's latent precision, with 1 for the age's own variance and a
            # margin: a guide that is too wide is safer than one that is too narrow.
            z = (layout.date[j] - reference_age) / layout.date_sigma[j]
            precision *= (TIE_DEGREES_OF_FREEDOM + 1) / (TIE_DEGREES_OF_FREEDOM + 1.5 + z * z)
        store(guide.date_precision, j, precision)
        observe(guide.psi, AGE, one, layout.date_origin[j], -one, spread(layout.date[j]), precision)


@inline
def _reference_root(guide: Guide, layout: KernelLayout, path: Array, k: int) -> Lanes:
    """The square root of the years in layer k, on the reference path."""
    exponent = load(path, (LOG_A, k))
    if layout.thinning_error:
        exponent += load(guide.amplitude, k) * load(path, (ERROR, k))
    # Single precision is three times as fast, and a guide need not be exact.
    return load(guide.root_ice, k) * convert(exp(convert(-0.5 * exponent, np.float32)), np.float64)


@inline
def _age_noise(
    layout: KernelLayout, sigma: Lanes, variance_scale: Lanes, elapsed: Lanes
) -> tuple[Lanes, Lanes]:
    """The variance and mean of a normal that stands in for the age noise between two anchors."""
    if not layout.monotone:
        return sigma * sigma * variance_scale, spread(0.0)
    # An inverse Gaussian is wider above its mean than below: match it around the reference.
    ratio = minimum(maximum(elapsed / variance_scale, 0.5), 2.0)
    variance = sigma * sigma * variance_scale * ratio * ratio
    slope = 0.5 * (1.0 - 1.0 / (ratio * ratio)) / (sigma * sigma)
    skew = minimum(0.3 * sigma * sigma, 0.3 * variance_scale)
    return variance, (ratio - 1.0) * variance_scale - variance * slope - skew


@inline
def set_flow(layout: KernelLayout, theta: Array, guide: Guide) -> None:
    for k in range(len(layout.thickness)):
        ice, amplitude = flow(layout, theta, k)
        store(guide.root_ice, k, sqrt(ice))
        if layout.thinning_error:
            store(guide.amplitude, k, amplitude)


@inline
def _undo_layer(
    layout: KernelLayout, theta: Array, path: Array, guide: Guide, node: int, level: Lanes
) -> None:
    """Carry ψ up through the layer above `node`. `level` is the ℓ to which ℓ reverts."""
    psi, n, one, zero = guide.psi, layout.size, spread(1.0), spread(0.0)
    k = node - 1
    root = load(guide.roots, k)
    ar_coefficient, sd = accumulation_step(layout, theta, k, root)
    undo_noise(psi, LOG_A, sd * sd, guide.accumulation_row, k)
    log_a, drift = load(path, (LOG_A, k)), (1.0 - ar_coefficient) * level
    if not layout.per_metre:
        # The noise's sd goes as exp(−ℓ/2), which bends a step ε̄ by −½ ε̄ (ℓ − ℓ̄). Following
        # this, and the narrowing that goes with it, more than halves the variance of ln L.
        bend = 0.5 * (load(path, (LOG_A, node)) - ar_coefficient * log_a - drift)
        narrowing = 0.25 * sd * sd * load(psi, (LOG_A, LOG_A))
        undo_map(psi, LOG_A, ar_coefficient - bend, AGE, zero, drift + bend * log_a)
        store(psi, (LOG_A, n), load(psi, (LOG_A, n)) + narrowing)
    elif layout.reverting:
        undo_map(psi, LOG_A, ar_coefficient, AGE, zero, drift)
    # years ≈ d̄ (1 − (ℓ − ℓ̄) − amplitude (β − β̄))
    years = root * root
    if layout.thinning_error:
        ar_coefficient, coupling, sd = thinning_step(layout, theta, k)
        undo_noise(psi, layout.thinning_error + 1, sd * sd, guide.drive_row, k)
        undo_map(psi, layout.thinning_error + 1, ar_coefficient, AGE, zero, zero)
        undo_map(
            psi,
            layout.thinning_error,
            ar_coefficient,
            layout.thinning_error + 1,
            coupling,
            zero,
        )
        slope = years * load(guide.amplitude, k)
        undo_map(psi, AGE, one, layout.thinning_error, -slope, slope * load(path, (ERROR, k)))
    undo_map(psi, AGE, one, LOG_A, -years, years * (1.0 + log_a))


@inline
def _undo_plain_layers(
    layout: KernelLayout, theta: Array, path: Array, guide: Guide, node: int
) -> int:
    """`_undo_layer` and the readings between, for the paper's model, with ψ held in registers.

    It goes up from `node` to the next anchor or end of a block, and returns that node.
    """
    psi, slope = guide.psi, load(theta, SLOPE)
    j_age, j_cross, j_log_a = load(psi, (0, 0)), load(psi, (0, 1)), load(psi, (1, 1))
    h_age, h_log_a = load(psi, (0, 2)), load(psi, (1, 2))
    reading_gain = scatter(layout, theta, 1.0)[1] * slope
    while True:
        node -= 1
        for column, entry in enumerate((j_cross, j_log_a, h_log_a)):
            store(guide.accumulation_row, (node, column), entry)
        years, log_a = load(guide.roots, node) * load(guide.roots, node), load(path, (LOG_A, node))
        # The noise of ℓ.
        variance = load(theta, SIGMA_ETA) * load(theta, SIGMA_ETA) * years
        kept = 1.0 / (1.0 + variance * j_log_a)
        gain = variance * kept * j_cross
        j_age, h_age = j_age - gain * j_cross, h_age - gain * h_log_a
        j_cross, j_log_a, h_log_a = kept * j_cross, kept * j_log_a, kept * h_log_a
        # Its dependence on ℓ.
        bend = 0.5 * (load(path, (LOG_A, node + 1)) - log_a)
        own, shift = 1.0 - bend, bend * log_a
        h_age -= j_cross * shift
        h_log_a = own * (h_log_a - j_log_a * shift) + 0.25 * variance * j_log_a
        j_cross, j_log_a = own * j_cross, own * own * j_log_a
        # The years in the layer.
        shift = years * (1.0 + log_a)
        h_age -= j_age * shift
        h_log_a -= j_cross * shift + years * h_age
        j_log_a -= years * (2.0 * j_cross - years * j_age)
        j_cross -= years * j_age
        if node == 0 or layout.anchor[node] or (node + 1) % BLOCK == 0:
            break
        if not math.isnan(layout.isotope[node]):
            j_log_a += reading_gain * slope
            h_log_a += reading_gain * reading(layout, theta, node)
    for column, entry in enumerate((j_age, j_cross, h_age)):
        store(psi, (0, column), entry)
    for column, entry in enumerate((j_cross, j_log_a, h_log_a)):
        store(psi, (1, column), entry)
    return node


@inline
def look_ahead(layout: KernelLayout, theta: Array, path: Array, guide: Guide) -> None:
    """Fill `guide`, from the bottom up. `path` is the reference."""
    psi, n, last = guide.psi, layout.size, len(layout.isotope) - 1
    one, zero = spread(1.0), spread(0.0)
    for r in range(n):
        for c in range(n + 1):
            store(psi, (r, c), zero)
    # The age noise of all layers since the last anchor is added at the next.
    anchors, variance_scale, top = 0, zero, 0
    for k in range(last):
        root = _reference_root(guide, layout, path, k)
        store(guide.roots, k, root)
        variance_scale += spread(layout.thickness[k]) if layout.per_metre else root * root
        if layout.anchor[k + 1]:
            elapsed = load(path, (AGE, k + 1)) - load(path, (AGE, top))
            variance, offset = _age_noise(layout, load(theta, SIGMA_NU), variance_scale, elapsed)
            store(guide.age_row, (anchors, 0), variance)
            store(guide.age_row, (anchors, 1), offset)
            anchors, variance_scale, top = anchors + 1, zero, k + 1

    level = log(load(theta, A_MEAN))
    gap, memory, precision = math.nan, zero, zero
    is_plain = n == 2 and not layout.reverting and not layout.per_metre
    node = last
    while node > 0:
        if (node + 1) % BLOCK == 0:
            for r in range(n):
                for c in range(n + 1):
                    store(guide.block_psi, (node // BLOCK, r, c), load(psi, (r, c)))
        if not math.isnan(layout.isotope[node]):
            if math.isnan(gap) or (layout.residual and layout.gap[node] != gap):
                gap = layout.gap[node]
                memory, precision, _ = scatter(layout, theta, gap)
            value = reading(layout, theta, node)
            if layout.residual:
                undo_map(psi, layout.residual, zero, LOG_A, -load(theta, SLOPE), value)
            observe(psi, LOG_A, load(theta, SLOPE), layout.residual, memory, value, precision)
        if layout.anchor[node]:
            anchors -= 1
            _undo_dates(layout, node, load(path, (AGE, node)), guide)
            if not layout.thinning_error:
                variance, offset = load(guide.age_row, anchors), load(guide.age_row, (anchors, 1))
                undo_noise(psi, AGE, variance, guide.age_row, anchors)
                undo_map(psi, AGE, one, LOG_A, zero, offset)
        if is_plain:
            node = _undo_plain_layers(layout, theta, path, guide, node)
        else:
            _undo_layer(layout, theta, path, guide, node, level)
            node -= 1
