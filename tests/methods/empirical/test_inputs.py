"""What each input does to the empirical method's prior, and which inputs are refused."""

import numpy as np
import pandas as pd
import pytest
from empirical_cores import D18O, DEPTH, TIES, dated, isotopes, members, model, site, ties
from pydantic import ValidationError

from agescale.age_model.model.grids import middles
from agescale.age_model.outputs import result
from agescale.age_model.priors.ice.constants import LEARNT
from agescale.config.observations import Link
from agescale.errors import InputError
from agescale.methods.empirical.outputs import solve
from agescale.methods.groups.steps import read_inputs


def log_sd(found, top, bottom, correction=None):
    """The typical prior's σ of ln(the years between two depths, over those above 100 m)."""
    core, factors = found.core, found.priors[len(found.priors) // 2].factors
    depth, years = middles(core.depth), np.diff(core.background_age)
    part, above = (years * ((a < depth) & (depth < b)) for a, b in ((top, bottom), (0, 100)))
    weights = (part / part.sum() - above / above.sum())[:, None]
    names = [correction] if correction else list(factors)
    return np.sqrt(sum(np.sum(factors[name].transposed_times(weights) ** 2) for name in names))


def warnings(result):
    return " ".join(result.provenance.verdict.warnings)


def test_the_prior_does_not_depend_on_the_thickness_of_the_layers():
    coarse, fine = model(step=4), model(step=0.05)
    for top, bottom in ((100, 104), (300, 400), (700, 800)):
        assert log_sd(fine, top, bottom) == pytest.approx(log_sd(coarse, top, bottom), rel=0.05)


def test_deuterium_counts_as_an_eighth():
    deuterium = model(isotopes=isotopes(values=8 * D18O, name="dD"))
    assert deuterium.core.background_age == pytest.approx(model().core.background_age)
    accumulation = deuterium.core.accumulation
    assert np.log(accumulation[:10].mean() / accumulation[-10:].mean()) == pytest.approx(
        5 * LEARNT.slope, rel=0.05
    )


def test_a_measured_density_replaces_the_typical_firn():
    table = pd.DataFrame({"depth": [0, 40, 120], "density (kg/m3)": [400, 800, 917]})
    measured = model(density={"file": table})
    expected = np.interp(middles(measured.core.depth), table["depth"], table.iloc[:, 1] / 917)
    assert measured.core.density == pytest.approx(expected)
    assert log_sd(measured, 0, 16, "thinning") < 0.9 * log_sd(model(), 0, 16, "thinning")


def test_what_is_missing_or_uncertain_widens_the_prior_where_it_matters():
    usual = model()
    uncertain_bed = model(ice_thickness_sigma=150)
    assert log_sd(uncertain_bed, 700, 800) > 1.3 * log_sd(usual, 700, 800)
    assert log_sd(uncertain_bed, 100, 200) < 1.05 * log_sd(usual, 100, 200)
    ends_early = model(isotopes=isotopes(DEPTH[:100], D18O[:100]))
    steady = model(isotopes=isotopes(values=np.tile(D18O[:100], 2)))
    assert log_sd(ends_early, 700, 800, "accumulation") > 2 * log_sd(
        steady, 700, 800, "accumulation"
    )
    assert "missing from 50%" in " ".join(ends_early.warnings) and not usual.warnings


def test_a_measured_accumulation_dates_a_core_that_has_no_other_date():
    keys = {"tie_points": [], "isotopes": None, "bottom": 10, "step": 0.25, "surface_age": -70}
    solid = {"file": pd.DataFrame({"depth": [0, 10], "relative density": [1.0, 1.0]})}
    result = dated(**keys, density=solid, present_accumulation=0.333, members=1000)
    years = members(result, [10])[0] + 70
    assert np.median(years) == pytest.approx(30, rel=0.05)
    assert np.log(years).std() == pytest.approx(0.1, rel=0.1)
    assert "no date of its own" in warnings(result)


def test_one_tie_without_isotopes_dates_a_core_and_says_what_that_costs():
    result = dated(isotopes=None, tie_points=ties(TIES[1:2]))
    ages = members(result, result.depth)
    assert (np.diff(ages, axis=0) > 0).all() and result.provenance.verdict.converged
    assert members(result, [300]).std() == pytest.approx(30, rel=0.15)
    (caution,) = result.provenance.verdict.warnings
    assert "One date" in caution and "lies below the last date" in caution


def test_missing_isotopes_get_a_caution_only_in_a_core_that_reaches_the_ice_age():
    assert "no isotopes" in " ".join(model(isotopes=None).warnings)
    assert not model(isotopes=None, tie_points=ties(TIES[:3]), bottom=520).warnings


def test_intervals_and_an_uncertain_surface_age_reach_the_members():
    counted = pd.DataFrame({"top": [0], "bottom": [96], "duration": [650], "uncertainty": [6]})
    keys = {"tie_points": [], "intervals": {"file": counted, "sigma": 1}, "members": 1000}
    top, bottom = members(dated(**keys, surface_age=-60, surface_age_sigma=20), [0, 96])
    assert (top.mean(), top.std()) == pytest.approx((-60, 20), abs=2)
    assert ((bottom - top).mean(), (bottom - top).std()) == pytest.approx((650, 6), abs=0.6)


def test_a_gas_tie_dates_the_ice_through_the_firn():
    gas = {"lock_in_depth": {"background": 70.0}, "gas_tie_points": ties([(600, 9500, 20)])}
    result = dated(**gas, tie_points=ties(TIES[:2]))
    gas_age, age = (members(result, [600], name) for name in ("gas_age", "age"))
    assert (gas_age.mean(), gas_age.std()) == pytest.approx((9500, 20), abs=5)
    accumulation = members(result, [590], "accumulation").mean()
    assert (age - gas_age).mean() == pytest.approx(0.7 * 70 / accumulation, rel=0.15)


def test_a_record_that_begins_in_the_ice_age_leaves_the_holocene_more_snow():
    glacial_only = model(isotopes=isotopes(DEPTH[-30:], D18O[-30:]))
    accumulation = glacial_only.core.accumulation
    assert accumulation[0] > 1.25 * accumulation[-1]


def test_links_alone_date_a_chain_of_cores():
    table = pd.DataFrame({"depth1": [300, 700], "depth2": [200, 500], "uncertainty": 10})
    sites = {"last": site(tie_points=[]), "middle": site(tie_points=[]), "dated": site()}
    pairs = (["middle", "last"], ["dated", "middle"])
    links = [Link.model_validate({"sites": pair, "file": table, "sigma": 1}) for pair in pairs]
    middle = result(solve(read_inputs(sites, links), 1, 5)[1].solution)
    assert members(middle, [200, 500]).mean(axis=1) == pytest.approx([2900, 18_000], rel=0.01)
    del sites["dated"]
    with pytest.raises(InputError, match="nothing to date the core last"):
        read_inputs(sites, links[:1])


def test_a_young_core_is_warned_of_the_default_surface_age():
    keys = {"bottom": 100, "step": 2, "tie_points": ties(TIES[:1])}
    assert "`surface_age`" in " ".join(model(**keys).warnings)
    assert "`surface_age`" not in " ".join(model(**keys, surface_age=-70).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tie_points": []}, "nothing to date the core.*present_accumulation"),
        ({"bottom": 600}, "outside the core"),
        ({"bottom": None, "ice_thickness": 750}, "below the ice thickness"),
        ({"step": 700}, "between 2 and"),
        ({"tie_points": ties([(100, 900, 5), (104, 700, 5), *TIES[1:]])}, "younger than"),
        ({"bottom": None, "isotopes": None, "tie_points": [], "present_accumulation": 1}, "bottom"),
    ],
)
def test_tables_that_cannot_date_the_core_are_refused(keys, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        model(**keys)


@pytest.mark.parametrize(
    "keys",
    [{"bottom": 1001}, {"ice_thickness_sigma": 600}, {"present_accumulation_sigma": 0.01}],
)
def test_impossible_settings_are_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        site(**keys)
