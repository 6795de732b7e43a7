"""An undisturbed run on 24 cores. test_kills.py and test_slurm.py compare theirs with it."""

import netCDF4
import pytest
from small_project import CHRONOLOGY, POSTERIOR, numbers

pytestmark = pytest.mark.slow


def test_the_chains_run_side_by_side_and_all_their_numbers_are_compared(reference):
    assert "Execute 4 jobs" in (reference / "log.txt").read_text()
    assert {"A0", "key", "age", "age_quantile"} <= {name for _, _, name in numbers(reference)}


def test_a_run_that_has_not_converged_says_so_everywhere(reference):
    summary = (reference / "summary.txt").read_text()
    for words in ("!!!!!!!!", "NOT CONVERGED", "Do not use these ages", "`sampler.iterations`"):
        assert words in " ".join(summary.split())
    for name in (POSTERIOR, CHRONOLOGY):
        with netCDF4.Dataset(reference / name) as file:
            assert file.converged == "NO"
            assert "`sampler.iterations`" in file.verdict
    for name in ("full/chronology.csv", "report.html"):
        assert "NOT CONVERGED" in (reference / "results/core" / name).read_text(encoding="utf-8")


def test_the_summary_names_files_that_exist(reference):
    lines = (reference / "summary.txt").read_text().splitlines()
    places = [line.split(": ")[1] for line in lines if ": results/" in line]
    assert len(places) == 3
    assert all((reference / place).exists() for place in places)
