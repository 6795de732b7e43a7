"""The empirical method beyond the trial: real ties left out, and cores with fewer or more data.

Each core is dated with constants that were learnt without its group. It needs the public data.
"""

import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agescale.age_model.least_squares_fit import build_problem, find_modes
from agescale.age_model.model.grids import interpolation
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.config.leave_out import LeaveOut
from agescale.methods.empirical.leave_out import leave_ties_out
from agescale.methods.empirical.outputs import date
from agescale.methods.groups.steps import read_inputs
from agescale.methods.validation import scores
from agescale.methods.validation.verdict import SCORE_HEADER, score_cells
from agescale.project import Project
from agescale.runner.load import load_project
from agescale.studies.known_ages import tables, trial
from agescale.studies.known_ages.cores import CORES, USUAL_CASES, TrialCase, public_tables
from agescale.studies.known_ages.learning import write_constants
from agescale.studies.known_ages.scores import MEASURES, mean
from agescale.studies.known_ages.stored import Learnt
from benchmarks.support.printing import print_table

ROOT = Path(__file__).resolve().parents[1]
SHARED_KEYS = ("ice_thickness", "bottom", "surface_age", "isotopes", "density", "tie_points")
SITUATIONS: dict[str, tuple[list[TrialCase], dict[str, Any]]] = {
    "The trial": (USUAL_CASES, {}),
    "The trial, without isotopes": (USUAL_CASES, {"isotopes": None}),
    "Two ties": ([TrialCase("two", 2)], {}),
    "Twelve ties, with three other draws of their errors": (
        [TrialCase(f"dense{draw}", 12) for draw in range(3)],
        {},
    ),
    "Sixty ties": ([TrialCase("many", 60)], {}),
    "Three ties in the top half; the bottom half": ([TrialCase("half", 3, reach=0.5)], {}),
}


def learn(project: Project, folder: Path) -> Learnt:
    for core in CORES:
        sources = project.with_local_paths(public_tables(core))
        tables.write_core(core, sources, folder / core / "isotopes.csv")
    write_constants([folder / core / "ages.csv" for core in CORES], folder / "constants.json")
    return Learnt.load(folder / "constants.json")


def situation(
    folder: Path, learnt: Learnt, cases: list[TrialCase], more: dict[str, Any]
) -> list[str]:
    found = []
    for name, core in CORES.items():
        truth = tables.load_table(folder / name, "ages")
        for case in cases:
            tables.write_ties(core, folder / name, case)
            site = EmpiricalSite.model_validate(trial.least_keys(core, folder / name, case) | more)
            result = date(f"{name}_{case.name}", site, 1, learnt.without[core.group])
            found.append(trial.score_result(core, truth, case, result))
    return [f"{mean(found, name):.{2 if 'error' in name else 0}f}" for name in MEASURES]


def refits(
    site: EmpiricalSite, constants: Constants, ties: scores.ScoredTies, block: int
) -> np.ndarray:
    """The scores from a whole new fit, first chronology and all, without each fold."""
    found, rng = scores.no_scores(ties), np.random.default_rng(1)
    table = pd.DataFrame({"depth": ties.depth, "age": ties.age, "uncertainty": ties.sigma})
    for scheme, left_out in scores.folds(ties, block):
        keys = dict(site) | {"tie_points": {"file": table.drop(left_out), "sigma": 1}}
        result = date("core", EmpiricalSite.model_validate(keys), 1, constants)
        members = np.concatenate([batch["age"] for batch in result.members]).T
        ages = interpolation(np.asarray(result.depth), ties.depth[left_out]) @ members
        for tie, age in zip(left_out, ages, strict=True):
            readings = rng.normal(np.tile(age, 8), ties.sigma[tie])
            found[scheme, tie] = scores.score(readings, ties.age[tie])
    return found


def real_ties(project: Project, name: str, constants: Constants) -> list[list[str]]:
    """For the tables of one of the particle method's examples."""
    given = project.with_local_paths(project.site(name))
    keys = given.model_dump(include=set(SHARED_KEYS), exclude_none=True)
    site, block = EmpiricalSite.model_validate(keys), LeaveOut().block
    inputs = read_inputs({name: site}, constants=constants)
    closed = leave_ties_out(inputs, find_modes(inputs, build_problem(inputs)), 0, block)
    models = {
        "refitted": refits(site, constants, closed.ties, block),
        "in closed form": closed.scores[scores.OWN],
    }
    found = scores.Validation.of(closed.ties, block, models)
    return [[f"{name}, {model}", *score_cells(found, model)] for model in found.scores]


def main() -> None:
    logging.disable(logging.WARNING)
    projects = {"dome_fuji": load_project(ROOT), "edc": load_project(ROOT / "examples" / "edc")}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        learnt = learn(projects["dome_fuji"], folder)
        rows = [real_ties(each, name, learnt.without["EDC"]) for name, each in projects.items()]
        print_table(["Real ties left out", *SCORE_HEADER], [*rows[0], *rows[1]])
        print_table(
            ["Known cores", "Age error (%)", "Band holds", "Duration error (%)", "Band holds"],
            [[name, *situation(folder, learnt, *what)] for name, what in SITUATIONS.items()],
        )


if __name__ == "__main__":
    main()
