"""A target V(t) as seen from an uncertain age: its statistical linear regression.

If a sample's age is t ~ N(t̂, s²), the straight line that best describes V there is

    V(t) = μ + g (t − t̂) + e,    μ = E V,    g = E V′,    Ω = Var e = Var V − g² s².

So a poorly dated sample sees a smoothed target, and the detail that is smoothed away counts as
noise. The three are tabulated on a grid of t̂ and s, by Gaussian filters in the cosine transform.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from agescale.age_model.model.grids import Array, cell_means, middles
from agescale.age_model.tuning.records import TunedRecord
from agescale.inference.least_squares.problem import Response

_MIN_CELLS, _MAX_CELLS = 512, 1 << 15
_WIDENING = 1.3  # from one tabulated s to the next


class Smoothed(NamedTuple):
    value: Array  # μ
    slope: Array  # g
    variance: Array  # Ω


def scaled_target(record: TunedRecord, slope: float, offset: float) -> Response:
    """slope × V + offset and its derivative, with V linear between rows and constant beyond."""
    ages, values = record.target_age, slope * record.target_value + offset
    steps = np.diff(ages)
    slopes = np.concatenate([[0], np.diff(values) / np.where(steps > 0, steps, np.inf), [0]])
    return lambda age: (np.interp(age, ages, values), slopes[np.searchsorted(ages, age, "right")])


class SmoothedTarget:
    """The tables for ages from `youngest` to `oldest`, and for s up to `widest`.

    mean, sd: of V over those ages.
    memory: the lag, in years, at which its autocorrelation has fallen to 1/e.
    """

    def __init__(self, record: TunedRecord, youngest: float, oldest: float, widest: float) -> None:
        ages, span = record.target_age, oldest - youngest
        wanted = 4 * span / np.quantile(np.diff(np.unique(ages)), 0.25)
        cells = fft.next_fast_len(int(np.clip(wanted, _MIN_CELLS, _MAX_CELLS)), real=True)
        edges, self._step = np.linspace(youngest, oldest, cells + 1, retstep=True)
        grid = middles(edges)
        self._first = grid[0]
        values = cell_means(edges, ages, record.target_value, steps=False)
        beyond = np.maximum(np.maximum(ages[0] - grid, grid - ages[-1]), 0)
        known = values[beyond == 0] if np.sum(beyond == 0) > 1 else values
        self.mean, self.sd = known.mean(), known.std() or record.target_value.std()
        self.memory = _memory(known) * self._step

        # Beyond its ends the target is unknown: its last value is forgotten within `memory`.
        kept = np.ones(cells) if record.as_paleochrono else np.exp(-beyond / self.memory)
        values = (values - self.mean) * kept
        spectra = fft.dct([values, values**2 + (1 - kept**2) * self.sd**2])
        frequency = np.pi * np.arange(cells) / span
        levels = math.ceil(self._level(np.array(widest))) + 2
        self._table = np.empty((levels, cells, 3))
        for level in range(levels):
            width = self._step / 2 * math.sqrt(_WIDENING ** (2 * level) - 1)
            mean, square = fft.idct(spectra * np.exp(-((frequency * width) ** 2) / 2))
            slope = np.gradient(mean, self._step)
            variance = np.maximum(square - mean**2 - (slope * width) ** 2, 0)
            self._table[level] = np.column_stack([mean + self.mean, slope, variance])

    def _level(self, width: Array) -> Array:
        return np.log1p((2 * width / self._step) ** 2) / (2 * math.log(_WIDENING))

    def at(self, age: Array, width: Array) -> Smoothed:
        """For ages t̂ of any shape, and their s, which broadcasts to it."""
        levels, cells, _ = self._table.shape
        level, up = np.divmod(np.minimum(self._level(width), levels - 1.001), 1)
        cell, on = np.divmod(np.clip((age - self._first) / self._step, 0, cells - 1.001), 1)
        index, table = (level * cells + cell).astype(np.intp), self._table.reshape(-1, 3)
        on, up = on[..., None], up[..., None]
        narrow, wide = (
            table.take(at, axis=0) * (1 - on) + table.take(at + 1, axis=0) * on
            for at in (index, index + cells)
        )
        return Smoothed(*np.moveaxis(narrow + up * (wide - narrow), -1, 0))

    def roughly(self, age: Array, width: float) -> tuple[Array, Array]:
        """μ and Ω from the nearest entries, for ages that share one s."""
        table = self._table[min(round(float(self._level(np.array(width)))), len(self._table) - 1)]
        cell = ((age - self._first) / self._step + 0.5).astype(np.intp)
        rows = table.take(cell, axis=0, mode="clip")
        return rows[..., 0], rows[..., 2]


def _memory(values: Array) -> float:
    """The lag, in cells, at which the autocorrelation has fallen to 1/e."""
    power = np.abs(fft.rfft(values - values.mean(), 2 * len(values))) ** 2
    covariance = fft.irfft(power)[: len(values)]
    return max(1.0, float(np.argmax(covariance < covariance[0] / np.e)))
