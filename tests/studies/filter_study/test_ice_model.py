"""The ice model behind the filters' interface, against the samplers' own compiled filter."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from scipy.special import logsumexp

from agescale.errors import InputError
from agescale.inference.ensemble.filters import FILTERS, forecast, run_filter
from agescale.inference.streams import draw_keys
from agescale.methods.particle.filtering.filters import BootstrapFilter
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.studies.filter_study.ice_state_space import IceModel

THETA = {
    "A0": 0.03, "a": 10.0, "b": -19.0, "mu": 0.01, "p": 3.0, "s": 0.1,
    "sigma_nu": 2.0, "sigma_eta": 0.002, "sigma_w": 0.6, "A_mean": 0.025, "tau": 500.0,
    "residual_length": 3.0, "sigma_thinning": 0.3, "thinning_length": 10.0, "c1": 0.5,
}  # fmt: skip
VARIANTS = {
    "paper": ModelVariant(age_noise="gaussian"),
    "monotone": ModelVariant(accumulation="mean_reverting", tie_errors="student"),
    "thinning": ModelVariant(age_noise="thinning", isotope_residual="autocorrelated"),
}


def simulated_core(variant):
    """With a gap, two ties at one depth, a withheld tie, a covariate and overlapping intervals."""
    rng = default_rng(1)
    plan = simulate.blank_core(200, 40, 1.0, np.array([12.5, 25.0, 25.0, 33.0]), np.full(4, 60.0))
    plan.isotope[15:20] = np.nan
    plan = replace(
        plan,
        interval_top=np.array([3.0, 6.0, 20.0]),
        interval_bottom=np.array([20.0, 25.0, 38.0]),
        interval_sigma=np.full(3, 50.0),
        covariate=rng.standard_normal((1, len(plan.depth))),
        covariate_name=np.array(["excess"]),
    )
    path = simulate.simulate_paths(plan, variant, THETA, 1, rng)
    core = simulate.observe(plan, variant, THETA, path.age[0], path.log_accumulation[0], rng)
    return core.without_deepest(1)


def nowcasts(model, method, size, rng):
    return list(run_filter(model, model.observations, method=method, size=size, rng=rng))


def log_mean_and_error(estimates):
    return logsumexp(estimates, b=1 / len(estimates)), np.std(estimates) / len(estimates) ** 0.5


@pytest.mark.parametrize("name", VARIANTS)
def test_likelihood_is_that_of_the_samplers_filter(name):
    variant, rng = VARIANTS[name], default_rng(1)
    core = simulated_core(variant)
    model = IceModel(core, variant, THETA)
    runs = [nowcasts(model, "sir_systematic", 4000, rng) for _ in range(12)]
    ours, error = log_mean_and_error([np.nansum([n.log_likelihood for n in run]) for run in runs])
    theirs, their_error = log_mean_and_error(
        BootstrapFilter(core, variant, 4000).log_likelihood(THETA, draw_keys(rng, 24))
    )
    assert np.hypot(error, their_error) < 0.05
    assert ours == pytest.approx(theirs, abs=4 * np.hypot(error, their_error))


@pytest.mark.parametrize("name", ["paper", "thinning"])
@pytest.mark.parametrize("method", FILTERS)
def test_all_filters_agree_where_the_model_is_nearly_linear(name, method):
    model = IceModel(simulated_core(VARIANTS[name]), VARIANTS[name], THETA)
    exact = nowcasts(model, "sir_systematic", 20_000, default_rng(1))[-1].members[:, :2]
    found = nowcasts(model, method, 20_000, default_rng(2))[-1].members[:, :2]
    standardised = (found - exact.mean(axis=0)) / exact.std(axis=0)
    assert standardised.mean(axis=0) == pytest.approx(0, abs=0.15)
    assert standardised.std(axis=0) == pytest.approx(1, abs=0.1)


def test_a_forecast_stops_at_the_bottom_of_the_core():
    model = IceModel(simulated_core(ModelVariant()), ModelVariant(), THETA)
    near_bottom = nowcasts(model, "enkf", 50, default_rng(1))[-3]
    ahead = forecast(model, near_bottom, steps=2, rng=default_rng(1))
    assert (ahead[:, 0] > near_bottom.members[:, 0]).all()
    with pytest.raises(InputError, match="below the bottom of the core, 40 m"):
        forecast(model, near_bottom, steps=3, rng=default_rng(1))


def test_a_missing_parameter_is_named():
    with pytest.raises(InputError, match="no value for sigma_w"):
        IceModel(
            simulated_core(ModelVariant()),
            ModelVariant(),
            {k: THETA[k] for k in THETA.keys() - {"sigma_w"}},
        )
