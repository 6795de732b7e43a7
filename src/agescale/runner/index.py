"""Keeping results/index.html in step with the reports when a run makes only some of them."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from agescale.project import Project
from agescale.results import paths
from agescale.runner import products
from agescale.runner.call import load_function
from agescale.runner.snakemake_internals import Job


class Index:
    """The index is away while a report changes, and is written again when the run has succeeded."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._reports = {paths.report(site) for site in [*project.sites, paths.SIMULATED.name]}
        self._is_owed = False

    def before(self, jobs: Iterable[Job]) -> None:
        if any(self._reports.intersection(job.outputs) for job in jobs):
            self._withdraw()

    def after(self, succeeded: bool) -> None:
        # A study rewrites reports that are not its outputs.
        if not _is_newest(paths.INDEX, filter(Path.exists, map(Path, self._reports))):
            self._withdraw()
        if succeeded and self._is_owed and not paths.INDEX.exists():
            self._write()

    def _withdraw(self) -> None:
        if paths.INDEX.exists():
            paths.INDEX.unlink()
            self._is_owed = True

    def _write(self) -> None:
        """With those sites whose reports show their results."""
        arguments = products.index_arguments(self._project, None)
        sites = arguments.pop("sites")
        current = [site for site in sites if _has_current_report(site)]
        if len(sites) > 1 and current:
            write_index = load_function("agescale.report.index_page:write_index")
            write_index(sites=current, out=paths.INDEX, **arguments)
            if current != sites:
                os.utime(paths.INDEX, (0, 0))  # so that the next run completes it


def _has_current_report(site: dict[str, Any]) -> bool:
    folder = Path(site["folder"])
    chronologies = [folder / run / "chronology.nc" for run in site["runs"]]
    shown = [*chronologies, *folder.glob("*/section.json")]
    return all(map(Path.exists, shown)) and _is_newest(folder / "report.html", shown)


def _is_newest(file: Path, others: Iterable[Path]) -> bool:
    return file.exists() and all(file.stat().st_mtime >= each.stat().st_mtime for each in others)
