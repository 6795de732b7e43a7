"""The declaration of the empirical method."""

from pathlib import Path

from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.methods.base import Method
from agescale.methods.variational.jobs import check_group
from agescale.project import Project
from agescale.results import paths
from agescale.tables.source import Source


def check(project: Project, folder: str) -> list[Source]:
    from agescale.age_model.priors.ice.site import read_inputs

    return check_group(project, folder, read_inputs)


def outputs(project: Project, folder: str) -> list[str]:
    return [paths.section(name, folder) for name in ("empirical", "validation")]


EMPIRICAL = Method(
    settings=EmpiricalSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check,
    outputs=outputs,
    figures="agescale.age_model.figures",
    date="agescale.methods.empirical.outputs:date",
)
