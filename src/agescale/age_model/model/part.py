"""One core as a part of a least-squares problem.

Each observation is a signed sum of terms, and each term reads one profile of one core at one
depth. Whitening by the stated errors is folded into the sparse matrices that do the reading.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from agescale.age_model.model.batch_jacobian import age_changes, gas_changes
from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.grids import bracket, interpolation
from agescale.age_model.model.jacobian import CoreJacobian, TangentModel
from agescale.inference.least_squares.arrays import Array
from agescale.tables.observations import GAS, Term

Readings = dict[str, sparse.csr_array]  # by quantity: (observations, nodes or layers)


class CorePart:
    """One core's terms in the whitened observations, for the `rows` in which it has any."""

    def __init__(self, core: Core, readings: Readings) -> None:
        self.core = core
        self.rows = np.flatnonzero(sum(np.diff(each.indptr) for each in readings.values()))
        readings = {name: reading[self.rows] for name, reading in readings.items()}
        self._age = readings.get("age", sparse.csr_array((len(self.rows), len(core.depth))))
        self._local = sparse.csr_array((len(self.rows), core.size))
        if "thinning" in readings:
            self._local = readings["thinning"] @ core.interpolation["thinning"]
        gas = {name: readings[name] for name in GAS if name in readings}
        used = [reading.indices for reading in gas.values()]
        self._gas_nodes = np.unique(np.concatenate([np.empty(0, np.intp), *used]))
        self._gas = {name: reading[:, self._gas_nodes] for name, reading in gas.items()}
        self._age_nodes = np.unique(self._age.indices)
        self._age_at_nodes = self._age[:, self._age_nodes]
        self.cost = len(core.unthinned) * (2 if gas else 1)

    def predict(self, unknowns: Array) -> Array:
        """The terms as (rows, columns)."""
        scenario = Scenario(self.core, unknowns)
        total = self._age_at_nodes @ scenario.age_at(self._age_nodes).T
        if self._gas:
            gas = scenario.gas(self._gas_nodes)
            for name, reading in self._gas.items():
                total += reading @ (gas.age if name == "gas_age" else gas.delta_depth).T
        return total + self._local @ unknowns if self._local.nnz else total

    def jacobians_times(self, unknowns: Array, directions: Array) -> Array:
        scenario, count = Scenario(self.core, unknowns), unknowns.shape[1]
        ages = age_changes(self.core, scenario.duration, directions, self._age_nodes)
        terms = [(self._age_at_nodes, ages)]
        if self._gas:
            changes = gas_changes(scenario, directions, self._gas_nodes)
            terms += [(reading, changes[name]) for name, reading in self._gas.items()]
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
                    add_reading(total, key, reading @ matrix)
        return CoreJacobian.of(total, tangent)


def add_reading(matrices: Readings, name: str, matrix: sparse.csr_array) -> None:
    matrices[name] = matrices[name] + matrix if name in matrices else matrix


def reading_of(core: Core, term: Term) -> sparse.csr_array:
    """The matrix that takes a profile to a term."""
    if term.quantity != "thinning":
        return term.sign * interpolation(core.depth, term.depth)
    layers = sparse.eye_array(len(core.thinning), format="csr")
    return term.sign * layers[bracket(core.depth, term.depth)[0]]  # the paper's Eq. 26


def reader_of(core: Core, term: Term) -> Callable[[Array], Array]:
    """The function from a core's unknowns to one term, both in columns."""
    return CorePart(core, {term.quantity: reading_of(core, term)}).predict
