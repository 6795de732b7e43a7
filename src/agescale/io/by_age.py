"""A quantity against age instead of depth: Eqs. 42 and 43 of Nakano et al. (2016).

    p(A | age) = ∫ p(A | z) p(z | age) dz,    p(z | age) ∝ p(age | z) for uniform p(z)

Only the distributions at each depth enter, so members may run backwards.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Each depth's distribution is given by its quantiles at these levels, which crowd in the tails.
LEVELS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2
_MEDIAN = len(LEVELS) // 2
_MOST_BINS = 2000
_KNOTS = 768
_POINTS_PER_BIN = 4
_BLOCK = 128


def _bin_middles(median_age: Array) -> tuple[Array, float]:
    """Round ages, 1, 2 or 5 times a power of ten apart, that cover the median chronology."""
    low, high = median_age.min(), median_age.max()
    least = (high - low) / _MOST_BINS or 1.0
    power = 10.0 ** np.floor(np.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return np.arange(round(low / step), round(high / step) + 1) * step, step


def _weights(depth: Array, age: Array, edges: Array) -> Array:
    """(bin, node): the metres of core near each node that are expected to fall in each age bin.

    The trapezoid rule, with points added where nodes lie further apart in age than the bins do.
    """
    weights = np.zeros((len(depth), len(edges) - 1))
    step = edges[1] - edges[0]
    for upper in range(len(depth) - 1):
        change = age[upper + 1] - age[upper]
        blur = max(step, age[upper, _MEDIAN + 16] - age[upper, _MEDIAN - 16])
        parts = int(_POINTS_PER_BIN * abs(change[_MEDIAN]) / blur) + 1
        for point in range(parts + 1):
            share = point / parts
            length = (depth[upper + 1] - depth[upper]) / parts / (1 if 0 < point < parts else 2)
            below = np.interp(edges, age[upper] + share * change, LEVELS)
            metres = length * (below[1:] - below[:-1])
            weights[upper] += (1 - share) * metres
            weights[upper + 1] += share * metres
    return weights.T


def quantiles_by_age(
    depth: Array, age: Array, value: Array, quantiles: Array
) -> tuple[Array, Array]:
    """The middles of the age bins, and the (quantile, bin) table of `value`.

    `age` and `value` are (depth, level) tables of quantiles at `LEVELS`.
    """
    middles, step = _bin_middles(age[:, _MEDIAN])
    edges = np.append(middles - step / 2, middles[-1] + step / 2)
    # Mixtures are tabulated at knots that are dense where values are common, and nowhere sparse.
    pooled = np.sort(value, axis=None)
    common = pooled[np.linspace(0, len(pooled) - 1, _KNOTS).astype(int)]
    knots = np.union1d(common, np.linspace(pooled[0], pooled[-1], _KNOTS))
    knots = np.append(np.nextafter(knots[0], -np.inf), knots)
    mixture = np.zeros((len(middles), len(knots)))
    for start in range(0, len(depth) - 1, _BLOCK):
        nodes = slice(start, start + _BLOCK + 1)
        first = max(int(np.searchsorted(edges, age[nodes].min())) - 1, 0)
        last = min(int(np.searchsorted(edges, age[nodes].max(), "right")), len(middles))
        weights = _weights(depth[nodes], age[nodes], edges[first : last + 1])
        below = np.array([np.interp(knots, row, LEVELS) for row in value[nodes]])
        mixture[first:last] += weights @ below
    table = np.full((len(quantiles), len(middles)), np.nan)
    for index in np.flatnonzero(mixture[:, -1] > 0):
        table[:, index] = np.interp(quantiles * mixture[index, -1], mixture[index], knots)
    return middles, table
