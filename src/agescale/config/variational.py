from typing import Literal

from agescale.config.base import Settings
from agescale.config.site import Site


class VariationalSite(Site):
    method: Literal["variational"] = "variational"


class Link(Settings):
    pass
