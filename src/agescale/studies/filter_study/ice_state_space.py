"""The ice model at fixed parameters, for the filters of `agescale.inference.ensemble`.

A step is a node. A nowcast rests only on the data above its depth, so it is no chronology: the
samplers, which use all the data at every depth, make that.
"""

import numpy as np
from numpy.random import Generator

from agescale.errors import InputError
from agescale.inference.ensemble.arrays import normals
from agescale.inference.ensemble.filters import Model
from agescale.methods.particle.filtering.layout import AGE, LOG_A, lay_out
from agescale.methods.particle.model import reference
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.variants import TIE_DEGREES_OF_FREEDOM, ModelVariant


class IceModel(Model):
    """Any variant of the model, on one core.

    The state is the age and ln accumulation, then whatever else the variant has to remember, as
    `Layout` numbers it. A row of `observations` is the node's isotope value, then its dates: the
    ties in use there and the intervals that end there.
    """

    def __init__(self, core: BinnedCore, variant: ModelVariant, theta: reference.Theta) -> None:
        if missing := [name for name in core.parameter_names(variant) if name not in theta]:
            cause = f"The model has no value for {', '.join(missing)}."
            raise InputError(cause, "Give one for every parameter of this variant.")
        self._core, self._variant = core, variant
        self._theta = {name: theta[name] for name in core.parameter_names(variant)}
        self._layout = m = lay_out(core, variant)
        self.observations = np.full((len(core.depth), 1 + np.diff(m.first_date).max()), np.nan)
        self.observations[:, 0] = m.isotope
        for node in range(len(core.depth)):
            for column, date in self._dates(node):
                self.observations[node, column] = m.date[date]

    def initial(self, size: int, rng: Generator) -> Array:
        columns = np.zeros((self._layout.size, size))
        self._store(reference.initial(self._core, self._theta, size), columns)
        return columns.T

    def advance(self, states: Array, step: int, rng: Generator) -> Array:
        m, above = self._layout, step - 1
        if above >= len(m.thickness):
            cause = f"Step {step} lies below the bottom of the core, {self._core.depth[-1]:g} m."
            raise InputError(cause, "Forecast fewer steps, or give the site a deeper `bottom`.")
        columns = states.T.copy()
        if m.top_component[above]:
            columns[m.top_component[above]] = columns[AGE]
        if m.residual and np.isfinite(m.isotope[above]):
            columns[m.residual] = m.isotope[above] - self._regression(states, above)
        thinning = (
            columns[m.thinning_error : m.thinning_error + 2]
            if m.thinning_error
            else np.zeros((2, 1))
        )
        state = reference.State(columns[AGE], columns[LOG_A], *thinning)
        self._store(
            reference.advance(self._core, self._variant, self._theta, above, state, rng), columns
        )
        return columns.T

    def log_likelihood(self, states: Array, step: int, observation: Array) -> Array:
        m, total = self._layout, np.zeros(len(states))
        if not np.isnan(observation[0]):
            error = observation[0] - self._isotope(states, step)
            total += m.tempering * reference.normal_log_density(error, self._scatter(step))
        for column, date in self._dates(step):
            if not np.isnan(observation[column]):
                density = (
                    _student_log_density if self._is_student(date) else reference.normal_log_density
                )
                total += density(
                    observation[column] - self._dated(states, date), m.date_sigma[date]
                )
        return total

    def predict(self, states: Array, step: int) -> Array:
        columns = np.full((self.observations.shape[1], len(states)), np.nan)
        columns[0] = self._isotope(states, step)
        for column, date in self._dates(step):
            columns[column] = self._dated(states, date)
        return columns.T

    def observe(self, states: Array, step: int, rng: Generator) -> Array:
        m, size, columns = self._layout, len(states), self.predict(states, step).T
        # A normal density to the power λ weighs states as one with 1/λ times the variance does.
        columns[0] += self._scatter(step) / np.sqrt(m.tempering) * normals(rng, 1, size)[0]
        for column, date in self._dates(step):
            if self._is_student(date):
                columns[column] += m.date_sigma[date] * reference.tie_noise(
                    self._variant, rng, size
                )
            else:
                columns[column] += m.date_sigma[date] * rng.standard_normal(size)
        return columns.T

    def _store(self, state: reference.State, columns: Array) -> None:
        columns[AGE], columns[LOG_A] = state.age, state.log_accumulation
        if first := self._layout.thinning_error:
            columns[first], columns[first + 1] = state.thinning_error, state.thinning_drive

    def _dates(self, node: int) -> "enumerate[int]":
        """Each date's column in an observation, and its index in the layout."""
        return enumerate(range(*self._layout.first_date[node : node + 2]), 1)

    def _dated(self, states: Array, date: int) -> Array:
        since = self._layout.date_origin[date]
        return states[:, AGE] - states[:, since] if since else states[:, AGE]

    def _is_student(self, date: int) -> bool:
        return self._layout.student and not self._layout.date_origin[date]

    def _regression(self, states: Array, node: int) -> Array:
        log_a = states[:, LOG_A]
        return reference.expected_isotope(self._core, self._variant, self._theta, node, log_a)

    def _memory(self, node: int) -> float:
        """The correlation of this node's isotope residual with the last one observed."""
        if not self._layout.residual:
            return 0.0
        return np.exp(-self._layout.gap[node] / self._theta["residual_length"])

    def _isotope(self, states: Array, node: int) -> Array:
        expected = self._regression(states, node)
        if self._layout.residual:
            expected += self._memory(node) * states[:, self._layout.residual]
        return expected

    def _scatter(self, node: int) -> float:
        return self._theta["sigma_w"] * np.sqrt(1 - self._memory(node) ** 2)


def _student_log_density(error: Array, sigma: float) -> Array:
    from scipy import stats

    return stats.t.logpdf(error, TIE_DEGREES_OF_FREEDOM, scale=sigma)
