"""A record averaged in cells of neighbouring samples, and its target averaged over spans of age."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from agescale.age_model.model.grids import Array, cells, middles

_BY_AGE = 0.3  # the share of the cells that is dealt out by age; the rest is dealt out by depth
_FEWEST_CELLS = 30
_TARGET_POINTS = 40_000  # at which a short target's integral is tabulated


class Target:
    """A series that is linear between its rows."""

    def __init__(self, age: Array, value: Array) -> None:
        self.youngest, self.oldest, self.level = age[0], age[-1], value.mean()
        self._rows, rows = age, np.arange(len(age))
        points = np.linspace(0, rows[-1], rows[-1] * max(1, _TARGET_POINTS // len(age)) + 1)
        self._age, anomaly = np.interp(points, rows, age), np.interp(points, rows, value)
        anomaly -= self.level
        self._integral = np.append(0, np.cumsum(np.diff(self._age) * middles(anomaly)))

    def integral(self, age: Array) -> Array:
        """Of the value less `level`, from the youngest row. It is constant beyond the ends."""
        return np.interp(age, self._age, self._integral)

    def means(self, edges: Array) -> Array:
        """Between neighbouring ages along the last axis; NaN where the target does not reach."""
        start, end = edges[..., :-1], np.maximum(edges[..., 1:], edges[..., :-1] + 1e-3)
        means = self.level + (self.integral(end) - self.integral(start)) / (end - start)
        return np.where(self.covers(start, end), means, np.nan)

    def covers(self, start: Array, end: Array) -> np.ndarray:
        return (start >= self.youngest) & (end <= self.oldest)

    def spacing(self, age: Array) -> Array:
        """The usual number of years between the rows near each age."""
        steps = median_filter(np.diff(self._rows), 9, mode="nearest")
        return np.interp(age, middles(self._rows), steps)

    def features(self, youngest: float, oldest: float) -> float:
        """How many times the lag at which its autocorrelation falls to 1/e fits in these ages."""
        values = self.means(np.linspace(youngest, oldest, 4097))
        if np.isfinite(values).sum() < 2:
            return 0.0
        values = np.nan_to_num(values - np.nanmean(values))
        covariance = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)
        return len(values) / max(1, int(np.argmax(covariance < covariance[0] / np.e)))

    def finest(self, youngest: float, oldest: float, most: int) -> float:
        """The number of cells in these ages beyond which more would only resolve a smooth curve.

        That is about eight to a cycle, where second differences are 3/4 the size of the first.
        """
        for count in np.geomspace(most, _FEWEST_CELLS, 25):
            steps = np.diff(self.means(np.linspace(youngest, oldest, round(count) + 1)))
            if np.nansum(np.diff(steps) ** 2) >= 0.75**2 * np.nansum(steps**2):
                break
        return float(count)


@dataclass(frozen=True)
class Cells:
    edges: Array
    """(cells + 1,) depths, each midway between two samples."""
    value: Array
    """(cells,) the mean of each cell's samples."""
    samples: Array
    """(cells,) their number."""

    def __len__(self) -> int:
        return len(self.value)

    @property
    def memory(self) -> float:
        """The correlation of neighbouring cells, from their differences."""
        return float(1 - np.mean(np.diff(self.value) ** 2) / max(2 * self.value.var(), 1e-300))


def make_cells(
    depth: Array, value: Array, age: Array, count: int, target: Target | None = None
) -> Cells:
    """At most `count` cells, from samples whose ages are roughly `age`.

    With a `target`, no cell spans fewer years than lie between its rows.
    """
    bounds = cells(depth)
    metres, years = np.diff(bounds), np.diff(cells(np.maximum.accumulate(age)))
    share = count * ((1 - _BY_AGE) * metres / metres.sum() + _BY_AGE * years / years.sum())
    if target is not None:
        share = np.minimum(share, years / target.spacing(age))
    # `share` is the part of a cell that each sample fills. A short record keeps all its samples.
    filled = np.append(0, np.cumsum(np.minimum(share, 1)))
    if target is None and len(depth) <= count:
        filled = np.arange(len(depth) + 1.0)
    wanted = np.linspace(0, filled[-1], max(2, round(filled[-1])) + 1)
    inner = np.rint(np.interp(wanted[1:-1], filled, np.arange(len(filled)))).astype(int)
    cuts = np.unique([0, *inner, len(depth)])
    samples = np.diff(cuts).astype(float)
    return Cells(bounds[cuts], np.add.reduceat(value, cuts[:-1]) / samples, samples)
