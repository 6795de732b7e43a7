"""A rough chronology, which tells the prior how many years each layer holds.

The prior needs it to smooth the isotopes and to correlate its errors in time; an error of a fifth
hardly matters there. Accumulation follows the isotopes, times a factor that is linear in its
logarithm between a few knots. That factor is fitted to the dates by iteratively reweighted least
squares with a Cauchy loss, so that a wrong date does not bend it.
"""

import numpy as np

from agescale.age_model.model.grids import Array, interpolation, middles
from agescale.age_model.priors.durations import Durations
from agescale.age_model.priors.ice.column import Column
from agescale.age_model.priors.ice.isotopes import Isotopes

FIRST_SLOPE = 0.1  # of ln accumulation against δ18O
_KNOTS = 16
_STEP_SD = 0.15  # of the factor's logarithm, from one knot to the next
_MODEL_ERROR = 0.05  # the model's own error, as a share of each duration


def first_chronology(
    column: Column, isotopes: Isotopes, dates: Durations, accumulation: float
) -> Array:
    """Years since the top, at the nodes. `accumulation` (m/yr) serves if there are no `dates`."""
    age = _fitted(column.depth, column.unthinned / accumulation, dates)
    years = column.unthinned / accumulation * np.exp(-FIRST_SLOPE * isotopes.anomaly(age))
    return _fitted(column.depth, years, dates)


def _fitted(depth: Array, years: Array, dates: Durations) -> Array:
    """The ages at the nodes, after the layers' `years` have been stretched to meet `dates`."""
    if len(dates.years):
        basis = interpolation(np.linspace(depth[0], depth[-1], _KNOTS), middles(depth)).toarray()
        years = years * np.exp(basis @ _knot_values(depth, years, basis, dates))
    return np.append(0, np.cumsum(years))


def _knot_values(depth: Array, years: Array, basis: Array, dates: Durations) -> Array:
    # Applied to the layers' running sums, this gives the dated durations.
    between = (interpolation(depth, dates.bottom) - interpolation(depth, dates.top))[:, 1:]
    variance = (dates.sigma / dates.years) ** 2 + _MODEL_ERROR**2
    steps = np.diff(np.eye(_KNOTS), axis=0) / _STEP_SD
    roughness = steps.T @ steps
    values = np.full(_KNOTS, np.median(np.log(dates.years / (between @ np.cumsum(years)))))
    for _ in range(30):
        parts = between @ np.cumsum((years * np.exp(basis @ values))[:, None] * basis, axis=0)
        modelled = parts.sum(axis=1)
        misfit, jacobian = np.log(dates.years / modelled), parts / modelled[:, None]
        weighted = jacobian.T / (variance + misfit**2 / 4)
        step = np.linalg.solve(
            weighted @ jacobian + roughness, weighted @ misfit - roughness @ values
        )
        largest = np.abs(step).max()
        values += step / max(1, 2 * largest)
        if largest < 0.003:
            break
    return values
