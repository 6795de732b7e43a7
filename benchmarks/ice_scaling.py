"""Time per iteration and memory against the number of layers, on simulated ice cores.

The cores differ in the width of their bins, each of which has a reading. The sampler tunes itself
to each. Times are CPU times, taken in turns; memory is the peak that Python's tracer sees.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from agescale.inference.streams import draw_keys, stream, streams_of
from agescale.methods.particle import example
from agescale.methods.particle.filtering.filters import BootstrapFilter
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import Kernel, Priors
from benchmarks.support.printing import duration, figures, print_table

BOTTOM, WIDTHS, TURNS, ITERATIONS = 2500, (1.0, 0.1), 5, 1024
Task = Callable[[], int]  # does some iterations, and returns how many


def simulated_problem(width: float) -> IceProblem:
    rng, model = stream(1, "scaling"), ModelVariant()
    ties = np.linspace(100, BOTTOM, 25)
    plan = simulate.blank_core(example.ICE_THICKNESS, BOTTOM, width, ties, 200 + ties / 4)
    paths = simulate.simulate_paths(plan, model, example.THETA, 16, rng)
    tamest = np.ptp(paths.log_accumulation, axis=1).argmin()
    truth = paths.age[tamest], paths.log_accumulation[tamest]
    core = simulate.observe(plan, model, example.THETA, *truth, rng)
    return IceProblem(core, model, prior_ranges(core, model, Priors()))


def default_sampler(problem: IceProblem) -> tuple[str, Task]:
    kernel, streams = Kernel(), streams_of(1, "scaling")
    setup = stages.find_starts(problem, kernel, streams)

    def task() -> int:
        return stages.burn_in(problem, kernel, setup, 0, ITERATIONS, streams).done

    tuning = setup.tuning
    return f"default: {tuning.particles} particle, sd {tuning.noise:.2f}", task


def bootstrap_filter(problem: IceProblem) -> tuple[str, Task]:
    def task() -> int:
        engine = BootstrapFilter(problem.core, problem.model, 5000)
        return len(engine.log_likelihood(example.THETA, draw_keys(stream(1), 1)))

    task()  # compiles it
    return "bootstrap: 5,000 particles", task


def seconds(task: Task) -> float:
    started = time.process_time()
    iterations = task()
    return (time.process_time() - started) / iterations


def megabytes(task: Task) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    problems, rows = [simulated_problem(width) for width in WIDTHS], []
    for prepare in (default_sampler, bootstrap_filter):
        names, tasks = zip(*map(prepare, problems), strict=True)
        times = np.median([[seconds(task) for task in tasks] for _ in range(TURNS)], axis=0)
        sizes = np.array([megabytes(task) for task in tasks])
        for name, problem, each, size in zip(names, problems, times, sizes, strict=True):
            costs = (
                duration(each),
                f"{each / times[0]:.1f}",
                figures(size),
                f"{size / sizes[0]:.1f}",
            )
            rows.append([name, f"{len(problem.core.depth) - 1:,}", *costs])
    print_table(["On SIMULATED cores", "Layers", "Iteration", "Ratio", "MB", "Ratio"], rows)


if __name__ == "__main__":
    main()
