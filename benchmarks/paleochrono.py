"""Paleochrono's examples by agescale and by Paleochrono: time, memory, cost and agreement.

    ./run benchmark paleochrono -- CHECKOUT --python PYTHON_WITH_IOSACAL

Each program gets a fresh copy of each experiment and all the cores, and runs from its start to its
last figure. The checkout is left as it is. The radiocarbon examples need IntCal20, which agescale
downloads unless a folder in AGESCALE_MIRRORS has it.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from agescale.age_model.least_squares_fit import build_problem
from agescale.inference.least_squares.gauss_newton import find_mode
from agescale.methods.groups.steps import read_inputs
from agescale.runner.load import load_project
from benchmarks.support.printing import figures, print_table

EXPERIMENTS = ["AICC2023-LowRes", "AICC2023-tuning", "EN18208", "EN18218"]
AGE_LIMIT, SIGMA_LIMIT = 0.1, 0.05  # in Paleochrono's σ


@dataclass(frozen=True)
class Run:
    started: float
    seconds: float
    cpu: float
    megabytes: float


def run(command: list[str], log: Path) -> Run:
    """Memory is the largest sum over the processes, in which shared pages count several times."""
    settings = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    settings["MPLBACKEND"] = "agg"
    before, started, peak = os.times(), time.time(), 0
    with log.open("w") as file:
        process = psutil.Popen(command, stdout=file, stderr=subprocess.STDOUT, env=settings)
        for tick in takewhile(lambda _: process.poll() is None, count()):
            with suppress(psutil.NoSuchProcess):
                if tick % 5 == 0:  # listing processes is slow enough to hold up the run
                    tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in tree))
            time.sleep(0.1)
    seconds, after = time.time() - started, os.times()
    if process.returncode:
        sys.exit(f"{log.read_text()[-3000:]}\nerror: {' '.join(command)} failed.")
    cpu = sum(after[2:4]) - sum(before[2:4])
    return Run(started, seconds, cpu, peak / 1e6)


def compile_kernels(experiment: Path) -> list[str]:
    """So that the run is not an installation's first. Returns the names of the sites."""
    project = load_project(experiment)
    config = project.with_local_paths(project.config)
    find_mode(build_problem(read_inputs(config.sites, config.links)), iterations=0)
    return list(config.sites)


def read_output(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t").rename(columns={"#depth": "depth"})


def shares(shift: pd.Series, spread: pd.Series) -> list[str]:
    ages = [f"{(shift <= AGE_LIMIT).mean():.1%}", f"{shift.max():.2f}σ"]
    return [
        f"{len(shift):,}",
        *ages,
        f"{(spread <= SIGMA_LIMIT).mean():.1%}",
        f"{spread.max():.1%}",
    ]


def agreement(ours: dict[str, pd.DataFrame], theirs: dict[str, pd.DataFrame]) -> None:
    """At the depths of `theirs`. A gas age that only one of the two has counts against us."""
    rows, shifts, spreads = [], [], []
    for name, other in theirs.items():
        at = np.searchsorted(ours[name]["depth"], other["depth"] - 1e-6)
        own = ours[name].iloc[at].reset_index(drop=True)
        for column in (c for c in ("ice_age", "air_age", "age") if c in other):
            sigma, dated = other[f"sigma_{column}"], other[column].notna() | own[column].notna()
            shift = ((own[column] - other[column]) / sigma).abs()[dated]
            spread = (own[f"sigma_{column}"] / sigma - 1).abs()[dated]
            rows.append([f"{name}, {column.replace('_', ' ')}", *shares(shift, spread)])
            shifts.append(shift)
            spreads.append(spread)
    if len(rows) > 1:
        rows.append(["All", *shares(pd.concat(shifts), pd.concat(spreads))])
    within = [f"Within {AGE_LIMIT}σ", "Largest", f"σ within {SIGMA_LIMIT:.0%}", "Largest"]
    print_table(["", "Depths", *within], rows)


def compare(checkout: Path, experiment: str, python: str, folder: Path) -> None:
    ours, theirs = folder / "agescale", folder / "paleochrono"
    for copy in (ours, theirs):
        shutil.copytree(checkout / experiment, copy, ignore=shutil.ignore_patterns("results"))
    sites = compile_kernels(ours)
    runs = [
        run([sys.executable, "-m", "agescale", "run", str(ours)], folder / "agescale.log"),
        run([python, "-B", str(checkout / "paleochrono.py"), str(theirs)], folder / "p.log"),
    ]
    files = [
        {name: top / name / "output.txt" for name in sites} for top in (ours / "results", theirs)
    ]
    # Paleochrono has all its numbers when it writes the first site's; we only at the last.
    ready = [
        choose(path.stat().st_mtime for path in paths.values()) - each.started
        for choose, paths, each in zip((max, min), files, runs, strict=True)
    ]
    found = re.search(r"Optimized cost function: (\S+)", (theirs / "output.txt").read_text())
    diagnostics = json.loads((ours / "results" / sites[0] / "full/diagnostics.json").read_text())
    measures = {
        "Start to finish (s)": [each.seconds for each in runs],
        "Until all ages and σ are known (s)": ready,
        "CPU (s)": [each.cpu for each in runs],
        "Peak memory (MB)": [each.megabytes for each in runs],
    }
    rows = [[name, figures(a), figures(b), figures(b / a, 2)] for name, (a, b) in measures.items()]
    rows.append(["Cost", f"{diagnostics['cost']:.3f}", f"{float(found[1]):.3f}", ""])
    print_table([experiment, "agescale", "Paleochrono", "Ratio"], rows)
    own, other = ({name: read_output(path) for name, path in paths.items()} for paths in files)
    agreement(own, other)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("checkout", nargs="?", type=Path, help="the folder with paleochrono.py")
    parser.add_argument("--experiment", nargs="+", default=EXPERIMENTS, help="in the checkout")
    parser.add_argument("--python", default=sys.executable, help="the one that runs Paleochrono")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the runs")
    given = parser.parse_args()
    if given.checkout is None:
        print("Skipped: name a checkout, as in `./run benchmark paleochrono -- ../paleochrono`.")
        return
    for needed in ("paleochrono.py", *(f"{name}/parameters.yml" for name in given.experiment)):
        if not (given.checkout / needed).is_file():
            parser.error(f"There is no {given.checkout / needed}.")
    if given.keep and given.keep.exists():
        parser.error(f"{given.keep} exists. Name a new folder.")
    with tempfile.TemporaryDirectory() as folder:
        for name in given.experiment:
            compare(given.checkout, name, given.python, (given.keep or Path(folder)) / name)


if __name__ == "__main__":
    main()
