"""Sequential Monte Carlo in a few independent populations (islands), each resampled alone.

Like chains of MCMC, the islands show by their disagreement how many independent draws they are
worth. Draw i belongs to island i mod `ISLANDS`, and their number is a multiple of that.
"""

from dataclasses import dataclass

import numpy as np

from agescale.inference.least_squares.arrays import Array, Indices
from agescale.inference.weights import normalised

ISLANDS = 4
_MAX_DISAGREEMENT = 1 / 3  # the variance of the islands' means over that of the draws


@dataclass(frozen=True)
class Agreement:
    effective: float
    """About how many independent draws the population is worth."""
    trusted: bool
    """Whether the islands agree on every quantity."""


def systematic(weights: Array, size: int, rng: np.random.Generator) -> Indices:
    """`size` increasing indices, each drawn in proportion to its weight.

    `inference.resampling` has a compiled form, whose import takes longer than a small solve.
    """
    ends = np.cumsum(weights)
    return np.searchsorted(ends, (rng.random() + np.arange(size)) * ends[-1] / size, side="right")


def parents(log_weights: Array, rng: np.random.Generator, count: int | None = None) -> Indices:
    """Systematic resampling within each island: `count` in all, or as many as there are."""
    found = np.empty(count or len(log_weights), np.intp)
    for island in range(ISLANDS):
        own = systematic(normalised(log_weights[island::ISLANDS]), len(found) // ISLANDS, rng)
        found[island::ISLANDS] = ISLANDS * rng.permutation(own) + island
    return found


def agreement(values: Array) -> Agreement:
    """How well the islands agree on some quantities, given as (quantities, draws)."""
    values = values[np.ptp(values, axis=1) > 0]
    if not len(values):
        return Agreement(values.shape[1], trusted=True)
    means = values.reshape(len(values), -1, ISLANDS).mean(axis=1)
    disagreement = means.var(axis=1, ddof=1) / values.var(axis=1)
    effective = min(ISLANDS / disagreement.mean(), values.shape[1])
    return Agreement(effective, bool(disagreement.max() < _MAX_DISAGREEMENT))
