"""The mode under error laws that are not Gaussian, by iteratively reweighted least squares.

Each row's law is replaced by the normal that stands for it at the current point (`Law.nearest`),
the mode of that Gaussian problem is found, and so on. The symbols are those of `problem`.
"""

import numpy as np

from agescale.inference.least_squares.arrays import Array, Mapper
from agescale.inference.least_squares.gauss_newton import Mode, find_mode
from agescale.inference.least_squares.laws import WIDTHS, Robust
from agescale.inference.least_squares.problem import Problem

_WIDENINGS = (WIDTHS[-1], 32.0, 16.0, 8.0, 4.0, 2.0, 1.4)  # of robust rows, on the way to the mode
_MAX_REWEIGHTINGS = 40


def find_reweighted_mode(problem: Problem, near: Mode | None = None, mapper: Mapper = map) -> Mode:
    """The mode. Its linearisation has μ and v of the last reweighting.

    The cost has a minimum for each plausible set of outliers. The robust rows therefore start with
    wide errors, which shrink to the stated ones (graduated non-convexity; Blake and Zisserman,
    1987), unless the mode of a similar problem is given as `near`.
    """
    if not problem.laws:
        return find_mode(problem, start=near.noise if near else None, mapper=mapper)
    if near is not None:
        return find_mode_from(problem, near.noise, near.unknowns, mapper)
    noise = np.zeros(problem.prior.size)
    is_robust = any(isinstance(law, Robust) for _, law in problem.laws)
    start = problem.from_noise(noise[:, None])[:, 0]
    return find_mode_from(problem, noise, start, mapper, _WIDENINGS if is_robust else ())


def find_mode_from(
    problem: Problem,
    noise: Array,
    unknowns: Array,
    mapper: Mapper = map,
    widenings: tuple[float, ...] = (),
) -> Mode:
    """The mode that is reached from `noise`, with the outliers that `unknowns` imply at first."""
    residuals, iterations = problem.residuals(unknowns[:, None])[:, 0], 0
    for step, widening in enumerate([*widenings, *[1.0] * _MAX_REWEIGHTINGS]):
        _, means, variances = _nearest(problem, residuals, unknowns, widening)
        mode = find_mode(problem, start=noise, means=means, variances=variances, mapper=mapper)
        noise, unknowns, residuals = mode.noise, mode.unknowns, mode.residuals
        if step and widening == 1 and mode.iterations == 0:
            break
        iterations += mode.iterations
    return mode.after(iterations)


def log_evidence(mode: Mode) -> float:
    """`Mode.log_evidence`, with each row's own law in place of its normal."""
    log_shares, _, _ = _nearest(mode.linearisation.problem, mode.residuals, mode.unknowns, 1.0)
    return mode.log_evidence + float(log_shares.sum())


def outlier_probability(problem: Problem, residuals: Array, unknowns: Array) -> Array:
    """The probability that each row is an outlier, from columns of members; NaN if not robust."""
    found, count = np.full(problem.count, np.nan), residuals.shape[1]
    batches = [slice(first, first + 128) for first in range(0, count, 128)]
    for rows, law in problem.laws:
        if isinstance(law, Robust):
            parts = (law.outlier_probability(residuals[rows, b], unknowns[:, b]) for b in batches)
            found[rows] = sum(part.sum(axis=1) for part in parts) / count
    return found


def _nearest(problem: Problem, residuals: Array, unknowns: Array, widening: float) -> Array:
    """The log share, μ and v of every row, as (3, observations)."""
    found = np.tile([[0.0], [0.0], [1.0]], problem.count)
    for rows, law in problem.laws:
        width = widening if isinstance(law, Robust) else 1.0
        normal = law.nearest(residuals[rows, None], unknowns[:, None], width)
        found[:, rows] = normal.log_share[:, 0], normal.mean[:, 0], normal.variance[:, 0]
    return found
