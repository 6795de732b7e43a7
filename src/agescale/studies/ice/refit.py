"""Quick exact fits, for studies that need dozens: importance sampling from an adapted proposal."""

from dataclasses import dataclass

import numpy as np

from agescale.ice.core import Array
from agescale.ice.filters import Paths
from agescale.ice.posterior import Problem
from agescale.ice.tuning import Tuning, retune
from agescale.inference.importance import draw, pooled


@dataclass(frozen=True)
class Fit:
    theta: dict[str, Array]  # one value for each member
    paths: Paths
    effective_size: float  # of the weighted sample from which the members were drawn


def fit(
    problem: Problem, tuning: Tuning, members: int, rng: np.random.Generator, adapt: bool = True
) -> Fit:
    """With `adapt`, `tuning` may be that of a similar problem."""
    if adapt:
        tuning = retune(problem, tuning, rng, draws=1024, rounds=4)
    posterior, samples = tuning.guided(problem), []
    for _ in range(8):
        samples.append(draw(posterior, tuning.mixture, members, rng))
        sample = pooled(samples)
        if sample.effective_size >= members / 4:
            break
    # A draw that is chosen twice has the same path twice: replay it once.
    distinct, repeats = np.unique(sample.resampled(members, rng), return_inverse=True)
    theta = problem.coordinates.parameters(sample.points[distinct])[0]
    paths = posterior.filter.paths(theta, sample.keys[distinct])
    return Fit(
        {name: values[repeats] for name, values in theta.items()},
        Paths(*(values[repeats] for values in vars(paths).values())),
        sample.effective_size,
    )
