"""What the rules of the target `validate` are given."""

from typing import Any

from agescale.config.leave_out import LeaveOut
from agescale.methods.groups import jobs as groups
from agescale.methods.particle.jobs import main_run
from agescale.project import Project, Wildcards
from agescale.results import paths
from agescale.studies.simulated.jobs import sections

SCORES = "results/{site}/validation/validation.nc"
BATCHES = 4  # jobs that share the refits
CHANGES = 5  # the length of agescale.studies.validate.predictive.CHANGES


def target(project: Project, w: Wildcards) -> list[str]:
    files = sections(project, "validation", "empirical", "particle", "variational")
    # An empirical site's report shows the section from the start, and needs no rewriting.
    scores = {
        paths.in_report("validation", site): SCORES.format(site=site)
        for site in project.folders("empirical")
    }
    return [scores.get(file, file) for file in files]


def least_squares(project: Project, w: Wildcards) -> dict[str, Any]:
    return {
        **groups.group_settings(project, w.site),
        **groups.position(project, w),
        "block": project.study("validation", LeaveOut).block,
        "figures": project.config.figures,
    }


def leave_out(project: Project, w: Wildcards) -> dict[str, Any]:
    return {
        "run": main_run(project, w),
        "settings": project.study("validation", LeaveOut),
        "batch": int(w.batch),
        "batches": BATCHES,
    }


def change(project: Project, w: Wildcards) -> dict[str, Any]:
    members = 4 * project.study("validation", LeaveOut).members
    return {"run": main_run(project, w), "change": int(w.change), "members": members}


def section(project: Project, w: Wildcards) -> dict[str, Any]:
    block = project.study("validation", LeaveOut).block
    return {"run": main_run(project, w), "block": block, "figures": project.config.figures}
