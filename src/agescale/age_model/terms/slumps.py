"""Slumps: stretches that were laid down at once, so that no time passes in them."""

from collections.abc import Sequence

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.site_model import PriorTerm
from agescale.age_model.settings import AgeModelSite
from agescale.tables.observations import Observations


def terms(
    site: AgeModelSite, core: Core, index: int, tables: Sequence[Observations]
) -> list[PriorTerm]:
    return [
        PriorTerm(
            np.array([[top, bottom, 0.0]]),
            np.zeros(1),
            f"The stretch from {top:g} to {bottom:g} m was taken to be laid down at once.",
        )
        for top, bottom in site.slumps
    ]
