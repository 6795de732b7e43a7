"""Grids of nodes with layers between them, and moving series from one grid to another."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


def middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def layer_edges(top: float, bottom: float, step: float) -> Array:
    """Layers of one thickness, but for the last, which ends at `bottom`."""
    count = max(1, int(np.ceil((bottom - top) / step - 1e-6)))
    return np.append(top + step * np.arange(count), bottom)


def graded(start: float, end: float, steps: int, ratio: float) -> Array:
    """Nodes whose spacing changes linearly from `ratio` to 2 − `ratio` times the mean."""
    spacing = np.linspace(ratio, 2 - ratio, steps) if steps > 1 else np.ones(1)
    return start + np.append(0, np.cumsum(spacing)) * (end - start) / steps


def cells(nodes: Array) -> Array:
    """The edges of the stretch that is nearest to each node."""
    return np.concatenate([nodes[:1], middles(nodes), nodes[-1:]])


def bracket(grid: Array, points: Array) -> tuple[Indices, Array]:
    """The interval of each point and its fraction there, outside 0 to 1 beyond the grid."""
    index = np.clip(np.searchsorted(grid, points, side="right") - 1, 0, len(grid) - 2)
    return index, (points - grid[index]) / (grid[index + 1] - grid[index])


def blend(index: Indices, fraction: Array, size: int) -> sparse.csr_array:
    """The matrix that mixes entries `index` and `index + 1` of a series."""
    weights = np.column_stack([1 - fraction, fraction]).ravel()
    columns = np.column_stack([index, index + 1]).ravel()
    starts = 2 * np.arange(len(index) + 1)
    return sparse.csr_array((weights, columns, starts), shape=(len(index), size))


def interpolation(grid: Array, points: Array) -> sparse.csr_array:
    """Linear interpolation as a matrix. The end values hold beyond the grid."""
    index, fraction = bracket(grid, points)
    return blend(index, np.clip(fraction, 0, 1), len(grid))


def cell_means(edges: Array, x: Array, y: Array, steps: bool) -> Array:
    """Means between `edges` of a series that is linear, or holds each value until the next `x`."""
    x = np.concatenate([[min(x[0], edges[0]) - 1], x, [max(x[-1], edges[-1]) + 1]])
    y = np.concatenate([y[:1], y, y[-1:]])
    rise = np.zeros(len(x) - 1) if steps else np.diff(y)
    area = np.append(0, np.cumsum(np.diff(x) * (y[:-1] + rise / 2)))
    index, fraction = bracket(x, edges)
    partial = (edges - x[index]) * (y[index] + fraction * rise[index] / 2)
    return (np.diff(area[index]) + np.diff(partial)) / np.diff(edges)
