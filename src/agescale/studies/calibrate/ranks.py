"""Simulation-based calibration (Talts et al. 2018) of the whole sampler, search and paths included.

If the sampler is right, the truth of a core simulated from the prior has a uniform rank among the
posterior draws.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from agescale.inference.progress import Progress
from agescale.inference.streams import stream, streams_of
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.parameters import PARAMETERS
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.coordinates import Coordinates
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import Sampler
from agescale.results.working_files import save_arrays

PRIORS = {name: each.calibration_range for name, each in PARAMETERS.items()}
PLAN = simulate.blank_core(
    800.0, 600.0, 4.0, np.array([150.0, 301.0, 430.5, 540.0]), np.array([40.0, 80.0, 120.0, 200.0])
)
DEPTHS = (72.0, 364.0, 600.0)  # above, between and below the ties
SAMPLER = Sampler(chains=4, burn_in=512, iterations=8000, thin=80)  # 100 nearly independent draws


class _NoJacobian(Coordinates):
    def _transform(self, name: str, u: Array, theta: dict[str, Array]) -> tuple[Array, Array]:
        return super()._transform(name, u, theta)[0], np.zeros_like(u)


@dataclass(frozen=True)
class _Control(IceProblem):
    """A deliberately wrong sampler, to show that the check can fail."""

    @cached_property
    def coordinates(self) -> Coordinates:
        return _NoJacobian(self.ranges, float(np.nanmean(self.core.isotope)))


def quantities(model: ModelVariant) -> list[str]:
    return [*PLAN.parameter_names(model), *(f"age at {depth:g} m" for depth in DEPTHS)]


def ranks(model: ModelVariant, seed: int, index: int, control: bool = False) -> Array:
    """For one simulated core, the rank of each true quantity, spread evenly within 0 to 1."""
    rng, model = stream(seed, "calibration", index), model.model_copy(update={"tempering": 1.0})
    ranges = {name: PRIORS[name] for name in PLAN.parameter_names(model)}
    truth = {name: rng.uniform(*limits) for name, limits in ranges.items()}
    path = simulate.simulate_paths(PLAN, model, truth, 1, rng)
    core = simulate.observe(PLAN, model, truth, path.age[0], path.log_accumulation[0], rng)

    problem = (_Control if control else IceProblem)(core, model, ranges)
    sampled = stages.sample(problem, SAMPLER, streams_of(seed, "calibration", index))
    theta, nodes = sampled.theta(), PLAN.node(np.array(DEPTHS))
    age = sampled.posterior.filter.paths(theta, sampled.draws().keys).age
    found = np.column_stack([*theta.values(), age[:, nodes]])
    below = (found < np.append(list(truth.values()), path.age[0, nodes])).sum(axis=0)
    return (below + rng.random(len(below))) / (len(found) + 1)


def rank_cores(
    model: ModelVariant, seed: int, cores: int, batch: int, batches: int, out: Path
) -> None:
    """Write the ranks of one of `batches` equal shares of the cores and of the controls."""
    jobs = [(index, False) for index in range(cores)]
    jobs += [(index, True) for index in range(math.ceil(cores / 3))]
    jobs = jobs[batch::batches]
    progress, rows = Progress("fitting simulated cores", len(jobs)), []
    for index, control in jobs:
        rows.append(ranks(model, seed, index, control))
        progress(len(rows))
    save_arrays(out, {"ranks": rows, "control": [control for _, control in jobs]})
