"""Adaptive importance sampling, to find a posterior, fit proposals and give the evidence.

Points x are drawn from a proposal q and weighted by w = π̂(x) / q(x), where π̂ is an unbiased
estimate of the unnormalised target. The mean weight estimates the evidence. The proposal is then
refitted to the weighted points, as in population Monte Carlo (Cappé et al. 2008). While the weights
are too uneven for a fit, they are tempered: raised to a power below 1.

Points are (point, dimension) arrays; keys and weights are (point,).
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from agescale.inference.mixture import StudentMixture, fit_mixture
from agescale.inference.streams import draw_keys
from agescale.inference.transport import MappedMixture, fit_map
from agescale.inference.weights import Array, effective_size, log_mean, normalised, tempered_weights

Keys = NDArray[np.uint64]
_DEGREES_OF_FREEDOM = 10.0
_FITTED_POINTS = 6000  # more would slow the fit of a proposal and hardly improve it


class EstimatedDensity(Protocol):
    """A density known through an unbiased estimate, which is a function of the point and a key."""

    @property
    def batch(self) -> int:
        """How many estimates cost no more than one."""

    def log_density(self, points: Array, keys: Keys) -> Array:
        """ln of one estimate for each point; −∞ outside the support, and never NaN."""


class NoSupport(RuntimeError):
    """No point with a positive density was found."""


@dataclass(frozen=True)
class Sample:
    """Weighted points, each with the key that replays its estimate."""

    points: Array
    keys: Keys
    log_weights: Array

    @property
    def effective_size(self) -> float:
        return effective_size(self.log_weights)

    def log_evidence(self) -> tuple[float, float]:
        """ln of the target's integral, and its standard error."""
        variance = 1 / self.effective_size - 1 / len(self.keys)
        return log_mean(self.log_weights), float(np.sqrt(max(variance, 0)))

    def resampled(self, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """Indices of `count` equally weighted draws, by systematic resampling."""
        edges = np.cumsum(normalised(self.log_weights))
        return np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])


def pooled(samples: list[Sample]) -> Sample:
    """Several samples of one target as one."""
    parts = zip(*((s.points, s.keys, s.log_weights) for s in samples), strict=True)
    return Sample(*map(np.concatenate, parts))


def draw(
    target: EstimatedDensity,
    proposal: StudentMixture | MappedMixture,
    count: int,
    rng: np.random.Generator,
) -> Sample:
    """`count` points from `proposal`, with their importance weights."""
    points, keys = proposal.sample(rng, count), draw_keys(rng, count)
    return Sample(points, keys, target.log_density(points, keys) - proposal.log_density(points))


def _fitting_sample(sample: Sample, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points and normalised weights that are even enough, and few enough, to fit a proposal to."""
    if not sample.effective_size:
        raise NoSupport
    alive = np.isfinite(sample.log_weights)
    points, log_weights = sample.points[alive], sample.log_weights[alive]
    # Capping the largest weights limits the effect of chance overestimates of the target.
    cap = np.sort(log_weights)[-math.ceil(math.sqrt(len(points)) / 3)]
    size = min(40 * points.shape[1], len(points) / 4)
    weights, _ = tempered_weights(np.minimum(log_weights, cap), size)
    with np.errstate(divide="ignore"):
        even = replace(sample, log_weights=np.log(weights))
    chosen, counts = np.unique(even.resampled(_FITTED_POINTS, rng), return_counts=True)
    return points[chosen], counts / _FITTED_POINTS


def fit_proposal(sample: Sample, rng: np.random.Generator) -> MappedMixture:
    """A transport map, and after it a mixture with as many components as the sample supports."""
    points, weights = _fitting_sample(sample, rng)
    transport = fit_map(points, weights)
    z, size = transport.forward(points)[0], float(1 / (weights @ weights))
    components = int(np.clip(size // (25 * z.shape[1]), 1, 8))
    bulk = fit_mixture(z, weights, components, rng, _DEGREES_OF_FREEDOM, rounds=15)
    # What that fit serves worst, the tails and any lesser mode, gets components of its own.
    tail_weights, _ = tempered_weights(np.log(weights) - 0.4 * bulk.log_density(z), size / 4)
    tails = fit_mixture(z, tail_weights, max(1, components // 2), rng, _DEGREES_OF_FREEDOM, 10)
    wide = fit_mixture(z, weights, 1, rng, _DEGREES_OF_FREEDOM).widened(1.5)
    defensive = fit_mixture(points, tail_weights, max(1, components * 3 // 4), rng, 6.0, rounds=10)
    return MappedMixture(transport, bulk.blended(tails, 0.15).blended(wide, 0.03), defensive)


def search(
    target: EstimatedDensity, proposal: StudentMixture, rng: np.random.Generator, rounds: int = 60
) -> StudentMixture:
    """Move one wide Student t onto the target, in steps that each keep enough effective points."""
    count, arrived = 64 * (proposal.means.shape[1] + 1), 0
    power = 0.0
    for _ in range(rounds):
        sample = draw(target, proposal, count, rng)
        alive = np.isfinite(sample.log_weights).sum()
        if alive < count / 10:
            proposal = proposal.widened(0.7)
            continue
        weights, power = tempered_weights(sample.log_weights, min(count / 6, alive / 2))
        proposal = fit_mixture(sample.points, weights, 1, rng, proposal.degrees_of_freedom)
        # One t seldom fits well enough for a power of 1; the mixtures that follow do the rest.
        arrived += power > 0.45
        if arrived == 3:
            break
    if not power:
        raise NoSupport
    return proposal


def refine(
    target: EstimatedDensity,
    proposal: MappedMixture,
    count: int,
    rng: np.random.Generator,
    rounds: int = 8,
    known: Array | None = None,
) -> MappedMixture:
    """Refit the proposal to its own weighted draws, until a quarter of them are effective.

    `known` are draws from the target itself, which join every fit.
    """
    samples: list[Sample] = []
    for _ in range(rounds):
        samples.append(draw(target, proposal, count, rng))
        recent = pooled(samples[-4:])
        if known is not None:
            mean_weight = np.full(len(known), log_mean(recent.log_weights))
            recent = pooled([recent, Sample(known, np.zeros(len(known), np.uint64), mean_weight)])
        proposal = fit_proposal(recent, rng)
        if samples[-1].effective_size > count / 4:
            break
    return proposal
