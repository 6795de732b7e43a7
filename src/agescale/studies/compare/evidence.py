"""The evidence of a model, by importance sampling of the filter's unbiased likelihood."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agescale.config.leave_out import LeaveOut
from agescale.inference.importance import draw
from agescale.inference.streams import stream
from agescale.methods.particle.leave_out import score_batch
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.sampler.posterior import IceProblem, load_problem
from agescale.methods.particle.sampler.refit import fit, spaced_nodes
from agescale.methods.particle.sampler.tuning import Adaptation, explore
from agescale.methods.particle.settings import Run
from agescale.results.working_files import load, save


@dataclass(frozen=True)
class VariantEvidence:
    """What one variant's fit to all the data gives."""

    estimates: list[float]  # two independent ones of ln evidence
    log_evidence: float
    error: float  # its standard error
    band_width: Array  # of the 80% band at `spaced_nodes`, in years
    tuning: Adaptation


def log_evidence(
    problem: IceProblem, draws: int, rng: np.random.Generator
) -> tuple[float, float, Adaptation]:
    """ln of the evidence and its standard error, from its own search. Priors must be proper."""
    tuning = explore(problem, rng)
    return (*draw(tuning.guided(problem), tuning.mixture, draws, rng).log_evidence(), tuning)


def weigh(core: Path, run: Run, draws: int, out: Path) -> None:
    """Write a `VariantEvidence`. The difference of its two estimates checks their errors."""
    problem = load_problem(core, run)
    first, second = (
        log_evidence(problem, draws, stream(run.seed, "evidence", run.name, i)) for i in (0, 1)
    )
    error = max(math.hypot(first[1], second[1]), abs(first[0] - second[0])) / 2
    tuning = min(first, second, key=lambda estimate: estimate[1])[2]
    rng, nodes = stream(run.seed, "band", run.name), spaced_nodes(problem.core)
    age = fit(problem, tuning, 3000, rng, adapt=False, nodes=nodes).paths.age
    mean = np.logaddexp(first[0], second[0]) - math.log(2)
    band_width = np.ptp(np.quantile(age, [0.1, 0.9], axis=0), axis=0)
    save(out, VariantEvidence([first[0], second[0]], mean, error, band_width, tuning))


def score(
    core: Path, evidence: Path, run: Run, settings: LeaveOut, batch: int, batches: int, out: Path
) -> None:
    """Score one batch of left-out ties, starting each refit from the variant's tuning."""
    score_batch(core, load(evidence, VariantEvidence).tuning, run, settings, batch, batches, out)
