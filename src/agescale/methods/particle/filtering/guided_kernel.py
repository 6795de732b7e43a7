"""The guided filter: a twisted, or ψ-auxiliary, particle filter.

Source: Guarniero, Johansen and Lee (2017), "The iterated auxiliary particle filter". Particles are
drawn from the model's transition times the look-ahead function ψ of `guide`, and weighted by the
exact densities, so the estimate of the likelihood is unbiased whatever ψ is.

Each lane holds another θ, with a key of its own; the lane is the last axis of every array. An
anchor is a node at which the age is needed. A particle carries its age without noise from one
anchor to the next and draws the summed noise there, since both laws of the noise are closed under
sums. `bridge` fills in the nodes between.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agescale.inference.resampling import systematic
from agescale.methods.particle.filtering import guided_proposal
from agescale.methods.particle.filtering.equations import (
    accumulation_step,
    observe_dates,
    observe_isotope,
    reading,
    scatter,
    thinning_step,
)
from agescale.methods.particle.filtering.guide import BLOCK, Guide, look_ahead, set_flow
from agescale.methods.particle.filtering.layout import (
    A0,
    A_MEAN,
    AGE,
    ERROR,
    INTERCEPT,
    LOG_A,
    SIGMA_NU,
    SLOPE,
    YEARS,
    KernelLayout,
)
from agescale.methods.particle.model.core import Array
from agescale.simd.jit import inline, kernel
from agescale.simd.lane_math import exp, exp_from, log, maximum
from agescale.simd.lane_random import normal_pair, random_bits, uniform
from agescale.simd.lanes import WIDTH, Lanes, convert, lane, load, select, spread, sqrt, store

# A particle's rows after its state: its log weight, and since the last anchor its years and the
# factor of σ_ν² in the variance of its age.
WEIGHT, ELAPSED, VARIANCE_SCALE = -3, -2, -1


class Workspace(NamedTuple):
    """The filter's working memory. The last axis is the lane, where there is one."""

    particles: Array  # (particle, component + 3)
    spare: Array  # (particle, component + 3), without lanes
    normals: Array  # (node of a block,): the noise of ln A
    log_twist: Array  # (particle,)
    chances: Array  # (particle,), without lanes
    parents: NDArray[np.int64]  # (block, lane, particle)
    lineage: NDArray[np.int64]  # (block,): the particle whose path is recorded
    path: Array  # (4, node): the guide's reference, then the recorded path


@inline
def _draw_age(
    layout: KernelLayout,
    theta: Array,
    guide: Guide,
    x: Array,
    node: int,
    anchor: int,
    elapsed: Lanes,
    variance_scale: Lanes,
    z: Lanes,
    u: Lanes,
) -> Lanes:
    """Add the age noise since the last anchor, and return its log weight."""
    sigma = load(theta, SIGMA_NU)
    slope, curvature = (
        guided_proposal.twist_slope(guide.age_row, anchor, x),
        load(guide.age_row, (anchor, AGE)),
    )
    j = layout.first_date[node]
    student = layout.student and j < layout.first_date[node + 1] and not layout.date_origin[j]
    weight, precision = spread(0.0), spread(1.0)
    if student:
        scale, miss = layout.date_sigma[j], layout.date[j] - load(x, AGE)
        slope -= load(guide.date_precision, j) * miss
        curvature = maximum(curvature - load(guide.date_precision, j), 0.0)
        variance = sigma * sigma * variance_scale / scale**2
        precision, weight = guided_proposal.choose_normal(
            miss / scale, variance, slope * scale, curvature * scale**2, u
        )
        slope += precision * miss / scale**2
        curvature += precision / scale**2
    if layout.monotone:
        noise, exponent, factor = guided_proposal.inverse_gaussian(
            elapsed, sigma, slope, curvature, z
        )
    else:
        noise, exponent, factor = guided_proposal.gaussian(
            sigma * sqrt(variance_scale), slope, curvature, z
        )
    store(x, AGE, load(x, AGE) + noise)
    if student:
        weight += guided_proposal.student_share(
            (layout.date[j] - load(x, AGE)) / layout.date_sigma[j], precision
        )
    return weight + exponent + log(factor)


@inline
def _normals(keys: Lanes, counter: int, noise: float) -> tuple[Lanes, Lanes]:
    """Two standard normals times `noise`, which is 0 for the noise-free path."""
    first, second = normal_pair(keys, counter)
    return convert(first, np.float64) * noise, convert(second, np.float64) * noise


@inline
def _draw_thinning_error(
    layout: KernelLayout, theta: Array, guide: Guide, x: Array, k: int, z: Lanes
) -> tuple[Lanes, Lanes]:
    """Take β and γ through layer k. Returns the weight, as an exponent and a factor."""
    error, drive = layout.thinning_error, layout.thinning_error + 1
    ar_coefficient, coupling, sd = thinning_step(layout, theta, k)
    store(x, error, ar_coefficient * load(x, error) + coupling * load(x, drive))
    store(x, drive, ar_coefficient * load(x, drive))
    slope = guided_proposal.twist_slope(guide.drive_row, k, x)
    step, gain, factor = guided_proposal.gaussian(sd, slope, load(guide.drive_row, (k, drive)), z)
    store(x, drive, load(x, drive) + step)
    return gain, factor


@inline
def _descend(
    layout: KernelLayout,
    theta: Array,
    guide: Guide,
    particle: Array,
    start: int,
    anchor: int,
    keys: Lanes,
    noise: float,
    normals: Array,
    path: Array,
    record: bool,
    chosen: Lanes,
) -> int:
    """Take one particle through the block of nodes from `start`. Returns the anchors passed."""
    n = layout.size
    x = particle[:n]
    weight = load(particle, n + 3 + WEIGHT)
    elapsed, variance_scale = (
        load(particle, n + 3 + ELAPSED),
        load(particle, n + 3 + VARIANCE_SCALE),
    )
    level = log(load(theta, A_MEAN)) if layout.reverting else spread(0.0)
    factors = spread(1.0)
    gap, memory, precision, constant = math.nan, factors, factors, factors
    # Each layer must wait for the one above, so the time goes by the longest chain of operations.
    # To shorten it these are never read back from `x`, and 1/√A is updated, not computed afresh.
    age, log_a = load(x, AGE), load(x, LOG_A)
    inverse_root_a = exp(-0.5 * log_a)
    for i in range(0, BLOCK, 2):
        first, second = _normals(keys, 2 * (start + i), noise)
        store(normals, i, first)
        store(normals, i + 1, second)
    for node in range(start, min(start + BLOCK, len(layout.isotope))):
        if node:
            k = node - 1
            root = load(guide.root_ice, k) * inverse_root_a
            if layout.thinning_error:
                root *= exp(-0.5 * load(guide.amplitude, k) * load(x, layout.thinning_error))
            years = root * root
            age += years
            store(x, AGE, age)
            elapsed += years
            variance_scale += spread(layout.thickness[k]) if layout.per_metre else years
            if record:
                store(path, (YEARS, k), select(chosen, years, load(path, (YEARS, k))))

            ar_coefficient, sd = accumulation_step(layout, theta, k, root)
            if layout.reverting:
                log_a = level + ar_coefficient * (log_a - level)
                store(x, LOG_A, log_a)
            if layout.thinning_error:
                drive_z = _normals(keys, -node, noise)[0]
                gain, factor = _draw_thinning_error(layout, theta, guide, x, k, drive_z)
                weight, factors = weight + gain, factors * factor
            rows = guide.accumulation_row
            curvature = load(rows, (k, LOG_A))
            slope = guided_proposal.twist_slope(rows, k, x, LOG_A + 1)
            slope = slope - curvature * log_a - load(rows, (k, AGE)) * age
            z = load(normals, node - start)
            step, gain, factor = guided_proposal.gaussian(sd, slope, curvature, z)
            log_a += step
            if layout.reverting:
                inverse_root_a = exp(-0.5 * log_a)
            else:
                inverse_root_a = exp_from(inverse_root_a, -0.5 * step, -0.5 * log_a)
            store(x, LOG_A, log_a)
            weight, factors = weight + gain, factors * factor

            if layout.anchor[node]:
                if not layout.thinning_error:
                    age_z = _normals(keys, -node, noise)[0]
                    u = 0.5 + (uniform(keys, 2 * node + 1) - 0.5) * noise
                    weight += _draw_age(
                        layout, theta, guide, x, node, anchor, elapsed, variance_scale, age_z, u
                    )
                    age = load(x, AGE)
                anchor, elapsed, variance_scale = anchor + 1, spread(0.0), spread(0.0)
        if layout.anchor[node]:
            weight += observe_dates(layout, x, node)
        if not math.isnan(layout.isotope[node]):
            if math.isnan(gap) or (layout.residual and layout.gap[node] != gap):
                gap = layout.gap[node]
                memory, precision, constant = scatter(layout, theta, gap)
            weight += constant + observe_isotope(
                layout, theta, x, reading(layout, theta, node), memory, precision
            )
        if record:
            for row, component in ((AGE, AGE), (LOG_A, LOG_A), (ERROR, layout.thinning_error)):
                store(
                    path, (row, node), select(chosen, load(x, component), load(path, (row, node)))
                )
    weight += log(factors)
    store(particle, n + 3 + WEIGHT, select(weight < np.inf, weight, -np.inf))  # NaN too
    store(particle, n + 3 + ELAPSED, elapsed)
    store(particle, n + 3 + VARIANCE_SCALE, variance_scale)
    return anchor


@inline
def _resample(guide: Guide, work: Workspace, count: int, block: int, last: bool, u: Lanes) -> Lanes:
    """Resample the lanes whose twisted weights have an effective size under half.

    Each survivor's weight becomes (mean twisted weight) / ψ, so the mean weight stays an unbiased
    estimate. After the last block ψ is 1 and every lane is resampled. Returns ln of that mean.
    """
    particles, psi = work.particles, guide.block_psi[block]
    n, rows = psi.shape[0], particles.shape[1]
    top = spread(-np.inf)
    for p in range(count):
        twist = spread(0.0)
        for r in range(0 if last else n):
            slope = guided_proposal.twist_slope(psi, r, particles[p, :n])
            twist += 0.5 * load(particles, (p, r)) * (slope + load(psi, (r, n)))
        twist = select(twist * 0.0 == 0.0, twist, 0.0)
        store(work.log_twist, p, twist)
        top = maximum(top, load(particles, (p, rows + WEIGHT)) + twist)
    total, squares = spread(0.0), spread(0.0)
    for p in range(count):
        chance = exp(load(particles, (p, rows + WEIGHT)) + load(work.log_twist, p) - top)
        total, squares = total + chance, squares + chance * chance
    mean = top + log(total / count)
    uneven = total * total < 0.5 * count * squares
    for i in range(WIDTH):
        parents = work.parents[block, i, :count]
        if lane(top, i) == -np.inf or not (last or lane(uneven, i)):
            for p in range(count):
                parents[p] = p
            continue
        for p in range(count):
            twisted = particles[p, rows + WEIGHT, i] + work.log_twist[p, i]
            work.chances[p] = math.exp(twisted - lane(top, i))
            for r in range(rows):
                work.spare[p, r] = particles[p, r, i]
        # At the end one particle is drawn, for its path.
        systematic(work.chances[:count], lane(u, i), parents[:1] if last else parents)
        for p in range(0 if last else count):
            for r in range(rows):
                particles[p, r, i] = work.spare[parents[p], r]
            particles[p, rows + WEIGHT, i] = lane(mean, i) - work.log_twist[parents[p], i]
    return mean


@inline
def _sweep(
    layout: KernelLayout,
    theta: Array,
    guide: Guide,
    work: Workspace,
    count: int,
    keys: Lanes,
    noise: float,
    record: bool,
) -> Lanes:
    """One run from the surface down. Returns the estimate of ln L."""
    particles, blocks = work.particles, len(work.parents)
    for p in range(count):
        for r in range(particles.shape[1]):
            store(particles, (p, r), 0.0)
        store(particles, (p, AGE), layout.surface_age)
        store(particles, (p, LOG_A), log(load(theta, A0)))
    anchor = passed = 0
    estimate = spread(0.0)
    for block in range(blocks):
        for p in range(count):
            chosen = (load(work.lineage, block) == p) | (count == 1)
            passed = _descend(
                layout,
                theta,
                guide,
                particles[p],
                block * BLOCK,
                anchor,
                random_bits(keys, p + 1),
                noise,
                work.normals,
                work.path,
                record,
                chosen,
            )
        anchor = passed
        if count > 1:
            u = uniform(random_bits(keys, 0), block)
            estimate = _resample(guide, work, count, block, block == blocks - 1, u)
    return estimate if count > 1 else load(particles, (0, particles.shape[1] + WEIGHT))


@inline
def _trace_lineage(work: Workspace) -> None:
    for i in range(WIDTH):
        particle = 0
        for block in range(len(work.parents) - 1, -1, -1):
            particle = work.lineage[block, i] = work.parents[block, i, particle]


@kernel
def run(
    layout: KernelLayout,
    thetas: Array,
    keys: NDArray[np.uint64],
    reference: Array,
    passes: int,
    noise: float,
    record: bool,
    guide: Guide,
    work: Workspace,
    estimates: Array,
) -> None:
    """Estimate ln L for (batch, row, lane) parameters and (batch, lane) keys.

    `reference` has a typical path's age, a ln A + b, and β. Each pass after the first linearises
    about the noise-free path of the one before. With `record`, a second run with the same random
    numbers leaves one path of the last batch in `work.path`.
    """
    for batch in range(len(thetas)):
        theta = thetas[batch]
        set_flow(layout, theta, guide)
        inverse_slope = 1.0 / load(theta, SLOPE)
        for node in range(len(layout.isotope)):
            log_a = (reference[LOG_A, node] - load(theta, INTERCEPT)) * inverse_slope
            store(work.path, (LOG_A, node), log_a)
            if layout.anchor[node] or not node:
                store(work.path, (AGE, node), reference[AGE, node])
            if layout.thinning_error:
                store(work.path, (ERROR, node), reference[ERROR, node])
        for stage in range(1, passes + record + 1):
            if stage <= passes:
                look_ahead(layout, theta, work.path, guide)
            elif len(work.particles) > 1:
                _trace_lineage(work)
            count = len(work.particles) if stage >= passes else 1
            scale = noise if stage >= passes else 0.0
            estimate = _sweep(
                layout, theta, guide, work, count, load(keys, batch), scale, stage != passes
            )
            store(estimates, batch, estimate)
