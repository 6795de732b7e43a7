"""The start and the end of a run: the lock, the early checks, the job server and the summary.

No job depends on them for its arguments, and they leave `onstart`, `onsuccess` and `onerror` to
the user.
"""

import gc
import json
import logging
import os
import pickle
import re
import subprocess
import sys
import time
from pathlib import Path

from agescale.config.load import merged
from agescale.errors import InputError
from agescale.project import Project
from agescale.results.checkpoint import sweep_checkpoints
from agescale.results.paths import RECORDS, RESULTS
from agescale.runner import (
    environment,
    failures,
    job_server,
    lock,
    records,
    snakemake_internals,
    summary,
)
from agescale.runner.checks import check_site
from agescale.runner.display import clock, the_display
from agescale.runner.index import Index
from agescale.runner.load import load_project, make_project
from agescale.runner.schedule import PlannedJob
from agescale.runner.snakemake_internals import Job, Workflow
from agescale.runner.user_errors import (
    INTERRUPTED,
    exit_on_input_error,
    outlive_readers,
    require_writable,
)
from agescale.system.files import atomic, sweep_partial_files


def open_project(workflow: Workflow) -> Project:
    """The project of this run. From here on Snakemake calls the run's start and its end."""
    if not workflow.is_main_process and environment.PROJECT in os.environ:
        snakemake_internals.filter_log(failures.Failures())
        return pickle.loads(Path(os.environ[environment.PROJECT]).read_bytes())
    gc.freeze()  # or the collector would visit all that Snakemake imported, again and again
    with exit_on_input_error():
        project = _configured(workflow)
        if workflow.is_main_process:
            outlive_readers(snakemake_internals.log_handlers())
            require_writable(Path(".snakemake"))
            records.find_records(workflow)
            workflow.instead_of_archiving(_refuse_archive)
            workflow.once_the_graph_is_built(WorkflowRun(workflow, project).attach)
    return project


def _configured(workflow: Workflow) -> Project:
    """From a module's `config`, or else the files that are named, or else the current folder."""
    if workflow.moves_paths:
        cause = "As a `module`, agescale cannot move its files by `prefix` or `replace_prefix`."
        raise InputError(cause, "Remove that. To date several cores, list them under `sites`.")
    # A `configfile:` without sites is for the user's own rules.
    declared = [file for file in workflow.declared_configuration_files if _has_sites(file)]
    files, changes = [*declared, *workflow.configuration_files], workflow.configuration_changes
    own = workflow.module_configuration
    if not own or own == changes:
        return load_project(*files or [Path()], changes=changes)
    if "sites" not in own:
        return load_project(*files or [Path()], changes=merged(own, changes))
    path = [Path("config.yaml"), *workflow.declared_configuration_files, *files][-1]
    return make_project(merged({}, own), path, files=files)


def _has_sites(file: Path) -> bool:
    return bool(re.search(rb"""^(sites|\{?\s*"sites") *:""", file.read_bytes(), re.MULTILINE))


def _refuse_archive(path: Path) -> None:
    with exit_on_input_error():
        raise InputError(
            "`--archive` would leave out the tables and agescale itself.",
            "Archive the project's folder instead, as with `tar -czf ../project.tar.gz .`; "
            "each result names the release of agescale that made it.",
        )


def _hand_over(project: Project) -> None:
    """Store the project for cluster jobs, which may start after config.yaml is edited."""
    path = Path(".snakemake/project.pickle").absolute()
    with atomic(path) as partial:
        partial.write_bytes(pickle.dumps(project))
    os.environ[environment.PROJECT] = str(path)


def _require_writable(jobs: list[Job]) -> None:
    """Snakemake would end in a traceback when it came to remove a result or to open a log."""
    files = [Path(file) for job in jobs for file in (*job.outputs, job.log) if file]
    for folder in sorted({file.parent for file in files} | {RESULTS, RECORDS / "metadata"}):
        require_writable(folder)


def _planned(job: Job) -> PlannedJob:
    stage = job.description.strip().splitlines()[0]
    return PlannedJob(job.number, job.rule, stage, job.log, job.threads, job.seconds)


class WorkflowRun:
    """One run of the workflow in the current folder."""

    def __init__(self, workflow: Workflow, project: Project) -> None:
        self._workflow, self._project = workflow, project
        self._started = time.time()
        self._server: subprocess.Popen[bytes] | None = None
        self._index = Index(project)
        self._display = the_display()
        self._failures = failures.Failures()
        snakemake_internals.filter_log(self._failures)
        logging.raiseExceptions = False  # or a full disk gives a traceback for each line logged

    def attach(self) -> None:
        """Complete the graph's list of jobs to run, and have `start` and `end` called."""
        self._workflow.rerun_changed_steps()
        self._workflow.keep_records()
        self._workflow.around_the_jobs(self.start, self.end)

    def start(self) -> None:
        """Refuse a second run, and bad input, before any job starts or any result is removed."""
        workflow, project = self._workflow, self._project
        with exit_on_input_error():
            jobs = workflow.jobs_to_run()
            _require_writable(jobs)
            lock.lock_folder()
            if workflow.executor == "slurm":
                lock.check_slurm()
            if self._display.is_wanted:
                os.environ[environment.QUIET_JOBS] = "1"
            # Also for a local `run:` rule, for which Snakemake reads the Snakefile again.
            _hand_over(project)
            if workflow.executor == "local":
                functions = [json.loads(job.call)["function"] for job in jobs if job.call]
                self._server = job_server.start(functions)  # it imports while the inputs are read
            with_work = {job.site for job in jobs}
            for site in project.sites:
                if site in with_work:
                    check_site(project, site, runs_here=not workflow.runs_on_cluster)
            records.keep_with_results()
            self._index.before(jobs)
        if self._display.is_wanted:
            self._display.begin([_planned(job) for job in jobs], workflow.parallel_cores)

    def end(self, succeeded: bool) -> int:
        """Clear up and say how the run went. Gives an exit status if it is not Snakemake's own."""
        self._display.end()
        if self._server is not None:
            job_server.stop(self._server)
        snakemake_internals.cancel_scheduler_timers()
        with exit_on_input_error():
            self._index.after(succeeded)
        if self._failures.interrupted_by:
            print(INTERRUPTED, file=sys.stderr, flush=True)
            return 128 + self._failures.interrupted_by
        if succeeded:
            self._sum_up()
        elif self._workflow.runs_on_cluster and not self._display.is_wanted:
            print(self._failures.summary(), file=sys.stderr, flush=True)
        return 0

    def _sum_up(self) -> None:
        sweep_checkpoints(RESULTS)
        sweep_partial_files(RESULTS)
        if self._display.is_wanted:
            self._display.say(f"[{clock(self._display.elapsed())}] Done.")
        sites = self._workflow.sites_with("chronology.nc")  # any other may have an earlier one
        print(summary.of_run(self._project, sites, self._started), flush=True)
        gc.freeze()  # or the interpreter would take all modules apart before it ends
