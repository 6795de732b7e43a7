"""Which prior a site gets."""

from collections.abc import Sequence

from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors.background import site as stated
from agescale.age_model.priors.background.background import read_background
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.dates import site as from_dates
from agescale.age_model.priors.ice import site as learnt
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.priors.series import SeriesReader
from agescale.age_model.settings import AgeModelSite
from agescale.tables.observations import Observations


def site_model(
    name: str,
    site: AgeModelSite,
    tables: list[Observations],
    reader: SeriesReader,
    borrowed: Sequence[Observations],
    constants: Constants,
) -> SiteModel:
    """The core and the prior of a site whose own observations are `tables`.

    `reader` reads a stated background. `borrowed` and `constants` are for the learnt prior of ice.
    """
    if isinstance(site, EmpiricalSite):
        return learnt.read_model(name, site, tables, constants, borrowed)
    assert isinstance(site, VariationalSite)
    if site.rests_on_dates():
        return from_dates.site_model(name, site, tables)
    return stated.site_model(name, read_background(name, site, tables, reader))
