"""Sites dated by particle MCMC."""

from typing import Literal

from agescale.config.site import Site


class IceSite(Site):
    method: Literal["particle"] = "particle"
