"""The model, its derivatives, the optimum and its σ, against the dense solution."""

import numpy as np
import pytest
from methods.variational.simulated import Case, read, write_table

from agescale.age_model.least_squares_fit import build_problem
from agescale.age_model.model.core import profiles
from agescale.age_model.model.uncertainty import standard_deviations
from agescale.age_model.solve import solve
from agescale.inference.least_squares import covariance, linearisation
from agescale.inference.least_squares.gauss_newton import find_mode
from agescale.inference.least_squares.linearisation import Linearisation

CASES = [("gaussian", None), ("linear", 12), ("exponential", 7), ("linear", None)]
UNIFORM = {
    "bottom": 500,
    "step": 5,
    "surface_age": -50,
    "accumulation": {"background": 0.1},
    "thinning": {"background": 0.5, "growth": "none", "sigma": 0.1},
    "lock_in_depth": {"background": 80.0},
    "members": 20,
}


@pytest.fixture(scope="module", params=CASES, ids=str)
def pair(request, tmp_path_factory):
    shape, steps = request.param
    case = Case(shape, steps, layers=30 if request.param == ("linear", None) else 60)
    return case, build_problem(case.inputs(tmp_path_factory.mktemp("case")))


def test_a_uniform_core_has_the_ages_that_one_works_out_by_hand():
    core = read({"site": UNIFORM}).cores[0]
    found, closed = profiles(core), core.depth >= 28
    np.testing.assert_allclose(found["age"], -50 + core.depth / 0.05)
    np.testing.assert_allclose(found["delta_depth"][closed], 80 * 0.7 * 0.5)
    np.testing.assert_allclose((found["age"] - found["gas_age"])[closed], 80 * 0.7 / 0.1)
    assert np.isnan(found["gas_age"][~closed]).all()


def test_the_residuals_are_those_of_the_plain_equations(pair):
    case, problem = pair
    draws = case.root @ np.random.default_rng(1).standard_normal((case.root.shape[1], 40))
    expected = np.column_stack([case.residuals(column) for column in draws.T])
    # The package lists a site's tables together, so the rows come in another order.
    found = problem.residuals(draws)
    np.testing.assert_allclose(np.sort(found, axis=0), np.sort(expected, axis=0), atol=1e-7)


def test_the_derivatives_agree_with_finite_differences(pair):
    case, problem = pair
    linear, unit = Linearisation(problem, case.truth), np.eye(len(case.truth))
    up, down = (problem.residuals(case.truth[:, None] + step * unit) for step in (1e-6, -1e-6))
    differences = (up - down) / 2e-6
    assert (np.abs(differences).max(axis=1) > 0.5).all()
    np.testing.assert_allclose(linear.times(unit), differences, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(
        linear.transposed_times(np.eye(problem.count)).T, differences, atol=1e-5
    )


def test_a_product_with_the_covariances_is_the_same_through_their_factors(pair, monkeypatch):
    case, problem = pair
    linear = Linearisation(problem, case.truth)
    weights = np.random.default_rng(4).standard_normal((problem.count, 3))
    dense = linear.covariance_times(weights)
    monkeypatch.setattr(linearisation, "_MAX_DENSE_ROWS", 0)
    np.testing.assert_allclose(linear.covariance_times(weights), dense, atol=1e-10)


def test_the_jacobians_of_many_members_are_those_of_each(pair):
    case, problem = pair
    rng = np.random.default_rng(2)
    draws = case.root @ rng.standard_normal((case.root.shape[1], 3))
    for part, span in zip(problem.parts, problem.unknowns, strict=True):
        directions = rng.standard_normal((span.stop - span.start, 4))
        each = [part.jacobian(draw).times(directions) for draw in draws[span].T]
        np.testing.assert_allclose(part.jacobians_times(draws[span], directions), each, atol=1e-8)


def test_the_optimum_and_its_sigma_agree_with_the_dense_solution(pair):
    case, problem = pair
    cost, best, sd = case.solve()
    optimum = find_mode(problem)
    assert optimum.converged
    assert optimum.cost == pytest.approx(cost, abs=2e-3)
    ours = case.profiles(optimum.unknowns)
    for index, site in enumerate(case.sites):
        found = standard_deviations(optimum, index, problem.parts[index].core)
        for name, expected in sd[site].items():
            known = np.isfinite(expected)
            assert (np.abs(ours[site][name] - best[site][name]) < 0.05 * expected)[known].all()
            # For the σ of the gas, the slopes are interpolated between the layers.
            smoothed = name in ("gas_age", "delta_age", "delta_depth")
            error = np.abs(found[name] / expected - 1)[known]
            assert np.median(error) < (0.01 if smoothed else 0.002), (site, name)
            assert error.max() < (0.1 if smoothed else 0.01), (site, name)


@pytest.mark.parametrize("shape", ["linear", "exponential"])
@pytest.mark.parametrize("steps", [None, 1, 9, 200])
def test_prior_variances_in_closed_form_equal_the_sums_over_a_root(shape, steps, tmp_path):
    sites, links = Case("gaussian", 3).configuration(tmp_path)
    for block in (b for site in sites.values() for b in site.values() if isinstance(b, dict)):
        if "background" in block:
            block |= {"correlation": shape, "nodes": steps and {"steps": steps, "ratio": 0.4}}
    problem = build_problem(read(sites, links))
    optimum = find_mode(problem)
    for index, prior in enumerate(problem.prior.factors):
        closed = standard_deviations(optimum, index, problem.parts[index].core)
        prior.factors = [covariance.Sparse(f.times(np.eye(f.size))) for f in prior.factors]
        summed = standard_deviations(optimum, index, problem.parts[index].core)
        assert set(closed) == set(summed)
        for name in summed:
            np.testing.assert_allclose(closed[name], summed[name], rtol=1e-6, err_msg=name)


def test_a_background_that_is_ten_times_too_young_is_overcome(tmp_path):
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", [200, 450], [40e3, 90e3], 10)
    site = UNIFORM | {"tie_points": ties | {"sigma": 1}}
    (solution,) = solve(read({"site": site}), seed=1)
    assert all(abs(each.z) < 0.1 for each in solution.diagnostics.residuals)
    assert solution.provenance.verdict.converged


def test_running_out_of_iterations_is_not_convergence(pair):
    assert not find_mode(pair[1], iterations=1).converged


def test_without_observations_the_background_and_its_prior_remain():
    site = UNIFORM | {"accumulation": {"background": 0.1, "length": 1e9}, "surface_age_sigma": 30}
    site["thinning"] = UNIFORM["thinning"] | {"length": 1e9}
    (solution,) = solve(read({"site": site}), seed=1)
    assert not solution.fit.best.any()
    years = solution.core.depth / 0.05
    np.testing.assert_allclose(solution.fit.sd["age"], np.hypot(30, years * np.hypot(0.17, 0.1)))
    assert "Nothing dates this core" in " ".join(solution.provenance.verdict.warnings)


def test_an_outlier_and_a_gas_age_inversion_are_reported(tmp_path):
    durations = [2000, 1000, 1500]  # the last two are of nearly the same stretch
    columns = [0, 200, 200], [100, 250, 251], durations, 10
    intervals = write_table(tmp_path / "t.csv", "top,bottom,duration,sigma", *columns)
    lock_in = write_table(tmp_path / "l.csv", "depth,value", [0, 400, 405, 500], [60, 60, 99, 99])
    site = UNIFORM | {"lock_in_depth": {"background": lock_in}}
    site["intervals"] = intervals | {"sigma": 1}
    (solution,) = solve(read({"site": site}), seed=1)
    found = solution.diagnostics
    assert {each.row: np.sign(each.z) for each in found.outliers} == {3: -1, 4: 1}
    assert [(each.top, each.bottom) for each in found.inversions] == [(400, 405)]
    assert "gas gets younger with depth in 1 place" in " ".join(
        solution.provenance.verdict.warnings
    )
