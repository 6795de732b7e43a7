"""What a site's dates say of the years between depths, for fitting a background to them."""

from dataclasses import dataclass

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.settings import AgeModelSite
from agescale.tables.observations import Observations


@dataclass(frozen=True)
class Durations:
    """Years between two depths. A dated horizon counts from the top of the core."""

    top: Array
    bottom: Array
    years: Array
    sigma: Array
    robust: bool = False  # whether some may be outliers


def known_durations(site: AgeModelSite, tables: list[Observations], depth: Array) -> Durations:
    """What a site's dates and intervals say of the core whose nodes are `depth`.

    Gas dates count as ice dates here: the corrections make up the difference. A background knows
    of no hiatus or slump, so no duration spans the first, and each is stretched for the second.
    """
    breaks = sorted(each.ends for each in site.hiatuses or [])
    found = _durations(site, tables, depth, breaks)
    return found if len(found.years) else _durations(site, tables, depth, [])


def _durations(
    site: AgeModelSite, tables: list[Observations], depth: Array, breaks: list[tuple[float, float]]
) -> Durations:
    found = [np.empty((4, 0))]
    for table in (each.subset(each.is_measured) for each in tables if len(each)):
        ends = [term.depth for term in table.terms]
        if table.is_tie_points:
            start = np.tile([[depth[0]], [site.surface_age], [site.surface_age_sigma]], len(table))
            for _, lowest in breaks:  # below a hiatus, count from the first date there
                if (below := table.depth > lowest).any():
                    first = np.argmin(np.where(below, table.depth, np.inf))
                    start[:, below] = [[a[first]] for a in (table.depth, table.value, table.sigma)]
            sigma = np.hypot(table.sigma, start[2])
            found.append(np.array([start[0], *ends, table.value - start[1], sigma]))
        elif table.is_durations:
            found.append(np.array([*ends, table.value, table.sigma]))
    top, bottom, years, sigma = np.hstack(found)
    growing = bottom - top
    for upper, lower in site.slumps:
        growing = growing - (np.clip(bottom, upper, lower) - np.clip(top, upper, lower))
    kept = (np.maximum(top, depth[0]) < np.minimum(bottom, depth[-1])) & (years > 0) & (growing > 0)
    for highest, lowest in breaks:
        kept &= (bottom <= highest) | (top > lowest)
    years = years[kept] * (bottom - top)[kept] / growing[kept]
    robust = any(table.robust for table in tables)
    return Durations(top[kept], bottom[kept], years, sigma[kept], robust)
