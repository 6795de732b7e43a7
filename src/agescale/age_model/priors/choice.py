"""Which prior a site gets."""

from collections.abc import Sequence
from dataclasses import replace

from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors import lock_in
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
        model = learnt.read_model(name, site, tables, constants, borrowed)
    elif isinstance(site, VariationalSite) and not site.rests_on_dates():
        model = stated.site_model(name, read_background(name, site, tables, reader))
    else:
        assert isinstance(site, VariationalSite)
        model = from_dates.site_model(name, site, tables)
    references = list(model.references)
    if site.lock_in_depth and site.lock_in_depth.background is None:
        references += [text for text in lock_in.REFERENCES if text[:20] not in str(references)]
    description = " ".join([model.description, *lock_in.describe(site)])
    return replace(model, description=description, references=references)
