"""What an engine hands over: a group's posterior, whichever way it was sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from agescale.age_model.diagnostics import Sampling
from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.model.site_model import SiteModel
from agescale.inference.least_squares.mixture import Mixture
from agescale.results.hiatuses import Hiatus
from agescale.tables.observations import Observations


@dataclass(frozen=True)
class Jumps:
    """Years that are added to the ages which a core's unknowns give. Arrays are (jump, member)."""

    layer: np.ndarray
    years: Array

    @classmethod
    def none(cls, members: int) -> "Jumps":
        return cls(np.empty((0, members), np.intp), np.empty((0, members)))


@dataclass(frozen=True)
class SiteFit:
    best: Array
    """The unknowns of one central chronology: the mode, if the engine finds one."""
    members: Array
    """(unknowns, members), equally weighted."""
    jumps: Jumps
    hiatuses: list[Hiatus] = field(default_factory=list)
    sd: dict[str, Array] = field(default_factory=dict)
    """The σ of each profile in the Gaussian at the mode, if the site's prior asks for it."""
    prior_probability: Array = field(default_factory=lambda: np.ones(1))
    """The share of the members from each component of the site's mixture of priors."""
    scale_errors: Array = field(default_factory=lambda: np.empty(0))
    """The reference scale's age minus the true one, (nodes, members), if it has one."""
    best_shift: Array | float = 0.0
    """Years that are added to the ages of the central chronology, by node."""

    def with_added(self, best: Array, members: Array) -> "SiteFit":
        """With more years added to the ages: (nodes,) and (nodes, members).

        The linearised σ knows nothing of them, so it is dropped.
        """
        steps = np.diff(members, axis=0, prepend=0)
        layers = np.flatnonzero(steps.any(axis=1)) - 1  # −1 moves the top too
        layer = np.vstack([self.jumps.layer, np.repeat(layers[:, None], steps.shape[1], axis=1)])
        jumps = Jumps(layer, np.vstack([self.jumps.years, steps[layers + 1]]))
        return replace(self, jumps=jumps, sd={}, best_shift=self.best_shift + best)

    def best_profiles(self, core: Core) -> dict[str, Array]:
        """Those of the central chronology."""
        found, shift = profiles(core, self.best), self.best_shift + 0 * core.depth
        found["age"] = found["age"] + shift
        if core.has_gas:
            found["gas_age"] += np.interp(core.depth - found["delta_depth"], core.depth, shift)
        return found


@dataclass(frozen=True)
class GroupFit:
    """Arrays by row are of the rows that are used, with the tables end to end."""

    sites: list[SiteFit]
    residuals: Array
    """Modelled minus observed, with any shared error, in each row's σ: (rows, members)."""
    best_residuals: Array
    """The same for the central chronology, (rows,)."""
    variances: Array
    """Of each row's own error, over its σ²: above 1 for a thick sample or with extra scatter."""
    outlier_probability: Array
    """NaN for a row whose errors are not robust."""
    sampling: Sampling
    methods: str
    """For the methods paragraph: the errors of the observations, and the algorithms that ran."""
    references: Sequence[str] = ()
    warnings: Sequence[str] = ()
    mixture: Mixture | None = None
    """The modes, if the least-squares engine ran."""
    leave_out_z: Array | None = None
    """Of each link, when it is predicted from all other rows; NaN for the rest."""
    dropped: int = 0
    log_weights: Array = field(default_factory=lambda: np.empty(0))
    gaussian_log_weights: Array = field(default_factory=lambda: np.empty(0))
    """These three are as in `least_squares.members.Members`."""
    rival: Sequence[Array] = ()
    """In a tuned Paleochrono folder, each site's unknowns at another minimum, and its cost."""
    rival_cost: float = np.nan
    models: list[SiteModel] = field(default_factory=list)
    """The sites' models, if the engine has replaced those of its inputs."""

    def misses(self, table: Observations, rows: slice) -> Array:
        """Observed minus the members' median, over the σ of the row's whole error.

        `table` has the used rows alone, and they lie at `rows`. A limit that is met has no miss.
        """
        median = np.median(self.residuals[rows], axis=1)
        miss = -median / np.sqrt(self.variances[rows])
        if dates := table.calibrated:  # far from its mean, a date may still be on a minor peak
            mean, sigma = dates.curve.at(table.value + table.sigma * median)
            as_measured = (dates.radiocarbon_age - mean) / np.hypot(dates.radiocarbon_sigma, sigma)
            miss = np.sign(miss) * np.minimum(np.abs(miss), np.abs(as_measured))
        return miss if table.limit is None else np.where(table.limit * miss < 0, 0, miss)
