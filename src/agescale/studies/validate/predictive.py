"""Posterior predictive checks of the isotopes, and the ages' sensitivity to λ and the priors."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agescale.inference.streams import stream
from agescale.methods.particle.model import reference, simulate
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.parameters import Ranges
from agescale.methods.particle.sampler.posterior import IceProblem, load_problem
from agescale.methods.particle.sampler.refit import Refit, fit, spaced_nodes
from agescale.methods.particle.sampler.stages import Setup
from agescale.methods.particle.sampler.tuning import explore
from agescale.methods.particle.settings import Run
from agescale.results.working_files import load, save_arrays

CHANGES = ("nothing", "half λ", "twice λ", "half the prior ranges", "twice the prior ranges")
STATISTICS = ("standard deviation", "skewness", "largest residual", "lag-1 autocorrelation")
_LAGS = 40
_MOST_VALUES = 2.5e6  # in each array of the isotope checks, of which there are about ten


def autocorrelation(residuals: Array, bins: NDArray[np.intp], lags: int) -> Array:
    """(member, lag) from (member, reading), counting lags in bins so that gaps stay gaps."""
    grid, present = np.zeros((len(residuals), bins[-1] + 1)), np.zeros(bins[-1] + 1)
    grid[:, bins], present[bins] = residuals - residuals.mean(axis=1, keepdims=True), 1
    sums = [
        np.einsum("mk,mk->m", grid[:, k:], grid[:, : len(present) - k]) for k in range(lags + 1)
    ]
    pairs = [present[k:] @ present[: len(present) - k] or np.nan for k in range(lags + 1)]
    covariance = np.array(sums).T / pairs
    return covariance / covariance[:, :1]


def _statistics(residuals: Array, correlation: Array) -> Array:
    centred, sd = residuals - residuals.mean(axis=1, keepdims=True), residuals.std(axis=1)
    skewness = (centred**3).mean(axis=1) / sd**3
    return np.array([sd, skewness, np.abs(residuals).max(axis=1), correlation[:, 1]])


def check_isotopes(
    problem: IceProblem, result: Refit, rng: np.random.Generator
) -> dict[str, Array]:
    """Each member's residuals beside residuals simulated from that member's parameters."""
    core, model = problem.core, problem.model
    nodes = np.flatnonzero(np.isfinite(core.isotope))
    columns = {name: values[:, None] for name, values in result.theta.items()}
    expected = reference.expected_isotope(
        core, model, columns, nodes, result.paths.log_accumulation[:, nodes]
    )
    found = core.isotope[nodes] - expected
    replicated = simulate.residuals(core, model, result.theta, len(found), rng)
    bins = np.rint((core.depth[nodes] - core.depth[nodes[0]]) / core.bin_width).astype(int)
    # Lags count in the usual spacing of the readings, which may be several bins.
    spacing = int(np.median(np.diff(bins)))
    lags = max(1, min(_LAGS, len(nodes) // 4)) * spacing
    correlations = [autocorrelation(each, bins, lags)[:, ::spacing] for each in (found, replicated)]
    band = [0.025, 0.5, 0.975]
    return {
        "reading_depth": core.depth[nodes],
        "reading": core.isotope[nodes],
        "replicate_band": np.quantile(expected + replicated, band, axis=0),
        "lag": np.arange(correlations[0].shape[1]) * spacing * core.bin_width,
        "autocorrelation": np.quantile(correlations, band, axis=1).swapaxes(0, 1),
        "statistics": np.array(
            [_statistics(*pair) for pair in zip((found, replicated), correlations, strict=True)]
        ),
    }


def _scaled(ranges: Ranges, factor: float) -> Ranges:
    """Each finite range stretched from its lower end, or about its middle if that is negative."""
    scaled = {}
    for name, (low, high) in ranges.items():
        growth = (factor - 1) * (high - low) if math.isfinite(high - low) else 0.0
        scaled[name] = (low - growth / 2, high + growth / 2) if low < 0 else (low, high + growth)
    return scaled | {"s": (scaled["s"][0], min(scaled["s"][1], 1.0))}


def changed(problem: IceProblem, change: str) -> IceProblem:
    factor = 0.5 if change.startswith("half") else 2.0
    if change.endswith("λ"):
        power = min(1.0, factor * problem.core.tempering(problem.model))
        return replace(problem, model=problem.model.model_copy(update={"tempering": power}))
    return (
        problem if change == "nothing" else replace(problem, ranges=_scaled(problem.ranges, factor))
    )


def refit_changed(core: Path, tuning: Path, run: Run, change: int, members: int, out: Path) -> None:
    """The ages after one of CHANGES; after the first, which is none, also the isotope checks."""
    problem, rng = (
        changed(load_problem(core, run), CHANGES[change]),
        stream(run.seed, "change", change),
    )
    tuned = explore(problem, rng) if change else load(tuning, Setup).tuning
    result = fit(problem, tuned, members, rng, adapt=False, nodes=spaced_nodes(problem.core))
    ages = {"mean": result.paths.age.mean(axis=0), "sd": result.paths.age.std(axis=0)}
    checks = {}
    if not change:
        whole_paths = int(np.clip(_MOST_VALUES / len(problem.core.depth), 100, members))
        checks = check_isotopes(problem, fit(problem, tuned, whole_paths, rng, adapt=False), rng)
    save_arrays(out, {**ages, **checks, "effective_size": result.effective_size})
