"""A nonlinear least-squares problem with a Gaussian prior.

    minimise  ½ |u|² + ½ Σ (rᵢ(x) − μᵢ)² / vᵢ,    x = m + L u

u     (noise,)         standard normal under the prior
x     (unknowns,)      the model's unknowns, with the prior mean m and covariance B = L Lᵀ
r     (observations,)  model minus observation, whitened by the stated errors
μ, v  (observations,)  the mean and the variance of r: 0 and 1, but for rows with another `Law`

The model is a sum of parts that share no unknowns, such as the cores of a linked group. Their
unknowns lie end to end. Arrays hold one vector in each column.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from agescale.inference.least_squares.arrays import Array, Indices
from agescale.inference.least_squares.covariance import Blocks
from agescale.inference.least_squares.laws import Law

_CACHED_COLUMNS = 32

Response = Callable[[Array], tuple[Array, Array]]
"""A function f and its derivative, elementwise on (rows, columns)."""


class Jacobian(Protocol):
    """The derivatives of one part's rows by its unknowns, as a linear map."""

    def times(self, changes: Array) -> Array: ...

    def transposed_times(self, weights: Array) -> Array: ...


class Part(Protocol):
    rows: Indices
    """The observations to which this part adds a term, in increasing order."""
    cost: int
    """The work of one prediction, counted in layers."""

    def predict(self, unknowns: Array) -> Array:
        """Its whitened terms as (rows, columns), for unknowns as (unknowns, columns)."""
        ...

    def jacobian(self, unknowns: Array) -> Jacobian:
        """The Jacobian of its terms at one vector of unknowns."""
        ...

    def jacobians_times(self, unknowns: Array, directions: Array) -> Array:
        """Each column's Jacobian times `directions`: (columns, rows, directions)."""
        ...


@dataclass(frozen=True)
class _ScaledRows:
    jacobian: Jacobian
    factors: Array  # (rows, 1)

    def times(self, changes: Array) -> Array:
        return self.factors * self.jacobian.times(changes)

    def transposed_times(self, weights: Array) -> Array:
        return self.jacobian.transposed_times(self.factors * weights)


@dataclass(frozen=True)
class Problem:
    parts: Sequence[Part]
    prior: Blocks
    """L, with one block for each part."""
    values: Array
    """The observations, whitened."""
    has_corners: bool = False
    """Whether the model is only piecewise smooth."""
    responses: Sequence[tuple[slice, Response]] = ()
    """Rows that observe a function of the parts' sum. Its argument and result are whitened."""
    laws: Sequence[tuple[slice, Law]] = ()
    """Rows whose errors are not standard normal."""
    mean: Array | float = 0.0
    """m, as a column."""

    @property
    def count(self) -> int:
        """The number of observations."""
        return len(self.values)

    @cached_property
    def unknowns(self) -> list[slice]:
        """Where each part's unknowns lie."""
        return self.prior.value_spans

    def from_noise(self, noise: Array) -> Array:
        """x for each column of u."""
        return self.mean + self.prior.times(noise)

    def residuals(self, unknowns: Array) -> Array:
        """r for each column of unknowns. A wild trial step gives NaN or infinity."""
        with np.errstate(all="ignore"):
            residuals = self._sum_of_parts(unknowns, -self.values)
            for rows, response in self.responses:
                observed = self.values[rows, None]
                residuals[rows] = response(residuals[rows] + observed)[0] - observed
        return residuals

    def jacobians(self, unknowns: Array) -> list[Jacobian]:
        """Each part's Jacobian at one vector of unknowns."""
        parts = zip(self.parts, self.unknowns, strict=True)
        jacobians = [part.jacobian(unknowns[span]) for part, span in parts]
        if not self.responses:
            return jacobians
        sums = self._sum_of_parts(unknowns[:, None], np.zeros(self.count))
        slopes = np.ones_like(sums)
        for rows, response in self.responses:
            slopes[rows] = response(sums[rows])[1]
        pairs = zip(jacobians, self.parts, strict=True)
        return [_ScaledRows(jacobian, slopes[part.rows]) for jacobian, part in pairs]

    def _sum_of_parts(self, unknowns: Array, offsets: Array) -> Array:
        total = np.repeat(offsets[:, None], unknowns.shape[1], axis=1)
        for part, span in zip(self.parts, self.unknowns, strict=True):
            for first in range(0, unknowns.shape[1], _CACHED_COLUMNS):
                some = slice(first, first + _CACHED_COLUMNS)
                total[part.rows, some] += part.predict(unknowns[span, some])
        return total
