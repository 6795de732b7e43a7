"""The sections of a core, in each of which the pace is constant.

Their ends, the knots, are nodes of the core. An anchor is a knot that was put at a date.
Positions are metres below the top, without slumps.
"""

from itertools import pairwise

import numpy as np

from agescale.age_model.chain.arrays import Rows, Sections
from agescale.age_model.chain.core import DatedCore
from agescale.age_model.model.grids import Array, Indices
from agescale.age_model.priors.dates.constants import DatesScales
from agescale.results.hiatuses import THIN

_PER_STRETCH = 40  # sections in the dated stretch, if the dates do not ask for more
_ALL_ANCHORED = 64  # up to so many dated depths, each has an anchor
_VARIATION = 0.3  # of the years in a section, roughly


def divide(core: DatedCore, scales: DatesScales, rows: Rows) -> Sections:
    allowed = core.positions[np.diff(core.positions, prepend=-np.inf) > 2 * THIN]
    allowed[-1] = core.positions[-1]
    anchors = np.union1d(allowed[[0, -1]], _dated(core, scales.pace, rows, allowed))
    known = [hiatus.top for hiatus in core.hiatuses if hiatus.bottom - hiatus.top <= 2 * THIN]
    breaks = allowed[nearest(allowed, core.position(np.array(known)))]
    knots = np.union1d(anchors, breaks)
    between = [
        np.linspace(top, bottom, 2 + int((bottom - top) / scales.stretch * _PER_STRETCH))
        for top, bottom in pairwise(knots)
    ]
    knots = allowed[np.unique(nearest(allowed, np.concatenate(between)))]
    tops = core.position(rows.top - rows.thickness / 2)
    bottoms = np.maximum.accumulate(core.position(rows.depth + rows.thickness / 2))
    return Sections(
        knots,
        np.searchsorted(knots, anchors),
        np.isin(knots[:-1], breaks),
        np.searchsorted(bottoms, knots, "left"),
        np.searchsorted(tops, knots, "right"),
    )


def nearest(grid: Array, points: Array) -> Indices:
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, points)


def _dated(core: DatedCore, pace: float, rows: Rows, allowed: Array) -> Array:
    """The nodes nearest to the rows. Of many, only those that the rows can tell from a line."""
    depth = np.append(rows.depth, rows.top[rows.is_interval])
    sigma = np.append(rows.sigma, rows.sigma[rows.is_interval])
    nodes, which = np.unique(nearest(allowed, core.position(depth)), return_inverse=True)
    dated = allowed[nodes]
    if len(dated) <= _ALL_ANCHORED:
        return dated
    kept, precision = [dated[0]], 0.0
    for position, more in zip(dated[1:], np.bincount(which, sigma**-2.0)[1:], strict=True):
        precision += more
        if _VARIATION * pace * (position - kept[-1]) > precision**-0.5:
            kept.append(position)
            precision = 0.0
    return np.union1d(kept, dated[-1:])
