"""The declaration of the empirical method."""

from pathlib import Path

from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.methods.base import Method
from agescale.methods.groups.jobs import check_group, ensemble, matches
from agescale.project import Project
from agescale.results import paths


def outputs(project: Project, folder: str) -> list[str]:
    sections = [paths.section(name, folder) for name in ("empirical", "validation")]
    return [*sections, *matches(project, folder)]


EMPIRICAL = Method(
    settings=EmpiricalSite,
    rules=Path(__file__).with_name("rules.smk"),
    check=check_group,
    outputs=outputs,
    ensemble=ensemble,
    figures="agescale.age_model.figures",
    date="agescale.methods.empirical.outputs:date",
)
