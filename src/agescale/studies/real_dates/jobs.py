"""What the rules of the target `real_dates` are given."""

from typing import Any

from agescale.config.observations import CURVES
from agescale.config.tables import Table
from agescale.methods.base import Cost
from agescale.project import Project, Wildcards
from agescale.results import paths
from agescale.studies.base import require_real_data

FOLDER = f"{paths.STUDIES}/real_dates"
HALVES = ("odd", "even")
CONSTANTS = f"{FOLDER}/constants_{{part}}.json"
SCORES = f"{FOLDER}/scores_{{part}}.csv"
TABLES = {
    **{name: Table(public=f"real_dates/{name}.csv") for name in ("lakes", "caves", "hiatuses")},
    **{name: Table(public=CURVES[name]) for name in ("intcal20", "shcal20")},
}


def target(project: Project, w: Wildcards) -> list[str]:
    require_real_data(project, "real_dates", TABLES)
    return [paths.study_summary("real_dates")]


def part(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"part": w.part, "tables": TABLES, "seed": project.config.seed}


def constants_of_other_half(w: Wildcards) -> str:
    return CONSTANTS.format(part=HALVES[1 - HALVES.index(w.part)])


def cost(project: Project, w: Wildcards) -> Cost:
    return Cost(300, 150)
