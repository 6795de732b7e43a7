"""A core of which only the dates are known."""

import numpy as np
import pytest
import xarray as xr

from agescale.age_model.priors.background.settings import VariationalSite
from agescale.errors import InputError
from agescale.methods.groups.steps import date_site, read_inputs
from agescale.results.result import write_result
from agescale.tables.radiocarbon.calibration import Curve

KNOTS = np.arange(0.0, 9001, 20)
CURVE = Curve("invented", KNOTS, 100 + KNOTS + 60 * np.sin(KNOTS / 70), np.full(len(KNOTS), 10.0))


def true_age(depth):
    return 2000 + 1500 * depth + 300 * depth**2


def site(folder, rows, **keys):
    """With `rows` of Bacon's age, error, depth and cc."""
    np.savetxt(folder / "curve.14c", np.c_[CURVE.age, CURVE.radiocarbon_age, CURVE.sigma])
    lines = [f"L{n},{','.join(f'{value:.0f}' for value in row)}" for n, row in enumerate(rows)]
    (folder / "core.csv").write_text("\n".join(["labID,age,error,depth,cc", *lines]))
    dates = {"file": folder / "core.csv", "curve": {"file": folder / "curve.14c"}}
    return VariationalSite(archive="peat", radiocarbon_dates=dates, simulated=True, **keys)


def test_a_simulated_core_with_an_outlier_and_an_old_top(tmp_path):
    depth = np.arange(0, 201, 25) / 100
    measured = np.random.default_rng(1).normal(CURVE.at(true_age(depth))[0], 30)
    measured[4] += 1500
    rows = [[age, 30, 100 * level, 4] for age, level in zip(measured, depth, strict=True)]
    rows.append([true_age(1.1), 20, 110, 0])
    peat = site(tmp_path, rows, members=200, step=0.02)
    write_result(date_site("bog", peat, 1), tmp_path / "chronology.nc")
    with xr.open_dataset(tmp_path / "chronology.nc") as found:
        miss = found["age"].mean("member") - true_age(found["depth"])
        assert float(abs(miss / found["age_sd"]).max()) < 3
        assert float(found["age_sd"].median()) < 80
        assert (found["tie_outlier_probability"] > 0.5).to_numpy().nonzero()[0].tolist() == [4]
        area = (found["tie_density"] * found["tie_density_age"].diff("density_node")[:, 0]).sum(
            "density_node", skipna=False
        )
        np.testing.assert_allclose(area, [*[0.999] * 5, np.nan, *[0.999] * 4], rtol=1e-6)


def test_the_top_is_free_unless_its_age_is_given(tmp_path):
    rows = [[1100, 30, 50, 4], [2100, 30, 100, 4]]
    free = site(tmp_path, rows)
    assert VariationalSite.model_validate_json(free.model_dump_json()) == free
    assert "`top: 0.5`" in read_inputs({"bog": free}).sources[0][0].warnings[0]
    fixed = site(tmp_path, rows[:1], surface_age=-70)
    inputs = read_inputs({"bog": fixed})
    assert fixed.surface_age_sigma == 0 and not inputs.sources[0][0].warnings
    assert inputs.cores[0].background_age[[0, -1]] == pytest.approx([-70, 1000], abs=80)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ([[1100, 30, 50, 4]], {}, "two depths or more"),
        ([[2100, 30, 50, 4], [1100, 30, 90, 4]], {}, "grow older with depth"),
        ([[1100, 30, 50, 4], [2100, 30, 90, 4]], {"bottom": 0.7}, "outside the core"),
        ([], {}, "has no date"),
    ],
)
def test_dates_that_set_no_rate_are_refused(tmp_path, rows, keys, message):
    with pytest.raises(InputError, match=message):
        read_inputs({"bog": site(tmp_path, rows, **keys)})
