"""Ice caps, mountain glaciers and firn cores: the bed, the site's climate, and their cautions."""

import numpy as np
import pandas as pd
import pytest
from empirical_cores import TIES, dated, isotopes, members, model, site, ties
from pydantic import ValidationError
from scipy import stats

from agescale.age_model.model.grids import middles
from agescale.age_model.priors import firn
from agescale.age_model.priors.ice.simulate import draw_scenario
from agescale.errors import InputError


def steady_snow(d18o, bottom):
    depth = np.linspace(0, bottom, 101)
    return isotopes(depth, d18o + 0.2 * np.sin(depth))


# Under a typical flow this ice cap is about 3,000 years old at 285 m.
ICE_CAP = {"ice_thickness": 300, "bottom": 285, "step": 5, "surface_age": -60}
ICE_CAP |= {"isotopes": steady_snow(-26, 285)}
UPPER = [(60, 55, 2), (120, 260, 3), (180, 620, 6)]
OLD = (285, 60_000, 600)


def cautions(**keys):
    return " ".join(model(**keys).warnings)


def test_an_old_basal_date_goes_into_the_thinning_and_not_into_the_accumulation():
    result = dated(**ICE_CAP, tie_points=ties([OLD]))
    assert result.provenance.verdict.converged
    assert members(result, [285]).mean() == pytest.approx(60_000, rel=0.01)
    # The date is twenty times the typical age, and such sites get about 0.4 m a year.
    assert 0.2 < np.median(members(result, [5], "accumulation")) < 0.5
    assert np.median(members(result, [100])) < 600


def test_a_melting_bed_rules_out_the_very_old_ice_that_a_frozen_one_allows():
    def oldest(frozen):
        result = dated(**ICE_CAP, tie_points=ties(UPPER), frozen_bed=frozen, members=2000)
        return np.quantile(members(result, [285]), 0.99)

    assert oldest(True) > 1.5 * oldest(False)
    deep = [model(frozen_bed=frozen).core.thinning[-1] for frozen in (True, None, False)]
    assert deep == sorted(set(deep))


@pytest.mark.slow
def test_the_ranks_of_100_simulated_ice_caps_with_one_basal_date_are_uniform():
    """The level of accumulation and the kind of flow are drawn too."""
    keys = ICE_CAP | {"step": 15}
    prior, rng = model(**keys, tie_points=ties([(285, 3000, 30)])), np.random.default_rng(1)
    scored, ranks = np.array([45.0, 150, 255]), []
    for seed in range(100):
        truth = draw_scenario(prior.core, prior.priors, rng).age[0]
        sigma = 0.01 * (truth[-1] + 60)
        table = ties([(285, rng.normal(truth[-1], sigma), sigma)])
        drawn = members(dated(seed, **keys, tie_points=table, members=49), scored)
        ranks.append((drawn < np.interp(scored, prior.core.depth, truth)[:, None]).sum(axis=1))
    uniform = (ranks + rng.random((100, 3))) / 50
    assert stats.kstest(uniform, "uniform", axis=0).pvalue.min() > 0.01 / 3


def test_the_level_that_the_dates_give_the_background_does_not_move_the_prior():
    def centre(age):
        found = model(**ICE_CAP, tie_points=ties([(100, age, 5)]))
        return found.core.accumulation[0] / np.exp(found.priors[0].means["accumulation"][0])

    assert centre(100) == pytest.approx(centre(900), rel=0.01)


def test_the_firn_follows_the_temperature_and_else_the_isotopes():
    keys = {"tie_points": [], "present_accumulation": 0.1}
    for given, temperature in ((-50, -50), (None, -31.8)):
        core = model(**keys, temperature=given).core
        expected = firn.density(middles(core.depth), temperature, 0.1)
        assert core.density == pytest.approx(expected, abs=0.003)


def test_below_a_measured_density_the_pores_go_on_closing():
    table = pd.DataFrame({"depth": [0, 20], "relative density": [0.4, 0.7]})
    density = model(density={"file": table}, step=1).core.density
    assert density[20] == pytest.approx(0.7, abs=0.005) and density[200] > 0.99
    assert (np.diff(density) >= 0).all()


FIRN_CORE = {"ice_thickness": None, "bottom": 100, "step": 1, "surface_age": -60}
FIRN_CORE |= {"isotopes": steady_snow(-36, 100), "tie_points": ties([(40, 90, 1), (90, 350, 2)])}


def test_a_firn_core_has_the_same_ages_without_its_thickness():
    unknown, known = (
        dated(**FIRN_CORE | {"ice_thickness": each}, members=1000) for each in (None, 1500)
    )
    ours, theirs = (members(each, [20, 65, 100]) for each in (unknown, known))
    assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) < 0.25 * theirs.std(axis=1)).all()
    assert "an assumed 2500 m" in unknown.provenance.methods
    assert not model(**FIRN_CORE).warnings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"isotopes": steady_snow(-27, 100)}, "deep enough for that to matter"),
        ({"tie_points": ties([(40, 90, 1), (70, 400, 2), (95, 3000, 20)])}, "thin much faster"),
    ],
)
def test_a_missing_thickness_that_may_matter_gets_a_caution(keys, words):
    found = cautions(**FIRN_CORE | keys)
    assert words in found and "Set `ice_thickness`" in found


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"bottom": 400}, "only 300 m can be dated"),
        ({"isotopes": None, "temperature": -8}, "only 50 m can be dated"),
        ({"isotopes": steady_snow(-3, 100)}, "not those of snow"),
    ],
)
def test_a_missing_thickness_that_does_matter_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        model(**FIRN_CORE | keys)


def test_a_core_with_no_sign_of_ice_is_not_dated_as_ice():
    with pytest.raises(ValidationError, match="`ice_thickness` is required"):
        site(ice_thickness=None, isotopes=None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tie_points": ties(UPPER)}, ["Below 180 m", "A date near 285 m", "`frozen_bed: false`"]),
        ({"tie_points": ties(UPPER), "frozen_bed": False}, ["Below 270 m", "Melting"]),
        ({"tie_points": ties([*UPPER, OLD])}, ["From 180 to 285 m", "A date near 258 m"]),
        ({"tie_points": ties([OLD])}, ["to 285 m", "`present_accumulation`"]),
    ],
)
def test_the_caution_says_from_which_depth_the_ages_rest_on_the_prior_and_what_helps(keys, words):
    found = cautions(**ICE_CAP | keys)
    assert all(each in found for each in words), found
    assert "lies below the last date" not in found  # one cause gives one caution


def test_ice_that_is_well_dated_or_far_from_the_bed_gets_no_caution():
    lower = [(230, 1250, 12), (265, 2200, 20), (285, 3500, 30)]
    assert not cautions(**ICE_CAP, tie_points=ties([*UPPER, *lower]))
    assert not cautions(ice_thickness=3000, tie_points=ties(TIES))
