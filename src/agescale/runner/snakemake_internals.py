"""Every use of Snakemake beyond its documented interface.

The rest of the package sees the plain values that this module returns.
tests/runner/test_snakemake_internals.py tries each use on the installed release.
"""

import argparse
import logging
import os
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.cli import get_profile_dir, main
from snakemake.logging import logger
from snakemake.settings.enums import PersistenceBackend, RerunTrigger

from agescale.runner.environment import JOB_COMMAND
from agescale.runner.options import limits_jobs


@dataclass(frozen=True)
class Job:
    """A job that is about to run."""

    number: int
    rule: str
    description: str  # the rule's docstring
    threads: int
    seconds: float | None  # the estimate of `Rules.needs`
    site: str | None
    log: Path | None
    call: str | None  # the parameter that `Rules.step` gives
    outputs: list[str]


class Workflow:
    """A view of the Snakefile's `workflow`."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    # While the Snakefile is read.

    @property
    def is_main_process(self) -> bool:
        """False in the Snakemake that runs inside a cluster job."""
        return bool(self._workflow.is_main_process)

    @property
    def configuration_files(self) -> list[Path]:
        return [Path(file) for file in self._workflow.config_settings.configfiles]

    @property
    def declared_configuration_files(self) -> list[Path]:
        """Those of the `configfile:` statements so far."""
        files = self._workflow.configfiles[len(self.configuration_files) :]
        return [Path(file) for file in files]

    @property
    def configuration_changes(self) -> Mapping[str, Any]:
        """The settings from `--config` alone; Snakemake's `config` mixes in the files."""
        return self._workflow.config_settings.config

    @property
    def module_configuration(self) -> Mapping[str, Any]:
        """The `config:` of the `module` statement that is being read, if any."""
        modifier = self._workflow.modifier
        return modifier.globals["config"] if modifier.skip_configfile else {}

    @property
    def moves_paths(self) -> bool:
        """Whether a `module` statement has a `prefix`, or another way to move results/."""
        paths = self._workflow.modifier.path_modifier
        return any(paths.replace_prefix(path) != path for path in ("results/x", "logs/x"))

    @property
    def cores(self) -> int | None:
        return self._workflow.resource_settings.cores

    @property
    def keeps_records_in_database(self) -> bool:
        return self._workflow.workflow_settings.persistence_backend != PersistenceBackend.FILE

    def keep_records_in_files(self) -> None:
        """Overrule `--persistence-backend db`."""
        self._workflow.workflow_settings.persistence_backend = PersistenceBackend.FILE

    def once_the_graph_is_built(self, action: Callable[[], None]) -> None:
        """A `module` is read again for each `use rule`, so a later action replaces an earlier."""
        workflow = self._workflow

        def build_and_act() -> None:
            type(workflow)._build_dag(workflow)
            action()

        workflow._build_dag = build_and_act

    def instead_of_archiving(self, action: Callable[[Path], None]) -> None:
        self._workflow.archive = action

    # Once the graph is built.

    def rerun_changed_steps(self) -> None:
        """Add the jobs of `Rules.step` that Snakemake has not compared with their records.

        It omits that under some `--rerun-triggers`, and where a record is of an older format or
        is lost. Even a step whose output is gone must then run, or the earlier results that follow
        it would count as up to date. The user's own rules are left as they are.
        """
        workflow, dag, records = self._workflow, self._workflow.dag, self._workflow.persistence
        compares = {RerunTrigger.PARAMS, RerunTrigger.INPUT} <= set(workflow.rerun_triggers)

        def has_changed(job: Any) -> bool:
            if not records.has_metadata(job) or records.has_outdated_metadata(job):
                return True
            return not compares and (records.params_changed(job) or any(records.input_changed(job)))

        jobs = [job for job in dag.jobs if _is_step(job) and not dag.needrun(job)]
        if changed := [file for job in jobs if has_changed(job) for file in job.output]:
            dag.forcefiles.update(changed)
            workflow.async_run(dag.update_needrun())

    def keep_records(self) -> None:
        """Overrule `--drop-metadata`, which would leave an earlier result's record in place."""
        if self._workflow.execution_settings is not None:
            self._workflow.execution_settings.keep_metadata = True

    def around_the_jobs(self, start: Callable[[], None], end: Callable[[bool], int]) -> None:
        """Call `start` before the first job, and `end` with whether all succeeded.

        They come before the user's own hooks, which Snakemake would let replace ours, and they
        hold under `--no-hooks` too. If `end` gives an exit status, the process ends with it.
        """
        workflow, settings = self._workflow, self._workflow.execution_settings
        if settings is None:  # as for `--summary`
            return
        with_theirs, settings.no_hooks = not settings.no_hooks, False

        def add(name: str, ours: Callable[[], int | None]) -> None:
            theirs = getattr(workflow, name)

            def both(log: object) -> None:
                status = ours()
                if with_theirs:
                    theirs(log)
                if status:
                    raise SystemExit(status)

            setattr(workflow, name, both)

        add("_onstart", start)
        add("_onsuccess", lambda: end(True))
        add("_onerror", lambda: end(False))

    @property
    def executor(self) -> str:
        return self._workflow.executor_plugin.name

    @property
    def runs_on_cluster(self) -> bool:
        return bool(self._workflow.non_local_exec)

    @property
    def parallel_cores(self) -> int:
        """How many one-core jobs can run at once."""
        settings = self._workflow.resource_settings
        if self.runs_on_cluster:
            return min(settings.nodes or 1, 10**6)
        return min(settings.cores or 1, os.cpu_count() or 1)

    def sites_with(self, name: str) -> set[str]:
        """The sites whose file of this name the targets need, whether or not it is up to date."""
        jobs = self._workflow.dag.jobs
        makers = [job for job in jobs if any(Path(file).name == name for file in job.output)]
        return {job.wildcards.get("site") for job in makers} - {None}

    def jobs_to_run(self) -> list[Job]:
        """Each after those that it needs. Targets, which have no command, are left out."""
        dag = self._workflow.dag
        jobs = [job for level in dag.toposorted(set(dag.needrun_jobs())) for job in level]
        return [
            Job(
                number=job.jobid,
                rule=job.rule.name,
                description=job.rule.docstring or job.rule.name,
                threads=job.threads,
                seconds=job.resources.get("estimated_seconds"),
                site=job.wildcards.get("site"),
                log=Path(job.log[0]) if job.log else None,
                call=job.params.call if _is_step(job) else None,
                outputs=[str(file) for file in job.output],
            )
            for job in jobs
            if not job.is_norun
        ]


def _is_step(job: Any) -> bool:
    return JOB_COMMAND in (job.rule.shellcmd or "")


def run_snakemake() -> None:
    main()


def profile_sets_cores() -> bool:
    """Whether `-j`, or a `--profile` of the user's, says how many jobs to run, or where.

    The default profile asks this, since its own `cores` would prevail.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--profile", action="append")
    given, others = parser.parse_known_args()
    if limits_jobs(others):
        return True
    names = given.profile or [os.environ.get("SNAKEMAKE_PROFILE")]
    found = [get_profile_dir(name) for name in names if name not in (None, "none")]
    texts = [file.read_text(encoding="utf-8") for _, file in filter(None, found)]
    return any(re.search(r"^(cores|jobs|executor) *:", text, re.MULTILINE) for text in texts)


def filter_log(rule: logging.Filter) -> None:
    """Apply `rule` to Snakemake's messages before any of its handlers sees them."""
    logger.addFilter(rule)


def log_handlers() -> list[logging.Handler]:
    return list(logger.handlers)


def cancel_scheduler_timers() -> None:
    """Cancel the scheduler's timers, for which Python would wait a second at the end."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
