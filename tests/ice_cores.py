"""Small simulated cores, and answers for them that owe nothing to the kernels."""

from dataclasses import replace

import numpy as np
from scipy import stats

from agescale.flow import thinning
from agescale.methods.particle.model import reference, simulate
from agescale.methods.particle.model.variants import ModelVariant

THETA = {
    "A0": 0.1, "a": 8.0, "b": -20.0, "mu": 0.05, "p": 3.0, "s": 0.2, "sigma_nu": 4.0,
    "sigma_eta": 0.003, "sigma_w": 2.0, "A_mean": 0.08, "tau": 500.0, "residual_length": 3.0,
    "sigma_thinning": 0.3, "thinning_length": 20.0, "c1": 0.5,
}  # fmt: skip


def awkward_core(model):
    """With firn, gaps, a covariate, ties between nodes, and overlapping intervals."""
    rng = np.random.default_rng(5)
    fixed = np.array([10.5, 24.0, 33.0, 45.3, 60.0, 68.0])
    plan = simulate.blank_core(120.0, 72.0, 1.0, fixed, np.zeros(len(fixed)))
    ties = np.array([24.0, 45.3, 68.0])
    isotope = np.where(np.arange(len(plan.depth)) % 3 == 0, plan.isotope, np.nan)
    isotope[30:42] = np.nan
    plan = replace(
        plan,
        surface_age=-50.0,
        density=np.minimum(1, 0.4 + plan.depth[1:] / 30),
        isotope=isotope,
        covariate=rng.standard_normal((1, len(plan.depth))),
        covariate_name=np.array(["excess"], object),
        tie_depth=ties,
        tie_sigma=np.array([50.0, 90.0, 150.0]),
        tie_label=np.array(["simulated"] * 3, object),
        tie_used=np.ones(3, bool),
        interval_top=np.array([10.5, 24.0]),
        interval_bottom=np.array([33.0, 60.0]),
        interval_sigma=np.array([60.0, 120.0]),
    )
    theta = {name: THETA[name] for name in plan.parameter_names(model)}
    if model.noise_per == "metre":
        theta |= {"sigma_nu": 15.0, "sigma_eta": 0.015}
    path = simulate.simulate_paths(plan, model, theta, 1, rng)
    return simulate.observe(plan, model, theta, path.age[0], path.log_accumulation[0], rng), theta


def log_weights(core, model, theta, paths):
    """The log density of all data, given each free run of the model."""
    nodes = np.flatnonzero(np.isfinite(core.isotope))
    expected = reference.expected_isotope(
        core, model, theta, nodes, paths.log_accumulation[:, nodes]
    )
    distance = np.abs(np.subtract.outer(core.depth[nodes], core.depth[nodes]))
    correlation = np.exp(-distance / theta.get("residual_length", 1e-9))
    scatter = stats.multivariate_normal(core.isotope[nodes], theta["sigma_w"] ** 2 * correlation)
    total = core.tempering(model) * scatter.logpdf(expected)

    def age(depth):
        return paths.age[:, core.node(depth)]

    law = stats.t(4) if model.tie_errors == "student" else stats.norm
    z = (core.tie_age - age(core.tie_depth)) / core.tie_sigma
    total += (law.logpdf(z) - np.log(core.tie_sigma)).sum(axis=1)
    spans = age(core.interval_bottom) - age(core.interval_top)
    return total + stats.norm.logpdf(core.interval_duration, spans, core.interval_sigma).sum(axis=1)


# With noise per metre the model is Gaussian, and with ln A within 0.002 of 0 it is linear.
LINEAR = ModelVariant(age_noise="gaussian", noise_per="metre", tempering=0.5)
LINEAR_THETA = {
    "A0": 1.0, "a": 3000.0, "b": -40.0, "mu": 0.05, "p": 3.0, "s": 0.2,
    "sigma_nu": 0.004, "sigma_eta": 1e-4, "sigma_w": 0.7,
}  # fmt: skip


def linear_core():
    rng = np.random.default_rng(2)
    ties = np.array([12.0, 25.0, 40.5, 55.0, 70.0, 79.0])
    plan = simulate.blank_core(120.0, 80.0, 1.0, ties, np.full(len(ties), 0.01))
    path = simulate.simulate_paths(plan, LINEAR, LINEAR_THETA, 1, rng)
    return simulate.observe(plan, LINEAR, LINEAR_THETA, path.age[0], path.log_accumulation[0], rng)


def kalman(core, theta, node=0):
    """ln L of the linear model, and the smoothed mean and sd of the age at `node`.

    The state is the age, ln A, and a copy of the age at `node`. a, b and the σ may be arrays.
    """
    theta = dict(zip(theta, np.broadcast_arrays(*map(np.atleast_1d, theta.values())), strict=True))
    size = len(theta["a"])
    mean, covariance, total = np.zeros((size, 3)), np.zeros((size, 3, 3)), np.zeros(size)

    def observe(component, factor, value, variance):
        nonlocal mean, covariance, total
        cross = covariance[:, component] * np.reshape(factor, (-1, 1))
        spread, miss = factor * cross[:, component] + variance, value - factor * mean[:, component]
        total = total + stats.norm.logpdf(miss, scale=np.sqrt(spread))
        mean = mean + cross * (miss / spread)[:, None]
        covariance = covariance - cross[:, :, None] * cross[:, None] / spread[:, None, None]

    flow = [theta[name][0] for name in ("mu", "p", "s")]
    for k, depth in enumerate(core.depth):
        if k:
            thickness = depth - core.depth[k - 1]
            years = thickness / thinning(depth - thickness / 2, core.ice_thickness, *flow)
            step = np.array([[1, -years, 0], [0, 1, 0], [0, 0, 1]])
            mean, covariance = mean @ step.T + [years, 0, 0], step @ covariance @ step.T
            covariance[:, 0, 0] += theta["sigma_nu"] ** 2 * thickness
            covariance[:, 1, 1] += theta["sigma_eta"] ** 2 * thickness
        if k == node:
            copy = np.eye(3)[[0, 1, 0]]
            mean, covariance = mean @ copy.T, copy @ covariance @ copy.T
        if np.isfinite(core.isotope[k]):
            # A normal density to the power λ is a wider normal density times a constant.
            power, variance = LINEAR.tempering, theta["sigma_w"] ** 2
            observe(1, theta["a"], core.isotope[k] - theta["b"], variance / power)
            total += (1 - power) / 2 * np.log(2 * np.pi * variance) - np.log(power) / 2
        for tie in np.flatnonzero((core.tie_depth == depth) & core.tie_used):
            observe(0, 1.0, core.tie_age[tie], core.tie_sigma[tie] ** 2)
    return total, mean[:, 2], np.sqrt(covariance[:, 2, 2])


def weighted_mean(log_weight, values):
    """Means over the first axis, and their Monte Carlo errors."""
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    mean = weight @ values
    return mean, np.sqrt(weight**2 @ (values - mean) ** 2)


def log_mean(log_weight):
    """ln of the mean weight, and its Monte Carlo error."""
    weight = np.exp(log_weight - log_weight.max())
    error = weight.std() / weight.mean() / np.sqrt(len(weight))
    return log_weight.max() + np.log(weight.mean()), error
