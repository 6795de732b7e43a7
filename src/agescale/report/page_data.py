"""The numbers that the report's script draws and looks up, as lists that JSON can hold.

Ages are years before 1950, which the script converts to the datum as it prints them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agescale.config.datum import BP, Datum
from agescale.report.breaks import gaps, hiatuses_of, slumps_of, stretches
from agescale.report.dates import dates_of
from agescale.report.labels import decimals_for
from agescale.report.site_results import Array, Reference, StoredRun

_LEVELS = {"2.5": 0.025, "10": 0.1, "50": 0.5, "90": 0.9, "97.5": 0.975}
_CSV_DIGITS = 8
_BANDS = {"band80": 0.8, "band95": 0.95}


def listed(values: Array, decimals: int) -> list[float | None]:
    """JSON has no NaN, so that becomes null."""
    return np.where(np.isfinite(values), np.round(values, decimals), np.array(None)).tolist()


def _as_in_the_csv(values: Array) -> list[float | None]:
    """With the digits of chronology.csv, so that rounding them for the page gives its figures."""
    exact = values.astype(np.float64)
    scale = 10.0 ** (_CSV_DIGITS - 1 - np.floor(np.log10(np.abs(exact).clip(1e-3, 1e7))))
    return np.where(np.isfinite(exact), np.rint(exact * scale) / scale, np.array(None)).tolist()


def _curves(run: StoredRun) -> dict[str, Array]:
    """By name: `age50` is the median age, `gas10` a percentile of gas age, `ageSd` a σ."""
    quantities = {"age": "age"}
    spreads = {"ageSd": "age_sd", "relativeSd": "age_sd_relative"}
    if run.gas_age() is not None:
        quantities |= {"gas": "gas_age", "delta": "delta_age"}
        spreads["gasSd"] = "gas_age_sd"
    curves = {
        f"{short}{percent}": run.quantile(name, level)
        for short, name in quantities.items()
        for percent, level in _LEVELS.items()
        if f"{name}_quantile" in run and (short == "age" or 0.1 <= level <= 0.9)
    }
    return curves | {short: run[name] for short, name in spreads.items() if name in run}


def _gaps(run: StoredRun, curves: dict[str, Array]) -> dict[str, list[list[float]]]:
    """For each curve and band that jumps, the depths between which it is not drawn."""
    ages = [f"{quantity}{percent}" for quantity in ("age", "gas") for percent in _LEVELS]
    drawn = {name: [curves[name]] for name in ages if name in curves}
    drawn |= {name: [curves["age50"], *run.band("age", mass)] for name, mass in _BANDS.items()}
    found = {name: stretches(run.depth.round(9), gaps(run, *each)) for name, each in drawn.items()}
    return {name: depths for name, depths in found.items() if depths}


def _run_data(run: StoredRun) -> dict[str, Any]:
    curves, verdict = _curves(run), run.provenance.verdict
    unfit = verdict is not None and verdict.grade == "do not use"
    decimals = min(decimals_for(float(np.median(run["age_sd"]))), 3)
    return {
        "name": run.name,
        "alarm": "NOT CONVERGED" if run.failed else "DO NOT USE" if unfit else "",
        "decimals": decimals,
        "depth": listed(run.depth, 9),
        "curves": {name: _as_in_the_csv(values) for name, values in curves.items()},
        "gaps": _gaps(run, curves),
        "hiatuses": [
            {"top": round(each.top, 9), "bottom": round(each.bottom, 9), "sharp": each.is_sharp}
            | {"name": each.name, "duration": each.duration[1]}
            for each in hiatuses_of(run)
        ],
        "slumps": slumps_of(run),
        "dates": _date_data(run, decimals + 1),
    }


def _date_data(run: StoredRun, decimals: int) -> list[dict[str, Any]]:
    """Keys that are false or empty are left out, since a layer count has thousands of ties."""
    dates, densities = dates_of(run), run.tie_densities()
    ages, sigmas = _as_in_the_csv(dates.age), _as_in_the_csv(np.nan_to_num(dates.sigma))
    names = ("label", "site", "thickness", "limit", "gas", "withheld", "rejected", "outlier")
    optional = {name: getattr(dates, name).tolist() for name in names}
    found = []
    for i in np.flatnonzero(np.isfinite(dates.age)).tolist():
        date: dict[str, Any] = {"depth": round(float(dates.depth[i]), 9)}
        date |= {"age": ages[i], "sigma": sigmas[i]}
        date |= {name: values[i] for name, values in optional.items() if values[i]}
        if np.isfinite(dates.probability[i]):
            date["probability"] = round(float(dates.probability[i]), 2)
        if i in densities:
            grid, heights = densities[i]
            date["density"] = [listed(grid, decimals), listed(heights, 3)]
        found.append(date)
    return found


def plot_data(
    runs: Sequence[StoredRun], references: Sequence[Reference], datum: Datum = BP
) -> dict[str, Any]:
    """All that the age plot shows. The main run comes first."""
    scales = [
        {
            "label": other.label,
            "kind": other.kind,
            "depth": listed(other.depth, 9),
            "age": _as_in_the_csv(other.profiles["age"]),
        }
        for other in references
        if "age" in other.profiles
    ]
    return {"runs": [_run_data(run) for run in runs], "scales": scales, "datum": vars(datum)}
