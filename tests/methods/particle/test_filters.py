"""Both particle filters against a Kalman filter, and against plain importance sampling."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from ice_cores import (
    LINEAR,
    LINEAR_THETA,
    awkward_core,
    kalman,
    linear_core,
    log_mean,
    log_weights,
    weighted_mean,
)

from agescale.errors import InputError
from agescale.inference.streams import draw_keys
from agescale.methods.particle.filtering.filters import (
    BootstrapFilter,
    GuidedFilter,
    first_reference,
)
from agescale.methods.particle.filtering.layout import lay_out
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant

FILTERS = {
    "guided, 1 particle": (lambda *problem: GuidedFilter(*problem, 1, 2), 8000),
    "guided, 4 particles": (lambda *problem: GuidedFilter(*problem, 4, 1), 8000),
    "bootstrap": (lambda *problem: BootstrapFilter(*problem, 200), 1000),
}
VARIANTS = {
    "paper": ModelVariant(age_noise="gaussian", use_covariates=False),
    "monotone": ModelVariant(),
    "2015": ModelVariant(age_noise="gaussian", noise_per="metre", tempering=1),
    "2015, reverting": ModelVariant(
        age_noise="gaussian", noise_per="metre", accumulation="mean_reverting"
    ),
    "reverting": ModelVariant(accumulation="mean_reverting"),
    "autocorrelated": ModelVariant(isotope_residual="autocorrelated"),
    "thinning": ModelVariant(age_noise="thinning"),
    "student": ModelVariant(tie_errors="student"),
    "student, gaussian": ModelVariant(tie_errors="student", age_noise="gaussian"),
    "everything": ModelVariant(
        age_noise="thinning",
        accumulation="mean_reverting",
        isotope_residual="autocorrelated",
        tie_errors="student",
    ),
}


def keys(count):
    return draw_keys(np.random.default_rng(1), count)


@pytest.mark.parametrize("name", FILTERS)
def test_the_linear_model_matches_a_kalman_filter(name):
    core, (make, count), node = linear_core(), FILTERS[name], 33
    engine = make(core, LINEAR)
    estimates = engine.log_likelihood(LINEAR_THETA, keys(count))
    exact, mean, sd = kalman(core, LINEAR_THETA, node)
    found, error = log_mean(estimates)
    assert error < 0.05
    assert found == pytest.approx(exact[0], abs=4 * error + 0.005)  # 0.005: the linearisation

    z = (engine.paths(LINEAR_THETA, keys(count)).age[:, node] - mean) / sd
    moments, errors = weighted_mean(estimates, np.column_stack([z, z**2]))
    assert (abs(moments - [0, 1]) < 4 * errors).all()


def features(paths):
    """Of ages and accumulation, and of the shape of the steps between anchors."""
    steps, nodes = np.diff(paths.age), [5, 17, 40, 52, -2, -1]
    return np.column_stack(
        [
            paths.age[:, nodes],
            paths.age[:, nodes] ** 2,
            paths.log_accumulation[:, nodes],
            paths.thinning_error[:, nodes],
            *(np.mean(steps[:, 36:46] < limit, axis=1) for limit in (0, 3, 10, 20, 50)),
            np.mean(steps**2, axis=1),
        ]
    )


@cache
def plain_answer(variant):
    model = VARIANTS[variant]
    core, theta = awkward_core(model)
    paths = simulate.simulate_paths(core, model, theta, 40_000, np.random.default_rng(3))
    weights = log_weights(core, model, theta, paths)
    return log_mean(weights), weighted_mean(weights, features(paths))


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_likelihood_and_paths_match_free_runs_weighted_by_the_data(variant, name):
    (core, theta), (make, count) = awkward_core(VARIANTS[variant]), FILTERS[name]
    (expected, plain_error), (means, plain_errors) = plain_answer(variant)
    engine = make(core, VARIANTS[variant])
    estimates = engine.log_likelihood(theta, keys(count))
    found, error = log_mean(estimates)
    assert np.hypot(error, plain_error) < 0.04
    assert found == pytest.approx(expected, abs=4 * np.hypot(error, plain_error))

    found, errors = weighted_mean(estimates, features(engine.paths(theta, keys(count))))
    assert (abs(found - means) <= 4.5 * np.hypot(errors, plain_errors) + 1e-4).all()


@pytest.mark.parametrize("name", FILTERS)
def test_a_key_gives_the_same_estimate_and_path_in_any_company(name):
    core, theta = awkward_core(ModelVariant())
    engine, many = FILTERS[name][0](core, ModelVariant()), keys(37)
    varied = theta | {"sigma_w": np.linspace(0.8, 1.2, 37)}
    estimates, ages = engine.log_likelihood(varied, many), engine.paths(varied, many).age
    for i in (0, 20, 36):
        alone = theta | {"sigma_w": varied["sigma_w"][i]}
        assert engine.log_likelihood(alone, many[i : i + 1]) == estimates[i]
        assert (engine.paths(alone, many[i : i + 1]).age == ages[i]).all()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("noise", ["gaussian", "monotone", "thinning"])
def test_only_the_papers_members_run_backwards(noise, name):
    model = ModelVariant(age_noise=noise)
    core, theta = awkward_core(model)
    age = FILTERS[name][0](core, model).paths(theta | {"sigma_nu": 60.0}, keys(100)).age
    assert (age[:, 0] == -50).all()
    assert (np.diff(age) > 0).all() == (noise != "gaussian")


def test_the_guides_short_cut_for_the_papers_model_changes_no_estimate():
    """An interval that says nothing adds a component to the state, which rules it out."""
    core, theta = awkward_core(ModelVariant())
    names = ("interval_top", "interval_bottom", "interval_duration", "interval_sigma")
    plain = replace(core, **dict.fromkeys(names, np.empty(0)))
    vague = replace(core, **dict(zip(names, np.array([[24.0], [68.0], [0], [1e12]]), strict=True)))
    short, general = (
        GuidedFilter(each, ModelVariant(), 4, 2, first_reference(core)).log_likelihood(
            theta, keys(64)
        )
        for each in (plain, vague)
    )
    np.testing.assert_allclose(general - short, -np.log(1e12 * np.sqrt(2 * np.pi)), atol=1e-5)


def test_too_many_overlapping_intervals_are_refused():
    core, _ = awkward_core(ModelVariant())
    intervals = {"interval_top": np.arange(13.0), "interval_bottom": np.full(13, 60.0)}
    with pytest.raises(InputError, match="More than 12 intervals overlap at 12 m"):
        lay_out(replace(core, **intervals), ModelVariant())
