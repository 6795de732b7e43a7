"""Quick fits, for studies that need dozens: importance sampling from an adapted proposal."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agescale.inference.importance import Sample, draw, pooled
from agescale.inference.weights import log_mean
from agescale.methods.particle.filtering.filters import Paths
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.sampler.tuning import Adaptation, retune


@dataclass(frozen=True)
class Refit:
    theta: dict[str, Array]  # one value for each member
    paths: Paths
    effective_size: float  # of the weighted sample from which the members were drawn


def _truncated(sample: Sample) -> Sample:
    """Cap the weights at √n times their mean (Ionides 2008), so that no lucky estimate of the
    likelihood takes over. The bias vanishes as n grows, and is nil for a good proposal."""
    cap = log_mean(sample.log_weights) + np.log(len(sample.keys)) / 2
    return replace(sample, log_weights=np.minimum(sample.log_weights, cap))


def fit(
    problem: IceProblem,
    tuning: Adaptation,
    members: int,
    rng: np.random.Generator,
    adapt: bool = True,
    nodes: NDArray[np.intp] | slice = slice(None),
) -> Refit:
    """With `adapt`, `tuning` may be that of a similar problem. Paths are kept only at `nodes`."""
    if adapt:
        tuning = retune(problem, tuning, rng)
    posterior, samples = tuning.guided(problem), []
    for _ in range(8):
        samples.append(draw(posterior, tuning.mixture, members, rng))
        sample = _truncated(pooled(samples))
        if sample.effective_size >= members / 4:
            break
    # A draw that is chosen twice has the same path twice: replay it once.
    distinct, repeats = np.unique(sample.resampled(members, rng), return_inverse=True)
    parts = []
    for first in range(0, len(distinct), 4 * posterior.batch):
        chosen = distinct[first : first + 4 * posterior.batch]
        theta = problem.coordinates.parameters(sample.points[chosen])[0]
        paths = posterior.filter.paths(theta, sample.keys[chosen])
        parts.append([values[:, nodes] for values in vars(paths).values()])
    return Refit(
        problem.coordinates.parameters(sample.points[distinct[repeats]])[0],
        Paths(*(np.concatenate(values)[repeats] for values in zip(*parts, strict=True))),
        sample.effective_size,
    )


def spaced_nodes(core: BinnedCore) -> NDArray[np.intp]:
    """Enough nodes below the surface to draw a profile, however many the core has."""
    return np.unique(np.linspace(1, len(core.depth) - 1, 800).astype(np.intp))
