"""How likely a cell of the record is, given the target over the years that the cell spans.

Neighbouring values of a climate record are alike, so any two records resemble each other by chance.
Both are therefore *prewhitened* with the record's own autoregression: what is compared is each
cell's innovation, the part that the cells above it do not predict.

    u[i] = y[i] − Σ w[k] ȳ[i, k]        v[i] = x[i] − Σ w[k] x̄[i, k]

y, x   (cells,)    the record's mean in a cell, and the target's over the same years
ȳ, x̄   (cells, 3)  their means over the cell above, the next 2 and the next 6
w      (3,)        the weights that predict the record best

Each innovation is divided by its usual size nearby, so no slope is needed and it may drift. The
pair (u, v) has a bivariate Student's t distribution, whose correlation is the regime.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_opening, uniform_filter1d
from scipy.special import beta

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.cells import Cells, Target
from agescale.age_model.tuning.lattice import Lattice
from agescale.age_model.tuning.ties import Scale

_DEGREES = 6  # of freedom, ν
_T_PEAK = float(1 / (np.sqrt(_DEGREES) * beta(0.5, _DEGREES / 2)))  # the density at 0
_T_MEAN = 0.919  # of the absolute value
_LARGEST = 30  # innovation, in its usual size; float32 would overflow far beyond it
_LAGS = np.array([0, 1, 3, 9])  # the edges of the three means, in cells above
_FEWEST_CELLS = 30  # from which a usual size is taken
_FILLED_RUN = 5  # cells that repeat the one above; fewer may be chance or rounding
_KEPT_LEVEL = 0.05  # the least share of a record's level that the outline's innovations keep


@dataclass(frozen=True)
class Comparison:
    """The settings of one kind of comparison."""

    scale: Scale
    correlations: tuple[float, ...]
    """Of the regimes in which the record follows the target."""
    switch: float
    """The probability in each cell that the regime is drawn afresh."""
    window: float
    """The share of the cells over which the usual sizes are taken."""
    with_level: bool = False
    """Whether long stretches of high or low values count too. Otherwise Σ w = 1."""


class Innovations:
    """The `CellLikelihood` of a record whose slope has this `sign`, and is otherwise unknown."""

    def __init__(
        self, cells: Cells, target: Target, lattice: Lattice, how: Comparison, sign: int
    ) -> None:
        self.how, self._target, self._lattice = how, target, lattice
        self._correlation = np.array(how.correlations, np.float32)[:, None, None]
        self.switches = _switches(1 + len(how.correlations), how.switch)
        window, every = max(_FEWEST_CELLS, round(how.window * len(cells))), np.arange(len(cells))
        weights, own = _autoregression(cells.value, window, how.with_level)
        # The first cell has no innovation, and a long run of one value is probably a filled gap.
        repeats = np.isclose(cells.value[1:], cells.value[:-1], rtol=1e-12, atol=0)
        self._is_new = np.append(False, ~binary_opening(repeats, np.ones(_FILLED_RUN)))
        centre, size = _usual(own, self._is_new, window, how.with_level)
        self._record = np.clip(sign * (own - centre) / size, -_LARGEST, _LARGEST)
        self._offsets, self._factors = _as_integrals(weights, lattice.duration)

        # The target's usual sizes come from the ages that the members give to the cells.
        step = lattice.duration[:, None]
        ages = lattice.median[:-1, None] + step * np.linspace(-0.5, 0.5, 5)
        theirs = np.array(
            [self._innovation(cell, ages[cell], step[cell]) for cell in every.tolist()]
        )
        known = target.covers(ages, ages + step) & (every > 0)[:, None]
        self._centre, self._size = _usual(theirs, known, window, how.with_level)

    def _innovation(self, cell: int, age: Array, step: Array) -> Array:
        """v, with the cells above taken to have this cell's pace."""
        pace = step / self._lattice.duration[cell]
        terms = zip(self._offsets[cell], self._factors[cell], strict=True)
        return sum(f * self._target.integral(age + pace * years) for years, f in terms) / pace

    def ratio(self, cell: int, age: Array, step: Array) -> np.ndarray:
        """The joint density of u and v over the product of their own densities."""
        ratio = np.ones((len(self.switches), len(step), len(age)), np.float32)
        if not self._is_new[cell]:
            return ratio
        size = np.interp(age, np.maximum.accumulate(self._lattice.median[:-1]), self._size)
        innovation = (self._innovation(cell, age, step) - self._centre) / size
        u, v = float(self._record[cell]), innovation.clip(-_LARGEST, _LARGEST).astype(np.float32)
        rho = self._correlation
        distance = 1 + (u * u + v * v - 2 * u * rho * v) / (_DEGREES * (1 - rho**2))
        joint = 1 / (2 * np.pi * np.sqrt(1 - rho**2) * distance ** (_DEGREES / 2 + 1))
        ratio[1:] = joint / (_t_density(u) * _t_density(v))
        ratio[:, ~self._target.covers(age, age + step)] = 1
        return ratio


class StatedRelation:
    """The `CellLikelihood` of record = slope × target + offset + residual, with all three given.

    The residual is a first-order autoregression with Student's t innovations.
    """

    def __init__(
        self,
        cells: Cells,
        target: Target,
        lattice: Lattice,
        how: Comparison,
        relation: tuple[float, float, float, float | None],
    ) -> None:
        self._slope, offset, scatter, length = relation
        self._target, self._duration, self._value = target, lattice.duration, cells.value - offset
        self.how, self.switches = how, _switches(2, how.switch)
        thickness = np.diff(cells.edges)
        if length is None:  # a cautious guess
            self._memory, independent = np.full(len(cells), 0.5), np.ones(len(cells))
        else:
            lengths = thickness / max(length, 1e-12)
            self._memory, independent = np.exp(-lengths), np.clip(lengths / 2, 1, cells.samples)
        sd = scatter * np.sqrt((1 - self._memory**2) / independent)
        self._size = sd * np.sqrt(2 / np.pi) / _T_MEAN
        window = max(_FEWEST_CELLS, round(how.window * len(cells)))
        _, own = _autoregression(cells.value, window, with_level=True)
        centre, size = _usual(own, np.arange(len(cells)) > 0, window, with_level=True)
        self._unrelated = _t_density(np.clip((own - centre) / size, -_LARGEST, _LARGEST)) / size

    def ratio(self, cell: int, age: Array, step: Array) -> np.ndarray:
        ratio = np.ones((2, len(step), len(age)), np.float32)
        if cell == 0:
            return ratio
        above = step * self._duration[cell - 1] / self._duration[cell]
        edges = np.stack(np.broadcast_arrays(age - above, age, age + step), axis=-1)
        residual = self._value[cell - 1 : cell + 1] - self._slope * self._target.means(edges)
        innovation = residual[..., 1] - self._memory[cell] * residual[..., 0]
        density = _t_density(innovation / self._size[cell]) / self._size[cell]
        ratio[1] = np.nan_to_num(density / self._unrelated[cell], nan=1)
        return ratio


def _t_density(x: np.ndarray | float) -> np.ndarray | float:
    return _T_PEAK / (1 + x * x / _DEGREES) ** ((_DEGREES + 1) / 2)


def _switches(regimes: int, probability: float) -> Array:
    return (1 - probability) * np.eye(regimes) + probability / regimes


def _edges_above(count: int) -> np.ndarray:
    """(cells, 4): the edges that bound the three means. Near the top, some means have no cells."""
    return np.maximum(np.arange(count)[:, None] - _LAGS, 0)


def _autoregression(value: Array, window: int, with_level: bool) -> tuple[Array, Array]:
    """w for each cell, and u. Quiet stretches count as much as lively ones in the fit."""
    value, edges = value - value.mean(), _edges_above(len(value))
    counts = -np.diff(edges)
    means = -np.diff(np.append(0, value.cumsum())[edges]) / np.maximum(counts, 1)
    # A mean that has no cells hands its weight to the last one that has.
    last = np.maximum((counts > 0).sum(axis=1, keepdims=True) - 1, 0)
    handing = np.eye(3)[np.minimum(np.arange(3), last)]
    means = np.einsum("ckj,cj->ck", handing, means)
    base = np.zeros(len(value)) if with_level else means[:, -1]
    design, known, size = means - base[:, None], np.arange(len(value)) > 0, np.ones(len(value))
    for _ in range(3):
        weights = np.linalg.lstsq((design / size[:, None])[1:], ((value - base) / size)[1:])[0]
        _, size = _usual(value - base - design @ weights, known, window, with_level)
    if not with_level:
        weights[-1] += 1 - weights.sum()
    # Negative weights would predict a cycle, and so take it out. An unrelated record is red noise.
    weights, total = np.maximum(weights, 0), 1 - _KEPT_LEVEL * with_level
    weights *= total / max(weights.sum(), total)
    return weights @ handing, value - means @ weights


def _as_integrals(weights: Array, duration: Array) -> tuple[Array, Array]:
    """v as Σ factor × the target's integral at (age + offset), at the middle pace: (cells, 5)."""
    top = np.append(0, duration.cumsum())
    offsets = np.column_stack([duration, top[_edges_above(len(duration))] - top[:-1, None]])
    years = -np.diff(offsets)
    by_year = np.column_stack([np.ones(len(years)), -weights]) / np.where(years > 0, years, np.inf)
    return offsets, np.diff(by_year, prepend=0, append=0)


def _usual(values: Array, known: np.ndarray, window: int, with_level: bool) -> tuple[float, Array]:
    """The centre of innovations (cells, ...), and the scale of their t distribution near each cell.

    Where none is known, the scale is that of the nearest known ones.
    """
    values, known = values.reshape(len(values), -1), known.reshape(len(values), -1)
    if not known.any():
        return 0.0, np.ones(len(values))
    centre = float(values[known].mean()) if with_level else 0.0
    total = uniform_filter1d(np.sum(np.abs(values - centre) * known, axis=1), window)
    count = uniform_filter1d(known.sum(axis=1).astype(float), window)
    near = np.flatnonzero(known.any(axis=1))
    size = np.interp(np.arange(len(values)), near, total[near] / count[near]) / _T_MEAN
    return centre, np.maximum(size, max(0.02 * size.mean(), 1e-300))
