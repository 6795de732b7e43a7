"""The stored members, against posteriors that are known another way."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from methods.variational.simulated import Case, read, write_table
from scipy.stats import norm

import agescale
from agescale.age_model.diagnostics import Weights, shift_and_spread
from agescale.age_model.model.core import Scenario
from agescale.age_model.model.site_model import Prior
from agescale.age_model.outputs import result
from agescale.age_model.solve import solve
from agescale.inference.least_squares.covariance import independent
from agescale.methods.groups.steps import read_inputs
from agescale.results.result import write_result
from agescale.tables.radiocarbon.calibration import Curve, calibrate

LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
ERRORS = {
    1: 0.95,
    5: 0.03,
    25: 0.015,
    125: 0.005,
}  # a robust row's multiples of σ, and their shares


def speleothem(folder, sigma, ties, members, robust=False, **keys):
    """Ten layers of 100 years, with corrections at the top and the bottom.

    `ties` has rows of depth, age and σ.
    """
    table = write_table(folder / "t.csv", "depth,age,sigma", *np.transpose(ties))
    accumulation = {"background": 1e-3, "sigma": sigma, "length": 1.0, "nodes": {"steps": 1}}
    site = {"archive": "other", "bottom": 1, "step": 0.1, "accumulation": accumulation}
    site |= {"tie_points": table | {"sigma": 1, "robust": robust}, "members": members}
    return read({"site": site | keys})


class Quadrature:
    """The speleothem's ages at 0.1, 0.2, ... 1 m, on a grid of its two corrections."""

    def __init__(self, reach, points=401):
        grid = np.linspace(-reach, reach, points)
        self.top, self.bottom = (each.ravel() for each in np.meshgrid(grid, grid))
        share = np.arange(0.05, 1, 0.1)
        corrections = np.outer(self.top, 1 - share) + np.outer(self.bottom, share)
        self.ages = np.cumsum(100 * np.exp(corrections), axis=1)

    def prior(self, sigma):
        return norm.pdf(self.top, 0, sigma) * norm.pdf(self.bottom, 0, sigma)

    def at(self, depth):
        return self.ages[:, round(10 * depth) - 1]

    def errors(self, density, ages, effective):
        """How far the members' quantiles at three depths are off, in Monte Carlo errors."""
        found = []
        for node in (1, 5, 10):
            below = self.ages[:, node - 1, None] < np.quantile(ages[:, node], LEVELS)
            found.append(density @ below / density.sum() - LEVELS)
        return np.abs(found) / np.sqrt(LEVELS * (1 - LEVELS) / effective)


def stored(inputs, folder, seed=1):
    """The site's diagnostics, and its chronology.nc."""
    (site,) = solve(inputs, seed)
    write_result(result(site), folder / "chronology.nc")
    return site.diagnostics, xr.load_dataset(folder / "chronology.nc")


def test_the_stored_members_are_a_skewed_posterior_or_say_that_they_are_not(tmp_path):
    grid, ties = Quadrature(5), [(0.5, 700, 250)]
    density = grid.prior(0.8) * norm.pdf(grid.at(0.5), 700, 250)
    found, file = stored(speleothem(tmp_path, 0.8, ties, 4000), tmp_path)
    assert (found.sampling.route, file["age"].attrs["members"]) == ("tempering", "exact")
    assert found.sampling.effective > 3600
    assert grid.errors(density, file["age"].values, 3600).max() < 3.5
    assert "approximate" not in file.attrs["verdict"]
    dated = agescale.open_chronology(tmp_path / "chronology.nc").age_at(file["depth"].values)
    np.testing.assert_allclose(dated["age_sd"], file["age_sd"], rtol=1e-6)

    _, file = stored(speleothem(tmp_path, 0.8, ties, 4000, sampling_effort=0), tmp_path)
    assert grid.errors(density, file["age"].values, 4000).max() > 6
    assert file["age"].attrs["members"] == "approximate"
    assert "only approximate the posterior" in file.attrs["verdict"]


def metropolis(log_density, start, rng, iterations):
    """The last states of many chains of differential-evolution MCMC (ter Braak, 2006)."""
    states, current = start.copy(), log_density(start)
    halves = np.split(np.arange(len(start)), 2)
    for iteration in range(2 * iterations):
        own, others = halves[iteration % 2], halves[1 - iteration % 2]
        jump = states[rng.choice(others, len(own))] - states[rng.choice(others, len(own))]
        offer = states[own] + rng.choice([0.1, 0.4, 1], (len(own), 1)) * jump
        offered = log_density(offer)
        taken = offered - current[own] > -rng.exponential(size=len(own))
        states[own[taken]], current[own[taken]] = offer[taken], offered[taken]
    return states


def test_members_of_a_core_with_a_reversal_match_a_long_mcmc_run(tmp_path):
    ties = np.array(
        [(0.2, 300, 60), (0.4, 900, 60), (0.6, 500, 60), (0.8, 1100, 90), (1, 4e3, 9e2)]
    )
    accumulation = {"background": 1e-3, "sigma": 1.5, "length": 1.0, "nodes": {"steps": 5}}
    inputs = speleothem(tmp_path, 1.5, ties, 1000, robust=True, accumulation=accumulation)
    found, file = stored(inputs, tmp_path)
    assert found.sampling.route == "tempering"

    hats = np.maximum(1 - 5 * np.abs(np.arange(0.05, 1, 0.1) - np.linspace(0, 1, 6)[:, None]), 0)

    def ages(corrections):
        return np.cumsum(100 * np.exp(corrections @ hats), axis=1)[:, 1::2]

    def terms(corrections):
        z = (ages(corrections) - ties[:, 1]) / ties[:, 2]
        return np.array(
            [p / wider * np.exp(-((z / wider) ** 2) / 2) for wider, p in ERRORS.items()]
        )

    def log_density(corrections):
        likelihood = np.log(terms(corrections).sum(axis=0) + 1e-300).sum(axis=1)
        return likelihood - np.sum(corrections**2, axis=1) / (2 * 1.5**2)

    rng = np.random.default_rng(0)
    prior = 1.5 * rng.standard_normal((400_000, 6))  # resampled, to start every mode in proportion
    weights = np.exp(log_density(prior) + np.sum(prior**2, axis=1) / (2 * 1.5**2))
    states = metropolis(log_density, rng.choice(prior, 2000, p=weights / weights.sum()), rng, 1000)
    variance = 1 / found.sampling.effective + 1 / 1000
    below = file["age"].values[:, 2::2] < np.quantile(ages(states), LEVELS, axis=0)[:, None]
    error = np.sqrt(LEVELS * (1 - LEVELS) * variance)[:, None]
    assert (np.abs(below.mean(axis=1) - LEVELS[:, None]) < 3.5 * error).all()
    probability = np.mean(1 - terms(states)[0] / terms(states).sum(axis=0), axis=0)
    error = np.sqrt(probability * (1 - probability) * variance)
    assert (np.abs(file["tie_outlier_probability"] - probability) < 3.5 * error).all()


@pytest.mark.parametrize(
    "ties",
    [
        [(0.2, 210, 20), (0.4, 400, 20), (0.6, 1500, 20), (0.7, 760, 20), (0.9, 930, 30)],
        [(0.5, 430, 10), (0.6, 700, 10), (0.5, 580, 12), (0.6, 520, 10)],
    ],
    ids=["one far outlier", "two camps"],
)
def test_robust_errors_give_the_posterior_and_the_outlier_probabilities(tmp_path, ties):
    """Two corrections leave the durations no freedom, so the linearised model is used."""
    ties, grid = sorted(ties), Quadrature(1.5, 601)
    terms = np.array(
        [
            [share * norm.pdf(grid.at(depth), age, wider * sd) for wider, share in ERRORS.items()]
            for depth, age, sd in ties
        ]
    )
    density = grid.prior(0.3) * terms.sum(axis=1).prod(axis=0)
    probability = (1 - terms[:, 0] / terms.sum(axis=1)) @ density / density.sum()
    found, file = stored(speleothem(tmp_path, 0.3, ties, 2000, robust=True), tmp_path)
    effective = found.sampling.effective
    assert found.weighted
    assert grid.errors(density, file["age"].values, effective).max() < 3.5
    error = np.sqrt(probability * (1 - probability) / effective) + 1e-4
    assert (np.abs(file["tie_outlier_probability"] - probability) < 3.5 * error).all()
    assert "outlier" in file.attrs["verdict"]


def test_a_radiocarbon_date_counts_by_its_whole_density(tmp_path):
    years = np.arange(0.0, 6000)
    wiggles = years + 150 * np.sin((years - 500) / 35)  # a simulated curve
    curve = Curve("", years, wiggles, np.full(6000, 10.0))
    dates = calibrate(curve, np.array([530.0]), np.array([20.0]))
    inputs = speleothem(tmp_path, 0.4, [(0.5, dates.mean[0], dates.sd[0])], 2000)
    whole = replace(inputs, tables=[replace(inputs.tables[0], calibrated=dates)])
    grid = Quadrature(2, 601)
    radiocarbon_age = np.interp(grid.at(0.5), years, wiggles)
    density = grid.prior(0.4) * norm.pdf(radiocarbon_age, 530, np.hypot(10, 20))
    found, file = stored(whole, tmp_path)
    assert grid.errors(density, file["age"].values, found.sampling.effective).max() < 3.5
    assert "whole calibrated densities" in file.attrs["provenance"]
    _, file = stored(inputs, tmp_path)  # the mean and σ alone give another posterior
    assert grid.errors(density, file["age"].values, found.sampling.effective).max() > 6


@pytest.mark.parametrize("robust", [False, True])
def test_a_mixture_of_priors_is_weighed_by_the_dates(tmp_path, robust):
    sigmas, shares, grid = [0.1, 0.3, 0.9], [0.3, 0.5, 0.2], Quadrature(4, 601)
    inputs = speleothem(tmp_path, 1, [(0.5, 750, 100)], 2000, robust)
    priors = [
        Prior({"accumulation": independent(np.full(2, sigma))}, np.log(share))
        for sigma, share in zip(sigmas, shares, strict=True)
    ]
    inputs = replace(inputs, models=[replace(inputs.models[0], priors=priors, prior_sd={})])
    errors = ERRORS if robust else {1: 1}
    likelihood = sum(p * norm.pdf(grid.at(0.5), 750, 100 * wider) for wider, p in errors.items())
    joint = np.array([p * grid.prior(s) * likelihood for s, p in zip(sigmas, shares, strict=True)])
    found, file = stored(inputs, tmp_path)
    effective = found.sampling.effective
    assert grid.errors(joint.sum(axis=0), file["age"].values, effective).max() < 3.5
    expected = joint.sum(axis=1) / joint.sum()
    np.testing.assert_allclose(found.prior_probability, expected, atol=1.75 / np.sqrt(effective))


@pytest.mark.parametrize(("sigma", "tie_sigma", "gaussian"), [(0.03, 100, True), (3, 20, False)])
def test_the_check_tells_whether_the_gaussian_holds(tmp_path, sigma, tie_sigma, gaussian):
    found, file = stored(speleothem(tmp_path, sigma, [(0.5, 700, tie_sigma)], 300), tmp_path)
    shift, spread = file["age_shift"][1:], file["age_spread"][1:]
    agree = (abs(shift) < shift.tolerance) & (abs(spread - 1) < spread.tolerance)
    assert agree.all() == gaussian
    weights = found.gaussian_weights
    assert (weights.effective > 0.95 * weights.count) == gaussian
    if not gaussian:  # yet the members meet the date, as draws from the Gaussian would not
        error = 1 / np.sqrt(2 * found.sampling.effective)
        assert file["age_sd"][5] == pytest.approx(tie_sigma, rel=3.5 * error)


def test_members_of_linked_cores_have_the_dense_solutions_spread(tmp_path):
    case = Case("linear", 12)
    _, best, sd = case.solve()
    sites, links = case.configuration(tmp_path)
    sites["A"]["members"] = count = 400
    solutions = solve(read(sites, links), seed=1)
    assert solutions[0].diagnostics.weighted
    for name, site in zip(case.sites, solutions, strict=True):
        members = Scenario(site.core, site.fit.members).profiles()
        assert (np.diff(members["age"]) > 0).all()
        for key in {"age", "gas_age"} & set(members):
            shift, spread = shift_and_spread(members[key], best[name][key], sd[name][key])
            assert np.nanmax(np.abs(shift)) < 0.1 + 3.5 * 1.25 / np.sqrt(count)
            assert np.nanmax(np.abs(spread - 1)) < 3.5 * 0.96 / np.sqrt(count)


def test_one_seed_gives_the_same_members_on_any_number_of_threads(tmp_path):
    sites, links = Case("exponential", 7).configuration(tmp_path)
    sites["A"]["members"] = 130  # more than one batch
    sites["A"]["gas_tie_points"]["robust"] = True
    given = read(sites, links)
    one, three, other = (
        solve(read_inputs(given.sites, given.links, threads), seed, threads)[1]
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    np.testing.assert_array_equal(one.fit.members, three.fit.members)
    np.testing.assert_array_equal(one.fit.sd["gas_age"], three.fit.sd["gas_age"])
    assert not np.allclose(one.fit.members, other.fit.members)


def test_the_effective_number_of_weights():
    found = Weights.of(np.append(np.log([1, 1, 2]), -np.inf))
    assert (found.count, found.effective) == (4, pytest.approx(16 / 6))
