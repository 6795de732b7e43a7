"""What the rules of the empirical method are given."""

from typing import Any

from agescale.config.leave_out import LeaveOut
from agescale.methods.groups.jobs import DIAGNOSTICS, group, group_settings
from agescale.project import Project, Wildcards, any_of
from agescale.results import paths

VALIDATIONS = "results/{site}/full/validations.npz"
OUTPUTS = {
    "chronology": paths.chronology(run="full"),
    "diagnostics": DIAGNOSTICS,
    "section": paths.section("empirical"),
    "residuals": "results/{site}/empirical/residuals.csv",
    "validation": paths.section("validation"),
}


def sites(project: Project, linked: bool) -> str:
    """The constraint on the wildcard `site` for the empirical sites with links, or the others."""
    folders = project.folders("empirical")
    return any_of(each for each in folders if bool(group(project, each).links) == linked)


def solve_group(project: Project, w: Wildcards) -> dict[str, Any]:
    return {**group_settings(project, w.site), "block": project.study("validation", LeaveOut).block}


def date_site(project: Project, w: Wildcards) -> dict[str, Any]:
    return {key: value for key, value in solve_group(project, w).items() if key != "links"}


def validations(project: Project, w: Wildcards) -> str:
    return VALIDATIONS.format(site=group(project, w.site).folders[0])
