"""The chains of `./run particle_study`: one for each filter and proposal."""

from functools import partial
from pathlib import Path

import numpy as np

from agescale.inference.pmmh.metropolis import Chain, States
from agescale.inference.streams import draw_keys, streams_of
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import load_problem
from agescale.methods.particle.sampler.tuning import likelihood_noise
from agescale.methods.particle.settings import Kernel, Run
from agescale.methods.particle.steps import checkpoint_key
from agescale.results.checkpoint import Checkpoint
from agescale.results.netcdf import open_raw
from agescale.results.working_files import load, save_arrays


def sample(
    core: Path, tuning: Path, posterior: Path, run: Run, kernel: Kernel, iterations: int, out: Path
) -> None:
    """The chain starts from a draw of the main run, so a short one is not spent on burn-in."""
    problem = load_problem(core, run)
    setup = stages.make_setup(problem, kernel, load(tuning, stages.Setup).tuning, 1.0, 1 / 64)
    target = stages.target(problem, kernel, setup.tuning)
    streams = streams_of(run.seed, "particle study", kernel.model_dump_json())
    with open_raw(posterior)[0] as file:
        draws = target.coordinates.points(
            {name: file["posterior"][name][:].ravel() for name in problem.ranges}
        )
    rng = streams()
    points = draws[rng.choice(len(draws), 16)]

    def begin() -> Chain:
        # The estimate that a chain holds is size-biased: pick it in proportion from several.
        start, keys = np.repeat(points[:1], 8, axis=0), draw_keys(streams("start"), 8)
        density = target.log_density(start, keys)
        chosen = [np.argmax(density + streams("pick").gumbel(size=8))]
        return Chain(States(start, keys, density)[chosen], thin=max(1, iterations // 50_000))

    key = checkpoint_key([core, tuning, posterior], run, kernel, iterations)
    blocks = partial(streams, "block")
    chain = stages.run_chain(begin, target, setup, iterations, blocks, Checkpoint(out, key))
    tried, accepted = chain.tally.sum(axis=0)
    facts = {
        "acceptance": accepted / tried,
        "iterations": iterations,
        "particles": target.filter.particles,
        "noise": likelihood_noise(target, points, 3, rng),
    }
    save_arrays(out, target.coordinates.parameters(chain.kept.points)[0] | facts)
