"""Minimum and maximum ages: the probit law.

A minimum age y ± σ says that the true age is above y, which is itself uncertain. Its likelihood is
Φ(r), where r = (age − y) / σ; that of a maximum age is Φ(−r). Since Φ(r) is the integral of
N(r; m, 1) over all m > 0, it is close to a sum of normals on cells of m that widen geometrically.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_ndtr

from agescale.age_model.laws.surroundings import Surroundings
from agescale.age_model.model.grids import Array, middles
from agescale.inference.least_squares.laws import Components, Law, log_normal
from agescale.report.labels import count
from agescale.tables.observations import Observations

_EDGES = 2.0 * (1.35 ** np.arange(48) - 1)  # of the cells, in σ: up to a few million
_OVERLAP = 0.55  # a cell's σ over its width, which leaves a ripple of 0.5%
_MAX_VARIANCE = 1e12  # of the normal that stands for a limit which is far from binding


@dataclass(frozen=True)
class Limits(Law):
    inner: Law
    """Of the rows that are no limits."""
    side: Array
    """(rows, 1): 1 for a minimum age, −1 for a maximum, else 0."""

    def log_density(self, r: Array, x: Array, w: float = 1.0) -> Array:
        return np.where(self.side, log_ndtr(self.side * r / w), self.inner.log_density(r, x, w))

    def nearest(self, r: Array, x: Array, w: float = 1.0) -> Components:
        """The normal with the same height, slope and curvature of its logarithm."""
        z = np.clip(self.side * r / w, -1e4, 30)
        slope = np.exp(log_normal(z, 1.0) - log_ndtr(z))
        variance = 1 / np.clip(slope * (slope + z), 1 / _MAX_VARIANCE, 1)
        mean, variance = self.side * w * (z + slope * variance), w**2 * variance
        mean = np.where(z < 30, mean, r)
        height = log_ndtr(z) - log_normal(np.clip(r - mean, -1e4 * w, 1e4 * w), variance)
        own = Components.of(len(r), height, mean, variance, 0.0)
        return self._by_row(own, self.inner.nearest(r, x, w))

    def components(self, r: Array, x: Array, pull: Array) -> Components:
        width, inner = np.diff(_EDGES), self.inner.components(r, x, pull)
        variance = 1 + np.maximum((_OVERLAP * width) ** 2 - 0.5, width**2 / 12)
        cells = Components.of(len(r), np.log(width), self.side * middles(_EDGES), variance, 0.0)
        padding = np.full(len(width) - inner.mean.shape[1], -np.inf)
        inner = Components.joined([inner, Components.of(len(r), padding, 0.0, 1.0, 0.0)])
        return self._by_row(cells, inner)

    def _by_row(self, limit: Components, other: Components) -> Components:
        names = (each.name for each in fields(Components))
        return Components(*(np.where(self.side, vars(limit)[n], vars(other)[n]) for n in names))


def applies(table: Observations) -> bool:
    return table.limit is not None and bool(table.limit.any())


def law(inner: Law, table: Observations, around: Surroundings) -> Law:
    assert table.limit is not None
    return Limits(inner, table.limit[:, None].astype(float))


def describe(tables: Sequence[Observations], in_full: bool) -> str:
    rows = sum(int(np.count_nonzero(table.limit)) for table in tables if table.limit is not None)
    return f"{count(rows, 'date')} gave only a minimum or a maximum age."
