"""Hiatuses, limits, links and long tables in simulated cores with the learnt prior of ice."""

import numpy as np
import pandas as pd
import pytest
from empirical_cores import TIES, dated, members, site, ties

from agescale.age_model import pooling
from agescale.age_model.outputs import result
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.config.observations import Link
from agescale.errors import InputError
from agescale.methods.empirical.outputs import solve
from agescale.methods.groups.steps import read_inputs

HOLOCENE = [(100, 600, 6), (300, 2300, 23), (500, 4100, 41), (700, 6100, 61), (900, 8300, 83)]
THICK = {"ice_thickness": 3000, "bottom": 1000, "isotopes": None}


def test_a_hiatus_takes_the_missing_years_and_leaves_the_layers_as_they_were():
    gap = [(depth, age + 20_000 * (depth > 400), sigma) for depth, age, sigma in HOLOCENE]
    plain = dated(**THICK, tie_points=ties(HOLOCENE))
    broken = dated(**THICK, tie_points=ties(gap), hiatuses=[400], slumps=[[800, 801]])
    above, below = members(broken, [400, 400.001])
    assert np.median(below - above) == pytest.approx(20_000, abs=300)
    depths = [200, 600, 1000]
    shift = np.median(members(broken, depths), axis=1) - np.median(members(plain, depths), axis=1)
    np.testing.assert_allclose(shift, [0, 20_000, 20_000], atol=100)
    assert broken.provenance.verdict.faults == []
    assert "hiatus of unknown length at 400 m" in broken.provenance.methods


@pytest.mark.parametrize(("robust", "grade"), [(True, "use with care"), (False, "do not use")])
def test_a_digit_too_many_gets_one_caution_that_names_it(robust, grade):
    rows = [*HOLOCENE, (1000, 94_860, 95)]
    verdict = dated(**THICK, tie_points=ties(rows, robust=robust)).provenance.verdict
    (caution,) = (text for text in verdict.warnings if "isotopes" not in text)
    assert "row 6 is about 10 times too large" in caution
    assert ("`robust" in caution) == (not robust)
    assert verdict.grade == grade
    assert "cost" not in verdict.summary


@pytest.mark.parametrize("method", ["empirical", "variational"])
def test_every_method_refuses_the_same_reversal(method):
    reversed_ties = ties([*TIES[:2], (500, 2000, 30)])
    own = site(tie_points=reversed_ties)
    if method == "variational":
        own = VariationalSite(ice_thickness=1000, isotopes=own.isotopes, tie_points=reversed_ties)
    with pytest.raises(InputError, match="younger than one above it"):
        read_inputs({"core": own})


def test_an_ice_core_and_a_lake_core_are_linked_and_each_link_is_left_out_in_turn():
    lake = VariationalSite(
        archive="lake", tie_points=ties([(0.5, 500, 40), (2, 2500, 40), (6, 7000, 60)]), members=250
    )
    ice = site()
    alone = np.median(members(dated(), [200, 400]), axis=1)
    in_lake = np.interp(alone + np.array([0, 2000]), [500, 2500, 7000], [0.5, 2, 6])
    table = pd.DataFrame({"depth1": [200, 400], "depth2": in_lake.round(3), "sigma": 10})
    link = Link(file=table, sites=["ice", "lake"], sigma=1)
    both = [
        result(d.solution) for d in solve(read_inputs({"ice": ice, "lake": lake}, [link]), 1, 3)
    ]
    difference = members(both[0], [200]) - members(both[1], in_lake[:1])
    assert difference.std() == pytest.approx(10, rel=0.25)
    good, wrong = both[0].variables["link_leave_out_z"][1]
    assert abs(good) < 2 < wrong
    assert both[0].descriptions["age"]["joint_fit"] == both[1].descriptions["age"]["joint_fit"]


def test_pooled_ties_give_the_ages_of_all_ties_and_name_an_outlier(monkeypatch):
    rng, depth = np.random.default_rng(2), np.linspace(10, 500, 240)
    age = np.median(members(dated(), depth), axis=1) + rng.normal(0, 40, len(depth))
    age[100] += 900
    rows = np.column_stack([depth, age, np.full(len(depth), 40)])
    whole = dated(tie_points=ties(np.delete(rows, 100, axis=0)), sampling_effort=0, bottom=500)
    monkeypatch.setattr(pooling, "MAX_ROWS", 100)
    monkeypatch.setattr(pooling, "POOLS", 40)
    pooled = dated(tie_points=ties(rows, robust=True), bottom=500)
    expected, found = (members(each, [50, 200, 350, 480]) for each in (whole, pooled))
    assert np.abs((found.mean(axis=1) - expected.mean(axis=1)) / expected.std(axis=1)).max() < 0.6
    np.testing.assert_allclose(found.std(axis=1), expected.std(axis=1), rtol=0.25)
    assert "1 of 240 tie points" in pooled.provenance.verdict.warnings[0]
