"""The files that each site ends in."""

from agescale.pipeline.project import Project


def chronologies(project: Project, site: str) -> list[str]:
    return [f"results/{site}/{run}/chronology.nc" for run in project.sites[site].runs()]


def products(project: Project, site: str) -> list[str]:
    tables = [path.removesuffix(".nc") + ".csv" for path in chronologies(project, site)]
    return [*tables, f"results/{site}/report.html"]


def default(project: Project) -> list[str]:
    return [path for site in project.own_sites for path in products(project, site)]
