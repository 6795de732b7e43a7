"""`init`, `check` and `run`, short of running the samplers."""

import os
import subprocess
import sys

import pytest
import yaml
from snakemake.cli import parse_args

from agescale.cli.run import snakemake_command
from agescale.errors import InputError
from agescale.system.sources import bundled
from agescale.version import __version__


@pytest.mark.parametrize("command", ["init", "check", "run", "read", "date", "export"])
def test_help_has_an_example(cli, command):
    assert command in cli("--help").out
    assert f"agescale {command}" in cli(command, "--help").out.partition("example:")[2]


def test_version_and_no_command(cli):
    assert cli("--version").out == f"agescale {__version__}\n"
    assert "usage: agescale" in cli(status=2).err


def test_a_new_project_is_labelled_simulated_and_passes_the_check(cli, tmp_path):
    cli("init", "a/new project")
    for path in (tmp_path / "a/new project").glob("*.*"):
        assert "simulated" in path.read_text(encoding="utf-8").lower(), path
    printed = cli("check", "a/new project").out
    assert "my_core (SIMULATED DATA)" in printed and "tie_points.csv" in printed
    assert "agescale run 'a/new project'" in printed
    assert not (tmp_path / "a/new project/results").exists()


@pytest.mark.parametrize(
    ("options", "method", "count"), [([], "empirical", 13), (["--method=particle"], "particle", 10)]
)
def test_every_suggested_key_of_a_new_project_works(cli, tmp_path, options, method, count):
    cli("init", ".", *options)
    config = tmp_path / "config.yaml"
    lines = config.read_text(encoding="utf-8").splitlines()
    keys = [
        line.startswith(" ") and line.split()[1:2] and line.split()[1][-1] == ":" for line in lines
    ]
    lines = [
        line.replace("# ", "", 1) if key and line.split()[1].islower() else line
        for line, key in zip(lines, keys, strict=True)
    ]
    config.write_text("\n".join(lines), encoding="utf-8")
    (tmp_path / "density.csv").write_text("depth,relative density\n0,0.4\n50,0.8\n150,1\n")
    site = yaml.safe_load(config.read_bytes())["sites"]["my_core"]
    assert (site["method"], len(site)) == (method, count)
    printed = cli("check").out
    assert all(word in printed for word in ("density.csv", "truth.csv"))


@pytest.mark.parametrize("name", ["config.yaml", "isotopes.csv"])
def test_init_overwrites_nothing(cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert name in cli("init", ".", status=2).err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_check_reports_the_faults_of_every_site(cli, tmp_path):
    cli("init", ".")
    good = yaml.safe_load((tmp_path / "config.yaml").read_bytes())["sites"]["my_core"]
    sites = {
        "lost": {**good, "isotopes": {"file": "lost.csv"}},
        "good": good,
        "exact": {**good, "tie_points": {"file": "exact.csv", "sigma": 1}},
    }
    (tmp_path / "exact.csv").write_text("depth,age,uncertainty\n100,3000,50\n200,7000,0\n")
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"sites": sites}))
    error = cli("check", status=2).err
    assert all(words in error for words in ("lost.csv", "exact.csv, row 3", "2 of 3"))


def test_run_plans_the_workflow_with_the_default_profile(cli, tmp_path):
    cli("init", "my core")
    (tmp_path / "my core/random.py").write_text("raise SystemExit('imported by mistake')")
    (tmp_path / "my core/default").mkdir()
    command = [sys.executable, "-m", "agescale", "run", "my core", "--summary"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "results/my_core/full/chronology.nc" in done.stdout
    assert "default" not in done.stderr  # the folder of that name is no profile
    assert [path.name for path in tmp_path.iterdir()] == ["my core"]


def test_the_default_options_are_the_default_profile(tmp_path):
    def settings(*options):
        _, arguments = parse_args(["-s", str(bundled("workflow/Snakefile")), *options])
        return vars(arguments) | {"workflow_profile": None, "max_jobs_per_timespan": None}

    assert settings(*snakemake_command(tmp_path, ["--full-log"])[5:]) == settings()


def test_profiles_are_found_or_refused(tmp_path):
    def profile(*options):
        command = snakemake_command(tmp_path, list(options))
        assert command.count("--workflow-profile") == 1
        return command[command.index("--workflow-profile") + 1]

    for shipped in bundled("workflow/profiles").iterdir():
        (tmp_path / shipped.name).mkdir()  # a folder of Slurm's logs, say
        assert profile("--profile=mine", "--workflow-profile", shipped.name) == str(shipped)
    (tmp_path / "profiles/mine").mkdir(parents=True)
    (tmp_path / "profiles/mine/config.yaml").write_text("cores: 1")
    assert profile("--workflow-profile=mine") == str(tmp_path / "profiles/mine")
    with pytest.raises(InputError, match="no profile `slrum`"):
        profile("--workflow-profile", "slrum")


@pytest.mark.parametrize(
    ("words", "message"),
    [([], "agescale init"), (["typo"], "no such folder"), (["-n", "project"], "Put it first")],
)
def test_run_in_the_wrong_place_leaves_nothing(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.setattr(os, "execve", lambda *_: pytest.fail("Snakemake was started"))
    (tmp_path / "project").mkdir()
    (tmp_path / "project/config.yaml").touch()
    assert message in cli("run", *words, status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["project"]
