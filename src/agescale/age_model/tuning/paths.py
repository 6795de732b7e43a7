"""The sum over all paths through a lattice, and draws among them.

This is backward filtering and forward sampling in a hidden Markov model (Rabiner 1989), as Lin et
al. (2014) use it to align sediment records. A state is an age, a pace and a *regime*, which says
how closely the record follows the target there. Nothing is searched for, so no solution within
the lattice can be missed.

    γ[i](regime, pace, age) = L[i](regime, pace, age) β[i+1](regime, pace, age + step)
    β[i] = anchor[i] × (γ[i] averaged over the changes of regime and pace)

L is the likelihood of cell i, relative to a record that is unrelated to the target. An age between
two points of a grid moves to either, in proportion to its nearness. Arrays are float32 and
(regimes, paces, ages).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agescale.age_model.model.grids import Array, Indices
from agescale.age_model.tuning.lattice import Lattice

_NEGLIGIBLE = 1e-25  # of a cell's largest γ; arithmetic on subnormal numbers is slow


class CellLikelihood(Protocol):
    switches: Array
    """(regimes, regimes) probabilities. In regime 0 the record does not follow the target."""

    def ratio(self, cell: int, age: Array, step: Array) -> np.ndarray:
        """L, for a cell that starts at `age` (ages,) and lasts for `step` (paces, 1)."""
        ...


@dataclass(frozen=True)
class PathDraws:
    age: Array
    """(draws, edges)"""
    regime: Indices
    """(draws, cells)"""


class _Unrelated:
    switches = np.ones((1, 1))

    def ratio(self, cell: int, age: Array, step: Array) -> np.ndarray:
        return np.ones((1, 1, 1), np.float32)


class PathSum:
    """`log_total` is the logarithm of the sum, over all paths, of their weights times L."""

    def __init__(self, lattice: Lattice, likelihood: CellLikelihood | None = None) -> None:
        likelihood = likelihood or _Unrelated()
        self._lattice, self._switches = lattice, likelihood.switches
        self._gamma: list[np.ndarray] = []
        regimes, paces = len(self._switches), len(lattice.start)
        switches, changes = self._switches.astype(np.float32), lattice.changes.astype(np.float32)
        beta = np.tile(lattice.anchors[-1].astype(np.float32), (regimes, paces, 1))
        self.log_total = 0.0
        for cell in reversed(range(len(lattice.steps))):
            age, step = lattice.ages[cell], lattice.steps[cell][:, None]
            below, fraction = _between(lattice.ages[cell + 1], age + step)
            padded = np.pad(beta, ((0, 0), (0, 0), (1, 1)))
            below += padded.shape[2] * np.arange(paces)[:, None]
            padded = padded.reshape(regimes, -1)
            gamma = padded.take(below, axis=1) * (1 - fraction)
            gamma += padded.take(below + 1, axis=1) * fraction
            gamma *= likelihood.ratio(cell, age, step)
            gamma /= (largest := gamma.max())
            gamma[gamma < _NEGLIGIBLE] = 0
            self.log_total += float(np.log(largest))
            self._gamma.insert(0, gamma)
            beta = (switches @ (changes[cell] @ gamma).reshape(regimes, -1)).reshape(gamma.shape)
            beta *= lattice.anchors[cell].astype(np.float32)
        self._first = lattice.start @ self._gamma[0].mean(axis=0) * lattice.anchors[0]
        self.log_total += float(np.log(self._first.sum()))

    def draw(self, count: int, rng: np.random.Generator) -> PathDraws:
        lattice, gammas = self._lattice, self._gamma
        regimes, paces = len(self._switches), len(lattice.start)
        point = rng.choice(len(self._first), count, p=self._first / self._first.sum())
        weights = gammas[0][..., point].reshape(-1, count).T * np.tile(lattice.start, regimes)
        state, ages, states = _choose(weights, rng), [lattice.ages[0][point]], []
        for cell, steps in enumerate(lattice.steps, 1):
            states.append(state)
            grid = lattice.ages[cell]
            below, fraction = _between(grid, ages[-1] + steps[state % paces])
            points = np.column_stack([below - 1, below])
            nearness = np.column_stack([1 - fraction, fraction]) * (points >= 0)
            nearness *= points < len(grid)
            points = np.clip(points, 0, len(grid) - 1)
            # The point of the grid and the next cell's state are drawn together.
            weights = (nearness * lattice.anchors[cell][points])[..., None]
            if cell < len(gammas):
                moves = np.kron(self._switches, lattice.changes[cell])[state]
                weights = weights * gammas[cell].reshape(regimes * paces, -1).T[points]
                weights *= moves[:, None]
            side, state = np.divmod(_choose(weights.reshape(count, -1), rng), weights.shape[2])
            ages.append(grid[points[np.arange(count), side]])
        return PathDraws(np.column_stack(ages), np.column_stack(states) // paces)


def _between(grid: Array, age: Array) -> tuple[Indices, np.ndarray]:
    """The point below each age and the fraction beyond it, on `grid` with a point more each end."""
    position = np.clip((age - grid[0]) / (grid[1] - grid[0]) + 1, 0, len(grid) + 1)
    below = np.minimum(position.astype(np.intp), len(grid))
    return below, (position - below).astype(np.float32)


def _choose(weights: Array, rng: np.random.Generator) -> Indices:
    """One column from each row."""
    total = weights.cumsum(axis=1)
    return np.sum(total < rng.random((len(total), 1)) * total[:, -1:], axis=1)
