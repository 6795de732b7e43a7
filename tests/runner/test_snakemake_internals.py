"""Each use of Snakemake's undocumented interface, on the installed release."""

import json
import re
import subprocess
import sys

import pytest
from snakemake.cli import parse_args

from agescale.cli.run import snakemake_command
from agescale.system.sources import PACKAGE, bundled

SNAKEFILE = '''
import dataclasses, json, logging, threading
from agescale.runner import snakemake_internals as internals

configfile: "declared.yaml"

view = internals.Workflow(workflow)
seen = {
    "main": view.is_main_process,
    "files": [file.name for file in view.configuration_files],
    "declared": [file.name for file in view.declared_configuration_files],
    "changes": dict(view.configuration_changes),
    "module": [view.module_configuration, view.moves_paths],
    "cores": view.cores,
    "database": view.keeps_records_in_database,
    "events": [],
}
view.keep_records_in_files()
internals.filter_log(lambda record: seen["events"].append(str(getattr(record, "event", ""))) or 1)

def start():
    seen["executor"] = [view.executor, view.runs_on_cluster, view.parallel_cores > 0]
    seen["sites"] = [sorted(view.sites_with(name)) for name in ("first", "second")]
    seen["jobs"] = [dataclasses.asdict(job) for job in view.jobs_to_run()]

def end(succeeded):
    threading.Timer(600, print).start()
    internals.cancel_scheduler_timers()
    print(json.dumps(seen | {"succeeded": succeeded}, default=str))

def attach():
    view.rerun_changed_steps()
    view.keep_records()
    view.around_the_jobs(start, end)

view.once_the_graph_is_built(attach)

rule all:
    input: "a/second", "done/first"

rule second:
    """Do the second thing."""
    input: "{site}/first"
    output: out="{site}/second"
    log: "{site}.log"
    threads: 2
    resources: estimated_seconds=5
    params: call="text"
    shell: "touch {output} # agescale.runner.job"

rule first:
    output: "{site}/first"
    shell: "touch {output}"

onstart:
    raise ValueError("`--no-hooks` must hold for the user's hooks")
'''


@pytest.mark.slow
def test_what_the_view_sees(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    for name in ("mine.yaml", "declared.yaml"):
        (tmp_path / name).write_text("unread: 1")
    # Neither has a record, which is a reason to run for a step alone.
    for name in ("done/first", "a/first", "a/second"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    options = "--cores 3 --no-hooks --drop-metadata --persistence-backend db --configfile mine.yaml"
    command = [sys.executable, "-m", "snakemake", *options.split(), "--config", "seed=2"]
    seen = json.loads(subprocess.check_output(command, cwd=tmp_path, timeout=300))

    (job,) = seen.pop("jobs")
    assert {"job_info", "job_finished"} <= set(seen.pop("events"))
    assert seen == {
        "main": True,
        "files": ["mine.yaml"],
        "declared": ["declared.yaml"],
        "changes": {"seed": 2},
        "module": [{}, False],
        "cores": 3,
        "database": True,
        "executor": ["local", False, True],
        "sites": [["a", "done"], ["a"]],
        "succeeded": True,
    }
    assert job == {
        "number": job["number"],
        "rule": "second",
        "description": "Do the second thing.",
        "threads": 2,
        "seconds": 5,
        "site": "a",
        "log": "a.log",
        "call": "text",
        "outputs": ["a/second"],
    }
    assert not (tmp_path / ".snakemake/metadata.db").exists()
    assert len(list((tmp_path / ".snakemake/metadata").iterdir())) == 1


@pytest.mark.parametrize("jobs", [["-j", "97"], ["-j97"], ["--jobs=97"], ["-kj", "97"]])
def test_the_default_profile_leaves_cores_to_the_option_jobs(tmp_path, monkeypatch, jobs):
    """Snakemake takes `-j` for the cores only if nothing sets those."""
    plain = ["-s", str(bundled("workflow/Snakefile")), *jobs]
    for options in (plain, snakemake_command(tmp_path, ["--full-log", *jobs])[3:]):
        monkeypatch.setattr(sys, "argv", ["snakemake", *options])
        arguments = parse_args(options)[1]
        assert (arguments.cores, arguments.jobs) == (None, 97)


@pytest.mark.parametrize(("profile", "cores"), [("cores: 97", 97), ("keep-going: true", None)])
def test_the_default_profile_leaves_cores_to_the_users(tmp_path, monkeypatch, profile, cores):
    (tmp_path / "config.yaml").write_text(profile)
    options = ["-s", str(bundled("workflow/Snakefile"))]
    all_cores = parse_args(options)[1].cores
    monkeypatch.setattr(sys, "argv", ["snakemake", *options, "--profile", str(tmp_path)])
    assert parse_args(sys.argv[1:])[1].cores == (cores or all_cores)
    assert all_cores >= 1


def test_no_other_module_reaches_into_snakemake():
    pattern = re.compile(r"^\s*(from|import) snakemake\b|workflow\.\w+_settings", re.MULTILINE)
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.smk"), *bundled("workflow").rglob("*.smk")]
    users = [file.name for file in files if pattern.search(file.read_text(encoding="utf-8"))]
    assert users == ["snakemake_internals.py"]
