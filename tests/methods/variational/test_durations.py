"""A single core as a rising sequence of ages, and the sampler that uses that form."""

import numpy as np
import pytest
from methods.variational.simulated import Case, read, write_table

from agescale.age_model.solve import build_problem, find_modes
from agescale.inference.least_squares.increments import IncrementLabels
from agescale.inference.least_squares.islands import agreement
from agescale.inference.least_squares.mixture import Mixture
from agescale.inference.least_squares.outliers import find_mode_believing
from agescale.inference.least_squares.proposal import Proposal
from agescale.inference.weights import effective_size, normalised


@pytest.fixture
def core(tmp_path):
    """Ice with a free top, correlated dates inside layers, and intervals that overlap."""
    dates = [0, 133, 134, 390], [-20, 3000, 3100, 9000], [60, 300, 300, 900]
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", *dates)
    columns = [50, 133], [210, 500], [3100, 8000], [400, 1500]
    intervals = write_table(tmp_path / "i.csv", "top,bottom,duration,sigma", *columns)
    site = {
        "bottom": 500,
        "step": 20,
        "surface_age": -50,
        "surface_age_sigma": 40,
        "accumulation": {"background": 0.1, "sigma": 0.3, "correlation": "exponential"},
        "thinning": {"background": 0.5, "growth": "none", "sigma": 0.2, "length": 40},
        "tie_points": ties | {"sigma": 1, "correlation": 0.3},
        "intervals": intervals | {"sigma": 1},
    }
    return read({"site": site})


def test_the_levels_give_the_problems_residuals_and_their_derivatives_are_right(core):
    problem, rng = build_problem(core), np.random.default_rng(1)
    increments = problem.increments
    draws = problem.prior.times(rng.standard_normal((problem.prior.size, 3)))
    scale = np.arange(1.0, 8)
    part = increments.part(scale)
    state = part.predict(draws) / scale[:, None]
    levels = np.cumsum(np.vstack([state[0], np.exp(state[1:])]), axis=0)
    residuals = increments.reading @ levels + increments.offsets[:, None]
    np.testing.assert_allclose(residuals, problem.residuals(draws), atol=1e-9)

    directions = rng.standard_normal((len(draws), 2))
    for draw, product in zip(draws.T, part.jacobians_times(draws, directions), strict=True):
        up, down = (part.predict(draw[:, None] + step * directions) for step in (1e-6, -1e-6))
        np.testing.assert_allclose(product, (up - down) / 2e-6, atol=1e-6)
        np.testing.assert_allclose(part.jacobian(draw).times(directions), product, atol=1e-10)


def test_its_weighted_proposals_agree_with_weighted_draws_from_the_prior(core):
    problem, rng = build_problem(core), np.random.default_rng(2)
    labels = IncrementLabels(find_modes(core, problem), 0, rng)
    proposal = Proposal(labels, labels.tolerance)
    draws = proposal.perturb(proposal.draw(*labels.draw(1024, rng), rng), 0.8, rng)
    prior = problem.prior.times(rng.standard_normal((problem.prior.size, 100_000)))
    residuals = problem.residuals(prior)
    log_weights = -np.sum(residuals**2, axis=0) / 2
    variance = 1 / effective_size(log_weights) + 1.5 / effective_size(draws.log_weight)
    assert variance < 0.003
    mean = residuals @ normalised(log_weights)
    sd = np.sqrt((residuals - mean[:, None]) ** 2 @ normalised(log_weights))
    z = (draws.residuals - mean[:, None]) / sd[:, None]
    assert np.abs(z @ normalised(draws.log_weight)).max() < 3.5 * np.sqrt(variance)
    assert np.abs(z**2 @ normalised(draws.log_weight) - 1).max() < 3.5 * np.sqrt(2 * variance)


def test_no_chain_takes_a_prior_that_its_durations_rule_out(tmp_path):
    """The priors' probabilities differ by far more than a float can hold."""
    depths, rng = np.linspace(0.025, 1, 40), np.random.default_rng(4)
    ages = 1000 * depths + 20 * rng.standard_normal(40)
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", depths, ages, 20)
    inputs = read({"site": {"archive": "lake", "step": 0.0125, "tie_points": ties | {"sigma": 1}}})
    labels = IncrementLabels(find_modes(inputs, build_problem(inputs)), 0, rng)
    component, states = labels.draw(1024, rng)
    assert len(labels.rtos) >= 4
    for k, rto in enumerate(labels.rtos):
        deviations = labels.normals(states[:, component == k]).mean - rto.innovation[:, None]
        assert np.abs(rto.linear.inverse_factor @ deviations).max(initial=0) < 5.5


def test_a_second_search_replaces_a_mode_only_by_a_better_one(tmp_path):
    """Three dates agree on a slow core and two on a fast one."""
    depths, ages = [0.3, 0.4, 0.5, 0.6, 0.7], [390, 320, 650, 480, 910]
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", depths, ages, 5)
    accumulation = {"background": 1e-3, "sigma": 0.3, "length": 5000}
    site = {"archive": "other", "bottom": 1, "step": 0.1, "accumulation": accumulation}
    inputs = read({"site": site | {"tie_points": ties | {"sigma": 1, "robust": True}}})
    slow, fast = np.array([0, 40.0, 0, 60, 0]), np.array([30.0, 0, 50, 0, 70])
    minor = Mixture.of(find_mode_believing(find_modes(inputs, build_problem(inputs)).best, fast))
    assert (np.abs(minor.best.residuals) < 3).tolist() == (fast == 0).tolist()
    major = minor.searched_again(0, slow)
    assert (np.abs(major.best.residuals) < 3).tolist() == (slow == 0).tolist()
    assert major.searched_again(0, fast).best is major.best


def test_linked_cores_and_gas_ages_have_no_such_form(tmp_path):
    assert build_problem(Case("linear", 6, layers=30).inputs(tmp_path)).increments is None


def test_islands_that_disagree_are_not_trusted():
    values = np.random.default_rng(3).standard_normal((40, 400))
    found = agreement(values)
    assert found.trusted
    assert found.effective > 250
    values[0, :100] += 3
    assert not agreement(values).trusted
