"""The warnings on missed dates, as they reach the verdict in chronology.nc."""

import numpy as np
import pytest
from report.made_up import provenance
from scipy.stats import norm

from agescale.report.answer import read_answer
from agescale.results.chronology import write_chronology
from agescale.results.misfit import FALSE_ALARM, misfit_warnings
from agescale.results.netcdf import open_raw


def stored_warnings(folder, z, **columns):
    """Of a chronology that is far more precise than its ties, which lie `z` σ from it."""
    depth, path = np.arange(1.0, len(z) + 1), folder / "chronology.nc"
    ties = {"depth": depth, "age": 1000 * depth + 100 * np.array(z), "sigma": [100] * len(z)}
    members = {"age": np.add.outer([-1, 0, 1], [0, 1e6])}
    write_chronology(path, [0, 1000], [members], provenance=provenance(), ties=ties | columns)
    file, origin = open_raw(path)
    with file:
        assert all(warning in file.verdict for warning in origin.verdict.warnings)
    assert {each.text for each in read_answer(path).cautions} == set(origin.verdict.warnings)
    return " ".join(origin.verdict.warnings)


@pytest.mark.parametrize(
    ("z", "columns", "words"),
    [
        ([0, 4, -1], {}, "contradict 1 of 3 tie points (at 2 m), by up to 4.0σ"),
        ([2.5, -2.5, 2.5, -2.5], {}, "scatter 2.5 times as much"),
        ([0, 9, 1], {"outlier_probability": [0, 0.99, 0.1]}, "(at 2 m) is probably an outlier"),
        (
            [0, 9, 5],
            {"outlier_probability": [0, 0.99, np.nan]},
            "contradict 1 of 3 tie points (at 3",
        ),
    ],
)
def test_dates_that_the_errors_cannot_meet_spoil_the_verdict(tmp_path, z, columns, words):
    assert words in stored_warnings(tmp_path, z, **columns)


def test_withheld_ties_and_the_tails_of_a_long_table_do_not(tmp_path):
    assert not stored_warnings(tmp_path, [0, 9, 1], used=[True, False, True])
    assert not stored_warnings(tmp_path, norm.ppf((np.arange(900) + 0.5) / 900))


@pytest.mark.parametrize("rows", [3, 20, 300])
def test_false_alarms_are_as_rare_as_stated(rows):
    ones, trials = np.ones(rows), 1000
    stored = {f"interval_{name}": ones for name in ("top", "bottom", "sigma", "used")}
    tables = np.random.default_rng(1).standard_normal((trials, rows))
    alarms = sum(bool(misfit_warnings(stored | {"interval_z": z})) for z in tables)
    assert 0 < alarms / trials < FALSE_ALARM + 3 * np.sqrt(FALSE_ALARM / trials)
