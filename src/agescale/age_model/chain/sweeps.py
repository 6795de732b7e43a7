"""One run of the chain engine: Metropolis-Hastings sweeps with parallel tempering, compiled.

Source: Geyer (1991), Markov chain Monte Carlo maximum likelihood. Each rung of a ladder samples
prior × likelihood^β. Hot rungs pass easily between sets of outliers, and swap states with cold
ones.

ladder  (rungs, state size)  the states, the first at β = 1
steps   (rungs, moves)       the σ of each random walk
draws   (draws, size)        the first `size` entries of the cold state
"""

import math

import numpy as np

from agescale.age_model.chain import moves
from agescale.age_model.chain.arrays import ROW_PARTS, ChainModel, ChainState, MoveKind, MoveTable
from agescale.age_model.chain.density import (
    log_prior,
    place_of,
    position_of,
    row_law,
    scatter_factor,
    update_filter,
    update_rows,
)
from agescale.age_model.model.grids import Array
from agescale.simd.jit import inline, kernel

_ACCEPTANCE = 0.4  # to which the steps adapt
_MAX_STEP = 3.0
_FULL_SWEEPS = 40  # at the start of a warm-up, so that the steps of rare moves adapt too


@inline
def _copy(source: Array, target: Array, first: int, last: int) -> None:
    for i in range(np.uint64(first), np.uint64(last)):  # unsigned, so that the loop vectorises
        target[i] = source[i]


@inline
def _copy_state(
    source: ChainState, target: ChainState, first: int, last: int, with_samples: bool
) -> None:
    """Of the parts for each row, only rows `first` to `last`."""
    _copy(source.flat, target.flat, 0, len(source.flat) - ROW_PARTS * len(source.predicted))
    _copy(source.predicted, target.predicted, first, last)
    _copy(source.log_likelihood, target.log_likelihood, first, last)
    if with_samples:
        _copy(source.sample_depth, target.sample_depth, first, last)
        _copy(source.sample_position, target.sample_position, first, last)
        _copy(source.sample_place, target.sample_place, first, last)


@inline
def _propose(
    model: ChainModel,
    state: ChainState,
    plan: MoveTable,
    move: int,
    step: float,
    rng: moves.Generator,
) -> moves.Proposal:
    kind, subject = plan.kind[move], plan.subject[move]
    a, c, d, b = plan.a[move], plan.c[move], plan.d[move], plan.b[move]
    if kind == MoveKind.BEND:
        return moves.bend(model, state, a, c, d, b, step, rng)
    if kind == MoveKind.AIM:
        return moves.aim(model, state, a, c, b, subject, rng)
    if kind == MoveKind.SAMPLE:
        return moves.sample(model, state, a, c, b, subject, step)
    if kind == MoveKind.ERROR:
        return moves.error(model, state, subject, a, step)
    if kind == MoveKind.SCATTER:
        return moves.scatter(model, state, subject, a, step)
    if kind == MoveKind.ROUGHNESS:
        return moves.roughness(model, state, subject, step)
    if kind == MoveKind.SHIFT:
        return moves.shift(model, state, subject > 0, rng)
    if kind == MoveKind.HIATUS_PLACE:
        return moves.hiatus_place(model, state, subject, rng)
    return moves.hiatus_years(model, state, subject, kind == MoveKind.HIATUS_BIRTH, step, rng)


@inline
def _try_move(
    model: ChainModel,
    now: ChainState,
    trial: ChainState,
    plan: MoveTable,
    move: int,
    step: float,
    beta: float,
    rng: moves.Generator,
) -> float:
    """Make one move. `trial` equals `now` before and after. Return 1 if it was accepted, else 0."""
    log_ratio, top, bottom = _propose(model, trial, plan, move, step, rng)
    kind, first, last = plan.kind[move], 0, 0
    if top < bottom:
        first, last = model.sections.first_row[top], model.sections.last_row[bottom]
    if kind == MoveKind.SAMPLE:
        row = plan.subject[move]
        first, last = (min(first, row), max(last, row + 1)) if top < bottom else (row, row + 1)
    changes_law = MoveKind.ERROR <= kind <= MoveKind.SCATTER
    if changes_law:
        first, last = 0, len(now.predicted)
    if log_ratio > -np.inf:
        age = trial.grown[top]
        for k in range(top, bottom):
            age += trial.years[k]
            trial.grown[k + 1] = age
        change = age - now.grown[bottom]  # of the growth, if hiatuses took or gave years
        for k in range(bottom + 1, len(trial.grown)):
            trial.grown[k] += change
        trial.log_prior[0] = log_prior(model, trial)
        log_ratio += trial.log_prior[0] - now.log_prior[0]
        log_ratio += beta * update_rows(model, trial, first, last, changes_law)
        if log_ratio > -rng.standard_exponential():
            _copy_state(trial, now, first, last, kind == MoveKind.SAMPLE)
            return 1.0
    _copy_state(now, trial, first, last, kind == MoveKind.SAMPLE)
    return 0.0


@inline
def _refresh(model: ChainModel, state: ChainState) -> None:
    """Compute all that follows from the unknowns, which also clears rounding errors."""
    knots = model.sections.knots
    for k in range(len(state.years)):
        state.years[k] = (knots[k + 1] - knots[k]) * math.exp(state.log_pace[k])
        state.grown[k + 1] = state.grown[k] + state.years[k]
    for row in range(len(state.predicted)):
        state.sample_position[row] = position_of(model, state.sample_depth[row])
        state.sample_place[row] = place_of(model, state.sample_position[row])
    update_filter(model, state)
    state.log_prior[0] = log_prior(model, state)
    update_rows(model, state, 0, len(state.predicted), True)


@kernel
def run_sweeps(
    model: ChainModel,
    plan: MoveTable,
    ladder: Array,
    betas: Array,
    steps: Array,
    now: ChainState,
    trial: ChainState,
    thinning: int,
    adapts: bool,
    draws: Array,
    outliers: Array,
    rng: np.random.Generator,
) -> None:
    """Fill `draws` with every `thinning`-th state, and add each row's outlier probability in them.

    `now` and `trial` are working space.
    """
    size, totals = len(now.flat), np.zeros(len(betas))
    for sweep in range(len(draws) * thinning):
        for rung in range(len(betas) - 1, -1, -1):
            _copy(ladder[rung], now.flat, 0, size)
            if sweep % 256 == 0:
                _refresh(model, now)
            _copy(now.flat, trial.flat, 0, size)
            for move in range(len(plan.kind)):
                kind = plan.kind[move]
                period = 1 if adapts and sweep < _FULL_SWEEPS else plan.period[move]
                if period > 1 and rng.random() * period > 1:
                    continue
                if kind > MoveKind.HIATUS_BIRTH and now.hiatus_years[plan.subject[move]] == 0:
                    continue
                step = steps[rung, move] * rng.standard_normal()
                accepted = _try_move(model, now, trial, plan, move, step, betas[rung], rng)
                if adapts:
                    rate = 2 / math.sqrt(4 + sweep)
                    adapted = steps[rung, move] * math.exp(rate * (accepted - _ACCEPTANCE))
                    steps[rung, move] = min(adapted, _MAX_STEP)
            _copy(now.flat, ladder[rung], 0, size)
            totals[rung] = now.log_likelihood.sum()
        if (sweep + 1) % thinning == 0:
            _copy(now.flat, draws[sweep // thinning], 0, draws.shape[1])
            for row in range(len(outliers)):
                factor = scatter_factor(model, now, model.rows.file[row])
                outliers[row] += row_law(model, now, row, now.predicted[row], factor)[1]
        for rung in range(sweep % 2, len(betas) - 1, 2):
            log_ratio = (betas[rung] - betas[rung + 1]) * (totals[rung + 1] - totals[rung])
            if log_ratio > -rng.standard_exponential():
                for i in range(size):
                    ladder[rung, i], ladder[rung + 1, i] = ladder[rung + 1, i], ladder[rung, i]
