"""Quick fits, for studies that need dozens: importance sampling from an adapted proposal."""

from dataclasses import dataclass, replace

import numpy as np

from agescale.ice.core import Array
from agescale.ice.filters import Paths
from agescale.ice.posterior import Problem
from agescale.ice.tuning import Tuning, retune
from agescale.inference.importance import Sample, draw, pooled
from agescale.inference.weights import log_mean


@dataclass(frozen=True)
class Fit:
    theta: dict[str, Array]  # one value for each member
    paths: Paths
    effective_size: float  # of the weighted sample from which the members were drawn


def _truncated(sample: Sample) -> Sample:
    """Cap the weights at √n times their mean (Ionides 2008), so that no lucky estimate of the
    likelihood takes over. The bias vanishes as n grows, and is nil for a good proposal."""
    cap = log_mean(sample.log_weights) + np.log(len(sample.keys)) / 2
    return replace(sample, log_weights=np.minimum(sample.log_weights, cap))


def fit(
    problem: Problem, tuning: Tuning, members: int, rng: np.random.Generator, adapt: bool = True
) -> Fit:
    """With `adapt`, `tuning` may be that of a similar problem."""
    if adapt:
        tuning = retune(problem, tuning, rng, draws=1024, rounds=2)
    posterior, samples = tuning.guided(problem), []
    for _ in range(8):
        samples.append(draw(posterior, tuning.mixture, members, rng))
        sample = _truncated(pooled(samples))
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
