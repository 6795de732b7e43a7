"""Finding the posterior, and fitting the filter and the proposals to it.

Nothing here changes what the chains converge to, only how fast.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from agescale.errors import InputError
from agescale.inference.importance import NoSupport, Sample, draw, refine, search
from agescale.inference.streams import draw_keys
from agescale.inference.transport import MappedMixture
from agescale.methods.particle.filtering.filters import GuidedFilter, Keys, first_reference
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.parameters import Ranges
from agescale.methods.particle.sampler.posterior import IceProblem, Posterior
from agescale.methods.particle.sampler.starts import first_guess

AIMED_NOISE = 0.7  # sd of ln L; beyond about 1, chains begin to stick
_LONG_CORE = 2000  # nodes; on a shorter one, particles cost little
_PARTICLE_COST = 0.4  # of a further particle, against a further pass
_OPTIONS = sorted(
    ((particles, passes) for particles in (1, 2, 4, 8, 16, 32, 64) for passes in (1, 2, 3)),
    key=lambda option: _PARTICLE_COST * option[0] + option[1],
)


@dataclass(frozen=True)
class Adaptation:
    """The guided filter and the independence proposal for one problem."""

    reference: Array  # the path about which the model is linearised, (3, node)
    particles: int
    passes: int  # linearisations for each estimate
    noise: float  # the measured sd of ln L
    mixture: MappedMixture

    def guided(self, problem: IceProblem) -> Posterior:
        engine = GuidedFilter(
            problem.core, problem.model, self.particles, self.passes, self.reference
        )
        return Posterior(problem.coordinates, engine)


def likelihood_noise(
    posterior: Posterior, points: Array, repeats: int, rng: np.random.Generator
) -> float:
    """The sd of the estimate of ln L, as a root mean square over `points`."""
    keys = draw_keys(rng, len(points) * repeats)
    estimates = posterior.log_density(np.repeat(points, repeats, axis=0), keys).reshape(-1, repeats)
    return (
        math.sqrt(estimates.var(axis=1, ddof=1).mean())
        if np.isfinite(estimates).all()
        else math.inf
    )


def fit_filter(
    problem: IceProblem,
    tuning: Adaptation,
    points: Array,
    rng: np.random.Generator,
    particles: int | None = None,
    aim: float = AIMED_NOISE,
    for_chains: bool = False,
) -> Adaptation:
    """Linearise about the middle of `points`; take the cheapest filter with a noise under `aim`.

    Chains stick at a lucky estimate, so for them the aim is lower where particles cost little.
    """
    shortness = float(np.clip(_LONG_CORE / len(problem.core.depth), 1, 9)) if for_chains else 1.0
    aim /= math.sqrt(shortness)
    middle = problem.coordinates.parameters(np.median(points, axis=0, keepdims=True))[0]
    reference = GuidedFilter(problem.core, problem.model, 1, 1, tuning.reference).reference_at(
        middle
    )
    points = points[rng.choice(len(points), 32 * min(round(shortness), 4))]
    best = None
    for count, passes in [(particles, 1), (particles, 2)] if particles else _OPTIONS:
        trial = replace(tuning, reference=reference, particles=count, passes=passes)
        trial = replace(trial, noise=likelihood_noise(trial.guided(problem), points, 4, rng))
        if best is None or trial.noise < 0.9 * best.noise or trial.noise <= aim:
            best = trial
        if best.noise <= aim:
            break
    assert best is not None
    return best


def _typical(sample: Sample, rng: np.random.Generator) -> Array:
    """Rough posterior draws: halving the log weights keeps a few points from taking over."""
    if not sample.effective_size:
        raise NoSupport
    return sample.points[replace(sample, log_weights=sample.log_weights / 2).resampled(128, rng)]


def retune(problem: IceProblem, tuning: Adaptation, rng: np.random.Generator) -> Adaptation:
    """Adapt a tuning that is roughly right, such as that of a similar problem.

    A proposal that serves is kept: fitted to under some thousands of draws, it would get worse.
    """
    probe = draw(tuning.guided(problem), tuning.mixture, 1024, rng)
    tuning = fit_filter(problem, tuning, _typical(probe, rng), rng)
    if probe.effective_size > len(probe.keys) / 6:
        return tuning
    mixture = refine(tuning.guided(problem), tuning.mixture, 4096, rng, rounds=2)
    return replace(tuning, mixture=mixture)


@dataclass(frozen=True)
class _Stratum:
    """The posterior within narrower ranges, in the coordinates of the whole."""

    whole: Posterior
    part: Ranges

    @property
    def batch(self) -> int:
        return self.whole.batch

    def log_density(self, points: Array, keys: Keys) -> Array:
        theta, inside = self.whole.coordinates.parameters(points)[0], np.ones(len(points), bool)
        for name, (low, high) in self.part.items():
            inside &= (low <= theta[name]) & (theta[name] <= high)
        density = np.full(len(points), -np.inf)
        density[inside] = self.whole.log_density(points[inside], keys[inside])
        return density


def _strata(problem: IceProblem) -> list[Ranges]:
    """Ranges of little, some and much age noise.

    Either that noise or the accumulation can absorb the misfit of the ties, which gives EPICA
    Dome C two modes. A search over the whole range finds the broader one, even if it is the lesser.
    """
    name = "sigma_nu" if "sigma_nu" in problem.ranges else "sigma_thinning"
    low, high = problem.ranges[name]
    edges = [low + share * (high - low) for share in (0, 0.015, 0.06)] + [high]
    return [{name: pair} for pair in pairwise(edges)]


def explore(problem: IceProblem, rng: np.random.Generator, for_chains: bool = False) -> Adaptation:
    """Search three parts of the prior, each from another slope, and weigh what they find."""
    if not problem.coordinates.free:
        raise InputError("All parameters are fixed.", "Give at least one of `priors` a range.")
    mixture, found = first_guess(problem), 0
    rough = Adaptation(
        first_reference(problem.core), 1, 2, math.nan, MappedMixture.unmapped(mixture)
    )
    posterior = rough.guided(problem)
    for part, slope_factor in zip(_strata(problem), (0.5, 1.0, 2.0), strict=True):
        with suppress(NoSupport):
            mode = search(_Stratum(posterior, part), first_guess(problem, slope_factor, part), rng)
            found += 1
            mixture = mixture.blended(mode, 1 / found) if found > 1 else mode
    proposal = MappedMixture.unmapped(mixture)
    try:
        points = _typical(draw(posterior, proposal, 512, rng), rng)
        tuning = fit_filter(problem, rough, points, rng, for_chains=for_chains)
        return replace(tuning, mixture=refine(tuning.guided(problem), proposal, 2048, rng))
    except NoSupport:
        raise InputError(
            "No parameters within the prior ranges fit these data.",
            "Check the units of the tables with `agescale check`, and widen `priors`.",
        ) from None
