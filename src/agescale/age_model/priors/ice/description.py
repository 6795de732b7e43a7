"""What the results of an empirical site say about its model: the methods paragraph and warnings."""

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.background.site import REFERENCE
from agescale.age_model.priors.durations import Durations
from agescale.age_model.priors.ice.column import Column
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.isotopes import SMOOTHING
from agescale.age_model.priors.ice.prior import Setting, scales
from agescale.age_model.priors.ice.settings import EmpiricalSite

REFERENCES = [REFERENCE]
MISFIT_REMEDY = (
    "Check `ice_thickness` and `surface_age` too. A hiatus or a fold is beyond this model."
)
VALIDATION_REMEDY = "Check the ties and their σ, and `ice_thickness`."
_NOTABLE_GAPS = 0.1  # the share of the layers that have no isotopes
_NOTABLE_EXTRAPOLATION = 0.35  # the share of the core whose ages are extrapolated
_YOUNG = 2000.0  # yr; in such a core a few decades at the top matter
_TESTED_STRAIN = 2.3  # a tenth of the thickness above the bed


def describe(name: str, site: EmpiricalSite, setting: Setting, constants: Constants) -> str:
    """The opening of the methods paragraph."""
    column = setting.column
    firn = "the measured density"
    if site.density is None:
        firn = f"a firn whose porosity falls by 1/e in about {column.firn_length:.0f} m"
    accumulation = "an accumulation that was not guided by isotopes"
    if setting.isotopes.recent is not None:
        accumulation = (
            f"an accumulation whose logarithm rises by {constants.slope:.2f} ± "
            f"{constants.slope_sd:.2f} for each ‰ of δ18O (or 8‰ of δD), smoothed over "
            f"{SMOOTHING:g} years"
        )
    text = (
        f"{name} was dated on {len(column.depth) - 1:,} layers by the empirical method of "
        f"agescale. The background combined {firn}, thinning by Lliboutry's velocity profile in "
        f"{site.ice_thickness:g} m of ice, and {accumulation}. Logarithmic corrections to "
        "accumulation and thinning (Lemieux-Dudon et al., 2009) had Gaussian priors on several "
        "scales, whose sizes were learnt from nine cores of known age, times a factor for the site "
        "that was inferred with the ages."
    )
    if site.lock_in_depth:
        text += " Gas ages followed from a background lock-in depth, which was corrected likewise."
    if relative := site.relative_accumulation_sigma():
        measured = f"{site.present_accumulation:g} m of ice a year ± {relative:.0%}"
        text += f" The present accumulation was taken as {measured}."
    return text


def describe_scale(probability: Array, constants: Constants) -> str:
    """What the observations say of the scale s, from the probability of each of its values."""
    log_scale = np.log(scales(constants))
    mean = probability @ log_scale
    sd = np.sqrt(probability @ (log_scale - mean) ** 2)
    return (
        f"By the observations, this site's errors of thinning are {np.exp(mean):.1f} times those "
        f"of a typical site of its thickness, give or take a factor of {np.exp(sd):.1f}. The "
        "bands allow for that."
    )


def warnings(site: EmpiricalSite, setting: Setting, dates: Durations) -> list[str]:
    """Where the site gives the model less than it was tried with, and what that costs."""
    found = []
    missing = 1 - float(setting.isotopes.observed.mean())
    if missing == 1:
        found.append(
            "There are no isotopes to say how accumulation changed. On cores of known age that "
            "makes the errors about half as large again. The bands allow for it."
        )
    elif missing > _NOTABLE_GAPS:
        found.append(
            f"The isotopes are missing from {missing:.0%} of the core. The bands allow for the "
            "unknown accumulation there."
        )
    if site.surface_age == site.surface_age_sigma == 0 and setting.age[-1] < _YOUNG:
        found.append(
            "The top of the core is taken to date from 1950. If it does not, set `surface_age`: "
            "−70 for the year 2020."
        )
    # A tuned record dates the core where its dates do not.
    return found if site.tuning else [*found, *_too_few_dates(site, setting.column, dates)]


def _too_few_dates(site: EmpiricalSite, column: Column, dates: Durations) -> list[str]:
    found = []
    if len(dates.years) == 1:
        found.append(
            "One date sets the whole time scale, and nothing checks it. On cores of known age the "
            "errors are then nine times those with four tie points, and the 80% bands hold 69%."
        )
    elif not len(dates.years):
        found.append("The site has no date of its own: `present_accumulation` sets its time scale.")
    dated = dates.bottom.max(initial=site.top)
    undated = (column.depth[-1] - dated) / (column.depth[-1] - column.depth[0])
    if len(dates.years) and undated > _NOTABLE_EXTRAPOLATION:
        found.append(
            f"{undated:.0%} of the core lies below the last date. So far below their dates, the "
            "80% bands held only about 60% of the ages in cores of known age."
        )
    beyond = (column.strain > _TESTED_STRAIN) & (column.depth[:-1] > dated)
    if beyond.any():
        found.append(
            f"Below {column.depth[np.argmax(beyond)]:.6g} m the ice is near the bed and below the "
            "last date. The model has hardly been tested there, and folded or stagnant ice can be "
            "far older than it says."
        )
    return found
