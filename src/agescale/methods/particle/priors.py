"""The ranges of the flat priors: those that the user gives, and others on the scale of the core."""

import math
from dataclasses import replace

from agescale.methods.particle.model.core import BinnedCore
from agescale.methods.particle.model.parameters import (
    COEFFICIENT,
    PARAMETERS,
    Ranges,
    Scales,
    names,
)
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.settings import Priors


def prior_ranges(core: BinnedCore, model: ModelVariant, priors: Priors) -> Ranges:
    """The range of each parameter of this variant, by name.

    The scales come from all ties, used or not, so that every run of a site has the same prior.
    """
    years = core.typical_years(0.0)
    accumulation = core.fitting_factor(years)
    span, bottom = years.sum() / accumulation, float(core.depth[-1])
    scales = Scales(
        accumulation=accumulation,
        span=span,
        bottom=bottom,
        bin_width=core.bin_width,
        permil=core.permil,
        noise_unit=math.sqrt(span / bottom) if model.noise_per == "metre" else 1.0,
    )
    ranges = {
        name: getattr(priors, name) or PARAMETERS[name].default_range(scales)
        for name in names(model)
    }
    for index, name in enumerate(core.coefficient_names(model)):
        default = COEFFICIENT.default_range(
            replace(scales, covariate_sd=core.covariate[index].std())
        )
        ranges[name] = priors.of_covariate(core.covariate_name[index]) or default
    return ranges


def as_priors(ranges: Ranges, core: BinnedCore, model: ModelVariant, priors: Priors) -> Priors:
    """`priors` with the ranges that a run used, so that its stored configuration repeats it."""
    used: dict[str, object] = {name: ranges[name] for name in names(model)}
    coefficients = [ranges[name] for name in core.coefficient_names(model)]
    if len(coefficients) == 1:
        used["c"] = coefficients[0]
    elif coefficients:
        used["c"] = dict(zip(core.covariate_name, coefficients, strict=True))
    return priors.model_copy(update=used)
