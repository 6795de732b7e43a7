"""Runs that are started apart, and continued until they agree or the effort is spent."""

import math
from dataclasses import dataclass

import numpy as np

from agescale.age_model.chain.arrays import NONE, ROW_PARTS, ChainModel, ChainState, MoveTable
from agescale.age_model.chain.model import sizes, view
from agescale.age_model.chain.schedule import schedule
from agescale.age_model.chain.sections import nearest
from agescale.age_model.chain.sweeps import run_sweeps
from agescale.age_model.model.grids import Array, bracket
from agescale.inference.diagnostics import MIN_EFFECTIVE_SIZE, diagnose
from agescale.inference.streams import Streams

RUNS = 4
MAX_R_HAT = 1.03
# Each rung is used up to so many rows. With more, rungs that can swap are too alike to help.
_RUNG_ROWS = (math.inf, 300, 100)
_WARM_UP = 250  # sweeps
_DRAWS, _THINNING = 250, 5  # of each run in its first stage, and the sweeps for each
_CHECKED = 8  # knots
_WORK = 2.2e10  # at an effort of 1, in the units of `_work`


@dataclass(frozen=True)
class ChainDraws:
    states: ChainState
    """Without the parts for each row; each part is (draws, …), the runs one after another."""
    outlier_probability: Array
    """(rows,)"""
    agree: bool
    r_hat: float
    """The highest among the ages that were checked."""
    effective_size: float
    """The lowest."""
    sweeps: int
    """Of each run, with its warm-up."""
    rungs: int
    runs: int = RUNS


class TemperedRun:
    """One ladder of tempered chains, from a random start."""

    def __init__(self, model: ChainModel, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self.plan, self.betas = schedule(model), _betas(model)
        self._ladder = np.array([_start(model, rng) for _ in self.betas])
        self._steps = np.full((len(self.betas), len(self.plan.kind)), 0.3)

    def advance(self, count: int, thinning: int, adapts: bool = False) -> tuple[Array, Array]:
        """`count` draws, and each row's mean outlier probability in them."""
        model, size, rows = self._model, self._ladder.shape[1], len(self._model.rows.depth)
        draws, outliers = np.empty((count, size - ROW_PARTS * rows)), np.zeros(rows)
        now, trial = (view(model, np.zeros(size)) for _ in range(2))
        ladder = self._ladder, self.betas, self._steps
        run_sweeps(
            model, self.plan, *ladder, now, trial, thinning, adapts, draws, outliers, self._rng
        )
        return draws, outliers / count


def draw(model: ChainModel, count: int, effort: float, streams: Streams) -> ChainDraws:
    """At least `count` draws of the posterior.

    While the runs disagree they go on, in stages of twice the length. The last two stages count.
    """
    runs = [TemperedRun(model, streams("run", index)) for index in range(RUNS)]
    plan, betas = runs[0].plan, runs[0].betas
    for run in runs:
        run.advance(1, _WARM_UP, adapts=True)
    each, wanted = max(_DRAWS, math.ceil(count / RUNS)), min(count / 2.5, MIN_EFFECTIVE_SIZE)
    affordable = effort * _WORK * max(1, count / 500) / (RUNS * len(betas) * _work(model, plan))
    sweeps, thinning = _WARM_UP, int(np.clip(affordable / (8 * each), 2, _THINNING))
    stages: list[tuple[Array, Array]] = []
    while True:
        flat, outliers = zip(*(run.advance(each, thinning) for run in runs), strict=True)
        stages = [(old[:, ::2], share) for old, share in stages[-1:]]
        stages.append((np.array(flat), np.mean(outliers, axis=0)))
        kept = np.concatenate([draws for draws, _ in stages], axis=1)
        counts = [draws.shape[1] for draws, _ in stages]
        outlier_probability = np.average([share for _, share in stages], axis=0, weights=counts)
        sweeps, thinning = sweeps + each * thinning, 2 * thinning
        r_hat, size = _agreement(model, view(model, kept))
        agree = r_hat <= MAX_R_HAT and size >= wanted
        if agree or sweeps + each * thinning > affordable:
            states = view(model, np.concatenate(kept))
            return ChainDraws(states, outlier_probability, agree, r_hat, size, sweeps, len(betas))


def ages_at(model: ChainModel, states: ChainState, positions: Array) -> Array:
    """(…, positions), from states whose parts are (…, size)."""
    section, share = bracket(model.sections.knots, positions)
    # Not from `years`, so that rounding cannot make an age younger than the one above it.
    top, bottom = states.grown[..., section], states.grown[..., section + 1]
    ages = np.minimum(top + share * (bottom - top), bottom)
    for slot in range(len(model.slots.top)):
        is_below = states.hiatus_position[..., slot, None] < positions
        ages += states.hiatus_years[..., slot, None] * is_below
    return ages


def _agreement(model: ChainModel, states: ChainState) -> tuple[float, float]:
    """The highest R-hat and the lowest effective size, of the ages and the shared errors."""
    knots = model.sections.knots[0 if model.top_sigma > 0 else 1 :]
    ages = ages_at(model, states, knots)
    # Only some knots get the full diagnosis: those whose mean rank varies most between
    # the quarters of the runs.
    ranks = ages.reshape(-1, len(knots)).argsort(axis=0).argsort(axis=0)
    parts = np.array([part.mean(axis=0) for part in np.array_split(ranks, 4 * RUNS)])
    doubtful = np.argsort(parts.var(axis=0))[-_CHECKED:]
    shared = np.unique(model.rows.file[model.rows.shared_sigma != 0])
    checked = np.concatenate([ages[..., doubtful], states.errors[..., shared]], axis=-1)
    found = [diagnose(checked[..., index]) for index in range(checked.shape[-1])]
    return max(each["r_hat"] for each in found), min(each["ess_bulk"] for each in found)


def _betas(model: ChainModel) -> Array:
    rungs = sum(len(model.rows.depth) <= rows for rows in _RUNG_ROWS)
    spacing = min(0.4, 1.3 / math.sqrt(len(model.sections.anchors)))
    return np.exp(-spacing * np.arange(rungs))


def _work(model: ChainModel, plan: MoveTable) -> float:
    """Of one sweep of one rung, roughly in nanoseconds. It is counted, so that results repeat."""
    sections = model.sections
    read = sections.last_row[plan.b] - sections.first_row[np.maximum(plan.a, 0)]
    per_row = 12 + 13 * np.any(model.rows.is_robust | (model.rows.curve != NONE))
    return float(np.sum((200 + 4 * len(sections.knots) + per_row * read) / plan.period))


def _start(model: ChainModel, rng: np.random.Generator) -> Array:
    """A state through a random part of the dates, so that runs start with different outliers."""
    rows, knots, slots = model.rows, model.sections.knots, model.slots
    state = view(model, np.zeros(sizes(model).sum()))
    state.sample_depth[:] = rows.depth
    state.shifts[1:] = model.sections.is_break[1:]
    files = len(model.has_scatter)
    state.errors[:files], state.log_scatter[:] = rng.standard_normal((2, files))
    for slot in range(slots.stated):
        layer = rng.choice(np.flatnonzero(slots.layers[slot]))
        state.hiatus_position[slot] = model.positions[layer : layer + 2].mean()
        stated = slots.median[slot]
        state.hiatus_years[slot] = model.scales.span / 100 if np.isnan(stated) else stated
    is_date = ~rows.is_interval & (rows.limit == 0)
    kept = is_date & (~rows.is_robust | (rng.random(len(is_date)) < 0.6))
    kept = rng.permutation(np.flatnonzero(kept if kept.any() else is_date))
    positions = np.interp(rows.depth[kept], model.nodes, model.positions)
    anchors = knots[model.sections.anchors]
    dated, first = np.unique(anchors[nearest(anchors, positions)], return_index=True)
    ages = (rows.value - rows.shared_sigma * state.errors[rows.file])[kept[first]]
    ages -= (state.hiatus_position < dated[:, None]) @ state.hiatus_years
    ages = np.sort(ages + rows.sigma[kept[first]] * rng.standard_normal(len(ages)))
    if model.top_sigma < model.scales.span or not len(ages):
        dated, ages = np.append(0, dated[dated > 0]), np.append(model.top_age, ages[dated > 0])
    beyond = np.minimum(knots - dated[0], 0) + np.maximum(knots - dated[-1], 0)
    ages = np.interp(knots, dated, np.maximum.accumulate(ages)) + model.scales.pace * beyond
    state.grown[0] = ages[0]
    state.log_pace[:] = np.log(np.maximum(np.diff(ages) / np.diff(knots), model.scales.pace / 50))
    return state.flat
