"""Radiocarbon dates, by their whole calibrated densities (see `tables.radiocarbon.calibration`).

With a reservoir error δ that the dates share, a sample of age t has the radiocarbon age
y ~ N(μ(t) + δ, s² + σ(t)²), where s is the date's own error alone. The row's residual is that of
t + δ, since the curve's slope is 1 on average.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agescale.age_model.laws.surroundings import Surroundings
from agescale.age_model.model.grids import Array
from agescale.inference.least_squares.fitted_mixture import fitted_mixture
from agescale.inference.least_squares.laws import Components, Law
from agescale.report.labels import count
from agescale.tables.observations import Observations

_WIGGLES = 50.0  # yr by which the curve's wiggles scatter a date that δ shifts along it


@dataclass(frozen=True)
class Calibrated(Law):
    table: Observations
    around: Surroundings

    def log_density(self, r: Array, x: Array, w: float = 1.0) -> Array:
        table, dates = self.table, self.table.calibrated
        if w > 1 or dates is None:
            return self.nearest(r, x, w).log_terms(r)[..., 0]
        sigma, offset = table.sigma[:, None], self.around.shared(x) if self._shared.any() else 0.0
        own = np.sqrt(dates.radiocarbon_sigma[:, None] ** 2 - self._shared**2)
        age, measured = table.value[:, None] + sigma * r - offset, dates.radiocarbon_age[:, None]
        log_likelihood = dates.curve.log_likelihood(measured - offset, own, age)
        return log_likelihood - dates.log_integral[:, None] + np.log(sigma)

    def nearest(self, r: Array, x: Array, w: float = 1.0) -> Components:
        """The normal with the calibrated mean and σ, less the part of σ that is shared."""
        sigma, shared = self.table.sigma[:, None], self._shared
        own = np.maximum(sigma**2 - shared**2, 0) + np.minimum(shared, _WIGGLES) ** 2
        return Components.of(len(r), 0.0, 0.0, w**2 * np.minimum(own / sigma**2, 1), 0.0)

    def components(self, r: Array, x: Array, pull: Array) -> Components:
        if self._shared.any():  # the density's peaks then move with δ
            return self.nearest(r, x)
        return fitted_mixture(lambda residuals: self.log_density(residuals, x), pull)

    @property
    def _shared(self) -> Array:
        shared = self.table.shared_sigma
        return np.zeros((len(self.table), 1)) if shared is None else shared[:, None]


def applies(table: Observations) -> bool:
    shares = table.shared_sigma is not None and table.shared_sigma.any()
    return table.calibrated is not None or bool(shares)


def law(inner: Law, table: Observations, around: Surroundings) -> Law:
    return Calibrated(table, around)


def describe(tables: Sequence[Observations], in_full: bool) -> str:
    whole = in_full and all(table.calibrated is not None for table in tables)
    how = "whole calibrated densities" if whole else "calibrated means and σ alone"
    return f"The {count(sum(map(len, tables)), 'radiocarbon date')} entered by their {how}."
