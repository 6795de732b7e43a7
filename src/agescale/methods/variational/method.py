"""The declaration of the variational method."""

from pathlib import Path

from agescale.age_model.priors.background.settings import VariationalSite
from agescale.config.paleochrono import folder_of
from agescale.methods.base import Method
from agescale.methods.groups import jobs
from agescale.project import Project
from agescale.results import paths
from agescale.tables.source import Source


def check(project: Project, folder: str) -> list[Source]:
    return [*jobs.check_group(project, folder), *_unread_keys(project, folder)]


def _unread_keys(project: Project, folder: str) -> list[Source]:
    """A folder's keys that had no effect. Kept out of the settings, they rerun nothing."""
    from agescale.paleochrono.experiment import read_experiment

    experiment = read_experiment(project.folder) if folder_of(project.site(folder)) else None
    return experiment.settings_sources(project.name(folder)) if experiment else []


def outputs(project: Project, folder: str) -> list[str]:
    files = [paths.section("variational", folder), *jobs.matches(project, folder)]
    if project.site(folder, VariationalSite).paleochrono is not None:
        files.append(jobs.OUTPUT_TXT.format(site=folder))
    return files


VARIATIONAL = Method(
    settings=VariationalSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check,
    outputs=outputs,
    ensemble=jobs.ensemble,
    figures="agescale.age_model.figures",
    date="agescale.methods.groups.steps:date_site",
)
