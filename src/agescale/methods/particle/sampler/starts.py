"""A wide first guess at the parameters, from the data alone."""

import math

import numpy as np

from agescale.inference.mixture import StudentMixture
from agescale.methods.particle.model.parameters import COEFFICIENT, Ranges, parameter
from agescale.methods.particle.sampler.posterior import IceProblem


def _inside(value: float, limits: tuple[float, float]) -> float:
    """`value`, or a point just inside the limit that it has passed."""
    low, high = limits
    if low < value < high:
        return value
    margin = 0.1 * min(high - low, max(abs(value), abs(low if value <= low else high)) or high)
    return low + margin if value <= low else high - margin


def first_guess(
    problem: IceProblem, slope_factor: float = 1.0, part: Ranges | None = None
) -> StudentMixture:
    """Centred on `slope_factor` times the usual slope, with accumulation to fit the ties.

    `part` has narrower ranges for some parameters, in which the guess is to lie.
    """
    core, ranges = problem.core, problem.ranges | (part or {})
    smooth, observed = core.smoothed_isotopes(), np.isfinite(core.isotope)
    mean, swing = float(np.nanmean(core.isotope)), float(np.nanstd(core.isotope))
    # Accumulation rises by about a tenth for each ‰ of δ18O.
    a = _inside(slope_factor * 10.0 * core.permil, ranges["a"])
    years = core.typical_years((smooth[:-1] - mean) / a)
    accumulation = core.fitting_factor(years)
    b = _inside(mean - a * math.log(accumulation), ranges["b"])
    per_year = problem.model.noise_per == "year"
    variance_scale = years / accumulation if per_year else np.diff(core.depth)
    stride = max(1, min(10, len(smooth) // 8))
    wander = np.square(np.diff(smooth[::stride])).sum() / variance_scale.sum()
    guess = {
        "A0": math.exp(np.clip((smooth[0] - b) / a, -30, 30)),
        "A_mean": accumulation,
        "a": a,
        "b": b,
        "sigma_eta": math.sqrt(wander) / a,
        "sigma_w": float(np.std((core.isotope - smooth)[observed])),
        "residual_length": 2 * core.bin_width,
    }
    theta = {}
    for name, (low, high) in ranges.items():
        value = guess.get(name, parameter(name).guess)
        theta[name] = _inside(low + 0.15 * (high - low) if value is None else value, (low, high))
    # As wide as a factor of 2 in most parameters, or a quarter of a narrow range.
    coordinates = problem.coordinates
    centre, widths = coordinates.points(theta), []
    special = {"A0": 0.3 * swing, "A_mean": 0.5 * swing, "b": 0.1, "sigma_w": 0.3}
    for index, name in enumerate(coordinates.free):
        low, high = ranges[name]
        step = min(abs(theta[name]), (high - low) / 4)
        if parameter(name) is COEFFICIENT:  # its guess is 0
            step = (high - low) / 10
        if theta[name] + step >= high:
            step = -min(step, (theta[name] - low) / 2)
        width = abs(coordinates.points(theta | {name: theta[name] + step}) - centre)[0, index]
        widths.append(min(width, special.get(name, math.inf)))
    return StudentMixture(np.ones(1), centre, np.diag(widths)[None], 12.0)
