"""What a shared error is, and its part in a least-squares problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from agescale.age_model.model.grids import Array
from agescale.inference.least_squares.covariance import CovarianceFactor, Sparse


@dataclass(frozen=True)
class SharedError:
    """Gaussian unknowns with mean zero, which add to what some rows read."""

    size: int
    factor: CovarianceFactor
    loadings: Mapping[int, sparse.csr_array]
    """By a table's position: what each unknown adds to each row, (rows, unknowns)."""
    description: str
    """For the methods paragraph."""
    ages: Array | None = None
    """For a reference scale: each unknown is the scale's age minus the true one, at these ages,
    and is taken from the ages of every core."""
    added_to_ages: Mapping[int, sparse.csr_array] = field(default_factory=dict)
    """By a core's position: what each unknown adds to its ages, (nodes, unknowns)."""


class LinearPart:
    """The part of a problem that adds `matrix` × its unknowns to the whitened rows."""

    cost = 1

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.rows = np.flatnonzero(np.diff(matrix.indptr))
        self._matrix = Sparse(matrix[self.rows])

    def predict(self, unknowns: Array) -> Array:
        return self._matrix.times(unknowns)

    def jacobian(self, unknowns: Array) -> Sparse:
        return self._matrix

    def jacobians_times(self, unknowns: Array, directions: Array) -> Array:
        product = self._matrix.times(directions)
        return np.broadcast_to(product, (unknowns.shape[1], *product.shape))
