"""The problem of the ice benchmarks: the run `full` of the repository's config.yaml."""

import tempfile
from contextlib import chdir
from dataclasses import dataclass

import numpy as np

from agescale.methods.particle import example
from agescale.methods.particle.inputs import read_core
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import IceSite
from agescale.runner.load import load_project
from agescale.studies.simulated import jobs as simulated
from agescale.system.sources import bundled

# Near the middle of the posterior.
THETA = {
    "A0": 0.031, "a": 10.0, "b": -19.8, "mu": 0.006, "p": 2.7, "s": 0.05,
    "sigma_nu": 11.0, "sigma_eta": 0.0016, "sigma_w": 0.61,
}  # fmt: skip


@dataclass(frozen=True)
class Case:
    site: IceSite
    problem: IceProblem
    theta: dict[str, float]

    def arrays(self) -> dict[str, Array | float]:
        """The paper's model and its data, for filters that know nothing of this package."""
        core = self.problem.core
        tie_age, tie_sigma = np.full((2, len(core.depth)), np.nan)
        at = core.node(core.tie_depth)
        tie_age[at], tie_sigma[at] = core.tie_age, core.tie_sigma
        return {
            "depth": core.depth,
            "isotope": core.isotope,
            "tie_age": tie_age,
            "tie_sigma": tie_sigma,
            "ice_thickness": float(core.ice_thickness),
            "tempering": core.tempering(self.problem.model),
            "theta": np.array([self.theta[name] for name in THETA]),
        }


def load() -> Case:
    """Says which core it is: without the public data, the simulated one."""
    project = load_project(bundled("config.yaml"))
    site = project.site("dome_fuji")
    if project.available(site.isotopes):
        name, theta, core = "Dome Fuji", THETA, read_core(project.with_local_paths(site.tables()))
    else:
        name, theta, site = "A SIMULATED core", example.THETA, project.site(simulated.SITE)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            example.write_example(simulated.INPUTS, project.config.seed)
            core = read_core(site.tables())
    print(f"{name}: {len(core.depth) - 1:,} layers, {len(core.tie_age)} ties.\n", flush=True)
    return Case(
        site, IceProblem(core, site.model, prior_ranges(core, site.model, site.priors)), theta
    )
