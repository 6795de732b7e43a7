"""The start and the end of a run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agescale.pipeline.methods import METHODS
from agescale.pipeline.project import Project


def open_project(configfiles: Sequence[Path], changes: Mapping[str, Any]) -> Project:
    project = Project.load(Path(configfiles[-1]) if configfiles else Path(), changes)
    for method in METHODS.values():
        method.add_sites(project)
    return project


def start(project: Project) -> None:
    pass


def finish(project: Project) -> None:
    pass
