"""The two loops for which NumPy is several times too slow."""

from agescale.inference.jit import kernel
from agescale.variational.grids import Array, Indices

COLUMNS = 64  # vectors that are handled together, so that their arrays stay in the cache


@kernel
def running_sum(rows: Array, upwards: bool) -> Array:
    """The cumulative sum from the first row down, or from the last up, in place."""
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
