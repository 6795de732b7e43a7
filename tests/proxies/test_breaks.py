"""Hiatuses and slumps in the answers of a chronology."""

import numpy as np
import pytest

import agescale
from agescale.results.provenance import Verdict

pytestmark = pytest.mark.filterwarnings("error")
YEAR = 0.2  # the members are rounded in the file


def test_ages_jump_at_a_hiatus_of_known_depth(core):
    chronology, made = core(hiatus=40.5)
    depths = [40.2, 40.5, 40.5 + 1e-12, 40.5000005, 40.500001, 40.7]
    expected = made.ages([40.2, 40.5, 40.5, 40.5000005, 40.500001, 40.7])
    np.testing.assert_allclose(chronology.members(depths), expected, atol=YEAR)
    np.testing.assert_allclose(
        chronology.age_at(depths).age_median, np.median(expected, axis=0), atol=YEAR
    )
    span = chronology.duration(40.4, 40.6).duration_median[0]
    assert span == pytest.approx(np.median(made.gap + 0.2 * made.slowness), abs=YEAR)


def test_a_sample_in_the_layer_of_a_jump_is_on_one_side_of_it(core):
    chronology, made = core(size=1000, hiatus=(40.0, 44.0))
    excess = chronology.members([41.25])[:, 0] - made.start - 41.25 * made.slowness
    below = excess > 1000
    np.testing.assert_allclose(excess, made.gap * below, atol=2.5)  # rounded to 0.001σ
    assert below[made.gap_top == 40].all() and not below[made.gap_top > 41].any()
    assert below[made.gap_top == 41].mean() == pytest.approx(0.25, abs=0.06)
    np.testing.assert_allclose(chronology.members(made.depth), chronology.members())


def test_the_air_jumps_further_down(core):
    chronology, made = core(hiatus=40.0, gas=True)
    ages = chronology.members([42.0, 45.5], variable="gas_age")
    excess = ages - made.start[:, None] - np.outer(made.slowness, [37, 40.5])
    np.testing.assert_allclose(excess, made.gap[:, None] * (excess > 1000), atol=1)
    assert not np.any(excess[:, 0] > 1000)
    with pytest.warns(agescale.ChronologyWarning, match="in a hiatus"):
        assert 45 < chronology.depth_at(6500, gas=True).depth_median[0] < 46


@pytest.mark.parametrize("hiatus", [40.5, (40.0, 44.0)])
def test_an_age_inside_a_hiatus_is_said_to_be_so(core, hiatus):
    chronology, made = core(hiatus=hiatus)
    with pytest.warns(agescale.ChronologyWarning, match="6500 yr probably lies in a hiatus"):
        table = chronology.depth_at([2000, 6500, 12000, np.nan])
    np.testing.assert_array_equal(table.in_hiatus, [0, 1, 0, np.nan])
    expected = [2000 - made.start, 12000 - made.start - made.gap] / made.slowness
    np.testing.assert_allclose(table.depth_median[[0, 2]], np.median(expected, axis=1), atol=0.01)
    if hiatus == 40.5:
        assert table["depth_p2.5"][1] == table["depth_p97.5"][1] == 40.5
        begun = np.mean(made.ages([40.5]) < 4000)
        assert chronology.depth_at(4000).in_hiatus[0] == pytest.approx(begun, abs=0.01)
    else:
        assert table.depth_median[1] == pytest.approx(42, abs=0.4)


def test_ages_stand_still_in_a_slump(core):
    chronology, made = core(slump=(30.0, 35.0), gas=True)
    ages = chronology.members([30, 32.3, 35])
    assert not np.ptp(ages, axis=1).any()
    assert chronology.duration(31, 34).iloc[0, 2:].eq(0).all()
    table = chronology.depth_at([2000, ages[0, 0], 5000])
    assert np.isfinite(table.to_numpy()).all() and "in_hiatus" not in table
    expected = np.median((5000 - made.start) / made.slowness) + 5
    assert table.depth_median[2] == pytest.approx(expected, abs=0.01)
    assert chronology.slumps.to_numpy().tolist() == [[30, 35]]
    series = chronology.series_by_age([20, 31, 32, 45], [0, 99, 99, 0], [2500, 3500])
    assert not series.any()


def test_a_series_is_not_drawn_across_a_hiatus(core):
    chronology, _ = core(hiatus=40.5)
    series = chronology.series_by_age([10, 39, 42, 90], [1, 1, 2, 2], [2000, 6500, 11000])
    np.testing.assert_array_equal(series, np.tile([1, np.nan, 2], (200, 1)))


def test_a_chronology_lists_its_hiatuses_and_has_a_grade(core):
    chronology, made = core(hiatus=(40.0, 44.0))
    (row,) = chronology.hiatuses.itertuples()
    assert (row.top, row.bottom, row.probability, row.stated) == (40, 44, 1, True)
    assert row.duration_median == pytest.approx(np.median(made.gap))
    assert chronology.grade == "fit to use"
    verdict = Verdict(converged=True, summary="", warnings=["Far off."], faults=["Far off."])
    with pytest.warns(agescale.ChronologyWarning, match="DO NOT USE: Far off."):
        unfit, _ = core("unfit", verdict=verdict)
    assert unfit.grade == "do not use" and unfit.converged and "DO NOT USE" in repr(unfit)
    assert unfit.hiatuses.empty and list(unfit.hiatuses) == list(chronology.hiatuses)
