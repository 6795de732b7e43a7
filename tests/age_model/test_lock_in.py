"""The lock-in depth from the firn model and from δ15N, in a simulated core."""

import numpy as np
import pandas as pd
import pytest

import agescale
from agescale.age_model.priors.lock_in import steady_depth

pytestmark = pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")
SITE = {
    "method": "variational",
    "simulated": True,
    "bottom": 600,
    "step": 2,
    "accumulation": {"background": 0.07, "sigma": 0.3, "length": 1e9},
    "thinning": {"background": 1.0, "growth": "none", "sigma": 0.001},
}


def dated(**keys):
    with agescale.date_core("core", **SITE | keys) as core:
        return core.to_xarray().load().sel(depth=400)


@pytest.mark.parametrize(
    ("temperature", "accumulation", "measured"),
    [(-31.5, 0.19, 67), (-44.6, 0.07, 87), (-54.5, 0.029, 98)],
    ids=["NGRIP", "EDML", "Dome C"],
)
def test_the_firn_model_gives_todays_lock_in_depths(temperature, accumulation, measured):
    assert steady_depth(temperature, accumulation) == pytest.approx(measured, rel=0.1)


def test_the_lock_in_depth_follows_the_accumulation_that_the_ties_ask_for():
    ties = pd.DataFrame({"depth (m)": [500], "age (yr BP)": [500 / 0.1], "1σ (yr)": [5]})
    found = dated(lock_in_depth={"temperature": -44.6}, tie_points=ties)
    assert found["background_lock_in_depth"] == pytest.approx(steady_depth(-44.6, 0.07))
    expected = steady_depth(-44.6, 0.1)
    assert expected > 1.1 * found["background_lock_in_depth"]
    assert found["lock_in_depth_mode"] == pytest.approx(expected, rel=0.03)
    low, median, high = found["delta_age_quantile"].sel(quantile=[0.16, 0.5, 0.84]).values
    assert median == pytest.approx(0.7 * expected / 0.1, rel=0.04)
    assert (high - low) / 2 == pytest.approx(float(found["delta_age_sd"]), rel=0.15)


def test_d15n_measures_the_lock_in_depth_below_the_convective_zone():
    settled = 1000 * np.expm1(1e-3 * 9.82 * 70 / (8.314 * (273.15 - 44.6)))  # of 70 m of still firn
    d15n = pd.DataFrame({"depth (m)": np.arange(100, 600, 20), "δ15N (‰)": settled})
    block = {"background": 100, "sigma": 1, "temperature": -44.6, "convective_zone": 8}
    found = dated(lock_in_depth=block, d15n=d15n)
    assert found["lock_in_depth_mode"] == pytest.approx(78, rel=0.005)
    assert found["lock_in_depth_correction_sd"] == pytest.approx(np.hypot(0.04, 3 / 78), rel=0.02)


@pytest.mark.parametrize("block", [{}, {"sigma": 0.1}])
def test_a_lock_in_depth_needs_a_background_or_a_temperature(block):
    with pytest.raises(agescale.InputError, match="`background` or a `temperature`"):
        dated(lock_in_depth=block)
