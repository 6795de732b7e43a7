"""Endings that are no fault of the input: each is one true message."""

import re
import resource
import shutil
import subprocess
import sys
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import small_project
import two_sites
import yaml
from workflows import command, snakemake

from agescale.cli import check
from agescale.cli.main import main
from agescale.results.provenance import portable
from agescale.system import capacity

AGESCALE = [sys.executable, "-m", "agescale", "run"]
TABLE = "results/core/full/chronology.csv"


@pytest.mark.slow
@pytest.mark.parametrize("plain", [True, False])
def test_a_run_goes_on_when_its_reader_has_gone(dated, plain):
    (dated / TABLE).unlink()
    words = command(dated, TABLE) if plain else [*AGESCALE, dated, TABLE]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        # Plain Snakemake says a few things before it reads the Snakefile.
        next(line for line in run.stdout if not plain or b"Building DAG" in line)
        run.stdout.close()
    assert run.returncode == 0
    assert (dated / TABLE).is_file()


def test_a_read_only_project(fresh):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0"'
    if not shutil.which("unshare") or subprocess.run([*private, mount, fresh]).returncode:
        pytest.skip("needs a mount namespace, since root may write anywhere else")
    words = [*private, f'{mount} && "$@"', fresh, *AGESCALE, fresh]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert message.startswith(f"error: {fresh}: A run must write here, but the folder is read-only")


@pytest.mark.slow
def test_an_archive_is_refused_with_the_alternative(fresh):
    done = snakemake(fresh, "--archive", "all.tar.gz", check=False)
    assert done.returncode == 2
    assert "Archive the project's folder instead" in done.stderr
    assert not (fresh / "all.tar.gz").exists()


def test_a_command_that_runs_out_of_memory(fresh, monkeypatch, capsys):
    monkeypatch.setattr(check, "_describe", lambda *_: bytearray(2**60))
    assert main(["check", str(fresh)]) == 1
    assert capsys.readouterr().err == "error: The memory ran out.\n"


LARGE = {
    "empirical": two_sites.SITE | {"members": 100_000, "step": 0.1},
    "variational": two_sites.SITE | {"method": "variational", "members": 100_000, "step": 0.1},
    "particle": small_project.CONFIG["sites"]["core"]
    | {"bin_width": 1, "sampler": {"iterations": 10**8, "paths": "all"}},
}


@pytest.mark.parametrize("method", LARGE)
@pytest.mark.parametrize("lacking", ["memory", "disk"])
def test_what_cannot_fit_is_refused(fresh, monkeypatch, capsys, method, lacking):
    def checked(room):
        monkeypatch.setattr(capacity, "memory", lambda: room if lacking == "memory" else 1e18)
        monkeypatch.setattr(capacity, "disk", lambda _: room if lacking == "disk" else 1e18)
        return main(["check", str(fresh)]), capsys.readouterr().err

    (fresh / "config.yaml").write_text(yaml.safe_dump({"sites": {"core": LARGE[method]}}))
    assert checked(1e18)[0] == 0
    status, said = checked(10**9)
    assert status == 2
    assert re.search(
        rf"members by [\d,]+ layers need at least .* GB of {lacking}.* 1.0 GB. Lower", said
    )


def test_the_memory_is_the_least_of_its_limits(tmp_path, monkeypatch):
    (tmp_path / "batch/job").mkdir(parents=True)
    (tmp_path / "batch/job/memory.max").write_text("max\n")
    (tmp_path / "batch/memory.max").write_text("5000\n")
    (tmp_path / "own").write_text("3:cpu:/other\n0::/batch/job\n")
    monkeypatch.setattr(capacity, "_GROUPS", tmp_path)
    monkeypatch.setattr(capacity, "_OWN_GROUPS", tmp_path / "own")
    assert capacity.memory() == 5000
    monkeypatch.setattr(resource, "getrlimit", lambda _: (4000, -1))
    assert capacity.memory() == 4000


def test_the_room_on_the_disk_includes_the_results_that_are_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    (tmp_path / "chronology.nc").write_bytes(bytes(20))
    assert (capacity.disk(tmp_path), capacity.disk(tmp_path / "results/new")) == (120, 100)


def test_no_digit_of_a_whole_number_is_lost_for_r():
    stored = portable({"small": 2**31 - 1, "seed": 2**63 - 1, "list": [1, 2], "share": 0.5})
    assert (stored["small"].dtype, stored["list"].dtype) == (np.int32, np.int32)
    assert (stored["small"], stored["seed"], stored["share"]) == (2**31 - 1, str(2**63 - 1), 0.5)


@pytest.mark.slow
def test_r_opens_the_results_without_a_warning(reference, dated):
    files = [*reference.glob("results/**/*.nc"), *dated.glob("results/core/**/*.nc")]
    assert len(files) >= 4
    for path in files:
        with netCDF4.Dataset(path) as file:
            groups = [file, *file.groups.values()]
            for owner in [*groups, *(v for group in groups for v in group.variables.values())]:
                for name, value in owner.__dict__.items():
                    assert np.asarray(value).dtype not in ("i8", "u8"), (path, name)
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(ncdf4)"]).returncode
    ):
        return  # the types above are what it warns of
    script = "library(ncdf4); for (f in commandArgs(TRUE)) invisible(ncatt_get(nc_open(f), 0))"
    done = subprocess.run(["Rscript", "-e", script, *files], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
