"""Layer counts and reference scales, against the dense Gaussian solution of a simulated core.

Its corrections are so small that the ages are linear in them.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import agescale
from agescale.age_model.shared.age_scales import MEMORY

MEMBERS, SIGMA, LENGTH = 2000, 0.04, 300.0
DEPTH = np.linspace(0, 100, 101)
MIDDLE = 100 * (DEPTH[1:] + DEPTH[:-1]) / 2  # each layer's background age
SUMS = 100 * np.tri(101, 100, -1)
AGE_COVARIANCE = SUMS @ (SIGMA**2 * np.exp(-np.abs(MIDDLE[:, None] - MIDDLE) / LENGTH)) @ SUMS.T
pytestmark = pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")


def table(depth, age, sigma):
    return pd.DataFrame({"depth (m)": depth, "age (yr BP)": age, "1σ (yr)": sigma})


def dated(**keys):
    accumulation = {"background": 0.01, "sigma": SIGMA, "length": LENGTH}
    site = {"archive": "other", "bottom": 100, "step": 1, "members": MEMBERS, "simulated": True}
    site["accumulation"] = accumulation | {"correlation": "exponential"}
    with agescale.date_core("core", method="variational", **site, **keys) as core:
        return core.to_xarray().load()


def scale_covariance(age, sigma):
    clock = np.log(sigma) / 2 + age / MEMORY
    return np.outer(sigma, sigma) * np.exp(-((clock[:, None] - clock) ** 2) / 2)


def posterior(nodes, values, own_sigma, on_scale, scale):
    """The mean and the covariance of the ages and, after them, of the scale's error."""
    prior = np.block([[AGE_COVARIANCE, 0 * scale], [0 * scale, scale]])
    reading = np.hstack([np.eye(101)[nodes], np.eye(101)[nodes] * on_scale[:, None]])
    gain = prior @ reading.T @ np.linalg.inv(reading @ prior @ reading.T + np.diag(own_sigma**2))
    return gain @ (values - 100 * DEPTH[nodes]), prior - gain @ reading @ prior


def assert_agrees(file, shift, covariance):
    sd = np.sqrt(covariance.diagonal()[1:101])
    error = (file["age"].mean("member").values - 100 * DEPTH - shift[:101])[1:] / sd
    assert np.abs(error).max() < 0.05 + 3.5 / np.sqrt(MEMBERS)
    np.testing.assert_allclose(file["age_sd"][1:], sd, rtol=0.02 + 3.5 / np.sqrt(2 * MEMBERS))


def test_ties_share_the_error_of_their_scale():
    nodes, age = np.arange(10, 101, 10), 100 * DEPTH
    sigma, values = 5 + 0.01 * age, 101.0 * nodes
    scale = pd.DataFrame({"age (yr BP)": age, "1σ (yr)": sigma})
    file = dated(tie_points={"file": table(nodes, values, 3), "scale_uncertainty": {"file": scale}})
    shift, covariance = posterior(
        nodes, values, np.full(10, 3.0), np.ones(10), scale_covariance(age, sigma)
    )
    assert_agrees(file, shift, covariance)
    on_scale = np.hstack([np.eye(101), np.eye(101)])
    relative = np.sqrt(np.diagonal(on_scale @ covariance @ on_scale.T))
    np.testing.assert_allclose(file["age_sd_relative"][1:], relative[1:], rtol=0.08)
    assert file["age_sd"][-1] > 10 * file["age_sd_relative"][-1]


def test_a_tie_below_corrects_the_count_above_it():
    age, nodes = 100 * DEPTH, np.arange(1, 81)
    sigma = 0.5 + 0.004 * age
    count = table(DEPTH[1:81], age[1:81], sigma[1:81])
    file = dated(counted_layers=count, tie_points=table([82], [8260], 5))
    # The layers are those of the count, and the true ages are theirs plus the count's error.
    held = np.eye(101)[np.minimum(np.arange(101), 80)] * (age > 0)[:, None]
    true = np.hstack([np.eye(101), held])
    prior = block_diag(AGE_COVARIANCE, scale_covariance(age, sigma))
    reading = np.vstack([np.eye(101, 202)[nodes], true[82]])
    noise = np.diag(np.append(np.full(80, 0.2), 5) ** 2)
    gain = prior @ reading.T @ np.linalg.inv(reading @ prior @ reading.T + noise)
    shift = true @ gain[:, -1] * 60
    assert_agrees(file, shift, true @ (prior - gain @ reading @ prior) @ true.T)
    assert shift[50] > sigma[50] / 2
    assert "age_sd_relative" not in file


def test_a_tie_that_strains_the_count_spoils_the_verdict():
    count = table(DEPTH[1:], 100 * DEPTH[1:], 0.3 * DEPTH[1:])
    file = dated(counted_layers=count, tie_points=table([90], [9250], 2))
    assert "move the count" in file.attrs["verdict"]
    assert file.attrs["grade"] == "do not use"


def test_a_count_given_as_intervals_gets_a_caution():
    columns = {"top (m)": DEPTH[:20], "bottom (m)": DEPTH[1:21], "duration (yr)": 100, "1σ (yr)": 1}
    assert "give the count as `counted_layers`" in dated(intervals=pd.DataFrame(columns)).verdict


@pytest.mark.slow
def test_the_count_of_wais_divide_gives_back_its_error_and_keeps_its_layers(real_data):
    path = real_data / "known_ages/sources/WD2014_Chronology_BuizertSigl.tab"
    lines = path.read_text(encoding="utf-8", errors="ignore").partition("*/\n")[2].splitlines()[1:]
    rows = [line.split("\t")[:3] for line in lines]
    depth, age, sigma = (np.array([row for row in rows if all(row)], float) * [1, 1e3, 1e3]).T
    site = {"ice_thickness": 3455, "surface_age": -57, "counted_layers": table(depth, age, sigma)}
    with agescale.date_core("WDC", method="empirical", **site) as core:
        file = core.to_xarray().load()
    stated, counted = (np.interp(file["depth"], depth, each) for each in (sigma, age))
    np.testing.assert_allclose(file["age_sd"][1:], stated[1:], rtol=0.2)
    assert np.abs((file["age"].mean("member") - counted) / stated)[1:].max() < 0.2
    years = np.diff(file["age"], axis=1)
    assert np.median(np.abs(years / np.diff(counted) - 1)) < 0.01
