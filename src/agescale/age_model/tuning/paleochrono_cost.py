"""Tuning as Paleochrono does it, for its folders alone.

Each sample is a row of the least-squares problem: slope × target(age) + offset, with the given σ.
That cost has many minima, and the path decides which one is reached. So the path is Paleochrono's:
SciPy's trust-region method with the same tolerance, from the background, on unknowns that are
standard normal under the prior. The symbols are those of `least_squares.problem`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.records import TunedRecord
from agescale.inference.least_squares.arrays import Mapper
from agescale.inference.least_squares.gauss_newton import Mode, find_mode
from agescale.inference.least_squares.linearisation import Linearisation
from agescale.inference.least_squares.problem import Problem, Response

_TOLERANCE, _MAX_EVALUATIONS = 1e-5, 300


@dataclass(frozen=True)
class Minima:
    mode: Mode
    """Paleochrono's minimum. Its problem has each target's tangents there, as Paleochrono's σ."""
    rival: Array
    """The unknowns at the minimum that is reached from another start."""
    rival_cost: float


def find_minima(
    records: Sequence[TunedRecord],
    problem_with: Callable[[Sequence[Response]], Problem],
    ages_at: Callable[[Array], list[Array]],
    other_start: Array,
    mapper: Mapper = map,
) -> Minima:
    """
    problem_with: the problem whose last tables are the records, observing these functions of age.
    ages_at: the ages of each record's samples, from the unknowns.
    other_start: u.
    """
    targets = [scaled_target(record) for record in records]
    problem = problem_with(targets)
    starts = [0 * other_start, other_start]
    (noise, _, steps), (rival, rival_cost, _) = mapper(lambda at: _descend(problem, at), starts)
    main = find_mode(problem, start=noise, mapper=mapper).after(steps)
    pairs = zip(targets, ages_at(main.unknowns), strict=True)
    tangents = problem_with([_tangent(*pair) for pair in pairs])
    linear = Linearisation(tangents, main.unknowns, np.ones(problem.count), mapper)
    unknowns = problem.from_noise(rival[:, None])[:, 0]
    return Minima(replace(main, linearisation=linear), unknowns, rival_cost)


def scaled_target(record: TunedRecord) -> Response:
    """slope × V + offset and its derivative, with V linear between rows and constant beyond."""
    assert record.settings.relation is not None
    slope, offset, *_ = record.settings.relation
    ages, values = record.target_age, slope * record.target_value + offset
    steps = np.diff(ages)
    slopes = np.concatenate([[0], np.diff(values) / np.where(steps > 0, steps, np.inf), [0]])
    return lambda age: (np.interp(age, ages, values), slopes[np.searchsorted(ages, age, "right")])


def _tangent(response: Response, age: Array) -> Response:
    value, slope = response(age[:, None])
    return lambda other: (value + slope * (other - age[:, None]), slope + 0 * other)


def _descend(problem: Problem, start: Array) -> tuple[Array, float, int]:
    """u and the cost at the minimum reached from `start` with a first radius of 1; the steps."""
    from scipy.optimize import least_squares  # slow to import, and few sites need it

    prior = problem.prior

    def residuals(step: Array) -> Array:
        noise = start + step
        return np.append(noise, problem.residuals(problem.from_noise(noise[:, None]))[:, 0])

    def jacobian(step: Array) -> LinearOperator:
        jacobians = problem.jacobians(problem.from_noise((start + step)[:, None])[:, 0])
        parts = list(zip(problem.parts, jacobians, problem.unknowns, strict=True))

        def times(noise: Array) -> Array:
            changes, rows = prior.times(noise.reshape(-1, 1)), np.zeros(problem.count)
            for part, own, span in parts:
                rows[part.rows] += own.times(changes[span])[:, 0]
            return np.append(noise, rows)

        def transposed_times(weights: Array) -> Array:
            direct, rows = np.split(weights.ravel(), [prior.size])
            pulls = [own.transposed_times(rows[part.rows, None]) for part, own, _ in parts]
            return direct + prior.transposed_times(np.concatenate(pulls))[:, 0]

        shape = (prior.size + problem.count, prior.size)
        return LinearOperator(shape, times, transposed_times, dtype=float)

    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), _TOLERANCE)
    found = least_squares(
        residuals, 0 * start, jacobian, tr_solver="lsmr", max_nfev=_MAX_EVALUATIONS, **tolerances
    )
    return start + found.x, float(found.cost), found.njev
