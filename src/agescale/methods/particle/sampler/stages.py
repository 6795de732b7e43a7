"""Particle-marginal Metropolis-Hastings for the ice model, stage by stage.

    find_starts → burn_in, for each chain → tune → produce, for each chain → extend

The workflow runs each call as a job, and `sample` makes the same calls in one process. A stage
takes its random numbers from streams named after it and its chain, so both give the same draws.
"""

import logging
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from agescale.errors import InputError
from agescale.inference.diagnostics import diagnose, has_converged
from agescale.inference.importance import refine
from agescale.inference.pmmh.metropolis import (
    Chain,
    ChainProposal,
    States,
    Walk,
    advance,
    block_size,
)
from agescale.inference.progress import Progress
from agescale.inference.streams import Streams, draw_keys
from agescale.inference.transport import TriangularMap
from agescale.methods.particle.filtering.filters import BootstrapFilter
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.parameters import parameter
from agescale.methods.particle.sampler.coordinates import NaturalCoordinates
from agescale.methods.particle.sampler.posterior import IceProblem, Posterior
from agescale.methods.particle.sampler.tuning import (
    AIMED_NOISE,
    Adaptation,
    explore,
    fit_filter,
    likelihood_noise,
)
from agescale.methods.particle.settings import Kernel, Sampler
from agescale.results.checkpoint import Checkpoint
from agescale.system.processes import map_in_processes

log = logging.getLogger(__name__)

PAPER_PARTICLES = 5000
# The random walk's share of the moves, by the least acceptance of the independence proposal.
_WALK_SHARES = {0.4: 1 / 64, 0.25: 1 / 32, 0.08: 1 / 8, 0.0: 1 / 2}


@dataclass(frozen=True)
class Setup:
    """The filter and the proposals that the chains of one stage share."""

    tuning: Adaptation
    walk: Walk
    walk_scale: float  # of its steps, against their first length
    walk_share: float  # of the iterations

    @property
    def proposal(self) -> ChainProposal:
        return ChainProposal(self.tuning.mixture, self.walk, self.walk_share)


@dataclass(frozen=True)
class Sampled:
    """The production chains, with the target and the setup that they ran on."""

    posterior: Posterior
    setup: Setup
    chains: list[Chain]

    def draws(self) -> States:
        """The kept states, chain after chain."""
        return States.joined([chain.kept for chain in self.chains])

    def theta(self) -> dict[str, Array]:
        """Each parameter's values in `draws`."""
        return self.posterior.coordinates.parameters(self.draws().points)[0]

    @cached_property
    def diagnoses(self) -> dict[str, dict[str, float]]:
        """R-hat and the effective sizes of each free parameter."""
        theta, shape = self.theta(), (len(self.chains), -1)
        free = self.posterior.coordinates.free
        return {name: diagnose(theta[name].reshape(shape)) for name in free}

    def acceptance(self) -> Array:
        """The share of accepted moves in each chain."""
        tried, accepted = np.array([chain.tally.sum(axis=0) for chain in self.chains]).T
        return accepted / tried


def target(problem: IceProblem, kernel: Kernel, tuning: Adaptation) -> Posterior:
    """The posterior on the chosen filter, in the coordinates of the chosen proposal."""
    coordinates = problem.coordinates
    if kernel.proposal == "paper":
        coordinates = NaturalCoordinates(problem.ranges, math.nan)
    if kernel.filter == "bootstrap":
        particles = kernel.particles or PAPER_PARTICLES
        return Posterior(coordinates, BootstrapFilter(problem.core, problem.model, particles))
    tuning = replace(tuning, particles=kernel.particles or tuning.particles)
    return Posterior(coordinates, tuning.guided(problem).filter)


def _paper_walk(free: list[str]) -> Array:
    steps = [parameter(name).paper_step or 0.0 for name in free]
    if unknown := [name for name, step in zip(free, steps, strict=True) if not step]:
        cause = f"The paper's proposal has no step for {', '.join(unknown)}."
        raise InputError(cause, "Use `sampler: {proposal: mixed}` with this model.")
    factor = np.diag(steps)
    if "a" in free and "b" in free:  # the paper's b is ours less a ln 100
        a, b = free.index("a"), free.index("b")
        factor[b, a] = steps[a] * math.log(100)
    return factor


def make_setup(
    problem: IceProblem, kernel: Kernel, tuning: Adaptation, walk_scale: float, walk_share: float
) -> Setup:
    """Add to `tuning` a random walk that has the shape of its independence proposal."""
    if kernel.proposal == "paper":
        free = problem.coordinates.free
        return Setup(tuning, Walk(TriangularMap.identity(len(free)), _paper_walk(free)), 1.0, 1.0)
    transport, covariance = tuning.mixture.transport, tuning.mixture.mixture.overall_scale()
    # Roberts and Rosenthal's 2.38/√d suits a Gaussian; this posterior needs shorter steps.
    factor = walk_scale * 1.8 / math.sqrt(len(covariance)) * np.linalg.cholesky(covariance)
    if kernel.proposal == "walk":
        return Setup(tuning, Walk(transport, factor), walk_scale, 1.0)
    return Setup(tuning, Walk(transport, factor, same_key_share=0.5), walk_scale, walk_share)


def run_chain(
    start: Callable[[], Chain],
    posterior: Posterior,
    setup: Setup,
    iterations: int,
    streams: Streams,
    checkpoint: Checkpoint | None = None,
    adapt: bool = False,
) -> Chain:
    """Run a chain up to `iterations`, from its checkpoint if it has one and else from `start()`."""
    state = checkpoint.load() if checkpoint else None
    chain = Chain.restored(state) if state else start()
    progress = Progress("sampling", iterations, chain.done)

    def after_block() -> None:
        if checkpoint:
            checkpoint.save_if_due(chain.state)
        progress(chain.done)

    chain.run(posterior, setup.proposal, iterations, streams, after_block, adapt)
    return chain


def _estimated(posterior: Posterior, point: Array, rng: np.random.Generator) -> States:
    """A chain's state at `point`, with a fresh estimate of the density."""
    keys = draw_keys(rng, 1)
    return States(point, keys, posterior.log_density(point, keys))


def find_starts(problem: IceProblem, kernel: Kernel, streams: Streams) -> Setup:
    """Locate the posterior by adaptive importance sampling."""
    tuning = explore(problem, streams("starts"), for_chains=True)
    return make_setup(problem, kernel, tuning, 1.0, 1 / 16)


def burn_in(
    problem: IceProblem,
    kernel: Kernel,
    setup: Setup,
    index: int,
    iterations: int,
    streams: Streams,
    checkpoint: Checkpoint | None = None,
) -> Chain:
    """Run chain `index` from the fitted posterior made twice as wide, adapting its random walk."""
    posterior, own = target(problem, kernel, setup.tuning), partial(streams, "burn_in", index)

    def start() -> Chain:
        rng = own()
        for point in setup.tuning.mixture.widened(2).sample(rng, 1000):
            theta, log_prior = problem.coordinates.parameters(point[None])
            if np.isfinite(log_prior[0]):
                state = _estimated(posterior, posterior.coordinates.points(theta), rng)
                if np.isfinite(state.log_density[0]):
                    return Chain(state, thin=1)
        cause = "No starting point has a positive likelihood."
        raise InputError(cause, "Raise `sampler.particles`.")

    adapt = kernel.proposal != "paper"
    return run_chain(start, posterior, setup, iterations, own, checkpoint, adapt)


def tune(
    problem: IceProblem,
    kernel: Kernel,
    setup: Setup,
    chains: list[Chain],
    streams: Streams,
    aimed_noise: float = AIMED_NOISE,
) -> Setup:
    """Fit the filter and the proposals to the later half of all chains."""
    rng, coordinates = streams("tune"), target(problem, kernel, setup.tuning).coordinates
    later = np.concatenate([chain.kept.points[len(chain.kept) // 2 :] for chain in chains])
    later = later[:: 1 + len(later) // 20_000]
    points = problem.coordinates.points(coordinates.parameters(later)[0])
    fixed = kernel.particles if kernel.filter == "guided" else None
    tuning = fit_filter(problem, setup.tuning, points, rng, fixed, aimed_noise, for_chains=True)

    # The chains may have walked where the proposal seldom goes; fresh weighted draws add detail.
    mixture = refine(tuning.guided(problem), tuning.mixture, 6144, rng, rounds=4, known=points)
    tuning = replace(tuning, mixture=mixture)
    if kernel.filter == "bootstrap":
        probes = later[rng.choice(len(later), 6)]
        noise = likelihood_noise(target(problem, kernel, tuning), probes, 4, rng)
        tuning = replace(tuning, noise=noise)

    tried, accepted = np.sum([chain.tally[0] for chain in chains], axis=0)
    share = next(share for least, share in _WALK_SHARES.items() if accepted >= least * tried)
    scale = math.exp(np.mean([math.log(chain.walk_scale) for chain in chains]))
    return make_setup(problem, kernel, tuning, setup.walk_scale * scale, share)


def produce(
    problem: IceProblem,
    kernel: Kernel,
    setup: Setup,
    burnt: Chain,
    index: int,
    iterations: int,
    thin: int,
    streams: Streams,
    checkpoint: Checkpoint | None = None,
) -> Chain:
    """Go on from the end of `burnt`, chain `index`, with fixed proposals. Keep one in `thin`."""
    posterior, own = target(problem, kernel, setup.tuning), partial(streams, "production", index)

    def start() -> Chain:
        # The filter may have changed, so estimate afresh and drop one block.
        rng = own()
        state = _estimated(posterior, burnt.last.points, rng)
        dropped, _ = advance(posterior, state, setup.proposal, block_size(posterior), rng)
        return Chain(dropped[-1:], thin)

    return run_chain(start, posterior, setup, iterations, own, checkpoint)


def extend(
    problem: IceProblem,
    sampler: Sampler,
    sampled: Sampled,
    streams: Streams,
    checkpoint: Callable[[int, int], Checkpoint | None] = lambda doubling, index: None,
    processes: int = 1,
) -> Sampled:
    """Let chains that have not converged go on, twice as long each time, as `sampler` allows.

    The draws so far become burn-in: the proposals are fitted to them, and the filter to a lower
    noise. The thinning doubles too, so the number of draws stays the same. The chains run side
    by side in `processes`, whose number does not change the draws.
    """
    kernel = sampler.kernel()
    for doubling in range(1, sampler.doublings() + 1):
        if has_converged(sampled.diagnoses):
            break
        length, thin = sampler.length() * 2**doubling, sampler.thin * 2**doubling
        log.info("not converged yet: going on for %s iterations", f"{length * sampler.chains:,}")
        own, aimed_noise = partial(streams, "extension", doubling), AIMED_NOISE * 0.8**doubling
        setup = tune(problem, kernel, sampled.setup, sampled.chains, own, aimed_noise)
        setup = replace(setup, walk_share=max(setup.walk_share, 1 / 16))
        go_on = partial(produce, problem, kernel, setup)
        tasks = [
            partial(go_on, chain, i, length, thin, own, checkpoint(doubling, i))
            for i, chain in enumerate(sampled.chains)
        ]
        chains = list(map_in_processes(operator.call, tasks, min(processes, len(tasks))))
        sampled = Sampled(target(problem, kernel, setup.tuning), setup, chains)
    return sampled


def sample(problem: IceProblem, sampler: Sampler, streams: Streams) -> Sampled:
    """All stages in this process."""
    kernel, indices = sampler.kernel(), range(sampler.chains)
    setup = find_starts(problem, kernel, streams)
    burnt = [burn_in(problem, kernel, setup, i, sampler.burn_in, streams) for i in indices]
    setup = tune(problem, kernel, setup, burnt, streams)
    chains = [
        produce(problem, kernel, setup, burnt[i], i, sampler.length(), sampler.thin, streams)
        for i in indices
    ]
    sampled = Sampled(target(problem, kernel, setup.tuning), setup, chains)
    return extend(problem, sampler, sampled, streams)
