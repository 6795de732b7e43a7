"""Predicting ties that the fit has not seen, one at a time and in blocks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from agescale.config.leave_out import LeaveOut
from agescale.inference.progress import Progress
from agescale.inference.streams import stream
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.reference import tie_noise
from agescale.methods.particle.sampler.posterior import IceProblem, load_problem
from agescale.methods.particle.sampler.refit import fit
from agescale.methods.particle.sampler.stages import Setup
from agescale.methods.particle.sampler.tuning import Adaptation
from agescale.methods.particle.settings import Run
from agescale.methods.validation.scores import Fold, ScoredTies, folds, no_scores, score
from agescale.results.working_files import load, load_arrays, save_arrays


def ties_of(core: BinnedCore) -> ScoredTies:
    dated_otherwise = len(core.interval_top) > 0
    return ScoredTies(
        core.tie_depth, core.tie_age, core.tie_sigma, 0, core.surface_age, dated_otherwise
    )


def score_folds(
    problem: IceProblem, tuning: Adaptation, which: Sequence[Fold], members: int, seed: int
) -> Array:
    """(scheme, tie, score), with NaN for the folds that are not among `which`."""
    core = problem.core
    scores = no_scores(ties_of(core))
    progress = Progress("leaving ties out", len(which))
    for done, (scheme, ties) in enumerate(which, 1):
        rng = stream(seed, "leave out", scheme, int(ties[0]))
        without = replace(problem, core=core.without_ties(ties))
        result = fit(without, tuning, members, rng, nodes=core.node(core.tie_depth[ties]))
        for tie, age in zip(ties, result.paths.age.T, strict=True):
            readings = age + core.tie_sigma[tie] * tie_noise(problem.model, rng, (8, members))
            scores[scheme, tie] = score(readings.ravel(), core.tie_age[tie], result.effective_size)
        progress(done)
    return scores


def score_batch(
    core: Path,
    tuning: Adaptation,
    run: Run,
    settings: LeaveOut,
    batch: int,
    batches: int,
    out: Path,
) -> None:
    """Write the scores of one of `batches` equal shares of the folds."""
    problem = load_problem(core, run)
    which = folds(ties_of(problem.core), settings.block)[batch::batches]
    save_arrays(out, {"scores": score_folds(problem, tuning, which, settings.members, run.seed)})


def leave_out(
    core: Path, tuning: Path, run: Run, settings: LeaveOut, batch: int, batches: int, out: Path
) -> None:
    """`score_batch`, from the tuning of the site's main run."""
    score_batch(core, load(tuning, Setup).tuning, run, settings, batch, batches, out)


def gathered(batches: Sequence[Path]) -> Array:
    return np.fmax.reduce([load_arrays(path)["scores"] for path in batches])
