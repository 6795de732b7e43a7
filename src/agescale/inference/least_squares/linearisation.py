"""A problem linearised at one point, in the space of the observations (the dual form).

H  (observations, unknowns)      the Jacobian of the whitened residuals
G  (unknowns, observations)      B Hᵀ, the prior covariance of unknowns and observations
S  (observations, observations)  H B Hᵀ + diag(v), the innovation covariance

Only S is factorised, so the time is linear in the unknowns and cubic in the observations. The
other symbols are those of `problem`.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dtrtri

from agescale.inference.least_squares.arrays import COLUMNS, Array, Mapper, add_block, unit_vectors
from agescale.inference.least_squares.problem import Jacobian, Problem

_MAX_DENSE_ROWS = 400  # with more rows, a product with G is quicker through its sparse factors


class Linearisation:
    """H as `jacobians` and G as `covariances`, both by part, and S's lower Cholesky `factor`."""

    def __init__(
        self,
        problem: Problem,
        unknowns: Array,
        variances: Array | None = None,
        mapper: Mapper = map,
        means: Array | None = None,
    ) -> None:
        self.problem, self.jacobians = problem, problem.jacobians(unknowns)
        self.variances = np.ones(problem.count) if variances is None else variances
        self.means = np.zeros(problem.count) if means is None else means
        self.covariances = list(mapper(self._covariance, range(len(problem.parts))))
        matrix = self.innovation_matrix(self.jacobians, self.variances).T
        self.factor = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)

    def _covariance(self, index: int) -> Array:
        span, count = self.problem.unknowns[index], len(self.problem.parts[index].rows)
        columns = np.empty((span.stop - span.start, count))
        for some, unit in unit_vectors(count):
            columns[:, some] = self._through_factors(index, unit)
        return columns

    def _through_factors(self, index: int, weights: Array) -> Array:
        """L Lᵀ Hᵀ times weights on one part's rows."""
        prior, jacobian = self.problem.prior.factors[index], self.jacobians[index]
        return prior.times(prior.transposed_times(jacobian.transposed_times(weights)))

    def innovation_matrix(self, jacobians: list[Jacobian], variances: Array) -> Array:
        """H′ G + diag(variances), for the Jacobian H′ of any point."""
        matrix = np.diag(variances)
        parts = zip(self.problem.parts, jacobians, self.covariances, strict=True)
        for part, jacobian, covariance in parts:
            for first in range(0, len(part.rows), COLUMNS):
                some = slice(first, first + COLUMNS)
                block = jacobian.times(np.ascontiguousarray(covariance[:, some]))
                add_block(matrix, part.rows, part.rows[some], block)
        return matrix

    def times(self, changes: Array, jacobians: list[Jacobian] | None = None) -> Array:
        """H times changes of the unknowns; with `jacobians`, the H of another point."""
        problem, jacobians = self.problem, jacobians or self.jacobians
        total = np.zeros((problem.count, changes.shape[1]))
        for part, jacobian, span in zip(problem.parts, jacobians, problem.unknowns, strict=True):
            total[part.rows] += jacobian.times(changes[span])
        return total

    def transposed_times(self, weights: Array, jacobians: list[Jacobian] | None = None) -> Array:
        """Hᵀ times weights on the observations."""
        parts = zip(self.problem.parts, jacobians or self.jacobians, strict=True)
        return np.concatenate([each.transposed_times(weights[part.rows]) for part, each in parts])

    def covariance_times(self, weights: Array) -> Array:
        """G times weights on the observations."""
        blocks = []
        for index, part in enumerate(self.problem.parts):
            own, is_small = weights[part.rows], len(part.rows) <= _MAX_DENSE_ROWS
            blocks.append(
                self.covariances[index] @ own if is_small else self._through_factors(index, own)
            )
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def solve(self, misfit: Array) -> Array:
        """S⁻¹ times one column."""
        if not self.problem.count:
            return misfit
        half = dtrsv(self.factor, misfit[:, 0], lower=True)
        return dtrsv(self.factor, half, lower=True, trans=True)[:, None]

    def noise_for(self, misfit: Array) -> Array:
        """Lᵀ Hᵀ S⁻¹ misfit: the change of u that best explains one column of misfits."""
        return self.problem.prior.transposed_times(self.transposed_times(self.solve(misfit)))

    @cached_property
    def inverse_factor(self) -> Array:
        return dtrtri(self.factor, lower=True)[0] if self.problem.count else self.factor

    @cached_property
    def inverse(self) -> Array:
        """S⁻¹."""
        return self.inverse_factor.T @ self.inverse_factor

    @property
    def log_determinant(self) -> float:
        """ln det S."""
        return 2 * float(np.log(self.factor.diagonal()).sum())
