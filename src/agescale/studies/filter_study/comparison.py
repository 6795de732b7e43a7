"""The distance of each filter from a reference, against ensemble size (Dowd 2007, section 3.4)."""

from functools import partial
from itertools import product

import numpy as np
import xarray as xr

from agescale.inference.ensemble.filters import FILTERS, Array, Filter, run_filter
from agescale.inference.progress import Progress
from agescale.inference.streams import stream
from agescale.studies.filter_study import ensemble_statistics
from agescale.studies.filter_study.case import FilterCase, described, labels
from agescale.system.processes import map_in_processes

_SCORES = {
    "divergence": (("state",), "mean Kullback-Leibler divergence from the reference, in nats", "1"),
    "moment_error": (("moment", "state"), "rms difference from the reference", ""),
    "mean_error": (("state",), "rms error of the mean, in sd of the reference", "1"),
    "spread_error": (("state",), "rms relative error of the sd", "1"),
    "log_likelihood": ((), "estimate of ln p(all observations); NaN for the EnKF", "1"),
    "acceptance": ((), "median share of candidates accepted; NaN but for MCMC", "1"),
}


def compare(
    case: FilterCase,
    reference: xr.Dataset,
    sizes: list[int],
    repeats: int,
    seed: int,
    processes: int = 1,
) -> xr.Dataset:
    """Scores on (filter, size, repeat), each an average over the scored steps."""
    exact = reference.sel({case.axis.name: case.positions[case.is_scored()]})
    moments, limits, counts = (
        exact[name].to_numpy() for name in ("nowcast_moment", "bin_limit", "bin_count")
    )
    score = partial(_score, case, seed, moments, limits, counts)
    plan = list(product(range(repeats), FILTERS, sizes))
    progress = Progress("comparison", len(plan))
    runs = []
    # Processes, because small ensembles spend their time in the interpreter, where threads queue.
    for run in map_in_processes(score, plan, processes):
        runs.append(run)
        progress(len(runs))

    variables = {}
    for name, (dimensions, meaning, units) in _SCORES.items():
        values = np.array([run[name] for run in runs])
        values = values.reshape(repeats, len(FILTERS), len(sizes), *values.shape[1:])
        variables[name] = described(
            ("repeat", "filter", "size", *dimensions), values, meaning, units
        )
    coordinates = {
        "filter": list(FILTERS),
        "size": described("size", sizes, "ensemble size", "1"),
        "moment": list(ensemble_statistics.MOMENTS),
        **labels("state", case.states),
    }
    return xr.Dataset(variables, coordinates).transpose("filter", "size", "repeat", ...)


def _score(
    case: FilterCase,
    seed: int,
    exact: Array,
    limits: Array,
    exact_counts: Array,
    run: tuple[int, Filter, int],
) -> dict[str, Array]:
    repeat, method, size = run
    rng = stream(seed, "filter study", case.name, method, size, repeat)
    scored, has_data = case.is_scored(), case.has_data()
    moments, diagnostics = [], []
    counts: list[Array] = []
    for nowcast in run_filter(case.model, case.observations, method=method, size=size, rng=rng):
        if has_data[nowcast.step]:
            diagnostics.append((nowcast.log_likelihood, nowcast.acceptance))
        if scored[nowcast.step]:
            moments.append(ensemble_statistics.moments(nowcast.members))
            counts.append(ensemble_statistics.histogram(nowcast.members, limits[len(counts)]))
    found = np.array(moments)
    log_likelihoods, acceptances = np.transpose(diagnostics)
    return {
        "divergence": ensemble_statistics.divergence(np.array(counts), exact_counts).mean(axis=0),
        "moment_error": _rms(found - exact),
        "mean_error": _rms((found[:, 0] - exact[:, 0]) / np.sqrt(exact[:, 1])),
        "spread_error": _rms(np.sqrt(found[:, 1] / exact[:, 1]) - 1),
        "log_likelihood": log_likelihoods.sum(),
        "acceptance": np.median(acceptances),
    }


def _rms(errors: Array) -> Array:
    """Root mean square over steps. A collapsed ensemble has NaN as skewness and kurtosis."""
    return np.sqrt(np.nanmean(errors**2, axis=0))
