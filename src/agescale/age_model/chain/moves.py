"""The proposals of the chain engine, compiled. `schedule` says which are made, and names a to b.

Each changes a trial state in place. It returns ln of its Hastings ratio, which is −∞ if there is
nothing to try, and the two knots between which ages may have changed. Densities are those of the
logarithms of paces and durations, so that multiplying them has a Jacobian of 1.
"""

import math

import numpy as np

from agescale.age_model.chain.arrays import OPEN, ChainModel, ChainState
from agescale.age_model.chain.density import (
    age_at,
    bias_sd,
    last_at_most,
    log_duration_prior,
    log_normal,
    place_of,
    position_of,
    scatter_factor,
    section_of,
    shared_error,
    update_filter,
)
from agescale.simd.jit import inline

Generator = np.random.Generator
Proposal = tuple[float, int, int]
NOTHING = (-np.inf, 0, 0)
_AIM_SD = 2.0
_BIRTH_SD = 2.5  # of ln(a new hiatus's years / those left for growth between the dates around it)


@inline
def _is_stretched(model: ChainModel, state: ChainState, slot: int, top: int, bottom: int) -> bool:
    knots, position = model.sections.knots, state.hiatus_position[slot]
    return math.isnan(model.slots.median[slot]) and knots[top] <= position < knots[bottom]


@inline
def _years(model: ChainModel, state: ChainState, top: int, bottom: int, hiatuses: bool) -> float:
    """Between two knots: the years of growth, and perhaps of hiatuses of unstated duration."""
    total = 0.0
    for k in range(top, bottom):
        total += state.years[k]
    for slot in range(len(state.hiatus_years) if hiatuses else 0):
        total += state.hiatus_years[slot] * _is_stretched(model, state, slot, top, bottom)
    return total


@inline
def _stretch(
    model: ChainModel, state: ChainState, top: int, bottom: int, factor: float, hiatuses: bool
) -> float:
    """Multiply those years by `factor`, and return its logarithm."""
    log_factor = math.log(factor)
    for k in range(top, bottom):
        state.years[k] *= factor
        state.log_pace[k] += log_factor
    for slot in range(len(state.hiatus_years) if hiatuses else 0):
        if _is_stretched(model, state, slot, top, bottom):
            state.hiatus_years[slot] *= factor
    return log_factor


@inline
def _transfer(
    model: ChainModel,
    state: ChainState,
    a: int,
    c: int,
    d: int,
    b: int,
    years: float,
    hiatuses: bool,
) -> Proposal:
    """Make the ages from knot c to knot d older by `years`, for a proposal symmetric in those."""
    log_jacobian = 0.0
    if a == OPEN:
        state.grown[0] += years
    for top, bottom, change in ((a, c, years), (d, b, -years)):
        if top != OPEN and bottom != OPEN:
            factor = 1 + change / _years(model, state, top, bottom, hiatuses)
            if not factor > 0:
                return NOTHING
            log_jacobian -= _stretch(model, state, top, bottom, factor, hiatuses)
    return log_jacobian, max(a, 0), len(state.years) if b == OPEN else b


@inline
def _bend_years(above: float, below: float, step: float) -> float:
    """The years to transfer that add `step` to ln(above / below). An open side has 0 years."""
    if above and below:
        return above * below * math.expm1(step) / (below + above * math.exp(step))
    return above * math.expm1(step) - below * math.expm1(-step)


@inline
def bend(
    model: ChainModel,
    state: ChainState,
    a: int,
    c: int,
    d: int,
    b: int,
    step: float,
    rng: Generator,
) -> Proposal:
    """A random walk of ln(years above knot c / years below knot d)."""
    hiatuses = rng.random() < 0.5
    above = 0.0 if a == OPEN else _years(model, state, a, c, hiatuses)
    below = 0.0 if b == OPEN else _years(model, state, d, b, hiatuses)
    years = _bend_years(above, below, step) if above or below else step * model.scales.span
    log_jacobian, top, bottom = _transfer(model, state, a, c, d, b, years, hiatuses)
    return 0.0 if log_jacobian > -np.inf else -np.inf, top, bottom


@inline
def aim(
    model: ChainModel, state: ChainState, a: int, c: int, b: int, row: int, rng: Generator
) -> Proposal:
    """Jump to a date, or away from it, which changes whether it is an outlier.

    The proposal is an even mixture: the age of knot c is drawn around the date, or by a long
    `bend`.
    """
    rows, knot, hiatuses = model.rows, model.sections.knots[c], rng.random() < 0.5
    sigma = rows.sigma[row] * scatter_factor(model, state, rows.file[row])
    miss = rows.value[row] - shared_error(model, state, row)
    miss += model.scales.pace * (knot - state.sample_position[row])
    miss -= age_at(state, knot, place_of(model, knot))
    above = 0.0 if a == OPEN else _years(model, state, a, c, hiatuses)
    below = 0.0 if b == OPEN else _years(model, state, c, b, hiatuses)
    noise = rng.standard_normal()
    years = miss + sigma * noise
    if rng.random() < 0.5:
        years = _bend_years(above, below, _AIM_SD * noise)
    log_jacobian, top, bottom = _transfer(model, state, a, c, c, b, years, hiatuses)
    if log_jacobian == -np.inf:
        return NOTHING
    # The step of the bend that this is, and its derivative by the years before and after it.
    step, before, after = 0.0, 0.0, 0.0
    for side, sign in ((above, 1.0), (below, -1.0)):
        if side:
            step += sign * math.log1p(sign * years / side)
            before, after = before + 1 / side, after + 1 / (side + sign * years)
    walk = math.exp(-((step / _AIM_SD) ** 2) / 2) / _AIM_SD
    forth = walk + math.exp(-(((years - miss) / sigma) ** 2) / 2) / (sigma * after)
    back = walk + math.exp(-((miss / sigma) ** 2) / 2) / (sigma * before)
    return math.log(back / forth), top, bottom


@inline
def sample(
    model: ChainModel, state: ChainState, a: int, c: int, b: int, row: int, step: float
) -> Proposal:
    """Move the dated thing within its sample. Unless a = b, the ages follow to keep its own."""
    rows = model.rows
    top = max(rows.depth[row] - rows.thickness[row] / 2, model.nodes[0])
    thickness = min(rows.depth[row] + rows.thickness[row] / 2, model.nodes[-1]) - top
    if not thickness > 0:
        return NOTHING
    depth = top + (state.sample_depth[row] - top + step * thickness) % thickness
    position = position_of(model, depth)
    moved = position - state.sample_position[row]
    state.sample_depth[row], state.sample_position[row] = depth, position
    state.sample_place[row] = place_of(model, position)
    if a == b == 0:
        return 0.0, 0, 0
    pace = model.scales.pace
    if a != OPEN and b != OPEN:
        knots = model.sections.knots
        pace = _years(model, state, a, b, False) / (knots[b] - knots[a])
    return _transfer(model, state, a, c, c, b, -pace * moved, False)


@inline
def _follow(
    model: ChainModel, state: ChainState, variant: int, index: int, change: float
) -> Proposal:
    """Move the anchors with a `change` of one of `ChainState.errors`. Variant 0 moves none."""
    if variant == 0:
        return 0.0, 0, 0
    anchors, response, log_jacobian = model.sections.anchors, model.response[variant - 1], 0.0
    state.grown[0] += change * response[index, 0]
    for gap in range(len(anchors) - 1):
        top, bottom = anchors[gap], anchors[gap + 1]
        years = change * (response[index, gap + 1] - response[index, gap])
        factor = 1 + years / _years(model, state, top, bottom, True)
        if not factor > 0:
            return NOTHING
        log_jacobian -= _stretch(model, state, top, bottom, factor, True)
    return log_jacobian, 0, len(state.years)


@inline
def error(model: ChainModel, state: ChainState, index: int, variant: int, step: float) -> Proposal:
    """Change a file's shared error or its bias."""
    files = len(model.has_scatter)
    if index >= files:
        step *= bias_sd(model, state.log_scatter[index - files])
    state.errors[index] += step
    return _follow(model, state, variant, index, step)


@inline
def scatter(model: ChainModel, state: ChainState, file: int, variant: int, step: float) -> Proposal:
    """Change a file's extra scatter. Unless `variant` is 0, its bias changes in proportion."""
    ratio = bias_sd(model, state.log_scatter[file] + step) / bias_sd(model, state.log_scatter[file])
    state.log_scatter[file] += step
    if variant == 0:
        return 0.0, 0, 0
    index = len(model.has_scatter) + file
    change = state.errors[index] * (ratio - 1)
    state.errors[index] += change
    log_jacobian, top, bottom = _follow(model, state, variant, index, change)
    return log_jacobian + math.log(ratio), top, bottom


@inline
def roughness(model: ChainModel, state: ChainState, stride: int, step: float) -> Proposal:
    """Change the roughness, and with it the variation of x between every `stride`-th anchor.

    With a stride of 0, x stays as it is.
    """
    state.log_roughness[0] += step
    update_filter(model, state)
    if stride == 0:
        return 0.0, 0, 0
    anchors, knots, factor = model.sections.anchors, model.sections.knots, math.exp(step)
    log_jacobian = 0.0
    for gap in range(0, len(anchors) - 1, stride):
        top, bottom = anchors[gap], anchors[min(gap + stride, len(anchors) - 1)]
        years, first = _years(model, state, top, bottom, False), state.log_pace[top]
        for k in range(top + 1, bottom):
            state.log_pace[k] = first + factor * (state.log_pace[k] - first)
            state.years[k] = (knots[k + 1] - knots[k]) * math.exp(state.log_pace[k])
        _stretch(model, state, top, bottom, years / _years(model, state, top, bottom, False), False)
        log_jacobian += step * (bottom - top - 1)
    return log_jacobian, 0, len(state.years)


@inline
def _gap_around(model: ChainModel, section: int) -> tuple[int, int]:
    anchors = model.sections.anchors
    gap = last_at_most(anchors, section)
    return anchors[gap], anchors[gap + 1]


@inline
def shift(model: ChainModel, state: ChainState, slides: bool, rng: Generator) -> Proposal:
    """Add or remove a shift of the pace, or slide one by a section."""
    shifts, is_break, sections = state.shifts, model.sections.is_break, len(state.shifts)
    count = 0
    for k in range(1, sections):
        count += shifts[k] > 0 and not is_break[k]
    if not slides and rng.random() < 0.5:
        k = 1 + int(rng.random() * (sections - 1))
        if shifts[k]:
            return NOTHING
        shifts[k] = 1
        update_filter(model, state)
        return math.log((sections - 1) / (count + 1)), 0, 0
    if not count:
        return NOTHING
    k, passed = 0, int(rng.random() * count)
    while passed >= 0:
        k += 1
        passed -= shifts[k] > 0 and not is_break[k]
    shifts[k] = 0
    if not slides:
        update_filter(model, state)
        return math.log(count / (sections - 1)), 0, 0
    to = k + 1 if rng.random() < 0.5 else k - 1
    if not 0 < to < sections or shifts[to]:
        return NOTHING
    shifts[to] = 1
    update_filter(model, state)
    # The section that changes sides swaps its two steps of x. The years between anchors are kept.
    k = min(k, to)
    top, bottom = _gap_around(model, k)
    if not top < k < bottom - 1:
        return 0.0, 0, 0
    years, x = _years(model, state, top, bottom, False), state.log_pace
    _stretch(model, state, k, k + 1, math.exp(x[k - 1] + x[k + 1] - 2 * x[k]), False)
    _stretch(model, state, top, bottom, years / _years(model, state, top, bottom, False), False)
    return 0.0, top, bottom


@inline
def _may_lie(model: ChainModel, slot: int, position: float) -> bool:
    slots = model.slots
    if not slots.top[slot] < position < slots.bottom[slot]:
        return False
    return bool(slots.layers[slot, last_at_most(model.positions, position)])


@inline
def _is_near_bottom(model: ChainModel, knot: int) -> bool:
    """Whether so few rows lie below a knot that they might all follow, as outliers."""
    return len(model.rows.depth) - model.sections.first_row[knot] <= 3


@inline
def _draw_position(model: ChainModel, slot: int, rng: Generator) -> float:
    top, bottom = model.slots.top[slot], model.slots.bottom[slot]
    position = top
    while not _may_lie(model, slot, position):
        position = top + rng.random() * (bottom - top)
    return position


@inline
def hiatus_years(
    model: ChainModel, state: ChainState, slot: int, flips: bool, step: float, rng: Generator
) -> Proposal:
    """Change a hiatus's years, or if it `flips`, fill or empty its slot (Green, 1995).

    The years are traded with the growth between the anchors around it, or with other hiatuses
    there. Near the bottom, all deeper ages may follow instead. A new position is from the prior.
    """
    old = state.hiatus_years[slot]
    if old == 0:
        state.hiatus_position[slot] = _draw_position(model, slot, rng)
    top, bottom = _gap_around(model, section_of(model, state.hiatus_position[slot]))
    state.hiatus_years[slot] = 0.0
    if _is_near_bottom(model, bottom) and rng.random() < 0.5:
        new = old * math.exp(step)
        if old == 0:
            new = model.scales.span * model.constants.hiatus_median
            new *= math.exp(model.constants.hiatus_sd * rng.standard_normal())
        log_density, bottom = log_duration_prior(model, slot, old or new), len(state.years)
    else:
        others = 0.0
        for other in range(len(state.hiatus_years)):
            others += state.hiatus_years[other] * _is_stretched(model, state, other, top, bottom)
        with_others = others > 0 and rng.random() < 0.5
        rest = others if with_others else _years(model, state, top, bottom, False)
        log_odds = math.log(old / rest) if old else _BIRTH_SD * rng.standard_normal()
        odds = math.exp(log_odds + step) if not flips else 0.0 if old else math.exp(log_odds)
        factor = (rest + old) / (1 + odds) / rest
        new, log_density = odds * factor * rest, log_normal(log_odds, 0.0, _BIRTH_SD)
        if with_others:
            for other in range(len(state.hiatus_years)):
                if _is_stretched(model, state, other, top, bottom):
                    state.hiatus_years[other] *= factor
        else:
            _stretch(model, state, top, bottom, factor, False)
    if flips and old:
        return log_density, top, bottom
    state.hiatus_years[slot] = new
    return -log_density if flips else 0.0, top, bottom


@inline
def hiatus_place(model: ChainModel, state: ChainState, slot: int, rng: Generator) -> Proposal:
    """A random walk of a hiatus's position, with steps from a layer to a third of its range."""
    old, extent = state.hiatus_position[slot], model.slots.bottom[slot] - model.slots.top[slot]
    new = old + extent / 3 * 100 ** -rng.random() * rng.standard_normal()
    if not _may_lie(model, slot, new):
        return NOTHING
    state.hiatus_position[slot] = new
    return 0.0, section_of(model, min(old, new)), section_of(model, max(old, new)) + 1
