"""What the rules of the target `aicc2023` are given."""

from agescale.methods.groups.jobs import group_settings
from agescale.project import Project, Wildcards
from agescale.results import paths
from agescale.studies.base import require_real_data

FIRST = "studies/aicc2023/EDC"


def sites(project: Project, w: Wildcards) -> list[str]:
    return project.peers(FIRST)


def target(project: Project, w: Wildcards) -> list[str]:
    require_real_data(project, "aicc2023", group_settings(project, FIRST))
    products = [path for site in sites(project, w) for path in project.products(site)]
    return [*products, paths.study_summary("aicc2023")]
