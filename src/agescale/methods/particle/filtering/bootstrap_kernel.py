"""The paper's bootstrap filter (section 4.1), with one θ and the particles across the lanes."""

import math

import numpy as np
from numpy.typing import NDArray

from agescale.inference.resampling import systematic
from agescale.methods.particle.filtering.equations import (
    accumulation_step,
    flow,
    observe_dates,
    observe_isotope,
    passage_time,
    reading,
    scatter,
    thinning_step,
)
from agescale.methods.particle.filtering.layout import (
    A0,
    A_MEAN,
    AGE,
    ERROR,
    LOG_A,
    SIGMA_NU,
    KernelLayout,
)
from agescale.methods.particle.model.core import Array
from agescale.simd.jit import inline, kernel
from agescale.simd.lane_math import exp, log, maximum, total
from agescale.simd.lane_random import lane_keys, normal_pair, uniform
from agescale.simd.lanes import (
    WIDTH,
    Lanes,
    convert,
    gather,
    lane,
    lane_numbers,
    load,
    select,
    spread,
    sqrt,
    store,
)


@inline
def _cross_layer(
    layout: KernelLayout,
    theta: Array,
    k: int,
    old: Array,
    parents: NDArray[np.int32],
    new: Array,
    keys: Lanes,
) -> None:
    """Eqs. 13 and 14, into `new`: (group, component, lane). `old` is the same, flattened."""
    ice, amplitude = flow(layout, theta, k)
    root_ice, sigma, level = sqrt(ice), load(theta, SIGMA_NU), log(load(theta, A_MEAN))
    error_ar, coupling, drive_sd = thinning_step(layout, theta, k)
    # Short loops let the processor overlap the groups.
    for group in range(len(new)):
        parent = load(parents, group * WIDTH)
        first = (parent & -WIDTH) * layout.size + (parent & (WIDTH - 1))
        for r in range(layout.size):
            store(new, (group, r), gather(old, first + r * WIDTH))
    for group in range(len(new)):
        x, counter = new[group], 2 * (k * len(new) + group)
        pair = normal_pair(keys, counter)
        z, other_z = convert(pair[0], np.float64), convert(pair[1], np.float64)
        log_a = load(x, LOG_A)
        root = root_ice * exp(
            -0.5
            * (
                log_a + amplitude * load(x, layout.thinning_error)
                if layout.thinning_error
                else log_a
            )
        )
        years = root * root
        if layout.thinning_error:
            store(
                x,
                layout.thinning_error,
                error_ar * load(x, layout.thinning_error)
                + coupling * load(x, layout.thinning_error + 1),
            )
            store(
                x,
                layout.thinning_error + 1,
                error_ar * load(x, layout.thinning_error + 1) + drive_sd * other_z,
            )
        elif layout.monotone:  # Michael, Schucany and Haas (1976)
            time = passage_time(other_z, years, sigma)
            kept = uniform(keys, counter + 1) * (time + years) < years
            years = select(kept, time, years * years / time)
        else:
            years += (
                sigma
                * (spread(math.sqrt(layout.thickness[k])) if layout.per_metre else root)
                * other_z
            )
        store(x, AGE, load(x, AGE) + years)
        ar_coefficient, sd = accumulation_step(layout, theta, k, root)
        store(
            x,
            LOG_A,
            (level + ar_coefficient * (log_a - level) if layout.reverting else log_a) + sd * z,
        )


@inline
def _weigh(
    layout: KernelLayout, theta: Array, node: int, state: Array, count: int, weights: Array
) -> float:
    """Fill `weights` from the data at `node`, and return ln of their mean (a term of Eq. 37)."""
    observed = not math.isnan(layout.isotope[node])
    memory, precision, constant = scatter(layout, theta, layout.gap[node])
    value, best = reading(layout, theta, node), spread(-np.inf)
    for group in range(len(state)):
        x = state[group]
        weight = observe_dates(layout, x, node) if layout.anchor[node] else spread(0.0)
        if observed:
            weight += constant + observe_isotope(layout, theta, x, value, memory, precision)
        real = (lane_numbers() + group * WIDTH < count) & (weight < np.inf)
        weight = select(real, weight, -np.inf)
        store(weights, group * WIDTH, weight)
        best = maximum(best, weight)
    top = -np.inf
    for i in range(WIDTH):
        top = max(top, lane(best, i))
    sums = spread(0.0)
    for group in range(len(state)):
        weight = exp(load(weights, group * WIDTH) - top)
        store(weights, group * WIDTH, weight)
        sums += weight
    return top + math.log(total(sums) / count) if top > -np.inf else top


@kernel
def run(
    layout: KernelLayout,
    theta: Array,
    key: np.uint64,
    count: int,
    ancestry: NDArray[np.int32],
    lineage: NDArray[np.int32],
    path: Array,
) -> float:
    """Estimate ln L for a (row, lane) θ that is the same in all lanes, resampling at all data.

    If `ancestry` has a row for each node, it gets the parents chosen there; the last row's first is
    a draw by the final weights. If `lineage` has a particle for each node, `path` gets its states.
    """
    groups, nodes = (count + WIDTH - 1) // WIDTH, len(layout.isotope)
    state, other = np.zeros((groups, layout.size, WIDTH)), np.zeros((groups, layout.size, WIDTH))
    state[:, AGE], state[:, LOG_A] = layout.surface_age, math.log(theta[A0, 0])
    weights, parents = np.empty(groups * WIDTH), np.zeros(groups * WIDTH, np.int32)
    keys, estimate = lane_keys(key), 0.0
    for node in range(nodes):
        if node:
            _cross_layer(layout, theta, node - 1, state.ravel(), parents, other, keys)
            state, other = other, state
        if len(lineage):
            group, i = divmod(lineage[node], WIDTH)
            for row, component in ((AGE, AGE), (LOG_A, LOG_A), (ERROR, layout.thinning_error)):
                path[row, node] = state[group, component, i]
        if layout.anchor[node] or not math.isnan(layout.isotope[node]):
            estimate += _weigh(layout, theta, node, state, count, weights)
            if estimate == -np.inf:
                break
            u = lane(uniform(keys, -1 - node), 0)
            systematic(weights[:count], u, parents[: count if node < nodes - 1 else 1])
        else:
            for p in range(count):
                parents[p] = p
        if len(ancestry):
            for p in range(count):
                ancestry[node, p] = parents[p]
    return estimate
