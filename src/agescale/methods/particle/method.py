"""The declaration of the particle method."""

from pathlib import Path

from agescale.errors import InputError
from agescale.methods.base import Method
from agescale.methods.particle import resources
from agescale.methods.particle.settings import IceSite
from agescale.project import Project
from agescale.results import paths
from agescale.tables.source import Source


def check(project: Project, folder: str) -> list[Source]:
    from agescale.methods.particle.inputs import read_core

    site = project.site(folder, IceSite)
    core = read_core(project.with_local_paths(site.tables()), site.allows_conflict())
    try:
        core.without_deepest(site.withhold_deepest)
    except InputError as error:
        raise InputError(error.cause, error.remedy, project.path) from None
    return list(core.sources)


def outputs(project: Project, folder: str) -> list[str]:
    return [paths.posterior(folder, run) for run in project.site(folder).runs()]


PARTICLE = Method(
    settings=IceSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check,
    outputs=outputs,
    ensemble=resources.ensemble,
    date="agescale.methods.particle.in_process:date",
)
