"""The members of the chronology: one exact path for each of some evenly spaced posterior draws."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agescale.inference.progress import Progress
from agescale.methods.particle.filtering.filters import BootstrapFilter, GuidedFilter, Keys
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.reference import thinning_at
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import load_problem
from agescale.methods.particle.settings import Kernel, Run
from agescale.results.chronology import Batch
from agescale.results.netcdf import open_raw
from agescale.results.working_files import load, save_arrays

# Where no data hold it, the random walk of ln A can run away and overflow single precision.
_MAX_LOG_RATE = 40.0


def evenly_spaced(draws: int, members: int) -> NDArray[np.intp]:
    """The indices of the draws that become members."""
    return np.arange(members) * draws // members


def replay(
    core: BinnedCore,
    engine: GuidedFilter | BootstrapFilter,
    theta: dict[str, Array],
    keys: Keys,
    chosen: NDArray[np.intp],
) -> Iterator[Batch]:
    """Age (yr), accumulation (m/yr) and thinning, as (member, node), for the chosen draws.

    The batches are small enough to stay in the processor's cache.
    """
    progress = Progress("drawing paths", len(chosen))
    for first in range(0, len(chosen), engine.batch):
        draws = chosen[first : first + engine.batch]
        part = {name: values[draws] for name, values in theta.items()}
        paths = engine.paths(part, keys[draws])
        accumulation = np.exp(paths.log_accumulation.clip(-_MAX_LOG_RATE, _MAX_LOG_RATE))
        columns = {name: values[:, None] for name, values in part.items()}
        thinning = thinning_at(core, columns, core.depth, paths.thinning_error)
        yield {
            "age": paths.age,
            "accumulation": accumulation.astype(np.float32),
            "thinning": thinning.astype(np.float32),
        }
        progress(first + len(draws))


def replay_stored(
    core: Path,
    tuning: Path,
    posterior: Path,
    run: Run,
    kernel: Kernel,
    members: int,
    batch: int = 0,
    batches: int = 1,
) -> Iterator[Batch]:
    """`replay` from a run's files, for one of `batches` equal shares of the members."""
    problem = load_problem(core, run)
    engine = stages.target(problem, kernel, load(tuning, stages.Setup).tuning).filter
    with open_raw(posterior)[0] as file:
        keys = file["sample_stats/key"][:].ravel()
        theta = {name: file["posterior"][name][:].ravel() for name in problem.ranges}
    chosen = np.array_split(evenly_spaced(len(keys), members), batches)[batch]
    return replay(problem.core, engine, theta, keys, chosen)


def draw_paths(
    core: Path,
    tuning: Path,
    posterior: Path,
    run: Run,
    kernel: Kernel,
    members: int,
    batch: int,
    batches: int,
    out: Path,
) -> None:
    """Write one of `batches` equal shares of the members."""
    parts = list(replay_stored(core, tuning, posterior, run, kernel, members, batch, batches))
    save_arrays(out, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
