"""Members of the posterior, and importance weights that say how exact they are.

Gaussian draws of the corrections are poor chronologies: ages are sums of their exponentials, so
the draws miss precise observations by many σ. Each draw is therefore moved, within the span of
B Hᵀ, until it meets its own perturbed observations in the full model:

    x = L u + B Hᵀ λ,    λ + r(x) + ε = 0,    u, ε standard normal.

This is randomize-then-optimize (Bardsley et al., 2014). It is exact in a linear model, and its
density is known in any model.
"""

from dataclasses import dataclass, fields

import numpy as np

from agescale.inference.streams import stream
from agescale.variational.grids import Array, Indices
from agescale.variational.kernels import COLUMNS
from agescale.variational.solver import Mapper, Optimum

TOLERANCE = 0.1  # the largest misfit left in λ + r + ε, in σ of an observation
PILOT = 8
_HISTORY = 6
_ITERATIONS = 24


@dataclass(frozen=True)
class Members:
    """The last axis counts the members. Weights are posterior over proposal, up to a constant."""

    unknowns: Array
    misfit: Array
    gaussian_log_weight: Array  # of the Gaussian draw from which the member started
    partial_log_weight: Array  # of the member, but for the determinant that `weigh` adds


class _Anderson:
    """Steps towards the roots of many equations at once, each from its own recent secants."""

    def __init__(self, inverse: Array, count: int) -> None:
        self._inverse = inverse
        self._steps = np.zeros((count, _HISTORY, len(inverse)))
        self._effects = np.zeros_like(self._steps)
        self._share = np.ones(count)
        self._slot = 0

    def step(self, active: Indices, misfit: Array) -> Array:
        effects, misfit = self._effects[active], misfit.T[:, None]
        gram = effects @ effects.mT
        gram += np.eye(_HISTORY) * (1e-6 * gram + 1e-30)
        mix = np.linalg.solve(gram, effects @ misfit.mT).mT
        rest = (misfit - mix @ effects)[:, 0].T
        return -(mix @ self._steps[active])[:, 0].T - self._share[active] * (self._inverse @ rest)

    def learn(self, active: Indices, taken: np.ndarray, step: Array, effect: Array) -> None:
        """After a refused step the history goes, and the next step is shorter."""
        good, bad = active[taken], active[~taken]
        self._steps[good, self._slot] = step.T[taken]
        self._effects[good, self._slot] = effect.T[taken]
        self._steps[bad] = self._effects[bad] = 0
        self._share[active] = np.minimum(1, self._share[active] * np.where(taken, 1.5, 1 / 3))
        self._slot = (self._slot + 1) % _HISTORY


class Sampler:
    def __init__(self, optimum: Optimum, tolerance: float = TOLERANCE) -> None:
        self._optimum, self._linear = optimum, optimum.linearisation
        self._problem, self._tolerance = self._linear.problem, tolerance
        self._inverse = self._linear.inverse_factor.T @ self._linear.inverse_factor

    def draw(
        self, count: int, seed: int, purpose: str, mapper: Mapper = map
    ) -> tuple[Members, int]:
        """Members, and how many draws on the way were dropped because they found no root.

        If under a quarter find one, the nearest misses make up the number.
        """
        batches: list[Members] = []

        def batch(number: int) -> Members:
            return self._batch(stream(seed, "variational members", purpose, number), COLUMNS)

        missing = count
        while missing > 0 and len(batches) * COLUMNS < 4 * count:
            batches += mapper(batch, range(len(batches), len(batches) - missing // -COLUMNS))
            missing = count - sum(np.sum(b.misfit <= self._tolerance) for b in batches)
        columns = ([getattr(b, field.name) for b in batches] for field in fields(Members))
        drawn = [np.concatenate(column, axis=-1) for column in columns]
        kept = np.argsort(np.maximum(drawn[1], self._tolerance), kind="stable")[:count]
        return Members(*(column[..., kept] for column in drawn)), int(kept.max()) + 1 - count

    def weigh(self, members: Members, mapper: Mapper = map) -> Array:
        """Log weights of the members, NaN where none was computed.

        Each takes a determinant as large as the observations are many. With many observations,
        the work stops if the first few weights are too uneven for the rest to be of any use.
        """

        def weight(member: int) -> float:
            jacobians = self._problem.jacobians(members.unknowns[:, member])
            matrix = self._linear.innovation_matrix(jacobians)
            return members.partial_log_weight[member] - np.linalg.slogdet(matrix.T)[1]

        weights = np.full(len(members.misfit), np.nan)
        weights[:PILOT] = list(mapper(weight, range(PILOT)))
        if self._problem.count <= 500 or np.std(weights[:PILOT], ddof=1) < 1:
            weights[PILOT:] = list(mapper(weight, range(PILOT, len(weights))))
        return weights

    def _moved(self, start: Array, multipliers: Array) -> Array:
        problem, changes = self._problem, self._linear.gains
        moves = [g @ multipliers[part.rows] for part, g in zip(problem.parts, changes, strict=True)]
        return start + np.concatenate(moves)

    def _batch(self, rng: np.random.Generator, count: int) -> Members:
        problem, linear, optimum = self._problem, self._linear, self._optimum
        start = problem.prior.times(rng.standard_normal((problem.prior.size, count)))
        errors = rng.standard_normal((problem.count, count))
        expected = optimum.residuals[:, None] + linear.times(start - optimum.unknowns[:, None])
        multipliers = -self._inverse @ (expected + errors)
        unknowns = self._moved(start, multipliers)
        residuals = problem.residuals(unknowns)
        gaussian = (_squares(multipliers + errors) - _squares(residuals)) / 2
        misfit = multipliers + residuals + errors

        solver = _Anderson(self._inverse, count)
        for iteration in range(_ITERATIONS):
            active = np.flatnonzero(np.abs(misfit).max(axis=0, initial=0) > self._tolerance)
            if not len(active):
                break
            step = solver.step(active, misfit[:, active])
            trial = multipliers[:, active] + step
            moved = self._moved(start[:, active], trial)
            left = trial + problem.residuals(moved) + errors[:, active]
            slack = 4 if iteration < _ITERATIONS // 2 else 1  # early steps may go uphill
            taken = _squares(left) < slack * _squares(misfit[:, active])
            solver.learn(active, taken, step, left - misfit[:, active])
            for old, new in ((multipliers, trial), (unknowns, moved), (misfit, left)):
                old[:, active[taken]] = new[:, taken]

        # The part of (u, r) that lies across the linear model's plane.
        across = linear.inverse_factor @ (misfit - multipliers - errors - linear.times(unknowns))
        return Members(
            unknowns, np.abs(misfit).max(axis=0, initial=0), gaussian, -_squares(across) / 2
        )


def _squares(columns: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.einsum("ij,ij->j", columns, columns)
