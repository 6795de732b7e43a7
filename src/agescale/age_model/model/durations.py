"""A single core whose observations read only its ages, as a rising sequence for the sampler.

The levels are the ages at the top and at each observed depth, less the background's age at the top.
The increments are the durations between them. See `inference.least_squares.increments`.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, bracket, middles
from agescale.age_model.model.jacobian import scale_rows
from agescale.inference.least_squares.covariance import Sparse
from agescale.inference.least_squares.problem import Increments
from agescale.tables.observations import Observations

MAX_ROWS = 300


class LogDurations:
    """The shift of the top's age, then ln of the years between `depths`, each times its `scale`."""

    def __init__(self, core: Core, depths: Array, scale: Array) -> None:
        self.core, self._scale = core, scale[:, None]
        self.rows, self.cost = np.arange(len(depths)), len(core.unthinned)
        edges = np.union1d(core.depth[core.depth < depths[-1]], depths)
        layer, stretch = (bracket(grid, middles(edges))[0] for grid in (core.depth, depths))
        years_per_metre = core.unthinned / core.accumulation / np.diff(core.depth)
        years = np.diff(edges) * years_per_metre[layer]
        shape = (len(depths) - 1, len(core.unthinned))
        self._years = sparse.csr_array((years, (stretch, layer)), shape)  # of the background

    def predict(self, unknowns: Array) -> Array:
        durations = self._years @ np.exp(self.core.log_duration @ unknowns)
        return self._scale * np.vstack([unknowns[0], np.log(durations)])

    def jacobian(self, unknowns: Array) -> Sparse:
        years = self._years @ sparse.diags_array(np.exp(self.core.log_duration @ unknowns))
        shares = scale_rows(1 / years.sum(axis=1), years.tocsr()) @ self.core.log_duration
        matrix = sparse.vstack([sparse.eye_array(1, self.core.size), shares], "csr")
        return Sparse(scale_rows(self._scale[:, 0], matrix))

    def jacobians_times(self, unknowns: Array, directions: Array) -> Array:
        years, log_duration = self._years, self.core.log_duration
        pieces = np.exp((log_duration @ unknowns)[years.indices]) * years.data[:, None]
        changes = (log_duration @ directions)[years.indices]
        products = np.empty((unknowns.shape[1], len(self.rows), directions.shape[1]))
        products[:, 0] = directions[0]
        for row in self.rows[1:]:
            own = slice(years.indptr[row - 1], years.indptr[row])
            products[:, row] = (pieces[own] / pieces[own].sum(axis=0)).T @ changes[own]
        products *= self._scale
        return products


def as_increments(
    cores: Sequence[Core], tables: Sequence[Observations], whitening: Sequence[sparse.csr_array]
) -> Increments | None:
    """The group as `Increments`, or None if it is unsuited. `whitening` is by table."""
    terms = [term for table in tables for term in table.terms]
    if len(cores) > 1 or any(term.quantity != "age" for term in terms):
        return None
    if not 0 < sum(len(table) for table in tables) <= MAX_ROWS:
        return None
    (core,) = cores
    top, bottom = core.depth[[0, -1]]
    depths = np.unique(np.concatenate([[top], *(term.depth for term in terms)]).clip(top, bottom))
    depths = depths[np.diff(depths, prepend=-np.inf) > 1e-9]
    if len(depths) < 2:
        return None
    readings, values = [], []
    for table, matrix in zip(tables, whitening, strict=True):
        reading = np.zeros((len(table), len(depths)))
        for term in table.terms:
            reading[np.arange(len(table)), np.searchsorted(middles(depths), term.depth)] += (
                term.sign
            )
        readings.append(matrix @ reading)
        values.append(matrix @ table.value)
    reading = np.vstack(readings)
    offsets = core.top_age * reading.sum(axis=1) - np.concatenate(values)
    return Increments(reading, offsets, partial(LogDurations, core, depths))
