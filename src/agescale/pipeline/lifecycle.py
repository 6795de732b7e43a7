"""The start and the end of a run."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from agescale.errors import InputError
from agescale.pipeline import summary
from agescale.pipeline.methods import METHODS, method_of
from agescale.pipeline.project import Project
from agescale.pipeline.refusal import plainly, refusing  # noqa: F401


def open_project(configfiles: Sequence[Path], changes: Mapping[str, Any]) -> Project:
    project = Project.load(Path(configfiles[-1]) if configfiles else Path(), changes)
    for method in METHODS.values():
        method.add_sites(project)
    return project


class Run:
    """One run of the workflow in the current folder."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._started = time.time()
        # The system frees this lock when its holder dies, which Snakemake's own does not survive.
        self._lock = FileLock(".snakemake/agescale.lock", thread_local=False)

    def start(self) -> None:
        """Refuse a second run, and bad input, before any job starts."""
        with refusing():
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                cause = f"Another run is at work in {Path.cwd()}."
                raise InputError(cause, "Wait for it to end, or stop it.") from None
            for site in self._project.own_sites:
                if site in self._project.wanted:
                    method_of(self._project, site).check(self._project, site)

    def finish(self) -> None:
        print(summary.of_run(self._project, self._started), flush=True)
