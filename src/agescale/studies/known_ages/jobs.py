"""What the rules of the target `known_ages` are given."""

from collections.abc import Callable
from typing import Any

from agescale.methods.base import Cost
from agescale.methods.catalogue import METHODS
from agescale.project import Project, Wildcards
from agescale.results import paths
from agescale.studies.base import require_real_data
from agescale.studies.known_ages.cores import CASES, COMPARED, CORES, public_tables
from agescale.studies.known_ages.settings import KnownAges

FOLDER = f"{paths.STUDIES}/known_ages"
ISOTOPES, AGES = (f"{FOLDER}/{{core}}/{name}.csv" for name in ("isotopes", "ages"))
TIES = [f"{FOLDER}/{{core}}/ties_{case.name}.csv" for case in CASES]
CONSTANTS = f"{FOLDER}/constants.json"
SCORES = f"{FOLDER}/{{core}}/scores_{{method}}.json"


def target(project: Project, w: Wildcards) -> list[str]:
    require_real_data(project, "known_ages", [public_tables(core) for core in CORES])
    return [paths.study_summary("known_ages")]


def core(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"core": w.core}


def sources(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"core": w.core, "tables": public_tables(w.core)}


def trial(module_name: Callable[[str], str]) -> Callable[[Project, Wildcards], dict[str, Any]]:
    """`module_name` marks the method's code, so that a change in it reruns that method alone."""

    def settings(project: Project, w: Wildcards) -> dict[str, Any]:
        method = METHODS[w.method]
        module, _, function = str(method.date).partition(":")
        return {
            "core": w.core,
            "module": module_name(module),
            "function": function,
            "settings": f"{method.settings.__module__}:{method.settings.__name__}",
            "seed": project.config.seed,
        }

    return settings


def cost(project: Project, w: Wildcards) -> Cost:
    return Cost(1000, 300) if w.method == "particle" else Cost(200, 5)


def scores(project: Project, w: Wildcards) -> list[str]:
    methods = [*dict.fromkeys(project.study("known_ages", KnownAges).methods), "spline"]
    return [
        SCORES.format(core=core, method=method)
        for method in methods
        for core in (CORES if method in ("empirical", "spline") else COMPARED)
    ]
