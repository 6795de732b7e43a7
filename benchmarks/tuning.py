"""Tuning: simulated records with known ages, and real cores tuned to a neighbour's isotopes.

    ./run benchmark tuning -- [simulated] [GRIP] [EDML] [--cores N] [--seeds N]

The real cores are scored as in the trial on cores of known age. They need the public data.
"""

import argparse
import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.methods.empirical.outputs import date
from agescale.runner.load import load_project
from agescale.studies.known_ages import tables, trial
from agescale.studies.known_ages.cores import CASES, CORES, public_tables
from agescale.studies.known_ages.scores import MEASURES
from benchmarks.support.printing import print_table

ROOT = Path(__file__).resolve().parents[1]
PAIRS = {"GRIP": "NGRIP", "EDML": "EDC"}  # each core, and that whose isotopes are its target
SAMPLES = 150


def simulated(folder: Path, cores: int) -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    from methods.variational.tuned_cores import AGES, CYCLES, coverage, recover, red_noise

    rough = red_noise(np.random.default_rng(0), len(AGES), 0.9)
    situations = {  # the target, the residuals' σ and parts as (share, correlation), and the keys
        "Cycles": (CYCLES, 0.5, [(1, 0.7)], {}),
        "The same, taken as independent": (CYCLES, 0.5, [(1, 0.7)], {"correlation_length": 0}),
        "Cycles, three times the noise": (CYCLES, 1.5, [(1, 0.7)], {}),
        "Irregular target; white and red noise": (rough, 0.6, [(0.5, 0), (0.5, 0.9)], {}),
    }
    rows = []
    for name, (target, sigma, parts, keys) in situations.items():
        rng, held, errors = np.random.default_rng(1), [], []
        for _ in range(cores):
            noise = sum(np.sqrt(share) * red_noise(rng, SAMPLES, r) for share, r in parts)
            _, members, truth = recover(folder, rng, sigma * noise, target, **keys)
            held.append(100 * coverage(members, truth))
            errors.append(np.sqrt(np.mean((np.median(members, axis=0) - truth) ** 2)))
        spread = np.std(held, ddof=1) / np.sqrt(cores)
        rows.append([name, f"{np.median(errors):,.0f}", f"{np.mean(held):.0f} ± {spread:.0f}%"])
    print_table([f"SIMULATED, {cores} cores each", "Median RMS error (yr)", "80% band holds"], rows)


def real(folder: Path, names: list[str], seeds: int) -> None:
    project, rows = load_project(ROOT / "config.yaml"), []
    dense = next(case for case in CASES if case.ties == 12)
    for name, other in ((name, PAIRS[name]) for name in names):
        for each in (name, other):
            sources = project.with_local_paths(public_tables(each))
            tables.write_core(each, sources, folder / each / "isotopes.csv")
        core, own = CORES[name], folder / name
        truth = tables.load_table(own, "ages")
        record, ages = (tables.load_table(folder / other, kind) for kind in ("isotopes", "ages"))
        dated = (record.depth >= ages.depth[0]) & (record.depth <= ages.depth[-1])
        target = np.column_stack([ages.at(record.depth), record.value])[dated]
        np.savetxt(own / "target.csv", target, "%.8g", ",", header="age,value", comments="")

        keys = trial.least_keys(core, own, dense)
        ends = {"tie_points": keys["tie_points"] | {"depth_range": [core.bottom, core.bottom]}}
        tuning = {"record": {"file": own / "isotopes.csv"}, "target": {"file": own / "target.csv"}}
        runs = [("12 ties", {}, 1), ("two ends", ends, 1)]
        for seed in range(1, seeds + 1):
            runs.append((f"two ends and {other}, seed {seed}", ends | {"tuning": tuning}, seed))
        for label, more, seed in runs:
            started = time.process_time()
            result = date(name, EmpiricalSite.model_validate(keys | more), seed)
            score = trial.score_result(core, truth, dense, result)
            cells = [f"{getattr(score, m):.{2 if 'error' in m else 0}f}%" for m in MEASURES]
            rows.append([f"{name}, {label}", *cells, f"{time.process_time() - started:.0f}"])
    header = ["Age error", "Band holds", "Duration error", "Band holds", "CPU (s)"]
    print_table(["Empirical method", *header], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", default=["simulated", *PAIRS])
    parser.add_argument("--cores", type=int, default=20, help="simulated in each situation")
    parser.add_argument("--seeds", type=int, default=3, help="of the search on each real core")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        if "simulated" in given.parts:
            simulated(Path(folder), given.cores)
        if names := [name for name in PAIRS if name in given.parts]:
            real(Path(folder), names, given.seeds)


if __name__ == "__main__":
    main()
