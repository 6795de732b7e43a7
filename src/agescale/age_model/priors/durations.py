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

    Gas dates count as ice dates here: the corrections make up the difference.
    """
    found = [np.empty((4, 0))]
    for table in tables:
        ends = [term.depth for term in table.terms]
        if table.is_tie_points:
            sigma = np.hypot(table.sigma, site.surface_age_sigma)
            top = np.full(len(sigma), depth[0])
            found.append(np.array([top, *ends, table.value - site.surface_age, sigma]))
        elif table.is_durations:
            found.append(np.array([*ends, table.value, table.sigma]))
    top, bottom, years, sigma = np.hstack(found)
    kept = (np.maximum(top, depth[0]) < np.minimum(bottom, depth[-1])) & (years > 0)
    robust = any(table.robust for table in tables)
    return Durations(top[kept], bottom[kept], years[kept], sigma[kept], robust)
