"""A linear Gaussian model, for which the Kalman filter gives the exact answer."""

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from agescale.inference.ensemble.filters import Array, Model
from agescale.studies.filter_study import ensemble_statistics
from agescale.studies.filter_study.case import FilterCase, Quantity, described, labels

STEPS = 50


class LinearGaussian(Model):
    """A damped oscillator that drives a slow, unobserved store; x₀ is standard normal."""

    transition = np.array([[0.9, 0.3, 0.0], [-0.3, 0.9, 0.0], [0.2, 0.0, 0.8]])
    noise_root = np.array([[0.5, 0.0, 0.0], [0.2, 0.4, 0.0], [0.0, 0.1, 0.3]])
    operator = np.array([[1.0, 0.0, 0.0], [0.5, 1.0, 0.0]])
    error_sd = np.array([0.8, 1.5])

    def initial(self, size: int, rng: Generator) -> Array:
        return rng.standard_normal((3, size)).T

    def advance(self, states: Array, step: int, rng: Generator) -> Array:
        noise = rng.standard_normal((3, len(states)))
        return (self.transition @ states.T + self.noise_root @ noise).T

    def predict(self, states: Array, step: int) -> Array:
        return (self.operator @ states.T).T

    def observe(self, states: Array, step: int, rng: Generator) -> Array:
        return self.predict(states, step) + self.error_sd * rng.standard_normal((2, len(states))).T

    def log_likelihood(self, states: Array, step: int, observation: Array) -> Array:
        z = (observation - self.predict(states, step)) / self.error_sd
        densities = -0.5 * z * z - np.log(self.error_sd * np.sqrt(2 * np.pi))
        return densities[:, ~np.isnan(observation)].sum(axis=1)


def linear_case(rng: Generator, steps: int = STEPS) -> FilterCase:
    """Simulated observations, with a quarter of them missing and a gap of three steps."""
    model = LinearGaussian()
    states = [model.initial(1, rng)]
    for step in range(1, steps):
        states.append(model.advance(states[-1], step, rng))
    truth = np.concatenate(states)
    observations = model.observe(truth, 0, rng)
    observations[rng.random(observations.shape) < 0.25] = np.nan
    observations[steps // 2 : steps // 2 + 3] = np.nan
    return FilterCase(
        name="simulated_linear",
        title="simulated linear Gaussian model",
        model=model,
        observations=observations,
        axis=Quantity("step", "step", "1"),
        positions=np.arange(steps, dtype=float),
        states=tuple(Quantity(name, name, "1") for name in ("position", "velocity", "store")),
        components=tuple(Quantity(name, name, "1") for name in ("position", "mixture")),
        truth=truth,
        simulated=True,
    )


def kalman_filter(observations: Array) -> tuple[Array, Array, float]:
    """Means (step, 3), covariances (step, 3, 3) and ln L under `LinearGaussian`."""
    model = LinearGaussian()
    mean, covariance, log_likelihood = np.zeros(3), np.eye(3), 0.0
    means, covariances = [], []
    for step, observation in enumerate(observations):
        if step > 0:
            mean = model.transition @ mean
            covariance = model.transition @ covariance @ model.transition.T
            covariance += model.noise_root @ model.noise_root.T
        seen = ~np.isnan(observation)
        operator = model.operator[seen]
        surprise = observation[seen] - operator @ mean
        spread = operator @ covariance @ operator.T + np.diag(model.error_sd[seen] ** 2)
        gain = np.linalg.solve(spread, operator @ covariance).T
        mean, covariance = mean + gain @ surprise, covariance - gain @ operator @ covariance
        log_likelihood -= 0.5 * surprise @ np.linalg.solve(spread, surprise)
        log_likelihood -= 0.5 * np.linalg.slogdet(2 * np.pi * spread)[1]
        means.append(mean)
        covariances.append(covariance)
    return np.array(means), np.array(covariances), float(log_likelihood)


def exact_reference(case: FilterCase) -> xr.Dataset:
    """The Kalman filter's answer, in the form in which `compare` takes a reference run."""
    mean, covariance, _ = kalman_filter(case.observations)
    variance = covariance.diagonal(axis1=1, axis2=2)
    moments = np.stack([mean, variance, np.zeros_like(mean), np.full_like(mean, 3.0)], axis=1)
    low, high = ndtri(ensemble_statistics.BINNED_RANGE)
    edges = np.linspace(low, high, ensemble_statistics.BINS + 1)
    limits = mean[:, None] + edges[[0, -1], None] * np.sqrt(variance)[:, None]
    counts = 1e12 * np.diff([0, *ndtr(edges), 1]) * np.ones_like(mean)[..., None]
    variables = {
        "nowcast_moment": described(("step", "moment", "state"), moments, "exact moments"),
        "bin_limit": described(("step", "side", "state"), limits, "range of the equal bins"),
        "bin_count": described(("step", "state", "bin"), counts, "expected of 10¹² members"),
    }
    return xr.Dataset(variables, {"step": case.positions, **labels("state", case.states)})
