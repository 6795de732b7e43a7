"""Calibration of radiocarbon dates (Bronk Ramsey 2008, Archaeometry 50, 249-275).

A sample of calendar age t has the radiocarbon age y ~ N(μ(t), s² + σ(t)²), where

    y     the measured age less the reservoir age (¹⁴C yr BP)
    s     its 1σ, with that of the reservoir age in quadrature
    μ, σ  the curve and its 1σ, linear between its knots

The calibrated density is this likelihood as a function of t, scaled to integrate to 1 over the
range of the curve. Calendar ages are in years before 1950.
"""

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_NEGLIGIBLE_SIGMAS = 8.0  # beyond these the likelihood is under 1e-13 of its peak
_PALEOCHRONO_SIGMAS = 5.0
# In 1963 the curve fell by 2,000 radiocarbon years in one year, so a date's peak is days wide.
_BOMB_STEP, _MOST_STEPS = 5.0, 1000  # ¹⁴C yr; between two knots


@dataclass(frozen=True)
class Curve:
    """A calibration curve. Each array is (knots,)."""

    name: str
    age: Array  # calendar years BP, increasing
    radiocarbon_age: Array  # μ
    sigma: Array  # σ

    def at(self, age: Array) -> tuple[Array, Array]:
        """μ and σ at calendar ages."""
        return np.interp(age, self.age, self.radiocarbon_age), np.interp(age, self.age, self.sigma)

    def log_likelihood(self, measured: Array | float, sigma: Array | float, age: Array) -> Array:
        """ln p(y | t), which is −∞ beyond the curve's ends. The arguments broadcast."""
        mean, curve_sigma = self.at(age)
        variance = sigma**2 + curve_sigma**2
        value = -0.5 * ((measured - mean) ** 2 / variance + np.log(2 * np.pi * variance))
        return np.where((age >= self.age[0]) & (age <= self.age[-1]), value, -np.inf)

    @cached_property
    def yearly(self) -> tuple[Array, Array, Array]:
        """t, μ and σ at every whole calendar year."""
        age = np.arange(np.ceil(self.age[0]), np.floor(self.age[-1]) + 1)
        return age, *self.at(age)

    @cached_property
    def nodes(self) -> tuple[Array, Array, Array]:
        """t, μ and σ at every whole year, and after 1950 also as often as μ changes by 5 years."""
        recent = np.flatnonzero(self.age[:-1] < 0)
        steps = np.ceil(np.abs(np.diff(self.radiocarbon_age))[recent] / _BOMB_STEP).astype(int)
        between = (
            np.linspace(self.age[knot], self.age[knot + 1], count + 2)
            for knot, count in zip(recent, np.minimum(steps, _MOST_STEPS), strict=True)
        )
        fine = np.concatenate([np.empty(0), *between])
        age = np.union1d(self.yearly[0], fine[fine < 0])
        return age, *self.at(age)

    def continued(self, bomb: "Curve") -> "Curve":
        """This curve, with the knots of `bomb` that are younger than all of its own."""
        young = bomb.age < self.age[0]
        parts = zip(astuple(bomb)[1:], astuple(self)[1:], strict=True)
        return Curve(
            f"{self.name} and {bomb.name}", *(np.r_[new[young], old] for new, old in parts)
        )

    def support(self, measured: float, sigma: float) -> Array:
        """The run of `nodes` that holds all but a negligible part of a density."""
        age, mean, curve_sigma = self.nodes
        distance = np.abs(measured - mean) / np.hypot(sigma, curve_sigma)
        near = np.flatnonzero(distance < distance.min() + _NEGLIGIBLE_SIGMAS)
        return age[max(near[0] - 1, 0) : near[-1] + 2]


@dataclass(frozen=True)
class CalibratedDates:
    """Dates on one curve, as `calibrate` makes them. Each array is (dates,)."""

    curve: Curve
    radiocarbon_age: Array  # y
    radiocarbon_sigma: Array  # s
    log_integral: Array  # ln ∫ p(y | t) dt
    mean: Array  # of the calibrated density
    sd: Array

    def log_density(self, ages: Array) -> Array:
        """The logarithm of each date's density (per year) at ages of shape (dates, ...)."""
        shape = (-1,) + (1,) * (ages.ndim - 1)
        measured, sigma = self.radiocarbon_age.reshape(shape), self.radiocarbon_sigma.reshape(shape)
        return self.curve.log_likelihood(measured, sigma, ages) - self.log_integral.reshape(shape)

    def density(self, date: int) -> tuple[Array, Array]:
        """Calendar ages, a year apart or less, and one date's density (per year) at each."""
        measured, sigma = self.radiocarbon_age[date], self.radiocarbon_sigma[date]
        years = self.curve.support(measured, sigma)
        log_likelihood = self.curve.log_likelihood(measured, sigma, years)
        return years, np.exp(log_likelihood - self.log_integral[date])

    def on_grids(self, nodes: int) -> tuple[Array, Array]:
        """Even grids of ages over each density's central 99.9%, and its mean around each node.

        Both are (dates, nodes). Unlike a value at the node, the mean misses no narrow peak.
        """
        ages, densities = np.empty((2, len(self.mean), nodes))
        for date in range(len(self.mean)):
            years, density = self.density(date)
            below = np.concatenate(
                [[0], np.cumsum(np.diff(years) * (density[1:] + density[:-1])) / 2]
            )
            youngest, oldest = np.interp([0.0005, 0.9995], below, years)
            edges = np.linspace(youngest, oldest, nodes + 1)
            ages[date] = (edges[1:] + edges[:-1]) / 2
            densities[date] = np.diff(np.interp(edges, years, below)) / np.diff(edges)
        return ages, densities

    def subset(self, dates: NDArray[np.intp]) -> "CalibratedDates":
        names = ("radiocarbon_age", "radiocarbon_sigma", "log_integral", "mean", "sd")
        return replace(self, **{name: getattr(self, name)[dates] for name in names})


def calibrate(curve: Curve, radiocarbon_age: Array, sigma: Array) -> CalibratedDates:
    """Calibrate dates y ± s (¹⁴C yr BP), by the trapezoidal rule on the curve's `nodes`."""
    log_integral, mean, sd = np.empty((3, len(sigma)))
    for date, (measured, error) in enumerate(zip(radiocarbon_age, sigma, strict=True)):
        years = curve.support(measured, error)
        log_likelihood = curve.log_likelihood(measured, error, years)
        peak = log_likelihood.max()
        widths = np.convolve(np.diff(years), [0.5, 0.5])
        weights = np.exp(log_likelihood - peak) * widths
        log_integral[date] = peak + np.log(weights.sum())
        mean[date], sd[date] = _mean_and_sd(years, weights)
    return CalibratedDates(curve, radiocarbon_age, sigma, log_integral, mean, sd)


def paleochrono_moments(curve: Curve, radiocarbon_age: Array, sigma: Array) -> tuple[Array, Array]:
    """The mean and standard deviation (yr BP) to which Paleochrono reduces each date y ± s.

    It truncates y to whole years, and keeps the calendar years between the youngest (left out)
    and the oldest at which |μ − y| < 5s. That window ignores the curve's σ, so precise old dates
    come out too narrow. Both results are NaN for a date whose window is empty.
    """
    age, curve_mean, _ = curve.yearly
    mean, sd = np.full((2, len(sigma)), np.nan)
    for date, (measured, error) in enumerate(zip(np.trunc(radiocarbon_age), sigma, strict=True)):
        near = np.flatnonzero(np.abs(curve_mean - measured) < _PALEOCHRONO_SIGMAS * error)
        if len(near) > 1:
            years = age[near[0] + 1 : near[-1] + 1]
            weights = np.exp(curve.log_likelihood(measured, error, years))
            mean[date], sd[date] = _mean_and_sd(years, weights)
    return mean, sd


def _mean_and_sd(years: Array, weights: Array) -> tuple[float, float]:
    mean = float(np.average(years, weights=weights))
    return mean, float(np.sqrt(np.average((years - mean) ** 2, weights=weights)))
