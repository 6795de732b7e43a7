"""Rough dates that a site borrows from the sites linked to it, for its first chronology alone."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.settings import AgeModelSite
from agescale.config.observations import Link
from agescale.tables.observations import KINDS, SITE_KEYS, Observations, terms_of
from agescale.tables.read_observations import read_link

Borrowed = Mapping[str, Sequence[Observations]]  # by the name of a site
_ERROR = 0.3  # of a background's ages, as a share of the time since its top


def borrow_dates(
    sites: Mapping[str, AgeModelSite],
    links: Sequence[Link],
    read_core: Callable[[str, Borrowed], Core],
) -> Borrowed:
    """At each linked depth, the other site's background age, as a tie point.

    `read_core` gives a site's background from its name and what has been borrowed so far. Sites
    that have a time scale lend first, and then those that have got one from them.
    """
    borrowed: dict[str, list[Observations]] = {name: [] for name in sites}
    lenders = [name for name, site in sites.items() if _has_time_scale(site)]
    for lender in lenders:  # which grows meanwhile
        ends = [
            (link, end)
            for link in links
            for end, name in enumerate(link.sites)
            if name == lender != link.sites[1 - end]
            and sites[link.sites[1 - end]].method == "empirical"
        ]
        if not ends:
            continue
        core, is_own = read_core(lender, borrowed), _has_time_scale(sites[lender])
        for link, end in ends:
            borrower = link.sites[1 - end]
            if is_own or borrower not in lenders:  # no site gets its own ages back
                borrowed[borrower].append(_as_ties(read_link(link, [0, 1]), end, core))
        lenders += [name for name in sites if borrowed[name] and name not in lenders]
    return borrowed


def _has_time_scale(site: AgeModelSite) -> bool:
    dated = any(getattr(site, key) for key in SITE_KEYS if KINDS[key].layout != "markers")
    return (
        dated
        or bool(site.counted_layers)
        or site.method != "empirical"
        or bool(getattr(site, "present_accumulation", None))
    )


def _as_ties(link: Observations, end: int, core: Core) -> Observations:
    """The link's depths at its other end, with the ages that `core` has at this `end`."""
    age = np.interp(link.terms[end].depth, core.depth, core.background_age)
    terms = terms_of("tie_points", 0, link.terms[1 - end].depth)
    sigma = np.hypot(link.sigma, _ERROR * (age - core.top_age))
    return Observations(terms, age, sigma, kind="tie_points")
