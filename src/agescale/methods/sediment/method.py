"""The declaration of the sediment method."""

from pathlib import Path

from agescale.methods.base import Method
from agescale.methods.sediment.resources import ensemble
from agescale.methods.sediment.settings import SedimentSite
from agescale.project import Project
from agescale.results import paths
from agescale.tables.source import Source


def check(project: Project, folder: str) -> list[Source]:
    from agescale.methods.sediment.inputs import read_core

    return read_core(project.with_local_paths(project.site(folder, SedimentSite).tables())).sources


def outputs(project: Project, folder: str) -> list[str]:
    site = project.site(folder, SedimentSite)
    files = [paths.posterior(folder, run) for run in site.runs()]
    files.append(paths.section("evidence", folder))
    if site.fixed_age_draws and folder in project.sites:  # the study asks for its own
        files.append(paths.section("fixed_ages", folder))
    return files


SEDIMENT = Method(
    settings=SedimentSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check,
    outputs=outputs,
    ensemble=ensemble,
    date="agescale.methods.sediment.in_process:date",
)
