"""Effective samples per core-second of the slowest ice parameter, by proposal and by filter.

    ./run benchmark ice_samplers [-- PYTHON]

Chains on the guided filter are run in full. Those on a bootstrap filter would take hours or days,
so a short run measures the time of an iteration, and the effective samples per iteration are
taken from the guided filter's chains with the same proposal. That favours the bootstrap filters,
whose estimates are noisier. PYTHON is the interpreter for the peers' environments.
"""

import sys
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agescale.inference.diagnostics import diagnose, worst
from agescale.inference.pmmh.metropolis import Chain, States
from agescale.inference.streams import stream
from agescale.methods.particle.filtering.filters import BootstrapFilter, Keys
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.settings import Sampler
from benchmarks.support import chains, dome_fuji, peers
from benchmarks.support.printing import duration, figures, print_table

PARTICLES, SHORT_RUN = 5000, 20
PROPOSALS = {"mixed": "default", "walk": "adaptive random walk", "paper": "the paper's walk"}


@dataclass
class PeerFilter:
    """A peer in the place of our filter."""

    peer: peers.Peer
    batch: int = 1
    seconds: float = 0.0

    def log_likelihood(self, theta: dict[str, Array], keys: Keys) -> Array:
        one = {name: float(np.ravel(value)[0]) for name, value in theta.items()}
        estimate, seconds = self.peer.estimate(one, PARTICLES, True, int(keys[0]) % 2**31)
        self.seconds += seconds
        return np.array([estimate])


def iteration_seconds(run: chains.Sampled, engine: BootstrapFilter | PeerFilter) -> float:
    """From a short chain that goes on from `run`, with its proposal but on another filter."""

    def clock() -> float:
        return time.process_time() + getattr(engine, "seconds", 0.0)

    posterior, key = replace(run.posterior, filter=engine), run.keys[0, -1:]
    point = posterior.coordinates.points({name: v[0, -1] for name, v in run.theta.items()})
    chain = Chain(States(point, key, posterior.log_density(point, key)), thin=1)
    started = clock()
    chain.run(posterior, run.setup.proposal, SHORT_RUN, partial(stream, 1, "short run"))
    return (clock() - started) / SHORT_RUN


def main(python: str = sys.executable) -> None:
    case = dome_fuji.load()
    iterations = case.site.sampler.first_iterations()
    runs, per_iteration, rates, rows = {}, {}, {}, []
    for proposal, label in PROPOSALS.items():
        sampler: Sampler = case.site.sampler.model_copy(update={"proposal": proposal})
        run = runs[proposal] = chains.sample(case, sampler, seed=1)
        (r_hat, _), (size, slowest) = worst({n: diagnose(v) for n, v in run.theta.items()})
        per_iteration[proposal] = size / iterations
        rates[proposal] = size / run.production_seconds
        in_all = size / (run.production_seconds + run.preparation_seconds)
        mixing = f"{run.acceptance:.2f}", f"{r_hat:.3f}", f"{figures(size)} ({slowest})"
        each = duration(run.production_seconds / iterations)
        rows.append([label, each, *mixing, figures(rates[proposal]), figures(in_all)])
    print(f"Guided filter, {iterations:,} iterations; the least of bulk and tail ESS:\n")
    mixing = "Acceptance", "R-hat", "Effective samples"
    print_table(["Proposal", "Iteration", *mixing, "Per core-second", "With burn-in"], rows)
    print(f"Default / adaptive random walk: {figures(rates['mixed'] / rates['walk'])}\n")

    rows = []

    def extrapolate(name: str, engine: BootstrapFilter | PeerFilter, proposal: str) -> None:
        seconds = iteration_seconds(runs[proposal], engine)
        rate = per_iteration[proposal] / seconds
        hours = figures(seconds * iterations / 3600)
        behind = figures(rates["mixed"] / rate, 2)
        rows.append([name, PROPOSALS[proposal], duration(seconds), hours, figures(rate, 2), behind])

    bootstrap = BootstrapFilter(case.problem.core, case.problem.model, PARTICLES)
    extrapolate("bootstrap", bootstrap, "paper")
    extrapolate("bootstrap", bootstrap, "walk")
    for name in peers.NAMES:
        with peers.started(name, case, python) as peer:
            extrapolate(peer.name, PeerFilter(peer), "walk")
    print(f"{PARTICLES:,} particles, {SHORT_RUN} iterations; the last three are EXTRAPOLATED:\n")
    extrapolated = "Core-hours for the run", "Effective per core-second", "Default is ahead by"
    print_table(["Filter", "Proposal", "Iteration", *extrapolated], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
