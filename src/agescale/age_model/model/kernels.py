"""The loops of the age model for which NumPy is several times too slow.

Arrays are (node, column), with one set of unknowns in each column.
"""

import numpy as np

from agescale.age_model.model.grids import Array, Indices
from agescale.simd.jit import inline, kernel

Matrix = tuple[Indices, Indices, Array]  # compressed sparse rows: starts, columns and values


@kernel
def integrate(
    unknowns: Array, alpha: Matrix, beta: Matrix, top_age: float, metres: Array, years: Array
) -> tuple[Array, Array]:
    """The age and the unthinned depth.

    `alpha` and `beta` take the unknowns to the corrections of each layer, whose unthinned `metres`
    and `years` are those of the background.
    """
    count = unknowns.shape[1]
    age, total = np.empty((len(years) + 1, count)), np.empty((len(years) + 1, count))
    accumulation, thinning = np.empty(count), np.empty(count)
    for j in range(count):
        age[0, j], total[0, j] = top_age + unknowns[0, j], 0
    for i in range(len(years)):
        _exp_of_row(alpha, i, unknowns, accumulation)
        _exp_of_row(beta, i, unknowns, thinning)
        duration, thickness = years[i], metres[i]
        above, below = age[i], age[i + 1]
        for j in range(count):
            below[j] = above[j] + duration * accumulation[j] * thinning[j]
        above, below = total[i], total[i + 1]
        for j in range(count):
            below[j] = above[j] + thickness * thinning[j]
    return age, total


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
def trace_gas(
    age: Array, total: Array, depth: Array, nodes: Indices, firn: Array, gas: Array
) -> None:
    """Fill `gas`, (2, nodes, column), with the gas age and Δdepth, as `Scenario.gas` finds them.

    `total` is the unthinned depth, and `firn` the firn column at `nodes`, as solid ice.
    """
    for e in range(len(nodes)):
        i = min(nodes[e], len(depth) - 2)
        for j in range(age.shape[1]):  # each search starts where the last one ended
            target = total[nodes[e], j] - firn[e, j]
            while i > 0 and total[i, j] > target:
                i -= 1
            while i < len(depth) - 2 and total[i + 1, j] <= target:
                i += 1
            fraction = (target - total[i, j]) / (total[i + 1, j] - total[i, j])
            gas[0, e, j] = age[i, j] + fraction * (age[i + 1, j] - age[i, j])
            gas[1, e, j] = depth[nodes[e]] - depth[i] - fraction * (depth[i + 1] - depth[i])
