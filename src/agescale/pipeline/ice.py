from agescale.io.provenance import Source
from agescale.pipeline.project import Project


def add_sites(project: Project) -> None:
    pass


def check(project: Project, site: str) -> list[Source]:
    return []


def results(project: Project, site: str) -> list[str]:
    return []
