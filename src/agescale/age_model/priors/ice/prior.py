"""The empirical prior: a mixture of Gaussian processes for the logarithm of each layer's years.

    years = Δz D / (T A) exp(α + β)        ln A = level + slope · δ

D and T are the `IceColumn`'s density and thinning, and δ the smoothed isotopic anomaly. α and β,
the errors of accumulation and of thinning, are sums of independent terms:

    α  level      about that of sites with such snow, or about the measured present accumulation
       slope      ∝ δ
       weather    correlated within a year only
       climate    exponential correlation, which fades with time and as δ changes
       glacial    where isotopes are missing, for the unknown effect of the ice age
    β  thinning   grows with the strain ε = −ln(1 − depth / thickness), and is correlated in ε
       column     the effects of errors in the firn, the melting and the thickness

Errors are larger in thin ice. The mixture's components are the `FLOWS`, among which the
observations help to choose. Each has a scale s that multiplies `thinning`, and some have stagnant
ice at the bed, which is the mean of β. Every term is Markov or of low rank, so the cost is linear
in the layers. Arrays have one value for each layer, but for ages, which are at the nodes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.model.site_model import Prior
from agescale.age_model.priors.ice.column import IceColumn
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.isotopes import SMOOTHING, Isotopes, climatic
from agescale.age_model.priors.ice.surface import Surface
from agescale.inference.least_squares.covariance import CovarianceFactor, Exponential
from agescale.inference.least_squares.sums import LowRank, Sum, WithLevel

# Correlation lengths.
WEATHER_YEARS = 0.25
CLIMATE_YEARS, CLIMATE_PER_MIL = 10_000.0, 5.0
GLACIAL_YEARS = 10_000.0
THINNING_STRAIN = 0.5
_CLOCK_STEP = 0.002  # layers within this share of a correlation length share one variable

STRAIN_EXPONENT = 0.75  # the thinning's σ grows as this power of the strain
DEGLACIATION = (9000.0, 15_000.0)  # years before 1950
# No core of known age goes much beyond these, so the errors grow no further.
MAX_STRAIN, MAX_THINNING_SD = 3.5, 1.5
PRESENT_YEARS = 30.0  # the recent years that a measured accumulation represents

WARM_D18O = -28.0  # ‰; where the snow is heavier, its δ18O says nothing of the accumulation
# The least σ of the level, with and without a measured climate. The known ice sheet sites scatter
# by half of the first, but none of them lies near a coast or in the lee of a ridge.
LEVEL_SD, GUESSED_LEVEL_SD = 0.45, 0.9
# The σ of the logarithms of the column's parameters.
SNOW_DENSITY_SD, FIRN_DEPTH_SD, GUESSED_FIRN_DEPTH_SD = 0.06, 0.12, 0.3
MELT_SD = 1.0
STAGNANT_THICKNESS = 300.0  # m; under thicker ice the stagnant layer is no higher than under this


@dataclass(frozen=True)
class IceFlow:
    """One way in which a site's thinning may depart from the typical profile."""

    weight: float
    roughness: float
    """ln s, in units of `scale_sd`."""
    stagnant: float = 0.0
    """The height of stagnant ice above the bed, as a share of the ice thickness."""


FLOWS = (
    IceFlow(0.20, -1.5),
    IceFlow(0.30, -0.5),
    IceFlow(0.25, 0.5),
    IceFlow(0.10, 1.5),
    IceFlow(0.07, 1.0, stagnant=0.1),
    IceFlow(0.05, 2.0, stagnant=0.3),
    IceFlow(0.03, 3.0, stagnant=0.8),
)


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
class IceSetting:
    """What the prior of one site depends on, besides the constants."""

    column: IceColumn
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
        known, ones = self._correlation_with_record, np.ones(len(self.age) - 1)
        return {
            "level": -ones,
            "level_slope": _coldness(self.column.surface) * ones,
            "slope": -known * climatic(self.isotopes.anomaly(self.age)),
            "glacial_shift": (1 - known) * (self._glacial - self._glacial_at_record_top),
        }

    @cached_property
    def accumulation_errors(self) -> dict[str, Markov | Shapes]:
        """The terms of α but the level. The σ of each is the constant `<name>_sd`."""
        time, years = middles(self.age), np.diff(self.age)
        # With this σ, the mean over n years has a variance of 1/n for layers of any thickness.
        weather = np.sqrt(np.tanh(years / (2 * WEATHER_YEARS)) / years)
        # Old ice is smoothed more, so that the sum of changes does not depend on the layers.
        slow = self.isotopes.anomaly(self.age, np.maximum(SMOOTHING, 0.01 * (time - self.age[0])))
        change = np.cumsum(np.abs(np.diff(climatic(slow), prepend=climatic(slow[:1]))))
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
            "snow_density": SNOW_DENSITY_SD,
            "firn_depth": GUESSED_FIRN_DEPTH_SD if column.surface.guessed else FIRN_DEPTH_SD,
            "melt": MELT_SD,
            "ice_thickness": self.thickness_sigma / column.ice_thickness,
        }
        shapes = [sd * column.sensitivity(name) for name, sd in relative_sd.items()]
        # Within metres of the bed the derivatives are far beyond the range in which they hold.
        return LowRank(np.clip(np.column_stack(shapes), -MAX_THINNING_SD, MAX_THINNING_SD))

    @property
    def least_level_sd(self) -> float:
        return GUESSED_LEVEL_SD if self.column.surface.guessed else LEVEL_SD

    def stagnation(self, flow: IceFlow) -> Array:
        """The mean of β."""
        column = self.column
        share = 0.0 if column.frozen_bed is False else flow.stagnant
        return column.stagnation(share * min(column.ice_thickness, STAGNANT_THICKNESS))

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


def _coldness(surface: Surface) -> float:
    """In ‰."""
    return max(WARM_D18O - surface.d18o, 0.0)


def typical_accumulation(surface: Surface, constants: Constants) -> float:
    """That of sites with such a climate, in metres of ice a year."""
    return float(np.exp(constants.level - constants.level_slope * _coldness(surface)))


def background_accumulation(
    setting: IceSetting, constants: Constants, present: float | None = None
) -> Array:
    """A, in metres of ice a year, with the `present` value or else the column's own level."""
    log_years = sum(getattr(constants, name) * x for name, x in setting.regressors.items())
    typical = np.exp(-log_years)
    if present is not None:
        return present * typical / (setting.present @ typical)
    column = setting.column
    return typical * column.accumulation / typical_accumulation(column.surface, constants)


def scales(constants: Constants) -> Array:
    """s in each component of the mixture."""
    return np.exp(constants.scale_sd * np.array([flow.roughness for flow in FLOWS]))


def mixture(
    setting: IceSetting, constants: Constants, present_sd: float | None = None
) -> list[Prior]:
    """The priors of α and β about `background_accumulation`, one for each of the `FLOWS`.

    `present_sd` is the relative σ of a measured accumulation.
    """
    column, ratio = setting.column, setting.column.thickness_ratio
    size = ratio**constants.accumulation_exponent
    errors = setting.accumulation_errors.items()
    terms = Sum([error.factor(getattr(constants, f"{name}_sd") * size) for name, error in errors])
    if present_sd is None:
        # The background has the level that the dates gave it, which must not count twice.
        level = np.log(column.accumulation / typical_accumulation(column.surface, constants))
        level_sd = np.hypot(setting.least_level_sd, constants.level_sd * ratio)
        accumulation = WithLevel(terms, level_sd)
    else:
        level, accumulation = 0.0, WithLevel(terms, present_sd, setting.present)
    thinning_sd = constants.thinning_sd * ratio**constants.thinning_exponent
    priors = []
    for flow, scale in zip(FLOWS, scales(constants), strict=True):
        thinning = setting.thinning_error.factor(thinning_sd * scale, MAX_THINNING_SD)
        factors: dict[str, CovarianceFactor] = {
            "accumulation": accumulation,
            "thinning": Sum([thinning, setting.column_error]),
        }
        stagnation = setting.stagnation(flow)
        means = {"accumulation": np.full(len(stagnation), level), "thinning": stagnation}
        priors.append(Prior(factors, float(np.log(flow.weight)), means=means))
    return priors
