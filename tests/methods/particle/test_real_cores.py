"""The shipped examples, against a separate scalar implementation and published age scales."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ice_cores import log_mean

from agescale.inference.diagnostics import diagnose
from agescale.inference.streams import draw_keys, streams_of
from agescale.methods.particle.filtering.filters import BootstrapFilter, GuidedFilter
from agescale.methods.particle.inputs import read_core
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.sampler.refit import fit
from agescale.methods.particle.sampler.tuning import explore
from agescale.methods.particle.settings import Sampler
from agescale.runner.load import load_project

ROOT = Path(__file__).parents[3]
THETA = {
    "A0": 0.031, "a": 10, "b": -19.8, "mu": 0.006, "p": 2.7, "s": 0.05,
    "sigma_nu": 11, "sigma_eta": 0.0016, "sigma_w": 0.61,
}  # fmt: skip


def problem_of(folder):
    project = load_project(ROOT / folder)
    (site,) = project.sites.values()
    core = read_core(project.with_local_paths(site.tables()))
    return IceProblem(core, site.model, prior_ranges(core, site.model, site.priors))


@pytest.fixture(scope="module")
def dome_fuji(real_data):
    return problem_of(".")


def sample(problem):
    sampler = Sampler(chains=4, burn_in=1000, iterations=20_000)
    sampled = stages.sample(problem, sampler, streams_of(1))
    theta = sampled.theta()
    for values in theta.values():
        diagnosis = diagnose(values.reshape(4, -1))
        assert diagnosis["r_hat"] < 1.01 and diagnosis["ess_bulk"] > 1000
    return theta, sampled.posterior.filter.paths(theta, sampled.draws().keys).age


@pytest.mark.parametrize(("withheld", "expected"), [(0, -843.38), (5, -801.51)])
def test_the_likelihood_has_its_check_values(dome_fuji, withheld, expected):
    core, rng = dome_fuji.core.without_deepest(withheld), np.random.default_rng(1)
    guided = GuidedFilter(core, dome_fuji.model, 2, 2).log_likelihood(THETA, draw_keys(rng, 1024))
    assert log_mean(guided)[0] == pytest.approx(expected, abs=0.08)
    bootstrap = BootstrapFilter(core, dome_fuji.model).log_likelihood(THETA, draw_keys(rng, 12))
    assert log_mean(bootstrap)[0] == pytest.approx(expected, abs=3 * 0.8 / np.sqrt(12))


def test_the_posterior_has_its_check_values_and_follows_dfo_2006(dome_fuji, real_data):
    theta, age = sample(dome_fuji)
    core = dome_fuji.core
    table = [  # 10, 50 and 90%, and the digit to which they are rounded
        (theta["A0"], [0.0274, 0.0307, 0.0341], 1e-4),
        (theta["mu"], [0.0009, 0.0054, 0.015], np.array([1e-4, 1e-4, 1e-3])),
        (theta["p"], [1.5, 2.7, 3.7], 0.1),
        (age[:, core.node(1000)], [55_600, 57_200, 58_800], 100),
        (age[:, core.node(2400)], [294_600, 295_500, 296_500], 100),
    ]
    levels = np.array([0.1, 0.5, 0.9])
    error = np.sqrt(levels * (1 - levels) / 1000)
    for values, expected, digit in table:
        low, high = (np.quantile(values, levels + side * 4 * error) for side in (-1, 1))
        assert ((low - digit / 2 < expected) & (expected < high + digit / 2)).all()

    depth, published = np.loadtxt(real_data / "dome_fuji/published_ages.tsv", skiprows=2).T[:2]
    assert len(depth) == 132
    assert abs(np.interp(depth, core.depth, np.median(age, axis=0)) - published).max() < 1500


def test_the_band_holds_the_five_withheld_ties(dome_fuji):
    core = dome_fuji.core.without_deepest(5)
    age = sample(replace(dome_fuji, core=core))[1][:, core.node(core.tie_depth[-5:])]
    low, high = np.quantile(age, [0.1, 0.9], axis=0)
    assert ((low < core.tie_age[-5:]) & (core.tie_age[-5:] < high)).all()
    assert high[-1] - low[-1] == pytest.approx(14_000, rel=0.12)


def test_the_search_finds_the_narrow_main_mode_of_edc(real_data):
    """Apart, the mode with σ_ν under 3 has 35 times the evidence of all the rest."""
    problem, rng = problem_of("examples/edc"), np.random.default_rng(1)
    result = fit(problem, explore(problem, rng), 1000, rng, adapt=False)
    assert np.mean(result.theta["sigma_nu"] < 3) > 0.9
