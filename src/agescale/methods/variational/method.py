"""The declaration of the variational method."""

from pathlib import Path

from agescale.age_model.settings import VariationalSite
from agescale.config.paleochrono import folder_of
from agescale.methods.base import Method
from agescale.methods.variational import jobs
from agescale.project import Project
from agescale.results import paths
from agescale.tables.source import Source


def check(project: Project, folder: str) -> list[Source]:
    from agescale.age_model.inputs import read_inputs

    if jobs.is_variational(project, folder):
        return [*jobs.check_group(project, folder, read_inputs), *_unread_keys(project, folder)]
    # The links are checked with the group's empirical sites.
    site = project.with_local_paths(project.site(folder, VariationalSite))
    return read_inputs({project.name(folder): site}).sources[0]


def _unread_keys(project: Project, folder: str) -> list[Source]:
    """A folder's keys that had no effect. Kept out of the settings, they rerun nothing."""
    from agescale.paleochrono.experiment import read_experiment

    experiment = read_experiment(project.folder) if folder_of(project.site(folder)) else None
    return experiment.settings_sources(project.name(folder)) if experiment else []


def outputs(project: Project, folder: str) -> list[str]:
    files = [paths.section("variational", folder)]
    if project.site(folder, VariationalSite).paleochrono is not None:
        files.append(jobs.OUTPUT_TXT.format(site=folder))
    return files


VARIATIONAL = Method(
    settings=VariationalSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check,
    outputs=outputs,
    figures="agescale.age_model.figures",
    date="agescale.age_model.solve:date_site",
)
