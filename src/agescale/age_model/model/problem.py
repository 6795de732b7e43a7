"""Cores and tables of observations as one least-squares problem, with one part for each core.

Each observation is a signed sum of terms, and each term reads one profile of one core at one
depth. Whitening by the stated errors is folded into the sparse matrices that do the reading.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from agescale.age_model.model.batch_jacobian import age_changes, gas_changes
from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.durations import as_increments
from agescale.age_model.model.grids import bracket, interpolation
from agescale.age_model.model.jacobian import CoreJacobian, TangentModel
from agescale.inference.least_squares.arrays import Array, Indices, running_sum, spans
from agescale.inference.least_squares.covariance import Blocks
from agescale.inference.least_squares.problem import LogDensity, Problem, Response
from agescale.tables.observations import GAS, Observations, Term
from agescale.tables.radiocarbon.calibration import CalibratedDates

Readings = dict[str, sparse.csr_array]  # by quantity: (observations, nodes or layers)


class CorePart:
    """One core's terms in the whitened observations, for the `rows` in which it has any."""

    def __init__(self, core: Core, readings: Readings) -> None:
        self.core = core
        self.rows = np.flatnonzero(sum(np.diff(each.indptr) for each in readings.values()))
        readings = {name: reading[self.rows] for name, reading in readings.items()}
        self._age = readings["age"]
        self._local = sparse.csr_array((len(self.rows), core.size))
        if "thinning" in readings:
            self._local = readings["thinning"] @ core.interpolation["thinning"]
        gas = {name: readings[name] for name in GAS if name in readings}
        used = [reading.indices for reading in gas.values()]
        self._gas_nodes = np.unique(np.concatenate([np.empty(0, np.intp), *used]))
        self._gas = {name: reading[:, self._gas_nodes] for name, reading in gas.items()}
        if gas:
            self._lock_in = core.interpolation["lock_in_depth"][self._gas_nodes]
        self._age_nodes = np.unique(self._age.indices)
        self._age_at_nodes = self._age[:, self._age_nodes]
        self.cost = len(core.unthinned) * (2 if gas else 1)

    @cached_property
    def _years_between(self) -> sparse.csr_array:
        """Sums the background's years in each layer, from one observed node down to the next."""
        layers = self._age_nodes.max(initial=0)
        years = (self.core.unthinned / self.core.accumulation)[:layers]
        shape = (len(self._age_nodes), len(self.core.unthinned))
        return sparse.csr_array((years, np.arange(layers), np.append(0, self._age_nodes)), shape)

    @cached_property
    def _corrections(self) -> list[tuple[Indices, Indices, Array]]:
        """The matrices from the unknowns to α and to β, as the kernel takes them."""
        matrices = (self.core.interpolation[name] for name in ("accumulation", "thinning"))
        return [(m.indptr.astype(np.intp), m.indices.astype(np.intp), m.data) for m in matrices]

    def predict(self, unknowns: Array) -> Array:
        """The terms as (rows, columns). This is `Scenario`, cut down to what is observed."""
        unknowns = np.ascontiguousarray(unknowns)
        total = self._with_gas(unknowns) if self._gas else self._without_gas(unknowns)
        return total + self._local @ unknowns

    def _without_gas(self, unknowns: Array) -> Array:
        factors = self.core.log_duration @ unknowns
        age = running_sum(self._years_between @ np.exp(factors, out=factors))
        return self._age_at_nodes @ (age + self.core.top_age + unknowns[0])

    def _with_gas(self, unknowns: Array) -> Array:
        from agescale.age_model.model import kernels  # only gas ages wait for Numba

        core, nodes = self.core, self._gas_nodes
        (alpha, beta), years = self._corrections, core.unthinned / core.accumulation
        age, unthinned = kernels.integrate(
            unknowns, alpha, beta, float(core.top_age), core.unthinned, years
        )
        firn = np.exp(-(self._lock_in @ unknowns))
        firn *= core.firn_density * core.lock_in_depth[nodes, None]
        gas = np.empty((2, *firn.shape))
        kernels.trace_gas(age, unthinned, core.depth, nodes, firn, gas)
        total = self._age @ age
        for name, reading in self._gas.items():
            total += reading @ gas[GAS.index(name)]
        return total

    def jacobians_times(self, unknowns: Array, directions: Array) -> Array:
        core, count, terms = self.core, unknowns.shape[1], []
        if self._gas:
            scenario = Scenario(core, unknowns)
            duration, changes = (
                scenario.duration,
                gas_changes(scenario, directions, self._gas_nodes),
            )
            terms = [(reading, changes[name]) for name, reading in self._gas.items()]
        else:
            duration = np.exp(core.log_duration @ unknowns).T
            duration *= core.unthinned / core.accumulation
        terms.append((self._age_at_nodes, age_changes(core, duration, directions, self._age_nodes)))
        shape = (len(self.rows), count, directions.shape[1])
        total = np.repeat((self._local @ directions)[:, None], count, axis=1)
        for reading, at_nodes in terms:
            total += (reading @ at_nodes.reshape(-1, shape[1] * shape[2])).reshape(shape)
        return total.swapaxes(0, 1)

    def jacobian(self, unknowns: Array) -> CoreJacobian:
        tangent = TangentModel(self.core, unknowns)
        total = {"age": self._age, "unknowns": self._local}
        if self._gas:
            derivatives = tangent.gas(self._gas_nodes)
            for name, reading in self._gas.items():
                for key, matrix in derivatives[name].items():
                    _add(total, key, reading @ matrix)
        return CoreJacobian.of(total, tangent)


def table_rows(tables: Sequence[Observations]) -> list[slice]:
    """Where each table lies among the observations."""
    return spans([len(table.value) for table in tables])


def make_problem(
    cores: Sequence[Core],
    prior: Blocks,
    tables: Sequence[Observations],
    responses: Mapping[int, Response],
) -> Problem:
    """`prior` has a block for each core.

    `responses` holds, by a table's position, the function of its terms' sum that it observes. Such
    a table has independent errors.
    """
    rows = table_rows(tables)
    count = sum(len(table.value) for table in tables)
    values = np.empty(count)
    readings = [{"age": sparse.csr_array((count, len(core.depth)))} for core in cores]
    whitenings = [_whitening(table) for table in tables]
    for table, own, whitening in zip(tables, rows, whitenings, strict=True):
        values[own] = whitening @ table.value
        place = sparse.eye_array(count, len(table.value), k=-own.start, format="csr")
        for term in table.terms:
            reading = place @ whitening @ _reading(cores[term.core], term)
            _add(readings[term.core], term.quantity, reading)
    has_gas = any(term.quantity in GAS for table in tables for term in table.terms)
    return Problem(
        [CorePart(core, own) for core, own in zip(cores, readings, strict=True)],
        prior,
        values,
        has_corners=has_gas or bool(responses),
        responses=[(rows[at], _whitened(f, tables[at].sigma)) for at, f in responses.items()],
        robust=[own for table, own in zip(tables, rows, strict=True) if table.robust],
        densities=[
            (own, _log_density(table, table.calibrated))
            for table, own in zip(tables, rows, strict=True)
            if table.calibrated is not None
        ],
        increments=None if responses else as_increments(cores, tables, whitenings),
    )


def _add(matrices: Readings, name: str, matrix: sparse.csr_array) -> None:
    matrices[name] = matrices[name] + matrix if name in matrices else matrix


def _reading(core: Core, term: Term) -> sparse.csr_array:
    """The matrix that takes a profile to a term."""
    if term.quantity != "thinning":
        return term.sign * interpolation(core.depth, term.depth)
    layers = sparse.eye_array(len(core.thinning), format="csr")
    return term.sign * layers[bracket(core.depth, term.depth)[0]]  # the paper's Eq. 26


def _whitening(table: Observations) -> sparse.csr_array:
    if table.correlation_root is None:
        return sparse.diags_array(1 / table.sigma, format="csr")
    weights = np.diag(1 / table.sigma)
    return sparse.csr_array(solve_triangular(table.correlation_root, weights, lower=True))


def _log_density(table: Observations, dates: CalibratedDates) -> LogDensity:
    value, sigma = table.value[:, None], table.sigma[:, None]
    return lambda residuals: dates.log_density(value + sigma * residuals) + np.log(sigma)


def _whitened(response: Response, sigma: Array) -> Response:
    def whitened(sums: Array) -> tuple[Array, Array]:
        value, slope = response(sums * sigma[:, None])
        return value / sigma[:, None], slope

    return whitened
