"""The one table of the model's parameters.

From it follow the keys of `priors` and their default ranges, the descriptions in posterior.nc, the
rows of θ in the kernels, the sampler's first guess, the steps of the paper's random
walk, and the priors from which `calibrate` simulates cores.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from agescale.methods.particle.model.variants import ModelVariant

Range = tuple[float, float]
Ranges = dict[str, Range]


@dataclass(frozen=True)
class Scales:
    """The sizes of a core from which the default ranges follow."""

    accumulation: float  # the constant rate that fits its dates, in m/yr
    span: float  # the years in the core at that rate
    bottom: float  # in m
    bin_width: float  # in m
    permil: float  # the proxy's ‰ for one ‰ of δ18O
    noise_unit: float  # converts a noise per √yr into the variant's unit
    covariate_sd: float = math.nan  # for the coefficient of a covariate


@dataclass(frozen=True)
class Parameter:
    name: str
    long_name: str
    units: str
    meaning: str
    """Its entry in the reference of the configuration."""
    default_range: Callable[[Scales], Range]
    calibration_range: Range
    """The prior of the simulated cores of `calibrate`."""
    domain: Literal["positive", "not_negative", "share", "real", "unbounded"] = "positive"
    """What a prior may be. Only the range of an `unbounded` parameter may be infinite."""
    belongs_to: Callable[[ModelVariant], bool] = lambda model: True
    """Which variants have it."""
    guess: float | None = None
    """Where the search starts, if not from the data or low in the range."""
    paper_step: float | None = None
    """The sd of the paper's random walk. The paper says variances, which fit only as sds."""
    units_per_metre: str | None = None
    """Its units with `noise_per: metre`, if they differ."""


def _rounded(value: float) -> float:
    """To one significant digit."""
    return float(f"{value:.0e}")


def _reverts(model: ModelVariant) -> bool:
    return model.accumulation == "mean_reverting"


def _has_thinning_error(model: ModelVariant) -> bool:
    return model.age_noise == "thinning"


_TABLE = (
    Parameter(
        "A0",
        "accumulation at the surface",
        "m yr-1",
        "Accumulation at the surface, in m of ice per year.",
        default_range=lambda core: (0.0, 10.0 ** math.ceil(math.log10(10 * core.accumulation))),
        calibration_range=(0.05, 0.15),
        paper_step=0.05 / 100,  # the paper's accumulation is in cm/yr
    ),
    Parameter(
        "a",
        "slope of the isotopes against ln accumulation",
        "1e-3",
        "Slope of the isotopes against ln accumulation, in ‰.",
        default_range=lambda core: (0.0, 30 * core.permil),
        calibration_range=(5.0, 15.0),
        paper_step=0.1,
    ),
    Parameter(
        "b",
        "intercept of the isotopes against ln accumulation",
        "1e-3",
        "Intercept of that line, in ‰. It alone may be `[-.inf, .inf]`.",
        default_range=lambda core: (-200 * core.permil, 200 * core.permil),
        calibration_range=(-25.0, -15.0),
        domain="unbounded",
        paper_step=0.1,
    ),
    Parameter(
        "mu",
        "basal melting ratio",
        "1",
        "Basal melting over (accumulation − melting).",
        default_range=lambda core: (0.0, 1.0),
        calibration_range=(0.0, 0.2),
        domain="not_negative",
        guess=0.02,
        paper_step=0.001,
    ),
    Parameter(
        "p",
        "exponent of the velocity profile",
        "1",
        "Exponent of Lliboutry's velocity profile.",
        default_range=lambda core: (0.0, 20.0),
        calibration_range=(0.0, 8.0),
        domain="not_negative",
        guess=3.0,
        paper_step=0.2,
    ),
    Parameter(
        "s",
        "sliding ratio",
        "1",
        "Sliding ratio.",
        default_range=lambda core: (0.0, 1.0),
        calibration_range=(0.0, 1.0),
        domain="share",
        guess=0.3,
        paper_step=0.01,
    ),
    Parameter(
        "sigma_nu",
        "age noise",
        "yr1/2",
        "Age noise, in √yr.",
        default_range=lambda core: (0.0, _rounded(0.18 * math.sqrt(core.span) * core.noise_unit)),
        calibration_range=(0.0, 4.0),
        belongs_to=lambda model: not _has_thinning_error(model),
        paper_step=5.0,
        units_per_metre="yr m-1/2",
    ),
    Parameter(
        "sigma_eta",
        "accumulation noise",
        "yr-1/2",
        "Noise of ln accumulation, in 1/√yr.",
        default_range=lambda core: (0.0, _rounded(30 / math.sqrt(core.span) * core.noise_unit)),
        calibration_range=(0.0005, 0.004),
        paper_step=0.0002,
        units_per_metre="m-1/2",
    ),
    Parameter(
        "sigma_w",
        "scatter of the isotopes",
        "1e-3",
        "Scatter of the isotopes, in ‰.",
        default_range=lambda core: (0.0, 10 * core.permil),
        calibration_range=(0.2, 1.0),
        paper_step=0.005,
    ),
    Parameter(
        "A_mean",
        "long-term accumulation",
        "m yr-1",
        "The level to which accumulation reverts, in m/yr.",
        default_range=lambda core: (0.0, _rounded(5 * core.accumulation)),
        calibration_range=(0.05, 0.15),
        belongs_to=_reverts,
    ),
    Parameter(
        "tau",
        "time scale of reversion",
        "yr",
        "Its time scale, in yr.",
        default_range=lambda core: (0.0, _rounded(core.span)),
        calibration_range=(500.0, 10_000.0),
        belongs_to=_reverts,
    ),
    Parameter(
        "residual_length",
        "correlation length of the isotope residual",
        "m",
        "Correlation length of the isotope residual, in m.",
        # A longer one takes over the climate signal.
        default_range=lambda core: (0.0, max(10.0, 4 * core.bin_width)),
        calibration_range=(1.0, 15.0),
        belongs_to=lambda model: model.isotope_residual == "autocorrelated",
    ),
    Parameter(
        "sigma_thinning",
        "relative error of ln thinning",
        "1",
        "Error of ln thinning, as a share of ln thinning.",
        # A larger or longer error replaces the flow model.
        default_range=lambda core: (0.0, 0.25),
        calibration_range=(0.0, 0.3),
        belongs_to=_has_thinning_error,
    ),
    Parameter(
        "thinning_length",
        "correlation length of the thinning error",
        "m",
        "Its correlation length, in m.",
        default_range=lambda core: (
            2 * core.bin_width,
            max(_rounded(core.bottom / 15), 4 * core.bin_width),
        ),
        calibration_range=(10.0, 100.0),
        belongs_to=_has_thinning_error,
    ),
)
PARAMETERS = {each.name: each for each in _TABLE}
# Stands for c1, c2, ..., one for each covariate. Their rows of θ follow those of the table.
COEFFICIENT = Parameter(
    "c",
    "coefficient of a covariate",
    "1e-3",
    "Coefficient of the covariates, in ‰ per unit: one range for all, or a range for each by name.",
    default_range=lambda core: (
        -_rounded(3 * core.permil / core.covariate_sd),
        _rounded(3 * core.permil / core.covariate_sd),
    ),
    calibration_range=(-1.0, 1.0),
    domain="real",
    guess=0.0,
)


def parameter(name: str) -> Parameter:
    """The table's entry for a name that `names` gives."""
    return PARAMETERS.get(name, COEFFICIENT)


def row(name: str) -> int:
    """The row of θ in which the kernels find a parameter of the table."""
    return list(PARAMETERS).index(name)


def coefficient_names(model: ModelVariant, covariates: int) -> list[str]:
    """c1, c2, ... for a core with so many covariates; none if the variant does not use them."""
    return [f"c{i + 1}" for i in range(covariates)] if model.use_covariates else []


def names(model: ModelVariant, covariates: int = 0) -> list[str]:
    """The parameters of a variant, on a core with so many covariates."""
    own = [each.name for each in _TABLE if each.belongs_to(model)]
    return own + coefficient_names(model, covariates)


def has_paper_parameters(model: ModelVariant, covariates: int = 0) -> bool:
    """Whether the paper's random walk has a step for each parameter."""
    return all(parameter(name).paper_step for name in names(model, covariates))
