"""Where a site gives the empirical model less than it needs, what that costs, and what helps."""

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.durations import Durations
from agescale.age_model.priors.ice.first_chronology import FirstChronology
from agescale.age_model.priors.ice.isotopes import Isotopes
from agescale.age_model.priors.ice.settings import EmpiricalSite

_NOTABLE_GAPS = 0.1  # the share of the layers that have no isotopes
_NOTABLE_EXTRAPOLATION = 0.35  # the share of the core whose ages are extrapolated
_HOLOCENE = 11_650.0  # yr; in younger ice the isotopes say little about accumulation
_YOUNG = 2000.0  # yr; in such a core a few decades at the top matter
_SHALLOW = 0.1  # of the ice thickness; above this an error in the thickness matters little
# Near the bed is the last tenth of the ice and, unless the bed melts, the lower half up to 200 m.
_BASAL_SHARE, _FROZEN_SHARE, _FROZEN_HEIGHT = 0.1, 0.5, 200.0
# Near the bed, the height above it may fall by these factors before another date is needed.
_BETWEEN_DATES, _BELOW_DATES = 2.5, 1.1
_STRETCHED = 2.0  # layers that hold so many times their typical years are unusually thin


def cautions(
    site: EmpiricalSite, isotopes: Isotopes, first: FirstChronology, dates: Durations
) -> list[str]:
    depth = first.column.depth
    deepest = dates.bottom.max() if len(dates.years) else depth[-1]
    reaches_ice_age = site.surface_age + np.interp(deepest, depth, first.years) > _HOLOCENE
    found = _missing_isotopes(isotopes) if reaches_ice_age else []
    if site.surface_age == site.surface_age_sigma == 0 and first.years[-1] < _YOUNG:
        found.append(
            "The top of the core is taken to date from 1950. If it does not, set `surface_age`: "
            "−70 for the year 2020."
        )
    if site.ice_thickness is None:
        found += _missing_thickness(first, dates)
    if site.tuning:  # a tuned record dates the core where its dates do not
        return found
    near_bed = _near_the_bed(site, first, dates) if site.ice_thickness else []
    too_few = [*_unchecked_scale(dates), *(near_bed or _far_below_the_dates(depth, dates))]
    return [*found, " ".join(too_few)] if too_few else found


def _unchecked_scale(dates: Durations) -> list[str]:
    if len(dates.years) == 1:
        return [
            "One date sets the whole time scale, and nothing checks it. On cores of known age the "
            "errors are then five times those with four tie points."
        ]
    if not len(dates.years):
        return ["The site has no date of its own: `present_accumulation` sets its time scale."]
    return []


def _missing_isotopes(isotopes: Isotopes) -> list[str]:
    missing = 1 - float(isotopes.observed.mean())
    if missing == 1:
        return [
            "The core reaches the ice age, and there are no isotopes to say how accumulation "
            "changed. The bands allow for that, but `isotopes` would narrow them."
        ]
    if missing > _NOTABLE_GAPS:
        return [
            f"The isotopes are missing from {missing:.0%} of the core. The bands allow for the "
            "unknown accumulation there, but a longer record would narrow them."
        ]
    return []


def _missing_thickness(first: FirstChronology, dates: Durations) -> list[str]:
    thickness, bottom = first.column.ice_thickness, first.column.depth[-1]
    above, below = (
        np.interp(z, first.column.depth, first.years) for z in (dates.top, dates.bottom)
    )
    if first.stretch.max() > _STRETCHED or (dates.years > _STRETCHED * (below - above)).any():
        cause = "but the dates show that the layers thin much faster than they would in such ice"
    elif bottom > _SHALLOW * thickness:
        cause = f"and at {bottom:.6g} m the core is deep enough for that to matter"
    else:
        return []
    return [f"The ice is assumed to be {thickness:g} m thick, {cause}. Set `ice_thickness`."]


def _far_below_the_dates(depth: Array, dates: Durations) -> list[str]:
    undated = (depth[-1] - dates.bottom.max(initial=depth[0])) / (depth[-1] - depth[0])
    if not len(dates.years) or undated <= _NOTABLE_EXTRAPOLATION:
        return []
    return [
        f"{undated:.0%} of the core lies below the last date. The ages there rest on the prior, "
        "and all err the same way. A deeper date would help, even a rough one."
    ]


def _near_the_bed(site: EmpiricalSite, first: FirstChronology, dates: Durations) -> list[str]:
    """The stretches between dates, or below the last, in which the basal flow sets the ages."""
    depth, bed = first.column.depth, first.column.ice_thickness
    thawed = site.frozen_bed is False
    height = max(_BASAL_SHARE * bed, 0 if thawed else min(_FROZEN_SHARE * bed, _FROZEN_HEIGHT))
    stretched = depth[:-1][first.stretch > _STRETCHED]
    basal = stretched.min(initial=bed - height)
    tops = np.unique(np.clip([depth[0], *dates.top, *dates.bottom], depth[0], depth[-1]))
    bottoms, starts = np.append(tops[1:], depth[-1]), np.maximum(tops, basal)
    is_last = tops == tops[-1]
    # The height above the bed falls by too large a factor, or the age grows tenfold in thin layers.
    loose = bed - starts > np.where(is_last, _BELOW_DATES, _BETWEEN_DATES) * (bed - bottoms)
    if stretched.size:
        above, below = (np.interp(each, depth, first.years) for each in (tops, bottoms))
        loose |= (bottoms > stretched[0]) & (below > 10 * above)
    if not loose.any():
        return []

    longest = np.argmax(loose * (bottoms - starts))
    top, bottom = starts[longest], bottoms[longest]
    if is_last[longest]:
        risk = "Near a frozen bed, ice can be many times older than the median"
        if thawed:
            risk = "Melting and folds can make that ice much younger or older than the median"
        remedy = f"A date near {_metres(bottom)} m would help most, even a rough one."
    else:
        risk = "The dates there are too far apart to show where the layers thin"
        halfway_in_strain = bed - np.sqrt((bed - top) * (bed - bottom))
        best = min(halfway_in_strain, (top + 3 * bottom) / 4)
        remedy = f"A date near {_metres(best)} m would help most."
    if len(dates.years) < 2 and site.present_accumulation is None:
        remedy += " Give `present_accumulation` too, if it was measured."
    if site.frozen_bed is None and not stretched.size:
        remedy += " If the bed is known to melt, set `frozen_bed: false`."
    start, end = _metres(starts[loose][0]), _metres(bottoms[loose][-1])
    reach = f"Below {start} m" if loose[-1] else f"From {start} to {end} m"
    return [f"{reach} the ages rest on the prior for ice near the bed. {risk}. {remedy}"]


def _metres(depth: float) -> str:
    return f"{depth:,.0f}" if depth >= 20 else f"{depth:.2g}"
