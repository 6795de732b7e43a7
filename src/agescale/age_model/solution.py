"""One site's share of its group's solution. A list of them is the working file solution.npz."""

from dataclasses import dataclass, field

from agescale.age_model.diagnostics import Diagnostics
from agescale.age_model.fit import SiteFit
from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.results.provenance import Provenance
from agescale.tables.observations import Observations


@dataclass(frozen=True)
class LinkEnds:
    """A table of links as one site sees it."""

    table: Observations
    """With the site's own term alone."""
    other_site: str
    age: Array
    """What the other site's central chronology, and the offset, make the age of each row."""


@dataclass(frozen=True)
class SiteSolution:
    core: Core
    fit: SiteFit
    prior_sd: dict[str, Array]
    """The prior σ of each correction, by layer or node."""
    isotope: Array
    proxy: str
    observations: list[Observations]
    """The site's own tables, without its links."""
    provenance: Provenance
    diagnostics: Diagnostics
    links: list[LinkEnds] = field(default_factory=list)
    joint_fit: str = ""
    """The same for sites whose members are paired; empty for a site without links."""
    rival_ages: list[Array] = field(default_factory=list)
    """The ages of each rival solution in `diagnostics.tuning`."""
