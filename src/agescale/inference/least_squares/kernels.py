"""Compiled forms of `arrays.running_sum` and `arrays.add_block`, and the sweep of `labels`."""

import math

import numpy as np
from numpy.typing import NDArray

from agescale.simd.jit import kernel

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@kernel
def running_sum(rows: Array, upwards: bool) -> Array:
    count = len(rows)
    for i in range(1, count):
        row, before = (rows[count - 1 - i], rows[count - i]) if upwards else (rows[i], rows[i - 1])
        for j in range(len(row)):
            row[j] += before[j]
    return rows


@kernel
def add_block(matrix: Array, rows: Indices, columns: Indices, block: Array) -> None:
    for i in range(len(rows)):
        for j in range(len(columns)):
            matrix[rows[i], columns[j]] += block[i, j]


@kernel
def gibbs_sweep(
    inverses: Array,
    innovations: Array,
    rows: Indices,
    components: Array,
    positions: Indices,
    uniforms: Array,
    choice: Indices,
) -> None:
    """Redraw `choice`, (rows, chains), at each of `positions` in turn.

    inverses, innovations: each chain's S⁻¹, and its innovations less the errors' means.
    components: the log share, mean and variance of each, (3, rows, components).
    uniforms: (chains, positions).
    """
    size, count = inverses.shape[1], components.shape[2]
    weights, column = np.empty(count), np.empty(size)
    for chain in range(len(inverses)):
        inverse, innovation = inverses[chain], innovations[chain]
        for step in range(len(positions)):
            at = positions[step]
            row, old = rows[at], choice[at, chain]
            log_share, mean, variance = components[0, at], components[1, at], components[2, at]
            # The row's residual, and the model's variance there, in a fit to all other rows.
            precision, pull = inverse[row, row], 0.0
            for i in range(size):
                pull += inverse[row, i] * innovation[i]
            residual, spread = pull / precision + mean[old], max(1 / precision - variance[old], 0.0)
            largest, total = -np.inf, 0.0
            for j in range(count):
                scatter = spread + variance[j]
                misfit = (residual - mean[j]) ** 2 / scatter + math.log(scatter)
                weights[j] = log_share[j] - misfit / 2
                largest = max(largest, weights[j])
            for j in range(count):
                total += math.exp(weights[j] - largest)
                weights[j] = total
            new = 0
            while new < count - 1 and weights[new] <= uniforms[chain, step] * total:
                new += 1
            choice[at, chain] = new
            innovation[row] += mean[old] - mean[new]
            if variance[new] != variance[old]:  # Sherman and Morrison's update
                scale = 1 / (1 / (variance[new] - variance[old]) + precision)
                for i in range(size):
                    column[i] = inverse[row, i]
                for i in range(size):
                    line, factor = inverse[i], scale * column[i]
                    for k in range(size):
                        line[k] -= factor * column[k]
