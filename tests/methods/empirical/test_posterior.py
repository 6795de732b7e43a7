"""The empirical method's members and its leave-out check, against answers known another way."""

import numpy as np
import pytest
from empirical_cores import dated, members, model, site, ties
from scipy import stats

import agescale
from agescale.age_model.least_squares_fit import build_problem, find_modes
from agescale.age_model.priors.ice.simulate import draw_scenario, draw_scenarios
from agescale.methods.empirical.leave_out import leave_ties_out
from agescale.methods.groups.steps import read_inputs
from agescale.results.result import write_result

# With a measured accumulation the prior is proper, so cores can be drawn from it.
PROPER = {"present_accumulation": 0.15, "step": 20}


@pytest.mark.slow
def test_the_ranks_of_200_simulated_cores_are_uniform():
    """Each fit starts from the tables, so its first chronology is not the simulation's."""
    prior, rng = model(**PROPER, tie_points=[]), np.random.default_rng(1)
    tie_depth, scored = np.array([200.0, 400, 640]), np.array([100.0, 520, 540, 800])
    ranks, narrowed = [], []
    for seed in range(200):
        truth = draw_scenario(prior.core, prior.priors, rng).age[0]
        age = np.interp(tie_depth, prior.core.depth, truth)
        sigma = np.array([20.0, 50, 200])
        table = ties(np.column_stack([tie_depth, rng.normal(age, sigma), sigma]))
        drawn = members(dated(seed, **PROPER, tie_points=table, members=49), scored)
        # Two ages between ties, a duration, and an age below the last tie.
        drawn, true = (
            np.array([a[0], a[1], a[2] - a[1], a[3]])
            for a in (drawn, np.interp(scored, prior.core.depth, truth)[:, None])
        )
        ranks.append((drawn < true).sum(axis=1))
        middle = np.median(drawn, axis=1, keepdims=True)
        narrowed.append((middle + (drawn - middle) / 2 < true).sum(axis=1))

    def p_values(ranks):
        return stats.kstest((ranks + rng.random((200, 4))) / 50, "uniform", axis=0).pvalue

    assert p_values(ranks).min() > 0.01 / 4
    assert p_values(narrowed).max() < 0.01  # bands of half the width would be noticed


@pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")
def test_stored_members_match_weighted_draws_from_the_prior_on_a_skewed_case(tmp_path):
    """A surprising tie in thin ice, which favours the wilder priors of the mixture."""
    tie, count = (60.0, 420.0, 60.0), 40_000
    keys = {"ice_thickness": 120, "bottom": 108, "step": 6, "isotopes": None, "surface_age": -70}
    keys |= {"present_accumulation": 0.4, "tie_points": ties([tie])}
    prior, rng = model(**keys), np.random.default_rng(1)
    ages, log_weights = [], []
    for component in prior.priors:
        age = draw_scenarios(prior.core, component, count, rng).age
        ages.append(age[:, [5, 10, 18]])
        log_weights.append(component.log_weight + stats.norm.logpdf(age[:, 10], *tie[1:]))
    ages, weights = np.concatenate(ages), np.exp(np.concatenate(log_weights))
    effective = weights.sum() ** 2 / (weights @ weights)

    write_result(dated(**keys, members=4000), tmp_path / "chronology.nc")
    with agescale.open_chronology(tmp_path / "chronology.nc") as chronology:
        stored = chronology.members([30, 60, 108])
    assert stats.skew(stored[:, 2]) > 2 and effective > 5000
    levels = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
    below = ages[:, None] < np.quantile(stored, levels, axis=0)
    shares = np.tensordot(weights, below, 1) / weights.sum()
    error = np.sqrt(levels * (1 - levels) * (1 / 4000 + 1 / effective))
    assert np.abs((shares.T - levels) / error).max() < 3.5


ROWS = [(100, 700, 7), (200, 1650, 15), (300, 2900, 30), (400, 4600, 40), (500, 6700, 60)]


def left_out(block=2, **keys):
    inputs = read_inputs({"core": site(**keys)})
    return leave_ties_out(inputs, find_modes(inputs, build_problem(inputs)), 0, block)


@pytest.mark.parametrize(("scheme", "fold"), [("one", [1]), ("block", [2, 3])])
def test_a_tie_left_out_is_predicted_as_by_a_new_fit(scheme, fold):
    found = left_out(tie_points=ties(ROWS[::-1]))
    kept = [row for at, row in enumerate(ROWS) if at not in fold]
    depth, age, sigma = np.array(ROWS)[fold].T
    refit = members(dated(tie_points=ties(kept), members=2000), depth)
    spread = np.hypot(refit.std(axis=1), sigma)
    assert found.get("spread", scheme=scheme)[fold] == pytest.approx(spread, rel=0.12)
    z = (age - refit.mean(axis=1)) / spread
    assert found.get("z", scheme=scheme)[fold] == pytest.approx(z, abs=0.15)


def test_a_tie_is_predicted_from_the_error_that_it_shares_with_another():
    twins = [(300, 2900, 300), (300.01, 2900, 300)]
    spread = {r: left_out(tie_points=ties(twins, correlation=r)).get("spread") for r in (0, 0.9)}
    # The other twin alone gives the age, so the prediction errs by the difference of two errors.
    assert spread[0] == pytest.approx(300 * np.sqrt(2), rel=0.02)
    assert spread[0.9] == pytest.approx(300 * np.sqrt(0.2), rel=0.02)


def test_a_wrong_tie_is_outvoted_and_stands_out_when_left_out():
    wrong = ties([*ROWS[:2], (300, 4400, 30), *ROWS[3:]], robust=True)
    result = dated(tie_points=[ties([(700, 18_000, 200)]), wrong])
    assert members(result, [300]).mean() == pytest.approx(2900, abs=150)
    z = np.concatenate([table.leave_out_z for table in result.observations])
    assert z[3] > 8 and np.abs(np.delete(z, 3)).max() < 2.5
