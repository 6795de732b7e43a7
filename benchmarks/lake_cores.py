"""Cores that are dated by radiocarbon alone, against counted varves and against Bacon.

The three varved lakes of Trachsel and Telford (2017) give true ages at every depth. Their
radiocarbon dates are SIMULATED from those ages and IntCal20, at evenly spaced depths. The core
MSB2K is real, and its reference is the result that comes with rbacon.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from agescale.age_model.priors.background.settings import VariationalSite
from agescale.config.observations import CURVES
from agescale.config.tables import Table
from agescale.inference.streams import stream
from agescale.methods.groups.steps import date_site
from agescale.project import Project
from agescale.runner.load import load_project
from agescale.system.processes import map_in_processes
from agescale.system.sources import bundled
from agescale.tables.observations import Array, merged_ties
from agescale.tables.radiocarbon.curves import read_curve
from benchmarks.support.printing import print_table

LAKES = {"Elk Lake": "elk.lake.txt", "Holzmaar": "holzmaar.txt", "Iceberg Lake": "iceberg.txt"}
COUNTS, REPEATS, MEMBERS = (5, 10, 20), 3, 200
SIZES = ((20, 1), (200, 1), (10_000, 0))  # the dates, and their `cc`
DATE_SIGMA = 30.0  # ¹⁴C yr


def read_varves(path: Path) -> tuple[Array, Array]:
    """Depth (m) from the first varve down, and age (yr BP)."""
    decimal = "." if path.name == "elk.lake.txt" else ","
    table = pd.read_csv(path, sep=r"\s+", decimal=decimal, skiprows=1, header=None)
    if path.name == "elk.lake.txt":
        depth, age = table[2] / 1000, table[0]
    elif path.name == "holzmaar.txt":
        depth, age = table[0] / 100, table[1]
    else:  # the year CE and the varve's thickness
        depth, age = table[1].cumsum() / 1000, 1950 - table[0]
    return (depth - depth[0]).to_numpy(float), age.to_numpy(float)


def fit(project: Project, dates: Path, depth: Array, **keys: object) -> tuple[Array, Array]:
    """The members' ages at `depth`, and those of straight lines between the calibrated means."""
    given = {"archive": "lake", "radiocarbon_dates": {"file": dates, "curve": "intcal20"}, **keys}
    result = date_site("core", project.with_local_paths(VariationalSite.model_validate(given)), 1)
    members = np.concatenate([batch["age"] for batch in result.members])
    ties = merged_ties(result.observations)
    ages = np.array([np.interp(depth, np.asarray(result.depth), member) for member in members])
    return ages, np.interp(depth, ties.depth, ties.value)


def trial(task: tuple[str, int, int]) -> list[float]:
    """The mean errors of the fit and of straight lines, and the shares in the 80 and 95% bands."""
    lake, count, repeat = task
    project = load_project(bundled("config.yaml"))
    depth, age = read_varves(project.find(f"lakes/{LAKES[lake]}"))
    curve, _ = read_curve(project.with_local_paths(Table(public=CURVES["intcal20"])))
    levels = np.linspace(0, depth[-1], count + 1).round(4)
    mean, curve_sigma = curve.at(np.interp(levels[1:], depth, age))
    measured = stream(1, lake, count, repeat).normal(mean, np.hypot(DATE_SIGMA, curve_sigma))
    rows = {
        "labID": "simulated",
        "age": [age[0], *measured],
        "error": [1.0] + [DATE_SIGMA] * count,
        "depth": (100 * levels).round(2),
        "cc": [0] + [1] * count,
    }
    tested = np.linspace(0, levels[-1], 202)[1:-1]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(rows).to_csv(dates := Path(folder, "dates.csv"), index=False)
        ages, lines = fit(project, dates, tested, members=MEMBERS, simulated=True)
    truth = np.interp(tested, depth, age)
    rank = (ages < truth).mean(axis=0)
    errors = [np.abs(each - truth).mean() for each in (np.median(ages, axis=0), lines)]
    return [*errors, *(np.mean(np.abs(rank - 0.5) < mass / 2) for mass in (0.8, 0.95))]


def against_varves() -> None:
    tasks = [(lake, count, n) for lake in LAKES for count in COUNTS for n in range(REPEATS)]
    scores = np.array(list(map_in_processes(trial, tasks, os.cpu_count() or 1)))
    means = scores.reshape(-1, REPEATS, 4).mean(axis=1)
    names = [(lake, count) for lake, count, _ in tasks[::REPEATS]] + [("All", "")]
    rows = [
        [*name, f"{own:.0f}", f"{lines:.0f}", f"{narrow:.0%}", f"{wide:.0%}"]
        for name, (own, lines, narrow, wide) in zip(
            names, [*means, means.mean(axis=0)], strict=True
        )
    ]
    header = ["Lake", "SIMULATED dates", "Error (yr)", "Straight lines", "80% holds", "95% holds"]
    print_table(header, rows)


def against_bacon(project: Project) -> None:
    bacon = pd.read_csv(project.find("bacon/MSB2K_21_ages.txt"), sep="\t")
    started = time.process_time()
    ages, _ = fit(project, project.find("bacon/MSB2K.csv"), bacon["depth"].to_numpy() / 100)
    seconds = time.process_time() - started
    low, median, high = np.quantile(ages, (0.025, 0.5, 0.975), axis=0)
    gap = np.abs(median - bacon["median"])
    width = (bacon["max"] - bacon["min"]).mean()
    inside = np.mean((bacon["min"] < median) & (median < bacon["max"]))
    print(
        f"MSB2K, in {seconds:.1f} s of CPU: the medians differ from Bacon's by {gap.mean():.0f} yr "
        f"on average and {gap.max():.0f} at most, and {inside:.0%} lie in its 95% band. That band "
        f"is {width:.0f} yr wide, and ours {(high - low).mean():.0f}."
    )


def by_size(project: Project) -> None:
    """The cost of ever more SIMULATED dates, over that of the fewest."""
    curve, _ = read_curve(project.with_local_paths(Table(public=CURVES["intcal20"])))
    rows, first = [], None
    for count, cc in SIZES:
        depth = np.linspace(20, 1000, count).round(2)
        age = 10 * depth + 300 * np.sin(depth / 100)
        measured = stream(1, "size", count).normal(curve.at(age)[0] if cc else age, DATE_SIGMA)
        table = {
            "labID": "simulated",
            "age": measured,
            "error": DATE_SIGMA,
            "depth": depth,
            "cc": cc,
        }
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame(table).to_csv(dates := Path(folder, "dates.csv"), index=False)
            started = time.process_time()
            fit(project, dates, depth[:1] / 100, simulated=True)
        seconds = time.process_time() - started
        first = first or seconds
        kind = "radiocarbon" if cc else "calendar"
        rows.append([f"{count:,} {kind}", f"{seconds:.1f}", f"{seconds / first:.1f}"])
    print_table(["SIMULATED robust dates", "CPU (s)", "Over the first"], rows)


def main() -> None:
    project = load_project(bundled("config.yaml"))
    names = [CURVES["intcal20"], "bacon/MSB2K.csv", "bacon/MSB2K_21_ages.txt"]
    names += [f"lakes/{file}" for file in LAKES.values()]
    if not project.available([Table(public=name) for name in names]):
        print("Skipped, for lack of the public data.", file=sys.stderr)
        return
    against_varves()
    against_bacon(project)
    by_size(project)


if __name__ == "__main__":
    main()
