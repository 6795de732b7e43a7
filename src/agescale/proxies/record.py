"""A measured record, and the function of depth that it stands for."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agescale.results.members import Array
from agescale.tables.source import Source

GAP_IN_SPACINGS = 5
_NEIGHBOURS = 5  # on each side, whose median is the local spacing


@dataclass(frozen=True)
class ProxyRecord:
    """Arrays of (sample,), in any order. A sample that lacks its depth or value is not used."""

    name: str
    depth: Array
    """In metres; the middle of a sample that has a `thickness`."""
    values: Array
    gas: bool = False
    thickness: Array | None = None
    bulk_density: Array | None = None
    """Dry bulk density in g/cm³."""
    max_gap: float | None = None
    column: str = ""
    """The name of the values in their table."""
    source: Source | None = None
    warnings: list[str] = field(default_factory=list)


class DepthSeries:
    """A record as linear pieces along the core, which are in order and do not overlap.

    A sample's value holds throughout its thickness. Straight lines join the samples, but not
    across gaps. Replicates and overlapping samples are averaged.
    """

    def __init__(
        self, depth: Array, thickness: Array, values: Array, max_gap: float | None, slumps: Array
    ) -> None:
        top, bottom, values = _apart(depth - thickness / 2, depth + thickness / 2, values)
        ends, values = np.column_stack([top, bottom]).ravel(), np.repeat(values, 2)
        joins = np.arange(len(ends[1:])) % 2 == 1
        kept = np.diff(ends) > 0
        kept[joins] &= ~_gaps(top, bottom, max_gap, slumps)
        self.top, self.bottom, self._joins = ends[:-1][kept], ends[1:][kept], joins[kept]
        self._first, last, lengths = values[:-1][kept], values[1:][kept], np.diff(ends)[kept]
        self._slope = (last - self._first) / lengths
        self._area = np.append(0, np.cumsum(lengths * (self._first + last) / 2))
        self._length = np.append(0, np.cumsum(lengths))

    def integrals(self, depth: Array) -> tuple[Array, Array]:
        """From the top down to each depth: ∫ value dz, and the metres that have a value."""
        piece = self._piece(depth)
        into = depth.clip(self.top[piece], self.bottom[piece]) - self.top[piece]
        area = self._area[piece] + into * (self._first[piece] + self._slope[piece] * into / 2)
        return area, self._length[piece] + into

    def joins_across(self, depth: Array) -> Array:
        """The top and bottom, as (row, 2), of the lines between samples that cross these depths."""
        piece = self._piece(depth)
        across = (self.top[piece] <= depth) & (depth < self.bottom[piece]) & self._joins[piece]
        return np.column_stack([self.top[piece[across]], self.bottom[piece[across]]])

    def _piece(self, depth: Array) -> np.ndarray:
        return (np.searchsorted(self.top, depth, "right") - 1).clip(0)


def _apart(top: Array, bottom: Array, values: Array) -> tuple[Array, Array, Array]:
    """Samples that are in order and do not overlap. If any has no thickness, none is given one."""
    top, bottom = np.round([top, bottom], 9)
    if np.any(top == bottom):
        depth, places = np.unique((top + bottom) / 2, return_inverse=True)
        return depth, depth, np.bincount(places, values) / np.bincount(places)
    edges, places = np.unique(np.append(top, bottom), return_inverse=True)
    starts, ends = places.reshape(2, -1)

    def running(weights: Array) -> Array:
        changes = np.bincount(starts, weights, len(edges)) - np.bincount(ends, weights, len(edges))
        return np.cumsum(changes)[:-1]

    count = running(np.ones(len(values)))
    kept = count > 0
    return edges[:-1][kept], edges[1:][kept], running(values)[kept] / count[kept]


def _gaps(top: Array, bottom: Array, max_gap: float | None, slumps: Array) -> np.ndarray:
    """Whether each sample is too far from the next to be joined. A slump adds no distance."""
    top, bottom = (z - z[:, None].clip(*slumps.T).sum(axis=1) for z in (top, bottom))
    between = top[1:] - bottom[:-1] - 1e-9
    if max_gap is not None or not len(between):
        return between > (max_gap or 0)
    spacing = np.pad(np.diff(top + bottom) / 2, _NEIGHBOURS, "reflect")
    usual = np.median(sliding_window_view(spacing, 2 * _NEIGHBOURS + 1), axis=1)
    return between > GAP_IN_SPACINGS * usual
