"""Hiatuses and slumps, and where a curve or a band of age must not be drawn through them.

A *gap* is a layer, between two neighbouring nodes, that is left blank. Gaps are boolean (layer,).
"""

from dataclasses import dataclass

import numpy as np

from agescale.report.site_results import Array, StoredRun
from agescale.results.hiatuses import THIN

# Where a hiatus has a range of depths, each curve jumps at a depth of its own. It does so in
# touching layers that each hold `_STEEP` times the usual years, if one of them holds this share of
# the hiatus's duration.
_STEEP = 4
_SHARE = 0.1
_NEIGHBOURS = 10  # layers on either side of the range, which help to say what is usual


@dataclass(frozen=True)
class StoredHiatus:
    top: float
    bottom: float
    stated: bool
    probability: float
    duration: tuple[float, float, float]  # the 10th, 50th and 90th percentiles, if it is there

    @property
    def is_sharp(self) -> bool:
        """Whether its depth is known."""
        return self.bottom - self.top < 10 * THIN

    @property
    def name(self) -> str:
        if self.stated:
            return "Stated hiatus"
        return "Probable hiatus" if self.probability >= 0.5 else "Possible hiatus"


def hiatuses_of(run: StoredRun) -> list[StoredHiatus]:
    if "hiatus_top" not in run:
        return []
    columns = [run[f"hiatus_{name}"].tolist() for name in ("top", "bottom", "stated")]
    durations = np.transpose([run.quantile("hiatus_duration", q) for q in (0.1, 0.5, 0.9)])
    rows = zip(*columns, run["hiatus_probability"].tolist(), durations.tolist(), strict=True)
    return [
        StoredHiatus(top, bottom, bool(stated), probability, (low, median, high))
        for top, bottom, stated, probability, (low, median, high) in rows
    ]


def slumps_of(run: StoredRun) -> list[tuple[float, float]]:
    if "slump_top" not in run:
        return []
    return list(zip(run["slump_top"].tolist(), run["slump_bottom"].tolist(), strict=True))


def _jumps_at(hiatus: StoredHiatus, depth: Array, ages: Array) -> Array:
    """The numbers of the layers in which `ages` cross this hiatus."""
    middles = (depth[1:] + depth[:-1]) / 2
    layers = np.flatnonzero((middles > hiatus.top) & (middles < hiatus.bottom))
    if hiatus.is_sharp or not len(layers):
        return layers
    steps = np.diff(ages)
    rates = steps / np.diff(depth)
    near = rates[max(layers[0] - _NEIGHBOURS, 0) : layers[-1] + _NEIGHBOURS + 1]
    usual = np.median(near[near > 0]) if (near > 0).any() else 0
    steep = rates[layers] > _STEEP * usual
    stretch = np.cumsum(~steep)  # the same number for steep layers that touch
    large = steep & (steps[layers] > _SHARE * hiatus.duration[1])
    return layers[steep & np.isin(stretch, stretch[large])]


def gaps(run: StoredRun, *curves: Array) -> Array:
    """Where a curve of age jumps; for several, such as a band's edges, also all between the jumps.

    Between the jumps of its edges a band holds ages from both sides of the hiatus, and none within.
    """
    blank = np.zeros(len(run.depth) - 1, bool)
    for hiatus in hiatuses_of(run):
        layers = np.concatenate([_jumps_at(hiatus, run.depth, curve) for curve in curves])
        if len(layers):
            blank[layers.min() : layers.max() + 1] = True
    return blank


def between_gaps(blank: Array) -> Array:
    """The nodes that have a gap on both sides."""
    return np.pad(blank[1:] & blank[:-1], 1)


def broken(values: Array, blank: Array | None) -> Array:
    """`values` at the nodes, with a NaN in each gap, where Matplotlib lifts its pen."""
    if blank is None:
        return values
    values = np.where(between_gaps(blank), np.nan, values)
    return np.insert(values, np.flatnonzero(blank) + 1, np.nan)


def stretches(depth: Array, blank: Array) -> list[list[float]]:
    """The top and bottom of each run of gaps."""
    ends = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    return depth[ends].reshape(-1, 2).tolist()


def without_a_rate(run: StoredRun) -> Array:
    """The nodes at a hiatus of known depth or in a slump, whose accumulation means nothing."""
    spans = [(each.top, each.bottom) for each in hiatuses_of(run) if each.is_sharp]
    found = np.zeros(len(run.depth), bool)
    for top, bottom in [*spans, *slumps_of(run)]:
        found |= (run.depth >= top) & (run.depth <= bottom)
    return found


def missing_ages(run: StoredRun) -> list[list[float]]:
    """The youngest and oldest age of each stretch of time that the median jumps over."""
    median = run.quantile("age")
    return stretches(median, gaps(run, median))
