"""The list of prior terms, and adding them to a site's model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.settings import AgeModelSite
from agescale.age_model.terms import hiatuses, slumps
from agescale.errors import InputError
from agescale.tables.observations import Observations

TERMS = [slumps.terms, hiatuses.terms]


def with_terms(
    model: SiteModel, name: str, site: AgeModelSite, index: int, tables: Sequence[Observations]
) -> SiteModel:
    """The model of the site at `index` in a group whose observations are `tables`."""
    top, bottom = model.core.depth[[0, -1]]
    stated = [("hiatuses", each.ends) for each in site.hiatuses or []]
    for key, (upper, lower) in [*stated, *(("slumps", each) for each in site.slumps)]:
        if upper < top or lower > bottom or upper == bottom:
            place = f"{upper:g} m" if upper == lower else f"{upper:g} to {lower:g} m"
            cause = (
                f"`{key}` of {name} names {place}, but it is dated from {top:g} to {bottom:g} m."
            )
            raise InputError(cause, "Give the depths in metres, or correct `top` or `bottom`.")
    terms = [term for make in TERMS for term in make(site, model.core, index, tables)]
    if not terms:
        return model
    gaps = np.vstack([term.gaps for term in terms]).ravel()
    core = model.core.with_stretches(np.vstack([term.stretches for term in terms]), gaps)
    prior_sd = {name: core.from_unsplit(sd) for name, sd in model.prior_sd.items()}
    isotope = core.from_unsplit(model.isotope)
    return replace(model, core=core, terms=terms, prior_sd=prior_sd, isotope=isotope)
