"""Samples that have a thickness: the dated thing lies anywhere in the sample.

The likelihood is the mean, over evenly spaced depths in the sample, of that of a date at each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from agescale.age_model.laws.surroundings import Surroundings
from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.age_model.model.part import reader_of
from agescale.inference.least_squares.laws import Components, Law
from agescale.tables.observations import Observations

_MIN_POINTS, _MAX_POINTS = 3, 64


@dataclass(frozen=True)
class Thick(Law):
    inner: Law
    offsets: Callable[[Array], Array]
    """The age at each point less that at the sample's middle, in σ: (points, rows, columns)."""

    def log_density(self, r: Array, x: Array, w: float = 1.0) -> Array:
        terms = [self.inner.log_density(r + offset, x, w) for offset in self.offsets(x)]
        return logsumexp(terms, axis=0) - np.log(len(terms))

    def nearest(self, r: Array, x: Array, w: float = 1.0) -> Components:
        return self._smeared(self.inner.nearest(r, x, w), x)

    def components(self, r: Array, x: Array, pull: Array) -> Components:
        return self._smeared(self.inner.components(r, x, pull), x)

    def _smeared(self, found: Components, x: Array) -> Components:
        offsets = self.offsets(x)
        mean, variance = found.mean - offsets.mean(axis=0), found.variance + offsets.var(axis=0)
        return replace(found, mean=mean, variance=variance)


def applies(table: Observations) -> bool:
    """A table with correlated errors has no law; see `with_thickness_in_sigma`."""
    thick = table.thickness is not None and table.thickness.any()
    return bool(thick) and table.correlation_root is None


def law(inner: Law, table: Observations, around: Surroundings) -> Law:
    assert table.thickness is not None
    core, (term,) = around.core, table.terms
    # Two points to each σ that the background puts in a sample, in case the true pace is slower.
    span = _background_years(table, core) / table.sigma
    points = int(np.clip(np.ceil(2 * span.max()), _MIN_POINTS, _MAX_POINTS))
    shares = np.append(0, (np.arange(points) + 0.5) / points - 0.5)
    read = reader_of(
        core, replace(term, depth=(term.depth + np.outer(shares, table.thickness)).ravel())
    )
    last: list[Array] = []  # a robust law asks four times for the same unknowns

    def offsets(unknowns: Array) -> Array:
        if not (seen := last[:]) or seen[0] is not unknowns:
            ages = read(unknowns[around.unknowns]).reshape(points + 1, len(table), -1)
            last[:] = seen = [unknowns, (ages[1:] - ages[0]) / table.sigma[:, None]]
        return seen[1]

    return Thick(inner, offsets)


def describe(tables: Sequence[Observations], in_full: bool) -> str:
    return "What was dated could lie anywhere within the thickness of its sample."


def with_thickness_in_sigma(table: Observations, core: Core) -> Observations:
    """A table with correlated errors, whose σ gains the background's spread within each sample."""
    if table.thickness is None or table.correlation_root is None:
        return table
    root = table.sigma[:, None] * table.correlation_root
    covariance = root @ root.T + np.diag(_background_years(table, core) ** 2 / 12)
    sigma = np.sqrt(covariance.diagonal())
    correlation_root = np.linalg.cholesky(covariance / np.outer(sigma, sigma))
    return replace(table, sigma=sigma, correlation_root=correlation_root)


def _background_years(table: Observations, core: Core) -> Array:
    assert table.thickness is not None
    ends = table.depth + np.outer([-0.5, 0.5], table.thickness)
    return np.ptp(np.interp(ends, core.depth, core.background_age), axis=0)
