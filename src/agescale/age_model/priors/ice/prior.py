"""The empirical prior: a Gaussian process for the logarithm of the years in each layer.

    years = Δz D / (T A) exp(α + β)        ln A = level + slope · δ

D and T are the `Column`'s density and thinning, and δ the smoothed isotopic anomaly. α and β, the
errors of accumulation and of thinning, are sums of independent terms:

    α  level      unknown, unless the present accumulation was measured
       slope      ∝ δ
       weather    correlated within a year only
       climate    exponential correlation, which fades with time and as δ changes
       glacial    where isotopes are missing, for the unknown effect of the ice age
    β  thinning   grows with the strain ε = −ln(1 − depth / thickness), and is correlated in ε
       column     the effects of errors in the firn's depth, the melting and the thickness

Errors are larger in thin ice. A scale s, which the observations help to infer, lets a site be
calmer or wilder still: it multiplies `thinning`, and √s the terms of α but the level. That makes
the prior a mixture. Every term is Markov or of low rank, so the cost is linear in the layers.
Arrays have one value for each layer, but for ages, which are at the nodes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.model.site_model import Prior
from agescale.age_model.priors.ice.column import MELT_SD, POLAR_THICKNESS, Column
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.isotopes import SMOOTHING, Isotopes
from agescale.inference.least_squares.covariance import CovarianceFactor, Exponential
from agescale.inference.least_squares.sums import LowRank, Sum, WithLevel

# Correlation lengths.
WEATHER_YEARS = 0.5
CLIMATE_YEARS, CLIMATE_PER_MIL = 10_000.0, 3.0
GLACIAL_YEARS = 10_000.0
THINNING_STRAIN = 0.5
_CLOCK_STEP = 0.002  # layers within this share of a correlation length share one variable

STRAIN_EXPONENT = 0.75  # the thinning's σ grows as this power of the strain
DEGLACIATION = (9000.0, 15_000.0)  # years before 1950
# No core of known age goes much beyond these, so the errors grow no further.
MAX_STRAIN, MIN_THICKNESS, MAX_THINNING_SD = 3.5, 100.0, 1.5
LEVEL_SD = 1.0  # so wide that the dates alone set the level
PRESENT_YEARS = 30.0  # the recent years that a measured accumulation represents

# The mixture's values of ln s, in units of `scale_sd`. Six groups of cores gave that σ, so a new
# site's value has Student's distribution with five degrees of freedom.
SCALE_NODES = np.arange(-3.0, 4.0)
SCALE_LOG_WEIGHTS = -3 * np.log1p(SCALE_NODES**2 / 5)


@dataclass(frozen=True)
class Markov:
    """An error whose σ follows `shape`, with the correlation exp(−|difference of `clock`|)."""

    clock: Array
    shape: Array

    def factor(self, sd: float, limit: float = np.inf) -> CovarianceFactor:
        # Layers whose errors are all but equal share one variable, which saves time on fine grids.
        ticks = np.rint(self.clock / _CLOCK_STEP)
        return Exponential(ticks, np.minimum(sd * self.shape, limit), 1 / _CLOCK_STEP)


@dataclass(frozen=True)
class Shapes:
    """An error that is the sum of a few shapes, (layers, shapes), with random amplitudes."""

    shapes: Array

    def factor(self, sd: float) -> CovarianceFactor:
        return LowRank(sd * self.shapes)


@dataclass(frozen=True)
class Setting:
    """What the prior of one site depends on, besides the constants."""

    column: Column
    isotopes: Isotopes
    age: Array
    """A first chronology, in years before 1950."""
    thickness_sigma: float = 0.0
    """In metres."""

    @cached_property
    def regressors(self) -> dict[str, Array]:
        """What each constant of these names adds to the mean of ln(years), for each unit of it.

        In a gap, accumulation passes from that of the isotopes at its ends to a typical history.
        """
        known = self._correlation_with_record
        return {
            "slope": -known * self.isotopes.anomaly(self.age),
            "glacial_shift": (1 - known) * self._glacial + known * self._glacial_at_record_top,
        }

    @cached_property
    def accumulation_errors(self) -> dict[str, Markov | Shapes]:
        """The terms of α but the level. The σ of each is the constant `<name>_sd`."""
        time, years = middles(self.age), np.diff(self.age)
        # With this σ, the mean over n years has a variance of 1/n for layers of any thickness.
        weather = np.sqrt(np.tanh(years / (2 * WEATHER_YEARS)) / years)
        # Old ice is smoothed more, so that the sum of changes does not depend on the layers.
        slow = self.isotopes.anomaly(self.age, np.maximum(SMOOTHING, 0.01 * (time - self.age[0])))
        change = np.cumsum(np.abs(np.diff(slow, prepend=slow[0])))
        errors: dict[str, Markov | Shapes] = {
            "slope": Shapes(self.regressors["slope"][:, None]),
            "weather": Markov(time / WEATHER_YEARS, weather),
            "climate": Markov(time / CLIMATE_YEARS + change / CLIMATE_PER_MIL, np.ones(len(time))),
        }
        glacial = np.maximum(self._glacial, self._glacial_at_record_top)
        unseen = glacial * np.sqrt(1 - self._correlation_with_record**2)
        if unseen.any():
            errors["glacial"] = Markov(time / GLACIAL_YEARS, unseen)
        return errors

    @cached_property
    def thinning_error(self) -> Markov:
        strain = self.column.strain
        return Markov(strain / THINNING_STRAIN, np.minimum(strain, MAX_STRAIN) ** STRAIN_EXPONENT)

    @cached_property
    def column_error(self) -> CovarianceFactor:
        column = self.column
        relative_sd = {
            "firn_length": column.firn_length_sd,
            "melt": MELT_SD,
            "ice_thickness": self.thickness_sigma / column.ice_thickness,
        }
        shapes = [sd * column.sensitivity(name) for name, sd in relative_sd.items()]
        # Within metres of the bed the derivatives are far beyond the range in which they hold.
        return LowRank(np.clip(np.column_stack(shapes), -MAX_THINNING_SD, MAX_THINNING_SD))

    @property
    def thickness_ratio(self) -> float:
        """The thickness of a polar ice sheet over that of the site."""
        return POLAR_THICKNESS / max(self.column.ice_thickness, MIN_THICKNESS)

    @cached_property
    def present(self) -> Array:
        """The layers' weights in a mean over the most recent years."""
        years = np.diff(np.minimum(self.age, self.age[0] + PRESENT_YEARS))
        return years / years.sum()

    @cached_property
    def _glacial(self) -> Array:
        return np.interp(middles(self.age), DEGLACIATION, (0, 1))

    @cached_property
    def _glacial_at_record_top(self) -> float:
        """Anomalies count from the top of the record, which need not lie in the Holocene."""
        return float(self._glacial[np.argmax(self.isotopes.observed)])

    @cached_property
    def _correlation_with_record(self) -> Array:
        return np.exp(-self.isotopes.years_to_record(self.age) / GLACIAL_YEARS)


def background_accumulation(
    setting: Setting, constants: Constants, present: float | None = None
) -> Array:
    """A, in metres of ice a year, with the `present` value or else the first chronology's level."""
    log_years = sum(getattr(constants, name) * x for name, x in setting.regressors.items())
    shape = np.exp(-log_years)
    if present is not None:
        return present * shape / (setting.present @ shape)
    first = setting.column.unthinned / np.diff(setting.age)
    return shape * np.median(first / shape)


def scales(constants: Constants) -> Array:
    """s in each component of the mixture."""
    return np.exp(constants.scale_sd * SCALE_NODES)


def mixture(setting: Setting, constants: Constants, present_sd: float | None = None) -> list[Prior]:
    """The priors of α and β. `present_sd` is the relative σ of a measured accumulation."""
    accumulation_size = setting.thickness_ratio**constants.accumulation_exponent
    thinning_sd = constants.thinning_sd * setting.thickness_ratio**constants.thinning_exponent
    level = (LEVEL_SD, None) if present_sd is None else (present_sd, setting.present)
    priors = []
    for scale, log_weight in zip(scales(constants), SCALE_LOG_WEIGHTS, strict=True):
        terms = [
            error.factor(getattr(constants, f"{name}_sd") * accumulation_size * np.sqrt(scale))
            for name, error in setting.accumulation_errors.items()
        ]
        thinning = setting.thinning_error.factor(thinning_sd * scale, MAX_THINNING_SD)
        factors: dict[str, CovarianceFactor] = {
            "accumulation": WithLevel(Sum(terms), *level),
            "thinning": Sum([thinning, setting.column_error]),
        }
        priors.append(Prior(factors, float(log_weight)))
    return priors
