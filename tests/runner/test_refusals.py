"""Bad input ends a run with one message."""

import base64
import os
import shutil

import pytest
from small_project import CHRONOLOGY, TIES, configure, create
from workflows import planned, snakemake

from agescale.system.sources import PACKAGE, bundled

pytestmark = pytest.mark.slow


def only_message(folder, *options, env=None):
    done = snakemake(folder, *options, check=False, env=env)
    said = done.stdout + done.stderr
    assert done.returncode != 0
    for noise in ("Traceback", "Exception", "runner.job"):
        assert noise not in said, said
    (message,) = [line for line in said.splitlines() if "error: " in line]
    return message


def test_a_misspelt_key(fresh):
    configure(fresh, sampler={"chians": 8})
    message = only_message(fresh)
    assert "config.yaml: sites.core.sampler: Unknown key `chians`. Did you mean `chains`" in message
    assert not (fresh / "results").exists()


def test_a_missing_table(fresh):
    (fresh / "ties.csv").unlink()
    assert "ties.csv: There is no such file." in only_message(fresh)


def test_a_bad_row_is_found_before_any_result_is_removed(finished):
    (finished / "ties.csv").write_text(TIES.replace("5500", "55oo"))
    before = {path: path.stat().st_mtime for path in finished.glob("results/core/**/*")}
    assert "ties.csv, row 3: " in only_message(finished)
    assert {path: path.stat().st_mtime for path in before} == before


def test_a_file_as_target_is_checked_before_any_job(fresh):
    (fresh / "d18o.csv").write_text("depth (m),d18O\n")
    assert "d18o.csv" in only_message(fresh, "results/core/core.nc")

    create(fresh, withhold_deepest=4)
    assert "none of the 3 ties" in only_message(fresh, "results/core/withheld/chronology.nc")

    create(fresh, comparison={"file": "other.csv"})
    (fresh / "other.csv").write_text("depth,age\n1,10\n2,2o\n3,30\n")
    assert "other.csv, row 3" in only_message(fresh, CHRONOLOGY)
    assert not (fresh / "results/core").exists()


def test_the_slurm_profile_without_slurm(fresh, tmp_path):
    (tmp_path / "bin").mkdir()
    for name in ("bash", "which"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    options = ["--workflow-profile", str(bundled("workflow/profiles/slurm"))]
    assert "not on the PATH" in only_message(fresh, *options, env={"PATH": str(tmp_path / "bin")})


def test_a_job_that_the_system_kills_is_named_and_is_run_next_time(finished, tmp_path):
    (finished / "ties.csv").write_text(TIES.replace("9600", "9700"))
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nif 'AGESCALE_PARENT' in os.environ: os.kill(os.getpid(), 9)"
    )
    path = os.pathsep.join([str(tmp_path), str(PACKAGE.parent)])
    message = only_message(finished, CHRONOLOGY, env={"PYTHONPATH": path})
    assert "logs/core/bin_core.log was ended by SIGKILL, perhaps for lack of memory" in message
    # Even once its record is lost too, as after `--cleanup-metadata`.
    record = base64.urlsafe_b64encode(b"results/core/core.nc").decode()
    (finished / "results/.records/metadata" / record).unlink()
    assert planned(finished, CHRONOLOGY).keys() >= {"bin_core", "write_chronology"}
