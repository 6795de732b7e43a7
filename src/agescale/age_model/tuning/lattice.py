"""The chronologies that a match may choose from, as a Markov chain on a lattice of age and pace.

    t[i+1] = t[i] + d[i] exp(σ[i] z[i])

t   (cells + 1,)  the age at the top of each cell, on a grid of its own
d   (cells,)      the cell's usual duration among the members
σ   (cells,)      the spread of its logarithm
z   (cells,)      the pace: an Ornstein-Uhlenbeck process of unit variance, with rare jumps

The chain is fitted to the members of the core's chronology and made wider than they are, since
their prior may be wrong. Where dates hold the members together, a Gaussian *anchor* holds the
chain too. So it serves any prior and any kind of observation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from agescale.age_model.model.grids import Array

_WIDENING = 1.5  # of the members' σ, in age and in ln pace
_REACH = 2.25  # of each grid, as a multiple of the members' 95% range
_JUMP = 0.002  # the probability in each cell that the pace forgets its past
_AGES_IN_A_CELL = 6
_FEWEST_AGES = 40  # in one grid
_SLACK = 2.5  # how far the chain's variance may exceed the widened members' without an anchor


@dataclass(frozen=True)
class Lattice:
    ages: list[Array]
    """The evenly spaced grid at each edge."""
    anchors: list[Array]
    """The weight of each of those ages."""
    steps: Array
    """(cells, paces) durations."""
    start: Array
    """(paces,) the probabilities of the first cell's pace."""
    changes: Array
    """(cells, paces, paces) from the pace of the cell above to that of this cell."""
    median: Array
    """(cells + 1,) the members' ages."""

    @property
    def duration(self) -> Array:
        """d, the step at the middle pace."""
        return self.steps[:, self.steps.shape[1] // 2]


def fit_lattice(members: Array, paces: int, least_spread: float, most_ages: int) -> Lattice:
    """From ages as (members, edges).

    `paces` is odd, σ is at least `least_spread`, and all grids together have about `most_ages`.
    """
    median = np.median(members, axis=0)
    duration, spread, decay = _pace(members)
    spread = np.maximum(_WIDENING * spread, least_spread)
    cell = at_edges(duration)

    low, high = np.quantile(members, [0.025, 0.975], axis=0)
    low, high = median - _REACH * (median - low), median + _REACH * (high - median)
    low = np.maximum.accumulate(low) - cell
    high = np.minimum.accumulate(high[::-1])[::-1] + cell
    sizes = np.maximum(_AGES_IN_A_CELL * (high - low) / cell, _FEWEST_AGES)
    sizes = np.maximum(sizes * min(1, most_ages / sizes.sum()), _FEWEST_AGES).astype(int)
    ages = [np.linspace(*grid) for grid in zip(low, high, sizes, strict=True)]

    variance = _WIDENING**2 * members.var(axis=0) + ((high - low) / sizes) ** 2
    precision = _anchors(duration * spread, decay, variance)
    anchors = [
        np.exp(-own * (grid - centre) ** 2 / 2)
        for grid, centre, own in zip(ages, median, precision, strict=True)
    ]
    z = np.linspace(-3.2, 3.2, paces)
    start = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    changes = (1 - _JUMP) * _diffusion(start, decay / (z[1] - z[0]) ** 2) + _JUMP * start
    steps = duration[:, None] * np.exp(spread[:, None] * z)
    return Lattice(ages, anchors, steps, start, changes, median)


def at_edges(duration: Array) -> Array:
    """The usual duration of the cells near each edge, which a hiatus or a slump does not change."""
    return median_filter(np.append(duration, duration[-1]), 5, mode="mirror")


def _pace(members: Array) -> tuple[Array, Array, Array]:
    """d, σ, and the rate in each cell at which the correlation of z decays."""
    durations = np.diff(members)
    least = 1e-3 * durations.mean()  # a slump takes no time, and gas ages can run backwards
    logs, count = np.log(np.maximum(durations, least)), durations.shape[1]
    usual = logs.mean(axis=0)
    logs -= usual
    # The members' usual durations add up to less than their median ages do.
    along_median = np.log(np.maximum(np.diff(np.median(members, axis=0)), least))
    duration = np.exp(usual + gaussian_filter1d(along_median - usual, count / 30))

    # Means over blocks leave out the noise from cell to cell, which the grids' rounding supplies.
    block = max(1, count // 25)
    means = uniform_filter1d(logs, block, axis=1)
    spread, own = np.maximum(means.std(axis=0), 1e-9), logs.std(axis=0)
    covariance = np.mean(means[:, block:] * means[:, :-block], axis=0)
    correlation = np.clip(covariance / (spread[block:] * spread[:-block]), 0.05, 0.995)
    # The means of touching blocks of a random walk differ as much as points 2/3 of a block apart.
    decay = gaussian_filter1d(-np.log(correlation), block) / (2 / 3 * block)
    decay = np.interp(np.arange(count), np.arange(count - block) + block / 2, decay)
    is_hiatus = own > 4 * median_filter(own, 9)
    return duration, np.where(is_hiatus, own, spread), decay


def _anchors(step_sd: Array, decay: Array, variance: Array) -> Array:
    """The precision of the anchor at each edge, 0 at most of them.

    The chain is linearised. The edge whose variance most exceeds `variance` is then anchored so
    that the two are equal, until no edge exceeds it by much.
    """
    time = np.cumsum(decay)
    steps = np.outer(step_sd, step_sd) * np.exp(-np.abs(time - time[:, None]))
    covariance = np.pad(steps.cumsum(axis=0).cumsum(axis=1), (1, 0)) + variance[0]
    precision = np.append(1 / variance[0], np.zeros(len(step_sd)))
    while (excess := covariance.diagonal() / variance).max() > _SLACK:
        at = excess.argmax()
        added = 1 / variance[at] - 1 / covariance[at, at]
        precision[at] += added
        covariance -= np.outer(covariance[at], covariance[at] / (covariance[at, at] + 1 / added))
    return precision


def _diffusion(stationary: Array, times: Array) -> Array:
    """(times, states, states): a walk between neighbouring states that keeps `stationary`.

    Its rate from j to k = j ± 1 is √(π[k] / π[j]). Scaled by √π the generator is symmetric, so one
    eigendecomposition gives its exponential at all times.
    """
    root, beside = np.sqrt(stationary), np.eye(len(stationary), k=1) + np.eye(len(stationary), k=-1)
    rates, vectors = np.linalg.eigh(beside - np.diag(beside @ root / root))
    symmetric = (vectors * np.exp(times[:, None, None] * rates)) @ vectors.T
    return np.maximum(symmetric * root / root[:, None], 0)
