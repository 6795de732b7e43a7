"""The chain engine against answers known another way, on simulated cores.

The main reference is importance sampling from the prior, with likelihoods written in SciPy. The
cores have few layers and loose dates, so that the weights stay even.
"""

from dataclasses import replace

import numpy as np
import pytest
from dates_prior_draws import draw_prior
from scipy.stats import cauchy, norm

from agescale.age_model.chain import runs
from agescale.age_model.chain.core import DatedCore, GivenHiatus
from agescale.age_model.chain.hiatuses import found_hiatuses
from agescale.age_model.chain.members import draw_members
from agescale.age_model.chain.model import view
from agescale.age_model.priors.dates.constants import BLUNDER_SHARE
from agescale.age_model.priors.dates.learnt import BIAS_PER_RISE, LEARNT
from agescale.errors import InputError
from agescale.inference.least_squares.laws import Law, Robust
from agescale.results.hiatuses import THIN
from agescale.tables.observations import Observations, terms_of
from agescale.tables.radiocarbon.calibration import Curve, calibrate

pytestmark = pytest.mark.slow

NODES = np.linspace(0, 1.2, 13)
KNOWN_TOP = DatedCore(NODES, 0.0, 0.0, has_unstated=False)
KNOTS = np.arange(0.0, 20_001, 20)
CURVE = Curve("invented", KNOTS, KNOTS + 250 * np.sin(KNOTS / 120), 20 + KNOTS / 100)
# Frequent hiatuses and shifts, so that an error in their moves shows.
CONSTANTS = LEARNT._replace(hiatus_rate=1.5, hiatus_median=0.25, shift_rate=3.0)
MEMBERS, PRIOR_DRAWS = 4000, 400_000


def ties(depth, age, sigma, **keys):
    depth, age = np.array(depth, float), np.array(age, float)
    keys = {"kind": "tie_points"} | {
        name: np.array(each) if isinstance(each, list) else each for name, each in keys.items()
    }
    return Observations(
        terms_of("tie_points", 0, depth), age, np.full(len(age), 1.0 * sigma), **keys
    )


def radiocarbon(depth, age, sigma, **keys):
    dates = calibrate(CURVE, np.array(age, float), np.full(len(age), 1.0 * sigma))
    table = ties(depth, dates.mean, 0, kind="radiocarbon_dates", calibrated=dates, **keys)
    return replace(table, sigma=dates.sd)


TWO = ties([0.5, 1.0], [1000, 3000], 200)
INTERVAL = Observations(
    terms_of("intervals", 0, np.array([0.15]), np.array([0.75])),
    np.array([900.0]),
    np.array([100.0]),
    kind="intervals",
)
CASES = {
    "two dates, and beyond them": (KNOWN_TOP, [TWO]),
    "an uncertain top": (replace(KNOWN_TOP, top_sigma=3500.0), [TWO]),
    "two dates at one depth": (KNOWN_TOP, [ties([0.53, 0.53, 1], [900, 1200, 2500], 200)]),
    "an interval": (KNOWN_TOP, [ties([1.0], [3000], 300), INTERVAL]),
    "unstated hiatuses": (replace(KNOWN_TOP, has_unstated=True), [TWO]),
    "a hiatus and a slump": (
        replace(
            KNOWN_TOP,
            nodes=np.union1d(NODES, NODES[7] + THIN),
            hiatuses=[GivenHiatus(NODES[7], NODES[7])],
            slumps=[(NODES[2], NODES[4])],
        ),
        [TWO],
    ),
    "hiatuses of uncertain depth": (
        replace(KNOWN_TOP, hiatuses=[GivenHiatus(0.3, 0.8, 900, 300), GivenHiatus(0.6, 0.9)]),
        [TWO],
    ),
    "thick samples": (
        replace(KNOWN_TOP, hiatuses=[GivenHiatus(0.4, 0.6)]),
        [ties([0.5, 1.0], [1000, 3000], 120, thickness=[0.3, 0.2])],
    ),
    "limits": (KNOWN_TOP, [ties([0.3, 0.6, 1.1], [300, 1000, 2600], 150, limit=[-1, 0, 1])]),
    "calibrated densities": (KNOWN_TOP, [radiocarbon([0.5, 1.0], [1100, 2700], 60)]),
    "a shared reservoir error": (
        KNOWN_TOP,
        [radiocarbon([0.5, 1.0], [1100, 2700], 320, shared_sigma=[300.0, 300.0])],
    ),
    "robust dates, one reversed": (
        replace(KNOWN_TOP, has_unstated=True),
        [ties([0.3, 0.6, 1.0], [1000, 300, 3000], 150, robust=True)],
    ),
    "robust radiocarbon dates": (
        KNOWN_TOP,
        [radiocarbon([0.3, 0.6, 1.0], [1800, 1200, 2700], 100, robust=True)],
    ),
    "a robust limit": (
        KNOWN_TOP,
        [ties([0.3, 0.6, 1.0], [1500, 1000, 2000], 150, limit=[1, 0, 0], robust=True)],
    ),
}


def likelihood(table, prior, model, rng):
    """For each draw of the prior: the likelihood, and each row's outlier probability."""
    count, zeros = len(prior.grown), np.zeros(len(table))
    factor, bias = np.ones(count), np.zeros(count)
    if table.robust:
        median = CONSTANTS.radiocarbon_scatter if table.calibrated else CONSTANTS.calendar_scatter
        scatter = median * rng.lognormal(0, CONSTANTS.scatter_sd, count)
        factor = np.hypot(1, scatter)
        bias = rng.normal(0, BIAS_PER_RISE * (factor - 1))
    shared, thickness, limit = (
        zeros if each is None else each
        for each in (table.shared_sigma, table.thickness, table.limit)
    )
    reservoir, total, outliers = rng.standard_normal(count), np.ones(count), []
    for row, (value, sigma) in enumerate(zip(table.value, table.sigma, strict=True)):
        within = thickness[row] * rng.uniform(-0.5, 0.5, count)
        age = sum(term.sign * prior.age(term.depth[row] + within) for term in table.terms)
        own = sigma
        if dates := table.calibrated:
            own = np.sqrt(dates.radiocarbon_sigma[row] ** 2 - shared[row] ** 2)
        error, sigma = shared[row] * reservoir + own * bias, factor * sigma
        r = (age + error - value) / sigma
        inlier = norm.cdf(limit[row] * r) if limit[row] else norm.pdf(r) / sigma
        if dates:
            measured = dates.radiocarbon_age[row] - error
            inlier = np.exp(
                CURVE.log_likelihood(measured, factor * own, age) - dates.log_integral[row]
            )
        outlier = np.zeros(count)
        if table.robust:
            wide = np.exp(Robust(Law()).log_density(r[None], r[None])[0]) - 0.95 * norm.pdf(r)
            wide, blunder = wide / sigma, cauchy.pdf(age, value, model.blunder_sigma[row])
            if limit[row]:
                widths = np.array([[5], [25], [125]])
                wide, blunder = [0.03, 0.015, 0.005] @ norm.cdf(limit[row] * r / widths), 0.5
            inlier = (1 - BLUNDER_SHARE) * 0.95 * inlier
            outlier = (1 - BLUNDER_SHARE) * wide + BLUNDER_SHARE * blunder
        total *= inlier + outlier
        outliers.append(outlier / (inlier + outlier + 1e-300))
    return total, np.array(outliers)


@pytest.mark.parametrize("case", CASES)
def test_the_members_agree_with_importance_sampling(case):
    (core, tables), rng = CASES[case], np.random.default_rng(1)
    found = draw_members("core", core, tables, MEMBERS, 1, constants=CONSTANTS)
    prior = draw_prior(core, found.model, PRIOR_DRAWS, rng)
    parts = [likelihood(table, prior, found.model, rng) for table in tables]
    weights = np.prod([total for total, _ in parts], axis=0)
    weights /= weights.sum()
    # Four standard errors of the difference between two estimates of a probability near ½.
    tolerance = 2 * np.sqrt(np.sum(weights**2) + 1 / min(found.draws.effective_size, MEMBERS))
    assert found.draws.agree and tolerance < 0.085

    depths = np.array([0.0, 0.1, 0.3, 0.5, 0.7, 0.8, 1.0, 1.2])
    ages = found.ages(depths)
    expected = np.column_stack([prior.age(depth) for depth in depths])
    pairs = [(np.diff(ages), np.diff(expected)), (ages[:, 1:], expected[:, 1:])]
    pairs += [(found.states.hiatus_years.sum(1)[:, None], prior.years.sum(1)[:, None])]
    for own, reference in pairs:
        for level in np.quantile(own, [0.1, 0.5, 0.9], axis=0) + 1e-6:
            below = weights @ (reference < level)
            np.testing.assert_allclose((own < level).mean(axis=0), below, atol=tolerance)
    if tables[0].robust:
        probability = parts[0][1] @ weights
        assert probability.max() > 0.1
        np.testing.assert_allclose(found.outlier_probability(), probability, atol=tolerance / 2)


STALAGMITE = DatedCore(np.linspace(0, 0.5, 251), 5000.0, 1e5)
DEPTHS = np.linspace(0.02, 0.5, 16)


def test_precise_dates_keep_their_sigma_in_a_long_core():
    age = np.cumsum(np.random.default_rng(2).lognormal(8.7, 0.4, 16))
    found = draw_members("core", STALAGMITE, [ties(DEPTHS, age, 10)], 1000, 1)
    miss = (found.ages(DEPTHS) - age) / 10
    assert found.draws.agree
    np.testing.assert_allclose(miss.mean(axis=0), 0, atol=0.2)
    np.testing.assert_allclose(miss.std(axis=0), 1, atol=0.15)
    assert np.diff(found.ages(STALAGMITE.nodes)).min() >= 0


def test_an_unstated_hiatus_is_named_and_ages_lie_on_either_side_of_it():
    table = ties(DEPTHS, 5000 + 20_000 * DEPTHS + 50_000 * (DEPTHS > 0.26), 40)
    found = draw_members("core", STALAGMITE, [table], 500, 1)
    (hiatus,) = found_hiatuses(found.model, found.states)
    assert DEPTHS[7] - 1e-9 <= hiatus.top < hiatus.bottom <= DEPTHS[8] + 1e-9 and not hiatus.stated
    assert np.median(hiatus.durations) == pytest.approx(50_000, abs=200)
    above, below = (
        np.mean(abs(found.ages(np.array([0.26])) - age) < 500) for age in (10_200, 60_200)
    )
    assert above + below > 0.9 and min(above, below) > 0.35


def test_slips_of_a_digit_are_outliers_even_at_the_bottom():
    age = 5000 + 200_000 * DEPTHS
    slips = np.isin(np.arange(16), [7, 15])
    found = draw_members(
        "core", STALAGMITE, [ties(DEPTHS, age * 10.0**slips, 10, robust=True)], 200, 1
    )
    assert found.draws.agree and np.array_equal(found.outlier_probability() > 0.5, slips)
    np.testing.assert_allclose(np.median(found.ages(DEPTHS), axis=0), age, rtol=0.02)


def test_runs_that_disagree_are_not_called_exact(monkeypatch):
    """As if each run had found another mode, a third of a σ from the last."""
    advance, shifts = runs.TemperedRun.advance, {}

    def apart(self, count, thinning, adapts=False):
        draws, outliers = advance(self, count, thinning, adapts)
        view(self._model, draws).grown[:, 1:] += shifts.setdefault(self, 70 * len(shifts))
        return draws, outliers

    assert draw_members("core", KNOWN_TOP, [TWO], 100, 1).draws.agree
    monkeypatch.setattr(runs.TemperedRun, "advance", apart)
    assert not draw_members("core", KNOWN_TOP, [TWO], 100, 1, effort=0.1).draws.agree


def test_a_withheld_row_has_no_part_in_the_likelihood():
    tables = [
        ties([0.5, 0.7, 1.0], [1000, age, 3000], 20, used=[True, False, True])
        for age in (1100, 2900)
    ]
    first, second = (draw_members("core", KNOWN_TOP, [table], 500, 1) for table in tables)
    medians = [np.median(each.ages(np.array([0.7]))) for each in (first, second)]
    assert first.expected_values().shape == (500, 2)
    assert medians == pytest.approx([1700, 1700], abs=200)


def test_a_hiatus_inside_a_slump_is_refused():
    core = replace(KNOWN_TOP, hiatuses=[GivenHiatus(0.2, 0.3)], slumps=[(NODES[1], NODES[4])])
    with pytest.raises(InputError, match="inside a slump"):
        draw_members("core", core, [TWO], 100, 1)
