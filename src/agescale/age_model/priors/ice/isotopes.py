"""The part of an isotope record that accumulation follows, and where the record has gaps.

Seasons and weather make most of the variance of a fine record, and say nothing of accumulation.
They are smoothed away in time, on a first chronology. `age` is at the nodes; all else is by layer.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agescale.age_model.model.grids import Array, cell_means, middles
from agescale.age_model.priors.ice.column import Profile

SMOOTHING = 40.0  # yr, the σ of the filter
_NOISE = 1.0  # ‰; smaller anomalies are mostly local, and accumulation does not follow them


@dataclass(frozen=True)
class Isotopes:
    d18o: Array
    """The layers' means in ‰, with δD divided by 8. NaN where there is no record."""

    @property
    def observed(self) -> np.ndarray:
        return np.isfinite(self.d18o)

    @property
    def recent(self) -> float | None:
        """The median of the top tenth of the record, if there is a record."""
        values = self.d18o[self.observed]
        return float(np.median(values[: len(values) // 10 + 1])) if len(values) else None

    def anomaly(self, age: Array, smoothing: float | Array = SMOOTHING) -> Array:
        """δ18O less `recent`, smoothed with a σ of so many years. A line bridges each gap."""
        if self.recent is None:
            return np.zeros(len(self.d18o))
        seen, time = self.observed, middles(age)
        total = _smoothed(np.where(seen, self.d18o - self.recent, 0), age, smoothing)
        weight = _smoothed(seen.astype(float), age, smoothing)
        return np.interp(time, time[seen], total[seen] / weight[seen])

    def years_to_record(self, age: Array) -> Array:
        """The time from each layer to the nearest one that has isotopes."""
        time = middles(age)
        known = np.concatenate([[-np.inf], time[self.observed], [np.inf]])
        after = np.searchsorted(known, time)
        return np.minimum(known[after] - time, time - known[after - 1])


def climatic(anomaly: Array) -> Array:
    """The part of an anomaly that accumulation follows: all of a large one, little of a small."""
    return anomaly**3 / (anomaly**2 + _NOISE**2)


def by_layer(depth: Array, record: Profile | None) -> Isotopes:
    """`record`, in ‰ of δ18O, on the layers between the nodes `depth`."""
    if record is None:
        return Isotopes(np.full(len(depth) - 1, np.nan))
    means = cell_means(depth, record.depth, record.value, steps=False)
    return Isotopes(np.where(_covered(depth, record.depth), means, np.nan))


def _covered(depth: Array, sampled: Array) -> np.ndarray:
    """Whether each layer has a sample, or lies between two at the record's spacing thereabouts."""
    holds_a_sample = np.histogram(sampled, depth)[0] > 0
    if len(sampled) < 2:
        return holds_a_sample
    spacing = np.diff(sampled)
    usual = np.median(sliding_window_view(np.pad(spacing, 4, mode="reflect"), 9), axis=1)
    is_gap = (spacing > 3 * usual) & (spacing > 0.005 * (depth[-1] - depth[0]))
    between = np.concatenate([[False], ~is_gap, [False]])
    return holds_a_sample | between[np.searchsorted(sampled, middles(depth))]


def _smoothed(values: Array, age: Array, sigma: float | Array) -> Array:
    """Three running means over ±σ, which make a nearly Gaussian filter. Zero beyond the ends."""
    time = middles(age)
    for _ in range(3):
        integral = np.append(0, np.cumsum(values * np.diff(age)))
        older, younger = (np.interp(time + shift, age, integral) for shift in (sigma, -sigma))
        values = (older - younger) / (2 * sigma)
    return values
