"""The whole sampler and the evidence against quadrature of a Kalman likelihood."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ice_cores import LINEAR, LINEAR_THETA, awkward_core, kalman, linear_core

from agescale.errors import InputError
from agescale.inference.diagnostics import diagnose, has_converged
from agescale.inference.importance import draw
from agescale.inference.streams import streams_of
from agescale.methods.particle import settings
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.sampler.refit import fit
from agescale.methods.particle.sampler.starts import first_guess
from agescale.methods.particle.sampler.tuning import explore, retune
from agescale.methods.particle.sampler.verdict import judge
from agescale.methods.particle.settings import Priors, Sampler
from agescale.studies.compare.evidence import log_evidence

FREE = {"a": (1000.0, 8000.0), "sigma_nu": (0.0, 0.02), "sigma_w": (0.3, 1.5)}
NODE = 33


def linear_problem():
    fixed = {name: (value, value) for name, value in LINEAR_THETA.items()}
    return IceProblem(linear_core(), LINEAR, fixed | FREE)


@cache
def quadrature():
    """ln evidence, and the posterior mean and sd of the free parameters and of one age."""
    axes = [low + (np.arange(24) + 0.5) / 24 * (high - low) for low, high in FREE.values()]
    grid = dict(zip(FREE, (axis.ravel() for axis in np.meshgrid(*axes)), strict=True))
    likelihood, age, age_sd = kalman(linear_core(), LINEAR_THETA | grid, NODE)
    weights = np.exp(likelihood - likelihood.max())
    evidence, weights = likelihood.max() + np.log(weights.mean()), weights / weights.sum()
    values = np.column_stack([*grid.values(), age])
    mean = weights @ values
    return evidence, mean, np.sqrt(weights @ (values - mean) ** 2 + [0, 0, 0, weights @ age_sd**2])


@pytest.mark.parametrize(
    "keys",
    [
        {"iterations": 20_000},
        {"iterations": 20_000, "proposal": "walk"},
        {"iterations": 4000, "filter": "bootstrap", "particles": 400},
    ],
    ids=["default", "walk", "bootstrap"],
)
def test_the_chains_and_their_paths_match_quadrature(keys):
    sampler = Sampler(chains=4, burn_in=200, thin=1, **keys)
    sampled = stages.sample(linear_problem(), sampler, streams_of(1))
    theta = sampled.theta()
    age = sampled.posterior.filter.paths(theta, sampled.draws().keys).age
    found = [*(theta[name] for name in FREE), age[:, NODE]]
    for values, mean, sd in zip(found, *quadrature()[1:], strict=True):
        size = diagnose(values.reshape(4, -1))["ess_bulk"]
        assert size > 300
        assert values.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(size))
        assert values.std() == pytest.approx(sd, rel=4 / np.sqrt(size))


def test_chains_go_on_until_they_converge_and_then_match_quadrature(monkeypatch):
    monkeypatch.setattr(settings, "FIRST_ITERATIONS", 1000)
    problem, sampler = linear_problem(), Sampler(chains=4, burn_in=200, thin=1)
    walked = stages.sample(problem, sampler.model_copy(update={"proposal": "walk"}), streams_of(1))
    assert not has_converged(walked.diagnoses) and walked.chains[0].done == 250
    fixed = sampler.model_copy(update={"iterations": 1000})
    assert stages.extend(problem, fixed, walked, streams_of(1)) is walked

    sampled = stages.extend(problem, sampler, walked, streams_of(1))
    assert has_converged(sampled.diagnoses) and sampled.chains[0].done in (500, 1000, 2000)
    assert len(sampled.draws()) == len(walked.draws())
    for name, mean, sd in zip(FREE, *quadrature()[1:], strict=False):
        error = sd / np.sqrt(sampled.diagnoses[name]["ess_bulk"])
        assert sampled.theta()[name].mean() == pytest.approx(mean, abs=4 * error)


def test_the_papers_walk_leaves_the_posterior_invariant():
    free = {"sigma_w": (0.3, 0.5)}  # its steps of 0.005 need a narrow range to mix in a test
    problem = IceProblem(linear_core(), LINEAR, {k: (v, v) for k, v in LINEAR_THETA.items()} | free)
    sampler = Sampler(chains=4, burn_in=500, iterations=12_000, thin=1, proposal="paper")
    chains = stages.sample(problem, sampler, streams_of(1)).chains
    draws = np.array([chain.kept.points[:, 0] for chain in chains])
    grid = np.linspace(0.3005, 0.4995, 200)
    likelihood = kalman(problem.core, LINEAR_THETA | {"sigma_w": grid})[0]
    mean = np.average(grid, weights=np.exp(likelihood - likelihood.max()))
    size = diagnose(draws)["ess_bulk"]
    assert size > 100
    assert draws.mean() == pytest.approx(mean, abs=4 * draws.std() / np.sqrt(size))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_evidence_and_a_refit_match_quadrature(seed):
    rng, (exact, means, sds) = np.random.default_rng(seed), quadrature()
    found, error, tuning = log_evidence(linear_problem(), 8000, rng)
    assert error < 0.02
    assert found == pytest.approx(exact, abs=4 * error + 0.005)

    result = fit(linear_problem(), tuning, 2000, rng)
    error = sds[-1] * np.sqrt(1 / result.effective_size + 1 / 2000)
    assert result.paths.age[:, NODE].mean() == pytest.approx(means[-1], abs=4 * error)


def test_retuning_keeps_a_proposal_that_serves_and_replaces_one_that_does_not():
    problem, rng = linear_problem(), np.random.default_rng(1)
    good = explore(problem, rng)
    assert retune(problem, good, rng).mixture is good.mixture
    mended = retune(problem, replace(good, mixture=good.mixture.widened(5)), rng)
    assert draw(mended.guided(problem), mended.mixture, 2000, rng).effective_size > 1000


def test_the_coordinates_have_the_right_jacobian_and_inverse():
    model = ModelVariant(accumulation="mean_reverting", isotope_residual="autocorrelated")
    core, _ = awkward_core(model)
    problem = IceProblem(core, model, prior_ranges(core, model, Priors()))
    coordinates, point = problem.coordinates, first_guess(problem).means

    def natural(points):
        return np.array(list(coordinates.parameters(points)[0].values()))

    steps = 1e-6 * np.eye(point.size)
    jacobian = (natural(point + steps) - natural(point - steps)) / 2e-6
    volume = np.log([high - low for low, high in problem.ranges.values()]).sum()
    theta, log_prior = coordinates.parameters(point)
    assert log_prior[0] == pytest.approx(np.linalg.slogdet(jacobian)[1] - volume, abs=1e-5)
    np.testing.assert_allclose(coordinates.points(theta), point, atol=1e-9)


def test_fixing_every_parameter_is_refused():
    problem = IceProblem(linear_core(), LINEAR, {k: (v, v) for k, v in LINEAR_THETA.items()})
    with pytest.raises(InputError, match="All parameters are fixed"):
        stages.sample(problem, Sampler(), streams_of(1))


def test_the_verdict_names_chains_that_disagree_and_mass_at_a_bound():
    rng = np.random.default_rng(1)
    theta = {name: rng.normal(np.mean(r), np.ptp(r) / 20, (4, 1000)) for name, r in FREE.items()}

    def verdict():
        diagnoses = {name: diagnose(values) for name, values in theta.items()}
        return judge(linear_problem(), Sampler(), theta, diagnoses, 0.4, 2.0, 1, 4000)

    assert verdict().converged and not any("priors." in text for text in verdict().warnings)
    theta["a"][0] += 3300
    assert not verdict().converged and verdict().summary.startswith("NOT CONVERGED")
    assert "sampler.iterations" in verdict().advice[0] and "particles` to 4" in verdict().advice[1]
    assert "a reaches the upper bound" in verdict().warnings[0]
