"""A rough chronology, which tells the prior how many years each layer holds.

The prior needs it to smooth the isotopes, to correlate its errors in time and to shape the firn;
an error of a fifth hardly matters there. Accumulation follows the isotopes, and the layers' years
are stretched by a factor whose logarithm is linear between a few knots. That factor may change
faster near the bed and in thin ice. It is fitted to the dates by iteratively reweighted least
squares with a Cauchy loss, so that a wrong date does not bend it.
"""

from dataclasses import dataclass, replace

import numpy as np

from agescale.age_model.model.grids import Array, interpolation, middles
from agescale.age_model.priors.durations import Durations
from agescale.age_model.priors.ice.column import IceColumn
from agescale.age_model.priors.ice.isotopes import Isotopes, climatic

FIRST_SLOPE = 0.1  # of ln accumulation against δ18O
_KNOTS, _TOP_KNOTS = 16, 3
_LEVEL_SD = 0.6  # of the factor's logarithm at the top
_STEP_SD = 0.1  # of its change from one knot to the next
_STRAIN_SD = 0.3  # the same for each unit of strain, in polar ice
_MODEL_ERROR = 0.05  # the model's own error, as a share of each duration


@dataclass(frozen=True)
class FirstChronology:
    column: IceColumn
    """With the accumulation that the dates give to the top of the core."""
    years: Array
    """Since the top, at the nodes."""
    stretch: Array
    """The years in each layer, over those that a typical flow gives it at that accumulation."""


def first_chronology(column: IceColumn, isotopes: Isotopes, dates: Durations) -> FirstChronology:
    """`column.accumulation` is the one to expect, and serves alone if there are no `dates`."""
    expected, anomaly = column.accumulation, np.zeros(1)
    basis = interpolation(_knots(column.depth), middles(column.depth)).toarray()
    for with_isotopes in (False, True):
        typical = column.unthinned / expected * np.exp(-FIRST_SLOPE * anomaly)
        values = _knot_values(column, typical, basis, dates)
        years = np.append(0, np.cumsum(typical * np.exp(basis @ values)))
        level = values[:_TOP_KNOTS].mean()
        column = replace(column, accumulation=expected * float(np.exp(-level)))
        if not with_isotopes:
            anomaly = climatic(isotopes.anomaly(years))
    return FirstChronology(column, years, np.exp(basis @ values - level))


def _knots(depth: Array) -> Array:
    return np.linspace(depth[0], depth[-1], _KNOTS)


def _knot_values(column: IceColumn, years: Array, basis: Array, dates: Durations) -> Array:
    """The logarithm of the factor by which the layers' `years` meet `dates`."""
    if not len(dates.years):
        return np.zeros(_KNOTS)
    depth = column.depth
    # Applied to the layers' running sums, this gives the dated durations.
    between = (interpolation(depth, dates.bottom) - interpolation(depth, dates.top))[:, 1:]
    variance = (dates.sigma / dates.years) ** 2 + _MODEL_ERROR**2
    strain = np.diff(np.interp(_knots(depth), middles(depth), column.strain))
    step_sd = np.hypot(_STEP_SD, _STRAIN_SD * np.sqrt(column.thickness_ratio) * strain)
    steps = np.diff(np.eye(_KNOTS), axis=0) / step_sd[:, None]
    precision = steps.T @ steps
    precision[0, 0] += 1 / _LEVEL_SD**2
    values = np.full(_KNOTS, np.median(np.log(dates.years / (between @ np.cumsum(years)))))
    for _ in range(30):
        parts = between @ np.cumsum((years * np.exp(basis @ values))[:, None] * basis, axis=0)
        modelled = parts.sum(axis=1)
        misfit, jacobian = np.log(dates.years / modelled), parts / modelled[:, None]
        weighted = jacobian.T / (variance + misfit**2 / 4)
        step = np.linalg.solve(
            weighted @ jacobian + precision, weighted @ misfit - precision @ values
        )
        largest = np.abs(step).max()
        values += step / max(1, 2 * largest)
        if largest < 0.003:
            break
    return values
