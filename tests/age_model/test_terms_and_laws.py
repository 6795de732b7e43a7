"""Each prior term, error law and shared error in the least-squares engine, as the file has them.

The known answer is a plain model of a simulated speleothem, integrated by weighting many draws of
its prior. Its ten layers have two corrections, at the top and at the bottom.
"""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from methods.variational.simulated import read, write_table
from scipy.stats import norm

from agescale.age_model.outputs import result
from agescale.age_model.solve import solve
from agescale.age_model.terms import hiatuses
from agescale.errors import InputError
from agescale.results.result import write_result
from agescale.tables.radiocarbon.calibration import Curve, calibrate

SIGMA, DRAWS, LEVELS = 0.3, 400_000, np.array([0.1, 0.3, 0.5, 0.7, 0.9])
EDGES = np.linspace(0, 1, 11)
OUTLIERS = {1: 0.95, 5: 0.03, 25: 0.015, 125: 0.005}


class Plain:
    def __init__(self):
        self.rng = np.random.default_rng(0)
        share = np.arange(0.05, 1, 0.1)
        self.years = 100 * np.exp(SIGMA * self.rng.standard_normal((DRAWS, 2)) @ [1 - share, share])

    def age(self, depth):
        """`depth` is one number, or one for each draw."""
        within = np.clip((np.reshape(depth, (-1, 1)) - EDGES[:-1]) / 0.1, 0, 1)
        return np.sum(self.years * within, axis=1)


@pytest.fixture(scope="module")
def plain():
    return Plain()


def site(folder, ties, robust=False, **keys):
    table = write_table(folder / "t.csv", "depth,age,sigma", *np.transpose(ties))
    accumulation = {"background": 1e-3, "sigma": SIGMA, "length": 1.0, "nodes": {"steps": 1}}
    own = {"archive": "other", "bottom": 1, "step": 0.1, "accumulation": accumulation}
    own |= {"tie_points": table | {"sigma": 1, "robust": robust}, "members": 1500, "hiatuses": []}
    return read({"site": own | keys})


def stored(inputs, folder, **columns):
    inputs = replace(inputs, tables=[replace(inputs.tables[0], **columns)])
    (solution,) = solve(inputs, seed=1)
    write_result(result(solution), folder / "chronology.nc")
    file = xr.load_dataset(folder / "chronology.nc")
    assert file["age"].attrs["members"] == "exact"
    return file.assign_attrs(effective=solution.diagnostics.sampling.effective)


def error(file, weights, age_at, depths=(0.2, 0.5, 0.7, 1.0)):
    """How far the members' quantiles are off at worst, in Monte Carlo errors of both samples."""
    variance = 1 / file.effective + np.sum(weights**2) / weights.sum() ** 2
    found = []
    for depth in depths:
        members = file["age"].sel(depth=depth, method="nearest").values
        below = age_at(depth)[:, None] < np.quantile(members, LEVELS)
        found.append(weights @ below / weights.sum() - LEVELS)
    return np.max(np.abs(found) / np.sqrt(LEVELS * (1 - LEVELS) * variance))


def likelihood(age_at, ties):
    return np.prod([norm.pdf(age_at(depth), age, sigma) for depth, age, sigma in ties], axis=0)


@pytest.mark.parametrize("place", [0.45, [0.32, 0.78]], ids=["a depth", "a range across a date"])
def test_a_stated_hiatus(tmp_path, plain, place):
    ties = [(0.3, 310, 30), (0.55, 700, 120), (0.9, 1250, 40)]
    key = "depth" if place == 0.45 else "depth_range"
    hiatus = {key: place, "duration": 300, "duration_sigma": 100}
    file = stored(site(tmp_path, ties, hiatuses=[hiatus]), tmp_path)
    sd = np.sqrt(np.log(1 + 1 / 9))
    years = 300 * plain.rng.lognormal(-(sd**2) / 2, sd, DRAWS)
    depth = plain.rng.uniform(np.min(place), np.max(place), DRAWS)

    def age(z):
        return plain.age(z) + years * (z > depth)

    weights = likelihood(age, ties)
    assert error(file, weights, age, (0.2, 0.4, 0.5, 0.6, 0.7, 1.0)) < 3.5
    assert error(file, likelihood(plain.age, ties), plain.age) > 6
    mean = weights @ years / weights.sum()
    assert file["hiatus_duration"].mean() == pytest.approx(mean, abs=350 / file.effective**0.5)
    steps = np.diff(file["age"]).max(axis=1)  # the whole jump lies in one layer
    assert (steps > file["hiatus_duration"].values[:, 0] - 1).all()


def test_a_hiatus_that_was_not_stated(tmp_path, plain):
    ties = [(0.2, 200, 40), (0.4, 400, 40), (0.5, 2500, 40), (0.9, 2900, 40)]
    file = stored(site(tmp_path, ties, hiatuses=None), tmp_path)
    years = plain.rng.lognormal(np.log(hiatuses.UNKNOWN_SHARE * 2900), hiatuses.UNKNOWN_SD, DRAWS)

    def age(z):
        return plain.age(z) + years * (z > 0.45)

    assert error(file, likelihood(age, ties), age) < 3.5
    listed = [file[f"hiatus_{name}"].item() for name in ("top", "bottom", "probability", "stated")]
    assert listed == [0.4, 0.5, 1, 0]
    assert "suggest a hiatus between 0.4 and 0.5 m" in file.attrs["verdict"]
    assert file.attrs["grade"] == "use with care"


def test_a_slump(tmp_path, plain):
    ties = [(0.3, 310, 30), (0.9, 700, 40)]
    file = stored(site(tmp_path, ties, slumps=[[0.43, 0.68]]), tmp_path)

    def age(z):
        return plain.age(z) - (plain.age(np.clip(z, 0.43, 0.68)) - plain.age(0.43))

    assert error(file, likelihood(age, ties), age) < 3.5
    assert np.ptp(file["age"].sel(depth=slice(0.43, 0.68)).values, axis=1).max() == 0
    assert (file["slump_top"].item(), file["slump_bottom"].item()) == (0.43, 0.68)


@pytest.mark.parametrize("keys", [{"hiatuses": [26]}, {"slumps": [[0.9, 1.2]]}])
def test_a_break_outside_the_core_is_refused(tmp_path, keys):
    with pytest.raises(InputError, match="but it is dated from 0 to 1 m"):
        site(tmp_path, [(0.5, 500, 10)], **keys)


@pytest.mark.parametrize("robust", [False, True])
def test_minimum_and_maximum_ages(tmp_path, plain, robust):
    ties, sides = [(0.2, 20, 5), (0.3, 330, 40), (0.6, 640, 5), (1, 1300, 10)], [1, 0, 1, -1]
    file = stored(site(tmp_path, ties, robust), tmp_path, limit=np.array(sides, np.int8))
    weights = 1
    for (depth, age, sigma), side in zip(ties, sides, strict=True):
        z = (plain.age(depth) - age) / sigma
        widths = OUTLIERS if robust else {1: 1}
        weights *= sum(
            p * (norm.cdf(side * z / w) if side else norm.pdf(z, 0, w)) for w, p in widths.items()
        )
    assert error(file, weights, plain.age) < 3.5
    assert file["tie_limit"].values.tolist() == sides
    assert file.attrs["grade"] == "fit to use"  # though the first lies 40σ from the ages


def test_the_thickness_of_samples(tmp_path, plain):
    ties, thickness = [(0.3, 340, 8), (0.8, 800, 15)], np.array([0.2, 0.1])
    file = stored(site(tmp_path, ties), tmp_path, thickness=thickness)
    depths = np.array(ties)[:, :1] + thickness[:, None] * plain.rng.uniform(-0.5, 0.5, (2, DRAWS))
    anywhere = [(z, age, sigma) for z, (_, age, sigma) in zip(depths, ties, strict=True)]
    assert error(file, likelihood(plain.age, anywhere), plain.age) < 3.5
    assert error(file, likelihood(plain.age, ties), plain.age) > 6


def test_a_reservoir_error_that_the_dates_share(tmp_path, plain):
    years = np.arange(-500.0, 6000)
    wiggles = years + 40 * np.sin(years / 35)  # a simulated curve
    measured, depths = np.array([420.0, 560, 760, 980]), [0.3, 0.45, 0.65, 0.9]
    curve = Curve("", years, wiggles, np.full(len(years), 10.0))
    dates = calibrate(curve, measured, np.full(4, np.hypot(25, 120)))
    inputs = site(tmp_path, np.column_stack([depths, dates.mean, dates.sd]))
    file = stored(inputs, tmp_path, calibrated=dates, shared_sigma=np.full(4, 120.0))

    def weights(offset, sigma):
        expected = [np.interp(plain.age(depth), years, wiggles) + offset for depth in depths]
        return np.prod(norm.pdf(expected, measured[:, None], np.hypot(10, sigma)), axis=0)

    assert error(file, weights(plain.rng.normal(0, 120, DRAWS), 25), plain.age) < 3.5
    assert error(file, weights(0, np.hypot(25, 120)), plain.age) > 6


def test_a_rejected_date_is_stored_but_moves_nothing(tmp_path):
    ties, rejected = [(0.3, 310, 30), (0.5, 5000, 30), (0.9, 950, 40)], np.array([0, 1, 0], bool)
    file = stored(site(tmp_path, ties, True), tmp_path, rejected=rejected, used=~rejected)
    assert file["tie_rejected"].values.tolist() == [0, 1, 0]
    assert file.attrs["grade"] == "fit to use"
    np.testing.assert_array_equal(
        file["age"], stored(site(tmp_path, ties[::2], True), tmp_path).age
    )
