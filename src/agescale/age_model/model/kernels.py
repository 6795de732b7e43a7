"""The loops of the forward model (see `core`).

Arrays are (node, column), with one set of unknowns in each column.
"""

import numpy as np

from agescale.age_model.model.grids import Array, Indices
from agescale.simd.jit import inline, kernel

Matrix = tuple[Indices, Indices, Array]  # compressed sparse rows: starts, columns and values


@kernel
def integrate(amounts: Array, matrix: Matrix, unknowns: Array) -> Array:
    """The running sum, from 0 at the top, of each layer's amount × exp(matrix × unknowns)."""
    count = unknowns.shape[1]
    total, factor = np.empty((len(amounts) + 1, count)), np.empty(count)
    for j in range(count):
        total[0, j] = 0
    for i in range(len(amounts)):
        _exp_of_row(matrix, i, unknowns, factor)
        above, below, amount = total[i], total[i + 1], amounts[i]
        for j in range(count):
            below[j] = above[j] + amount * factor[j]
    return total


@inline
def _exp_of_row(matrix: Matrix, row: int, unknowns: Array, out: Array) -> None:
    """exp(x) is taken as exp(x/64)⁶⁴ by Taylor's series, which the compiler can vectorise.

    The relative error is under 1e-12 for |x| < 12.
    """
    starts, columns, values = matrix
    for j in range(len(out)):
        out[j] = 0
    for entry in range(starts[row], starts[row + 1]):
        weight, source = values[entry] / 64, unknowns[columns[entry]]
        for j in range(len(out)):
            out[j] += weight * source[j]
    for j in range(len(out)):
        x = out[j]
        y = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800))))
        y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * y)))))
        for _ in range(6):
            y *= y
        out[j] = y


@kernel
def trace_up(total: Array, nodes: Indices, distance: Array) -> tuple[Indices, Array]:
    """Where the running sum `total` is less by `distance` than at `nodes`: layer and fraction."""
    layer, fraction = np.empty(distance.shape, np.intp), np.empty(distance.shape)
    for e in range(len(nodes)):
        i = min(nodes[e], len(total) - 2)
        for j in range(total.shape[1]):  # each search starts where the last one ended
            target = total[nodes[e], j] - distance[e, j]
            while i > 0 and total[i, j] > target:
                i -= 1
            while i < len(total) - 2 and total[i + 1, j] <= target:
                i += 1
            layer[e, j], fraction[e, j] = (
                i,
                (target - total[i, j]) / (total[i + 1, j] - total[i, j]),
            )
    return layer, fraction
