"""From a folder or a configuration file to a project."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agescale.config.load import merged, read_yaml
from agescale.methods.groups.jobs import check_links
from agescale.project import Project
from agescale.runner.settings import validate
from agescale.studies.catalogue import STUDIES


def load_project(*paths: Path, changes: Mapping[str, Any] | None = None) -> Project:
    """The project in a folder, or that of some configuration files, of which later ones prevail.

    A folder holds config.yaml or a Paleochrono experiment, and its results/ is the project's.
    With files, results/ is in the current folder, and tables are found from the last file.
    """
    workdir = paths[0] if paths[0].is_dir() else Path()
    content: dict[str, Any] = {}
    files = []
    for given in paths:
        path, settings = _read_folder(given) if given.is_dir() else (given, read_yaml(given))
        content = merged(content, settings)
        files.append(path)
    return make_project(merged(content, changes or {}), path, workdir, files)


def make_project(
    content: Mapping[str, Any], path: Path, workdir: Path = Path(), files: Sequence[Path] = ()
) -> Project:
    """The project that `content` would be as the file `path`. It was read from the `files`."""
    config = validate(content, path)
    published = [study.sites(config) for study in STUDIES if study.sites is not None]
    project = Project(config, path, workdir, published, files)
    check_links(project)
    return project


def _read_folder(folder: Path) -> tuple[Path, dict[str, Any]]:
    path = folder / "config.yaml"
    if not path.exists():
        from agescale.paleochrono.experiment import read_experiment

        if experiment := read_experiment(folder):
            return folder / "parameters.yml", experiment.configuration
    return path, read_yaml(path)
