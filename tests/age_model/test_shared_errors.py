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


def posterior(added, scale, reading, misses, sigma):
    """The shift and the covariance of the true ages, and the covariance of the layers' own.

    The true ages are the layers' plus `added` × the scale's error, whose covariance is `scale`.
    """
    prior, true = block_diag(AGE_COVARIANCE, scale), np.hstack([np.eye(101), added])
    reading = reading(np.eye(101, 202), true)
    gain = prior @ reading.T @ np.linalg.inv(reading @ prior @ reading.T + np.diag(sigma**2))
    covariance = prior - gain @ reading @ prior
    return true @ gain @ misses, true @ covariance @ true.T, covariance[:101, :101]


def assert_agrees(file, shift, covariance):
    sd = np.sqrt(covariance.diagonal()[1:101])
    error = (file["age"].mean("member").values - 100 * DEPTH - shift[:101])[1:] / sd
    assert np.abs(error).max() < 0.05 + 3.5 / np.sqrt(MEMBERS)
    np.testing.assert_allclose(file["age_sd"][1:], sd, rtol=0.02 + 3.5 / np.sqrt(2 * MEMBERS))


def test_ties_share_the_error_of_their_scale_and_an_absolute_date_corrects_it():
    nodes, age = np.arange(10, 101, 10), 100 * DEPTH
    sigma = 5 + 0.01 * age
    scale = {"file": pd.DataFrame({"age (yr BP)": age, "1σ (yr)": sigma})}
    on_scale = {"file": table(nodes, age[nodes] + 20, 3), "scale_uncertainty": scale}
    alone = dated(tie_points=on_scale)
    np.testing.assert_allclose(alone["age_sd"][nodes], np.hypot(sigma[nodes], 3), rtol=0.06)
    np.testing.assert_allclose(alone["age_sd_relative"][nodes], 3, rtol=0.06)

    file = dated(tie_points=[on_scale, table([55], [5450], 30)])
    added = -np.eye(101)[np.maximum(np.arange(101), 10)] * np.minimum(DEPTH / 10, 1)[:, None]
    shift, covariance, relative = posterior(
        added,
        scale_covariance(age, sigma),
        lambda own, true: np.vstack([own[nodes], true[55]]),
        np.append(np.full(10, 20), -50),
        np.append(np.full(10, 3), 30),
    )
    assert_agrees(file, shift, covariance)
    np.testing.assert_allclose(
        file["age_sd_relative"][1:], relative.diagonal()[1:] ** 0.5, rtol=0.08
    )


def test_a_tie_below_corrects_the_count_above_it():
    age, nodes = 100 * DEPTH, np.arange(1, 81)
    sigma = 0.5 + 0.004 * age
    count = table(DEPTH[nodes], age[nodes], sigma[nodes])
    file = dated(counted_layers=count, tie_points=table([82], [8260], 5))
    shift, covariance, _ = posterior(
        np.eye(101)[np.minimum(np.arange(101), 80)] * (age > 0)[:, None],
        scale_covariance(age, sigma),
        lambda own, true: np.vstack([own[nodes], true[82]]),
        np.append(np.zeros(80), 60),
        np.append(np.full(80, 0.2), 5),
    )
    assert_agrees(file, shift, covariance)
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
