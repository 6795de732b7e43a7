"""What the results of an empirical site say about its model."""

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.background.site import REFERENCE
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.isotopes import SMOOTHING
from agescale.age_model.priors.ice.prior import IceSetting, scales
from agescale.age_model.priors.ice.settings import EmpiricalSite

FIRN_REFERENCE = (
    "Herron, M. M. and Langway, C. C. (1980). Firn densification: an empirical model. Journal of "
    "Glaciology 25, 373–385. doi:10.3189/S0022143000015239"
)
VALIDATION_REMEDY = "Check the ties and their σ, and `ice_thickness`."
_BEDS = {
    None: "with or without stagnant ice at the bed",
    True: "on a frozen bed, with or without stagnant ice",
    False: "on a melting bed",
}


def references(site: EmpiricalSite) -> list[str]:
    return [REFERENCE] if site.density else [REFERENCE, FIRN_REFERENCE]


def misfit_remedy(site: EmpiricalSite) -> str:
    """What to look at if the prior cannot meet the dates."""
    remedy = "Check `ice_thickness` and `surface_age` too."
    if site.present_accumulation is None:
        remedy += " Give `present_accumulation` if the site gets unusually much or little snow."
    if not site.hiatuses:
        remedy += " If years are missing at some depth, name it in `hiatuses`."
    return f"{remedy} A fold is beyond this model."


def describe(name: str, site: EmpiricalSite, setting: IceSetting, constants: Constants) -> str:
    """The opening of the methods paragraph."""
    column = setting.column
    firn = "the measured density"
    if site.density is None:
        guess = "an estimated " if site.temperature is None else ""
        temperature = f"{column.surface.temperature:.0f} °C".replace("-", "−")
        firn = f"the steady firn of Herron and Langway (1980) at {guess}{temperature}"
    accumulation = "an accumulation that was not guided by isotopes"
    if setting.isotopes.recent is not None:
        accumulation = (
            f"an accumulation whose logarithm rises by {constants.slope:.2f} ± "
            f"{constants.slope_sd:.2f} for each ‰ of δ18O (or 8‰ of δD), smoothed over "
            f"{SMOOTHING:g} years and with anomalies under about 1‰ damped"
        )
    assumed = "an assumed " if site.ice_thickness is None else ""
    text = (
        f"{name} was dated on {len(column.depth) - 1:,} layers by the empirical method of "
        f"agescale. The background combined {firn}, thinning by Lliboutry's velocity profile in "
        f"{assumed}{column.ice_thickness:g} m of ice, and {accumulation}. Logarithmic corrections "
        "to accumulation and thinning (Lemieux-Dudon et al., 2009) had a mixture of Gaussian "
        "priors, whose sizes were learnt from 22 cores of known age. Its components, for calm or "
        f"disturbed flow {_BEDS[site.frozen_bed]}, were weighed by the dates."
    )
    if site.lock_in_depth:
        text += " Gas ages followed from a lock-in depth that was corrected likewise."
    if relative := site.relative_accumulation_sigma():
        measured = f"{site.present_accumulation:g} m of ice a year ± {relative:.0%}"
        text += f" The present accumulation was taken as {measured}."
    return text


def describe_scale(probability: Array, constants: Constants) -> str:
    """What the observations say of the scale s, from the probability of each of the `FLOWS`."""
    log_scale = np.log(scales(constants))
    mean = probability @ log_scale
    sd = np.sqrt(probability @ (log_scale - mean) ** 2)
    return (
        f"By the observations, this site's errors of thinning are {np.exp(mean):.1f} times those "
        f"of a typical site of its thickness, give or take a factor of {np.exp(sd):.1f}. The "
        "bands allow for that."
    )
