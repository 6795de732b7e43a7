"""What a release wrote opens whole, and gives the answers that the release gave."""

import json
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import agescale
from agescale.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")


def chronology_of(stored, site):
    return stored / "results" / site / "full/chronology.nc"


def assert_keeps_columns(path, released, **form):
    """The table at `path` has the released one's columns, with their values."""
    now, before = (pd.read_csv(each, comment="#", **form) for each in (path, released))
    pd.testing.assert_frame_equal(now[before.columns], before, rtol=1e-12)


def test_the_configuration_passes_the_checks(stored, capsys):
    assert main(["check", str(stored)]) == 0
    printed = capsys.readouterr().out
    tables = {path.name for path in stored.glob("*.csv")} - {"samples.csv"}
    assert [name for name in tables if name not in printed] == []


def test_every_variable_and_attribute_can_be_read(stored):
    paths = sorted(stored.glob("results/*/full/*.nc"))
    assert len(paths) >= 5
    for path in paths:
        with xr.open_datatree(path, decode_times=False, decode_timedelta=False) as tree:
            variables = [each for group in tree.load().subtree for each in group.data_vars.values()]
            assert variables and all(variable.size for variable in variables)
            assert json.loads(tree.attrs["provenance"])["site"] == path.parents[1].name


def test_the_python_interface_gives_all_members_and_the_verdict(stored, site):
    path = chronology_of(stored, site)
    with netCDF4.Dataset(path) as file, agescale.open_chronology(path) as chronology:
        file.set_auto_mask(False)
        for name, variable in file.variables.items():
            if variable.dimensions == ("member", "depth"):
                np.testing.assert_array_equal(chronology.members(variable=name), variable[:])
        np.testing.assert_array_equal(chronology.depth, file["depth"][:])
        assert (chronology.site, chronology.size) == (site, len(file["age"]))
        assert chronology.simulated
        assert chronology.converged == (file.converged == "yes")
        assert any("simulated" in caution.lower() for caution in chronology.cautions)


def test_questions_are_answered_from_the_stored_members(stored, site):
    path = chronology_of(stored, site)
    with netCDF4.Dataset(path) as file, agescale.open_chronology(path) as chronology:
        file.set_auto_mask(False)
        depth, ages = file["depth"][:], file["age"][:]
        found = chronology.age_at(depth)
        for level, stored_ages in zip(file["quantile"][:], file["age_quantile"][:], strict=True):
            column = "age_median" if level == 0.5 else f"age_p{100 * level:g}"
            np.testing.assert_allclose(found[column], stored_ages)
        span = chronology.duration(depth[2], depth[9])["duration_median"]
        np.testing.assert_allclose(span, np.median(ages[:, 9] - ages[:, 2]))
        age = np.median(ages[:, 9])
        depths = [np.interp(age, member, depth) for member in ages]
        np.testing.assert_allclose(chronology.depth_at(age)["depth_median"], np.median(depths))


def test_date_gives_the_released_ages(stored, site, tmp_path):
    inputs = [str(chronology_of(stored, site)), str(stored / "samples.csv")]
    assert main(["date", *inputs, "--outside=blank", "-o", str(tmp_path / "dated.csv")]) == 0
    now, before = (pd.read_csv(at / "dated.csv") for at in (tmp_path, stored / "answers" / site))
    assert before["age_median"].notna().sum() >= 2
    numbers = before.columns.drop("age_note")  # whose wording is free
    pd.testing.assert_frame_equal(now[numbers], before[numbers])
    assert now["age_note"].str.contains("SIMULATED").all()


@pytest.mark.parametrize(
    ("name", "options", "separator"),
    [
        ("summary.csv", ["--format", "csv"], ","),
        ("members.csv", ["--format", "csv", "--members", "5"], ","),
        ("noaa.txt", ["--format", "noaa"], "\t"),
    ],
)
def test_export_gives_the_released_tables(stored, site, name, options, separator, tmp_path):
    out = tmp_path / name
    assert main(["export", str(chronology_of(stored, site)), *options, "-o", str(out)]) == 0
    assert_keeps_columns(out, stored / "answers" / site / name, sep=separator)


def test_the_lipd_export_holds_every_member(stored, site, tmp_path):
    path, out = chronology_of(stored, site), tmp_path / "core.lpd"
    assert main(["export", str(path), "--format", "lipd", "-o", str(out)]) == 0
    with zipfile.ZipFile(out) as archive, netCDF4.Dataset(path) as file:
        (name,) = (name for name in archive.namelist() if "ensemble" in name)
        table = np.loadtxt(archive.open(name), delimiter=",")
        np.testing.assert_array_equal(table[:, 1:].T, file["age"][:])
