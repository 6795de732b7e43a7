"""Exact derivatives of a core's profiles by its unknowns (the tangent linear model).

Age and unthinned depth are running sums over the layers, so their Jacobians are dense triangles.
Each is kept as the sparse matrix (nodes, unknowns) whose rows are summed. Every other quantity is
a sparse combination of those two sums and of the unknowns themselves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.grids import Array, Indices, blend, middles
from agescale.inference.least_squares.arrays import running_sum

# What a small change of any quantity is made of: sparse weights on the change of "age" and of
# "unthinned" depth at the nodes, and on the change of the "unknowns" themselves.
Derivative = dict[str, sparse.csr_array]


def scale_rows(factors: Array, matrix: sparse.csr_array) -> sparse.csr_array:
    """`matrix` with each row multiplied by its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


class TangentModel:
    """The linearisation of a core about one set of unknowns."""

    def __init__(self, core: Core, unknowns: Array) -> None:
        self.core, self.scenario = core, Scenario(core, unknowns[:, None])
        both = core.log_duration
        top = sparse.eye_array(1, core.size, format="csr")
        # The changes at the nodes are the running sums of these matrices' rows.
        self.steps = {
            "age": sparse.vstack([top, scale_rows(self.scenario.duration[0], both)], "csr")
        }
        if core.has_gas:
            layers = scale_rows(self.scenario.unthinned[0], core.interpolation["thinning"])
            self.steps["unthinned"] = sparse.vstack([0 * top, layers], "csr")

    def gas(self, nodes: Indices, smooth: bool = False) -> dict[str, Derivative]:
        """The derivatives of `gas_age` and `delta_depth` at some nodes.

        They jump whenever the contemporary ice passes into the next layer. An error in Δdepth spans
        several layers, so for σ the layers' slopes are better interpolated: that is `smooth`.
        """
        core, scenario, gas = self.core, self.scenario, self.scenario.gas(nodes)
        layer, count = gas.layer[0], len(core.depth)
        at_ice = blend(layer, gas.fraction[0], count)
        column = core.firn_density * gas.lock_in_depth[0]
        # How far the contemporary ice moves down through the layers, in unthinned metres.
        move = {
            "unthinned": sparse.eye_array(count, format="csr")[nodes] - at_ice,
            "unknowns": scale_rows(column, core.interpolation["lock_in_depth"][nodes]),
        }
        thickness, ice_depth = np.diff(core.depth), core.depth[nodes] - gas.delta_depth[0]

        def there(slopes: Array) -> Array:
            return np.interp(ice_depth, middles(core.depth), slopes) if smooth else slopes[layer]

        metres = there(thickness / scenario.unthinned[0])
        years = metres * there(scenario.duration[0] / thickness)
        return {
            "gas_age": {"age": at_ice, **{k: scale_rows(years, part) for k, part in move.items()}},
            "delta_depth": {k: scale_rows(-metres, part) for k, part in move.items()},
        }


@dataclass(frozen=True)
class CoreJacobian:
    """H = local + Σ read · (running sum) · steps, with the sums taken only where they are read."""

    local: sparse.csr_array
    sums: list[tuple[sparse.csr_array, sparse.csr_array]]

    @classmethod
    def of(cls, derivative: Derivative, tangent: TangentModel) -> "CoreJacobian":
        sums = []
        for name, steps in tangent.steps.items():
            if name in derivative and derivative[name].nnz:
                read = derivative[name]
                nodes, columns = np.unique(read.indices, return_inverse=True)
                count = nodes[-1] + 1
                between = (np.ones(count), np.arange(count), np.append(0, nodes + 1))
                gather = sparse.csr_array(between, shape=(len(nodes), steps.shape[0]))
                shape = (read.shape[0], len(nodes))
                read = sparse.csr_array((read.data, columns, read.indptr), shape=shape)
                sums.append((read, gather @ steps))
        return cls(derivative["unknowns"], sums)

    def times(self, changes: Array) -> Array:
        result = self.local @ changes
        for read, steps in self.sums:
            result += read @ running_sum(steps @ changes)
        return result

    @cached_property
    def _transposed(self) -> tuple[sparse.csc_array, list[tuple[sparse.csc_array, ...]]]:
        return self.local.T, [(read.T, steps.T) for read, steps in self.sums]

    def transposed_times(self, weights: Array) -> Array:
        local, sums = self._transposed
        result = local @ weights
        for read, steps in sums:
            result += steps @ running_sum(read @ weights, upwards=True)
        return result
