"""A change reruns what depends on it, and nothing else."""

import os
import shutil
from types import SimpleNamespace

import pytest
from small_project import PICTURES, RESULTS, SAMPLING, TIES, configure
from workflows import jobs_in, planned, snakemake

from agescale.methods.particle import jobs
from agescale.runner.load import load_project
from agescale.runner.rules import Rules
from agescale.system.sources import PACKAGE, bundled


def edited_code(folder, *modules):
    """The environment for a copy of the package in which these files have changed."""
    shutil.copytree(PACKAGE, folder / "src/agescale")
    (folder / "data").symlink_to(bundled("data"))
    for module in modules:
        path = folder / "src/agescale" / module
        before = path.stat()
        path.write_text(path.read_text(encoding="utf-8") + "CHANGED = 1\n", encoding="utf-8")
        os.utime(path, (before.st_atime, before.st_mtime))
    return {"PYTHONPATH": str(folder / "src")}


@pytest.mark.slow
def test_a_second_run_does_nothing_whatever_else_has_changed(finished, tmp_path):
    """The project has also moved, as every copy of the reference has."""
    (finished / "d18o.csv").touch()
    shutil.rmtree(finished / ".snakemake")
    shutil.rmtree(finished / "logs")
    configure(finished, {"data_mirrors": ["elsewhere"], "studies": {"validation": {"block": 3}}})
    other_method = edited_code(
        tmp_path,
        "methods/sediment/filtering/guided_filter.py",
        "methods/empirical/outputs.py",
    )
    done = snakemake(finished, "--cores", "3", env=other_method)
    assert jobs_in(done.stderr) == {}


@pytest.mark.slow
def test_a_changed_table_reruns_everything_though_it_looks_older(finished):
    """Also under the database backend, with which the records stay with the results."""
    shutil.rmtree(finished / ".snakemake")
    assert planned(finished, "--persistence-backend", "db") == {}
    (finished / "ties.csv").write_text(TIES.replace("9600", "9700"))
    os.utime(finished / "ties.csv", (0, 0))
    everything = {"bin_core": 1} | SAMPLING | RESULTS | PICTURES
    assert planned(finished, "--persistence-backend", "db") == everything


@pytest.mark.slow
def test_longer_chains_keep_their_burn_in_even_if_dot_snakemake_is_deleted(finished):
    shutil.rmtree(finished / ".snakemake")
    configure(finished, sampler={"iterations": 1600})
    assert planned(finished) == {"run_chain": 4} | RESULTS | PICTURES


@pytest.mark.slow
def test_a_changed_kernel_reruns_the_sampling(finished, tmp_path):
    code = edited_code(tmp_path, "methods/particle/filtering/guided_kernel.py")
    assert planned(finished, env=code) == SAMPLING | RESULTS | PICTURES


@pytest.mark.slow
def test_a_figure_setting_reruns_no_chain(finished):
    configure(finished, {"figures": {"dpi": 60}})
    assert planned(finished) == PICTURES


@pytest.mark.slow
def test_results_without_their_records_are_refused(finished):
    shutil.rmtree(finished / "results/.records")
    done = snakemake(finished, check=False)
    assert done.returncode == 2
    assert "error: results/.records: " in done.stderr


def watched(folder):
    """What Snakemake compares for each step, in the order of the steps. A dry run for each
    setting would take too long."""
    project = load_project(folder)
    job = SimpleNamespace(site="core", run="full", chain="0", batch="0")
    steps = ("core", "kernel", "burn_in", "production", "posterior", "paths", "run")
    step = Rules(project).step
    return {
        name: step("agescale.version:function", getattr(jobs, name))["call"](job) for name in steps
    }


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"bottom": 580}, "core"),
        ({"tie_points": {"sigma": 2}}, "core"),
        ({"model": {"tempering": 0.5}}, "kernel"),
        ({"priors": {"p": [0, 5]}}, "kernel"),
        ({"sampler": {"particles": 3}}, "kernel"),
        ({"top": {"seed": 2}}, "kernel"),
        ({"sampler": {"burn_in": 300}}, "burn_in"),
        ({"sampler": {"thin": 2}}, "production"),
        ({"sampler": {"paths": 20}}, "posterior"),
        ({"latitude": -75}, "posterior"),
        ({"comparison": {"file": "ties.csv"}}, None),
        ({"output_datum": "CE"}, None),
        ({"withhold_deepest": 1, "variants": {"other": {"tempering": 1}}}, None),
    ],
)
def test_the_first_step_that_a_setting_reruns(fresh, change, first):
    before = watched(fresh)
    configure(fresh, **change)
    assert (
        next((name for name, call in watched(fresh).items() if call != before[name]), None) == first
    )
