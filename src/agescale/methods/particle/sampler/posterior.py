"""The posterior of the parameters, as a target for the samplers."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.filtering.filters import BootstrapFilter, GuidedFilter, Keys
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.parameters import Ranges
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler.coordinates import Coordinates
from agescale.methods.particle.settings import Run


@dataclass(frozen=True)
class IceProblem:
    """All that defines a posterior."""

    core: BinnedCore
    model: ModelVariant
    ranges: Ranges

    @classmethod
    def of(cls, core: BinnedCore, run: Run) -> "IceProblem":
        """The problem of one of a site's runs, from the site's whole core."""
        core = core.without_deepest(run.withheld)
        return cls(core, run.model, prior_ranges(core, run.model, run.priors))

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(self.ranges, float(np.nanmean(self.core.isotope)))


@dataclass(frozen=True)
class Posterior:
    """The prior in some coordinates, times a filter's estimate of the likelihood."""

    coordinates: Coordinates
    filter: GuidedFilter | BootstrapFilter

    @property
    def batch(self) -> int:
        return self.filter.batch

    def log_density(self, points: Array, keys: Keys) -> Array:
        theta, density = self.coordinates.parameters(points)
        inside = np.isfinite(density)
        if inside.any():
            theta = {name: values[inside] for name, values in theta.items()}
            density[inside] += self.filter.log_likelihood(theta, keys[inside])
        return np.where(np.isfinite(density), density, -np.inf)


def load_problem(core: Path, run: Run) -> IceProblem:
    """From the site's core.nc."""
    return IceProblem.of(load_core(core), run)
