"""The numbers that the report's script draws and looks up, as lists that JSON can hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agescale.report.labels import decimals_for
from agescale.report.site_results import Array, Reference, StoredRun
from agescale.results.misfit import residuals

_PERCENTILES = {"2.5%": 0.025, "10%": 0.1, "90%": 0.9, "97.5%": 0.975}


def listed(values: Array, decimals: int) -> list[float | None]:
    """JSON has no NaN, so that becomes null."""
    return np.where(np.isfinite(values), np.round(values, decimals), np.array(None)).tolist()


def _decimals(run: StoredRun) -> int:
    return min(decimals_for(float(np.median(run["age_sd"]))), 3)


def _run_data(run: StoredRun) -> dict[str, Any]:
    """A run's percentiles on its grid, and its tie points."""
    columns = {"Median": run.quantile("age"), "1σ": run["age_sd"]}
    columns |= {name: run.quantile("age", level) for name, level in _PERCENTILES.items()}
    if (gas := run.gas_age()) is not None:
        columns |= {"Gas age": gas, "Gas 1σ": run["gas_age_sd"]}
    decimals = _decimals(run)
    return {
        "name": run.name,
        "failed": run.failed,
        "decimals": decimals,
        "depth": listed(run.depth, 9),
        "columns": [[name, listed(values, decimals + 1)] for name, values in columns.items()],
        "ties": _tie_data(run, decimals + 1),
    }


def _tie_data(run: StoredRun, decimals: int) -> list[dict[str, Any]]:
    """Keys that are false or empty are left out, since a layer count has thousands of ties."""
    ties = residuals(run)
    if ties is None:
        return []
    densities, outlier = run.tie_densities(), ties.outlier
    found = []
    for i in np.flatnonzero(np.isfinite(ties.value) & np.isfinite(ties.sigma)).tolist():
        tie: dict[str, Any] = {
            "depth": round(float(ties.top[i]), 9),
            "age": round(float(ties.value[i]), decimals),
            "sigma": round(float(ties.sigma[i]), decimals),
        }
        optional = {
            "label": str(ties.label[i]),
            "gas": bool(ties.gas[i]),
            "withheld": not ties.used[i],
            "outlier": bool(outlier[i]),
        }
        tie |= {key: value for key, value in optional.items() if value}
        if np.isfinite(ties.probability[i]):
            tie["probability"] = round(float(ties.probability[i]), 2)
        if i in densities:
            ages, heights = densities[i]
            tie["density"] = [listed(ages, decimals), listed(heights, 3)]
        found.append(tie)
    return found


def plot_data(runs: Sequence[StoredRun], references: Sequence[Reference]) -> dict[str, Any]:
    """All that the age plot shows. The main run comes first."""
    scales = [
        {
            "label": other.label,
            "kind": other.kind,
            "depth": listed(other.depth, 9),
            "age": listed(other.profiles["age"], _decimals(runs[0]) + 1),
        }
        for other in references
        if "age" in other.profiles
    ]
    return {"runs": [_run_data(run) for run in runs], "scales": scales}
