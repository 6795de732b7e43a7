"""Simulated cores that have only dates, from their settings to their results."""

import numpy as np
import pandas as pd
import pytest

import agescale
from agescale.age_model import chain_fit, least_squares_fit
from agescale.age_model.ensemble import member_batches
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.methods.groups.steps import read_inputs
from agescale.studies.validate.refits import refit_without_ties

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")]

DEPTH = np.linspace(0.1, 1.0, 10)


def table(age, sigma, depth=DEPTH):
    return pd.DataFrame({"depth (m)": depth, "age (yr BP)": age, "1σ (yr)": sigma})


def dated(ties, robust=False, **keys):
    keys = {"method": "variational", "archive": "lake", "members": 200, "simulated": True, **keys}
    return agescale.date_core("core", tie_points={"file": ties, "robust": robust}, **keys)


def inputs_of(folder, ties, table_keys=(), **keys):
    ties.to_csv(folder / "ties.csv", index=False)
    given = {"file": folder / "ties.csv", **dict(table_keys)}
    return read_inputs({"core": VariationalSite(archive="lake", tie_points=given, **keys)})


def test_ages_jump_at_a_hiatus_and_stand_still_in_a_slump():
    grown = DEPTH - np.clip(DEPTH - 0.62, 0, 0.16)
    ties = table(2000 * grown + 3000 * (DEPTH > 0.35), 15)
    with dated(ties, surface_age=0, hiatuses=[0.35], slumps=[[0.62, 0.78]]) as core:
        above, below, top, bottom = core.members([0.35, 0.35001, 0.62, 0.78]).T
        stored = core.to_xarray()
        assert np.median(below - above) == pytest.approx(3000, abs=100)
        np.testing.assert_allclose(top, bottom, atol=0.01)
        assert np.median(top) == pytest.approx(4240, abs=30)
        np.testing.assert_allclose(stored["hiatus_duration"][:, 0], below - above, atol=1)
        np.testing.assert_allclose(stored["age_mode"], stored["age"].median("member"), atol=1)
        assert np.median(stored["accumulation"]) == pytest.approx(1 / 2000, rel=0.2)
        assert stored["age"].attrs["members"] == "exact"


@pytest.mark.parametrize(("keys", "count"), [({}, 1), ({"hiatuses": []}, 0)])
def test_an_empty_list_rules_hiatuses_out(keys, count):
    with dated(table(1000 * DEPTH + 20_000 * (DEPTH > 0.55), 10), **keys) as core:
        assert core.to_xarray().sizes.get("hiatus", 0) == count


def test_dates_that_scatter_widen_the_band_and_get_a_caution():
    depth = np.linspace(0.01, 1, 60)
    ties = table(1000 + 1000 * depth + 80 * (np.arange(60) % 2), 5, depth)
    with pytest.warns(agescale.ChronologyWarning, match=r"scatter about [78]\.\d times"):
        core = dated(ties, robust=True)
    with core:
        ages = core.members([0.5])
    assert ages.mean() == pytest.approx(1540, abs=15) and 30 < ages.std() < 55


def test_the_two_engines_agree_where_the_dates_decide(tmp_path):
    age = 500 + 3000 * DEPTH + 400 * np.sin(6 * DEPTH)
    inputs = inputs_of(tmp_path, table(age, 20), hiatuses=[], step=0.01, top=0.1)
    found = []
    for fit in (chain_fit.fit(inputs, 1), least_squares_fit.fit(inputs, 1, 1)):
        core = (fit.models or inputs.models)[0].core
        found.append(np.vstack([each["age"] for each in member_batches(core, fit.sites[0])]))
    chain, gaussian = found
    assert np.abs((chain.mean(0) - gaussian.mean(0)) / gaussian.std(0)).max() < 0.4
    np.testing.assert_allclose(chain.std(0)[::10], gaussian.std(0)[::10], rtol=0.2)
    np.testing.assert_allclose(chain.std(0), gaussian.std(0), rtol=0.4)


def test_correlated_dates_go_to_the_least_squares_engine(tmp_path):
    ties = table(1000 * DEPTH, 10)
    assert chain_fit.takes(inputs_of(tmp_path, ties))
    assert not chain_fit.takes(inputs_of(tmp_path, ties, {"correlation": 0.3}))


def test_validation_predicts_each_date_without_it(tmp_path):
    depth, age = DEPTH[:5], np.array([100, 200, 395, 400, 500])
    inputs = inputs_of(tmp_path, table(age, 2, depth), members=100, sampling_effort=0)
    found = refit_without_ties(inputs, 1, block=5)
    assert found.get("predicted")[2] == pytest.approx(300, abs=15)
    assert found.get("z")[2] > 2 and np.isnan(found.get("z", scheme="block")).all()
