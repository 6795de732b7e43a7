"""Means, fluxes and the ghost, on straight members."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import agescale
from agescale.proxies.ghost import ghost

DEPTH = np.arange(0.25, 100, 0.5)


def assert_summarises(row, name, members, **tolerance):
    expected = [*np.quantile(members, [0.5, 0.1, 0.9]), np.std(members, ddof=1)]
    found = [row[f"{name}_{key}"] for key in ("median", "p10", "p90", "sd")]
    np.testing.assert_allclose(found, expected, **tolerance)


def test_the_mean_of_a_parabola(core):
    chronology, made = core()
    depth = np.linspace(0, 100, 20_001)
    table = chronology.proxy(depth, depth**2).means([3000, 3700, 3710])
    for (_, row), edges in zip(table.iterrows(), [(3000, 3700), (3700, 3710)], strict=True):
        a, b = ((edge - made.start) / made.slowness for edge in edges)
        assert_summarises(row, "mean", (b**3 - a**3) / 3 / (b - a), atol=0.05)
    assert table.age.tolist() == [3350, 3705] and table.coverage.tolist() == [1, 1]


def test_a_mean_is_over_time_however_the_samples_crowd(core):
    chronology, made = core()
    depth = np.append(np.arange(0, 50, 0.01), np.arange(50, 100.0))
    row = chronology.proxy(depth, depth, max_gap=1).means([4000, 6000]).iloc[0]
    assert_summarises(row, "mean", (5000 - made.start) / made.slowness, atol=1e-3)


def test_slices_keep_their_values_and_thin_ones_are_joined(core):
    chronology, _ = core()
    slices = chronology.proxy([10, 30, 50], [1, 5, 2], thickness=20).means([2500, 3500])
    assert slices.mean_median[0] == pytest.approx(5) and slices.mean_sd[0] < 1e-9
    thin = chronology.proxy([10, 30, 50], [10, 30, 50], thickness=0.01).means([1900, 2100])
    assert thin.mean_median[0] == pytest.approx(20, abs=0.1)
    twice = chronology.proxy([50, 10, 10, 50], [1, 1, 3, 3]).means([2000, 3000])
    assert twice.mean_median[0] == pytest.approx(2)


def test_gaps_and_the_ends_stay_empty(core):
    chronology, _ = core()
    values = np.where((DEPTH > 40) & (DEPTH < 60), np.nan, 7.0)
    table = chronology.proxy(DEPTH, values).means([-5000, -1000, 2000, 4500, 5500, 9000, 20000])
    np.testing.assert_allclose(table.mean_median, [np.nan, 7, 7, np.nan, 7, np.nan])
    joined = chronology.proxy(DEPTH, values, max_gap=25).means([4500, 5500])
    assert joined.mean_median[0] == pytest.approx(7)


@pytest.mark.parametrize("hiatus", [40.4, (40.0, 44.0)])
def test_a_hiatus_has_no_mean_and_does_not_dilute_a_flux(core, hiatus):
    chronology, made = core(hiatus=hiatus)
    record = chronology.proxy(DEPTH, np.full(200, 3.0))
    table = record.fluxes([1000, 4800, 8500, 13000], bulk_density=0.5)
    for row in (0, 2):
        assert_summarises(table.iloc[row], "flux", 3 * 0.5 * 100 / made.slowness, atol=1e-3)
    assert table.coverage.tolist() == [1, 0, 1] and np.isnan(table.flux_median[1])


def test_values_do_not_leak_across_a_hiatus(core):
    chronology, _ = core(hiatus=40.4)
    table = chronology.proxy(DEPTH, DEPTH > 40.4).means([3000, 4500, 8500, 10500])
    np.testing.assert_allclose(table[["mean_p2.5", "mean_p97.5"]].iloc[[0, 2]], [[0, 0], [1, 1]])


def test_a_slump_is_left_out(core):
    chronology, made = core(slump=(30.0, 40.0))
    with pytest.warns(agescale.ChronologyWarning, match="20 of the samples, which lie in a slump"):
        record = chronology.proxy(DEPTH, np.where((DEPTH > 30) & (DEPTH < 40), 1e6, 2))
    assert record.means([2500, 3500]).mean_median[0] == pytest.approx(2)
    row = record.fluxes([2500, 3500], bulk_density=1).iloc[0]
    assert_summarises(row, "flux", 200 / made.slowness, atol=1e-4)


def test_fluxes_add_up_to_what_the_core_holds(core):
    chronology, _ = core(size=1, start=np.zeros(1))
    values, density = np.random.default_rng(1).uniform(0.5, 2, (2, 200))
    edges = np.linspace(*chronology.members([0, 100])[0], 14)
    table = chronology.proxy(DEPTH, values, thickness=0.5).fluxes(edges, bulk_density=density)
    assert table.flux_median @ np.diff(edges) == pytest.approx(50 * values @ density)


def test_a_flux_in_ice_allows_for_the_thinning(core):
    chronology, made = core(archive="ice", thinning=0.25, gas=True)
    record = chronology.proxy(DEPTH, pd.Series(np.full(200, 10.0), name="dust (ng/g)"))
    table = record.fluxes([3000, 4000])
    assert_summarises(table.iloc[0], "flux", 10 * 0.917 * 400 / made.slowness, atol=1e-3)
    assert table.attrs["unit"] == "dust (ng/g) × g cm⁻² yr⁻¹"
    with pytest.raises(agescale.InputError, match="Leave `bulk_density` out"):
        record.fluxes(bulk_density=0.9)
    with pytest.raises(agescale.InputError, match="air has no flux"):
        chronology.proxy(DEPTH[50:], DEPTH[50:], gas=True).fluxes()


def test_bins_are_round_in_their_own_datum(core):
    chronology, made = core()
    table = chronology.proxy(DEPTH, DEPTH).means(1000, age_datum="CE")
    assert table.iloc[1, :3].to_dict() == {"age_CE": 500, "age_young_CE": 1000, "age_old_CE": 0}
    assert_summarises(table.iloc[1], "mean", (1450 - made.start) / made.slowness, atol=1e-3)
    assert np.diff(chronology.proxy(DEPTH, DEPTH).means().age).tolist() == [200] * 49


def test_a_gas_is_put_on_gas_ages_or_gets_a_caution(core):
    chronology, made = core(archive="ice", gas=True)
    methane = pd.Series(DEPTH, name="CH4 (ppb)")
    with pytest.warns(agescale.ChronologyWarning, match="“CH4 .ppb.” seems.*gas=True"):
        chronology.proxy(DEPTH, methane)
    with pytest.warns(agescale.ChronologyWarning, match="40 of the samples, which lie in the firn"):
        row = chronology.proxy(DEPTH, methane, gas=True).means([4000, 5000]).iloc[0]
    assert_summarises(row, "mean", 5 + (4500 - made.start) / made.slowness, atol=1e-3)


def test_the_ghost_of_a_step_is_the_distribution_of_its_age(core):
    chronology, _ = core(size=1000)
    found = ghost(chronology.proxy([25, 75], [0, 1], thickness=50)._dated, (4500, 5500))
    upper = found.density[found.value_edges[1:] > 0.5].sum(axis=0)
    ages = (found.age_edges[1:] + found.age_edges[:-1]) / 2
    np.testing.assert_allclose(found.density.sum(axis=0), 1)
    np.testing.assert_allclose(upper, norm.cdf(ages, 5000, np.hypot(30, 100)), atol=0.05)


def test_what_is_refused(core):
    chronology, _ = core()
    record = chronology.proxy(DEPTH, DEPTH)
    for question, message in [
        (lambda: record.means(0), "above 0"),
        (lambda: record.means(1e-9), "wider bins"),
        (lambda: record.means([1, 3, 2, 4]), "not in order"),
        (lambda: record.means([]), "not in order"),
        (lambda: record.fluxes(), "needs the dry bulk density"),
        (lambda: record.fluxes(bulk_density=800), "kg/m³"),
        (lambda: record.fluxes(bulk_density=[1, 2]), "one for each sample"),
        (lambda: record.means(age_datum="AD"), "BP, b2k or CE"),
        (lambda: chronology.proxy([1, 200], [1, 2]), "Nothing is extrapolated"),
        (lambda: chronology.proxy([1, 2], [1, np.nan]), "no two neighbouring"),
        (lambda: chronology.proxy([], []), "no two neighbouring"),
        (lambda: chronology.proxy([1, 2], [1, np.inf]), "infinite"),
        (lambda: chronology.proxy([1, 2], [1, 2], thickness=-1), "negative"),
        (lambda: chronology.proxy([1, 2], [1, 2], gas=True), "lock_in_depth"),
    ]:
        with pytest.raises(agescale.InputError, match=message):
            question()
