"""Features, leads and old scales, on straight members."""

import numpy as np
import pytest
from scipy.signal import lfilter

import agescale
from agescale import lead_lag

DEPTH = np.arange(0.125, 100, 0.25)


def red_noise(random, size, phi):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], random.standard_normal(size + 100))[100:]


def climate(seed=0):
    """A function of the age, with a memory of about 100 years."""
    ages = np.arange(-2000.0, 13000, 10)
    smooth = np.convolve(red_noise(np.random.default_rng(seed), len(ages), 0.9), np.ones(5), "same")
    return lambda age: np.interp(age, ages, smooth / smooth.std())


def test_a_features_age_has_the_errors_of_its_depth_and_of_the_chronology(core):
    chronology, made = core(size=2000)
    exact = chronology.feature(50.3)
    np.testing.assert_allclose(exact.members(), made.ages([50.3])[:, 0], atol=0.1)
    row = chronology.feature(50.3, sigma=2).age().iloc[0]
    assert row.age_sd == pytest.approx(np.sqrt(30**2 + 100.6**2 + 200**2), rel=0.05)
    assert row.depth_sd == pytest.approx(2, rel=0.05)
    assert exact.age(age_datum="CE").age_p10_CE[0] == pytest.approx(1950 - exact.age().age_p90[0])


@pytest.mark.parametrize(
    ("kind", "depth"), [("onset", 52.3), ("midpoint", 50.2), ("end", 48.1), ("trough", 47.77)]
)
def test_a_clean_feature_is_found_where_it_is(core, kind, depth):
    chronology, made = core()
    bump = -np.exp(-(((DEPTH - depth) / 0.4) ** 2))
    values = bump if kind == "trough" else np.interp(DEPTH, [48.1, 52.3], [5, 2])
    found = chronology.proxy(DEPTH, values).feature(kind, 35, 65)
    np.testing.assert_allclose(found.members(), made.ages([depth])[:, 0], atol=2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The feature may reach")
@pytest.mark.parametrize("kind", ["onset", "peak"])
def test_the_band_of_a_found_feature_holds_the_truth(core, kind):
    chronology, _ = core(size=100)
    random, ranks, depth = np.random.default_rng(1), [], np.linspace(40, 60, 60)
    for _ in range(50):
        top, width = random.uniform(46, 50), random.uniform(1, 4)
        truth = top + width if kind == "onset" else top
        bump = np.exp2(-4 * ((depth - top) / width) ** 2)
        shape = np.interp(depth, [top, truth], [1, 0]) if kind == "onset" else bump
        record = chronology.proxy(depth, shape + 0.08 * red_noise(random, 60, 0.5))
        ranks.append(np.mean(record.feature(kind, 40, 60)._draws.depth < truth))
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.4) == pytest.approx(0.8, abs=0.15)  # 2.6σ


def test_no_feature_is_found_in_noise_or_upside_down(core):
    chronology, _ = core()
    noise = red_noise(np.random.default_rng(2), 400, 0.6)
    dip = 0.1 * noise - np.exp(-((DEPTH - 50) ** 2))
    for values, kind in [(noise, "midpoint"), (dip, "peak"), (np.ones(400), "onset")]:
        with pytest.raises(agescale.InputError, match="stands out from the noise"):
            chronology.proxy(DEPTH, values).feature(kind, 30, 70)
    with pytest.raises(agescale.InputError, match="There are 4 samples"):
        chronology.proxy(DEPTH, noise).feature("peak", 30, 31)
    with pytest.warns(agescale.ChronologyWarning, match="may reach beyond"):
        chronology.proxy(DEPTH, DEPTH + 0.1 * noise).feature("onset", 30, 50)


def test_in_one_core_shared_errors_cancel_between_ice_and_gas(core):
    chronology, made = core(gas=True)
    row = lead_lag(chronology.feature(50), chronology.feature(52, gas=True)).iloc[0]
    assert row.lead_median == pytest.approx(np.median(3 * made.slowness), abs=0.1)
    assert row.lead_sd == pytest.approx(np.std(3 * made.slowness, ddof=1), abs=0.1)
    assert row.first_leads == 1
    again = agescale.open_chronology(made.path)
    assert lead_lag(chronology.feature(50), again.feature(51)).first_leads[0] == 0
    with pytest.raises(agescale.InputError, match="below the firn"):
        chronology.feature(10, gas=True)


def test_two_features_at_one_depth_have_their_own_errors(core):
    chronology, _ = core(size=1000)
    row = lead_lag(chronology.feature(50, 0.3), chronology.feature(50, 0.3)).iloc[0]
    assert row.lead_sd == pytest.approx(30 * np.sqrt(2), rel=0.08)


def test_the_parts_of_a_transition_are_drawn_together(core):
    chronology, _ = core()
    noise = np.random.default_rng(1).normal(0, 0.2, 400)
    record = chronology.proxy(DEPTH, np.interp(DEPTH, [48, 52], [5, 2]) + noise)
    onset, middle, end = (record.feature(k, 40, 60).members() for k in ("onset", "midpoint", "end"))
    np.testing.assert_allclose(middle, (onset + end) / 2, atol=0.1)


def test_only_linked_cores_are_paired(core):
    start = np.random.default_rng(5).normal(0, 300, 1000)
    one, made = core("one", size=1000, start=start, joint_fit="a")
    linked, other = core("linked", size=1000, start=start - 40, seed=2, joint_fit="a")
    row = lead_lag(one.feature(10), linked.feature(10)).iloc[0]
    expected = (made.ages([10]) - other.ages([10]))[:, 0]
    assert (row.lead_median, row.lead_sd) == pytest.approx([np.median(expected), 28], abs=1.5)
    with pytest.raises(agescale.InputError, match="Leave `independent` out"):
        lead_lag(one.feature(10), linked.feature(10), independent=True)
    for joint_fit in ("from another run", None):
        apart, _ = core("apart", size=1000, start=start - 40, joint_fit=joint_fit)
        with pytest.raises(agescale.InputError, match="not paired"):
            lead_lag(one.feature(10), apart.feature(10))
    with pytest.warns(agescale.ChronologyWarning, match="taken as independent"):
        row = lead_lag(one.feature(10), apart.feature(10), independent=True).iloc[0]
    assert row.lead_sd == pytest.approx(np.sqrt(2) * 300, rel=0.08)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sign", [1, -1])
def test_the_lead_of_a_record_over_one_in_the_air(core, sign):
    chronology, made = core(size=50, gas=True)
    signal, depth = climate(), DEPTH[DEPTH > 20]
    ice = chronology.proxy(depth, signal(100 * depth - 135))
    air = chronology.proxy(depth, sign * signal(100 * (depth - 5)), gas=True)
    row = lead_lag(ice, air).iloc[0]
    assert row.lead_median == pytest.approx(1.35 * np.median(made.slowness), abs=2)
    assert row.lead_sd == pytest.approx(1.35 * 2, abs=1) and sign * row.correlation > 0.95
    assert lead_lag(air, ice, between=(3000, 6000)).lead_median[0] == pytest.approx(-135, abs=3)
    with pytest.warns(agescale.ChronologyWarning, match="limit of the search"):
        lead_lag(ice, air, max_lead=100)


def test_the_lead_between_linked_cores_has_the_error_of_the_link(core):
    random = np.random.default_rng(5)
    start, link = random.normal(0, 200, 100), random.normal(0, 25, 100)
    one, _ = core("one", size=100, start=start, joint_fit="a")
    two, _ = core("two", size=100, start=start + link, joint_fit="a")
    values = climate()(100 * DEPTH)
    row = lead_lag(one.proxy(DEPTH, values), two.proxy(DEPTH, values)).iloc[0]
    assert (row.lead_median, row.lead_sd) == pytest.approx([-np.median(link), link.std()], abs=1.5)


@pytest.mark.slow
def test_the_band_of_a_lead_allows_for_the_noise_of_the_records(core):
    chronology, made = core(size=40)
    random, held = np.random.default_rng(3), []
    for seed in range(50):
        signal, lead = climate(seed), random.uniform(-200, 200)
        first, second = (
            chronology.proxy(DEPTH, signal(100 * DEPTH - shift) + 0.5 * red_noise(random, 400, 0.3))
            for shift in (lead, 0)
        )
        row = lead_lag(first, second).iloc[0]
        held.append(row.lead_p10 < lead * np.median(made.slowness) / 100 < row.lead_p90)
    assert np.mean(held) == pytest.approx(0.8, abs=0.15)  # 2.6σ


@pytest.mark.filterwarnings("ignore:In .* of the members")
def test_unrelated_records_get_a_caution_and_unfit_ones_are_refused(core):
    chronology, _ = core(size=40)
    one, other = (chronology.proxy(DEPTH, climate(seed)(100 * DEPTH)) for seed in (1, 2))
    with pytest.warns(agescale.ChronologyWarning, match="could arise by chance"):
        lead_lag(one, other)
    for arguments, keys, message in [
        ((one, chronology.feature(5)), {}, "two features, or between two records"),
        ((one, other), {"between": (50000, 60000)}, "has 0 samples"),
        ((one, other), {"max_lead": 9000}, "half of those years"),
        ((one, chronology.proxy(DEPTH, np.ones(400))), {}, "constant"),
    ]:
        with pytest.raises(agescale.InputError, match=message):
            lead_lag(*arguments, **keys)


def test_a_record_moves_from_an_old_scale(core):
    chronology, made = core()
    old_depth, old_age = [80, 0, 40, 50], [9000, 0, 3000, 3000]
    table = chronology.rescale([1500, 6000, 3000, np.nan], old_depth, old_age)
    np.testing.assert_allclose(table.depth, [20, 65, 45, np.nan])
    np.testing.assert_allclose(
        table.age_median[:3], np.median(made.ages([20, 65, 45]), 0), atol=0.2
    )
    years = chronology.rescale([450], old_depth, 1950 - np.array(old_age), age_datum="CE")
    assert years.old_age_CE[0] == 450 and years.age_median_CE[0] == 1950 - table.age_median[0]
    with pytest.raises(agescale.InputError, match="9500 yr lies outside the old scale"):
        chronology.rescale(9500, old_depth, old_age)
    assert chronology.rescale(9500, old_depth, old_age, outside="nan").age_median.isna().all()
    with pytest.raises(agescale.InputError, match="gets younger below 40 m"):
        chronology.rescale(100, old_depth, [9000, 0, 3000, 2900])
