"""Standard deviations at every depth in the Gaussian approximation at the mode.

These are Eqs. 30 and 31 of Lemieux-Dudon et al. (2009), in the symbols of `least_squares`. The
variance of g·x is |g L|² − |g V|², where V Vᵀ = G S⁻¹ Gᵀ. The columns of L and V go through the
running sums a few at a time, so no covariance matrix is ever held. Where L has a column for every
node, the first term comes from `prior_variance`.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import cast

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from agescale.age_model.model.core import Core
from agescale.age_model.model.jacobian import Derivative, TangentModel
from agescale.age_model.model.prior_variance import prior_variances
from agescale.inference.least_squares.arrays import COLUMNS, Array, running_sum, unit_vectors
from agescale.inference.least_squares.covariance import Blocks, Exponential, Linear
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.linearisation import Linearisation

Matrices = Mapping[str, sparse.csr_array]


class _Variances:
    """Sums of squared changes of each profile, over columns of changes to the unknowns."""

    def __init__(self, core: Core, unknowns: Array) -> None:
        self._tangent = tangent = TangentModel(core, unknowns)
        self._steps = tangent.steps
        self._gas = tangent.gas(np.arange(len(core.depth)), smooth=True) if core.has_gas else {}
        self._interpolation = core.interpolation
        self.total: dict[str, Array] = {}

    def add_prior(self, name: str, factor: Linear | Exponential) -> None:
        nodes = sparse.eye_array(len(self._tangent.core.depth), format="csr")
        quantities: dict[str, Derivative] = {name: {"unknowns": self._interpolation[name]}}
        quantities |= {"age": {"age": nodes}, **self._gas}
        if self._gas:
            gas = self._gas["gas_age"]
            quantities["gas_duration"] = {key: part[1:] - part[:-1] for key, part in gas.items()}
            quantities["delta_age"] = gas | {"age": gas["age"] - nodes}
        found = prior_variances(self._tangent, name, factor, quantities)
        if name != "lock_in_depth":
            found["layer_thickness"] = found[name]
        for key, values in found.items():
            self.total[key] = self.total.get(key, 0) + values

    def add(self, sign: float, blocks: Iterable[Array], span: slice) -> None:
        """The blocks hold changes of the unknowns in `span`; the others stay as they are."""

        def narrowed(matrices: Matrices) -> Matrices:
            parts = {name: matrix[:, span] for name, matrix in matrices.items()}
            return {name: part for name, part in parts.items() if part.nnz}

        def record(name: str, values: Array) -> None:
            squares = sign * np.einsum("ij,ij->i", values, values)
            self.total[name] = self.total.get(name, 0) + squares

        interpolation, steps = narrowed(self._interpolation), narrowed(self._steps)
        local = narrowed({name: parts["unknowns"] for name, parts in self._gas.items()})
        for changes in blocks:
            corrections = {name: matrix @ changes for name, matrix in interpolation.items()}
            for name, values in corrections.items():
                record(name, values)
            layers = [values for name, values in corrections.items() if name != "lock_in_depth"]
            if layers:
                record("layer_thickness", _sum(layers))
            sums = {name: running_sum(matrix @ changes) for name, matrix in steps.items()}
            if "age" in sums:
                record("age", sums["age"])
            for name, derivative in self._gas.items():
                terms = [derivative[key] @ sums[key] for key in sums if key in derivative]
                if name in local:
                    terms.append(local[name] @ changes)
                if not terms:
                    continue
                values = _sum(terms)
                record(name, values)
                if name == "gas_age":
                    record("gas_duration", np.diff(values, axis=0))
                    record("delta_age", np.subtract(values, sums.get("age", 0), out=values))


def _sum(terms: list[Array]) -> Array:
    """Their sum, in the memory of the first."""
    for term in terms[1:]:
        terms[0] += term
    return terms[0]


def _explained(linear: Linearisation, index: int) -> Iterator[Array]:
    """The columns of V. The core's block of S⁻¹ is RᵀR, so it has one for each of its own rows."""
    rows = linear.problem.parts[index].rows
    if len(rows):
        block = linear.inverse_factor[rows[0] :, rows]
        triangle = qr(block, mode="r", overwrite_a=True, check_finite=False)[0][: len(rows)]
        for first in range(0, len(rows), COLUMNS):
            yield linear.covariances[index][:, first:] @ triangle[first : first + COLUMNS, first:].T


def standard_deviations(mode: Mode, index: int, core: Core) -> dict[str, Array]:
    """The σ of each profile of `core`, which is part `index` of the problem.

    Those of the corrections and of `layer_thickness` are of logarithms.
    """
    problem = mode.linearisation.problem
    variances = _Variances(core, mode.unknowns[problem.unknowns[index]])
    factors = cast(Blocks, problem.prior.factors[index]).factors
    is_plain = core.unsplit is None and not core.lock_in_response.any()  # as the closed form needs
    for factor, (name, span) in zip(factors, core.unknowns.items(), strict=True):
        if isinstance(factor, Linear | Exponential) and is_plain:
            variances.add_prior(name, factor)
        else:
            variances.add(1, (factor.times(unit) for _, unit in unit_vectors(factor.size)), span)
    variances.add(-1, _explained(mode.linearisation, index), slice(None))
    return {name: np.sqrt(np.maximum(total, 0)) for name, total in variances.total.items()}
