from typing import Literal

from agescale.config.base import Settings
from agescale.config.site import Site


class SedimentSite(Site):
    method: Literal["sediment"] = "sediment"


class SedimentStudy(Settings):
    pass
