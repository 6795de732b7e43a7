"""One site's share of its group's solution. A list of them is the working file solution.npz."""

from dataclasses import dataclass, field

from agescale.age_model.diagnostics import Diagnostics
from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.results.provenance import Provenance
from agescale.tables.observations import Observations


@dataclass(frozen=True)
class SiteSolution:
    core: Core
    mode: Array
    """The unknowns at the mode."""
    members: Array
    """(unknowns, members), equally weighted."""
    sd: dict[str, Array]
    """The σ of each profile, from the linearisation at the mode. Empty if `prior_sd` is."""
    prior_sd: dict[str, Array]
    """The prior σ of each correction, by layer or node."""
    isotope: Array
    proxy: str
    observations: list[Observations]
    """The site's own tables, without its links."""
    provenance: Provenance
    diagnostics: Diagnostics
    rival_ages: list[Array] = field(default_factory=list)
    """The ages of each rival solution in `diagnostics.tuning`."""
