"""A minimum of the cost by SciPy's trust-region method, with the Jacobian as a linear map.

Where the cost has many minima, the path decides which one is reached. This is the path that
Paleochrono takes: the same routine and tolerance, on unknowns that are standard normal under the
prior. The symbols are those of `problem`.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from agescale.inference.least_squares.arrays import Array
from agescale.inference.least_squares.problem import Problem

TOLERANCE = 1e-5
MAX_EVALUATIONS = 300


def descend(problem: Problem, start: Array, variances: Array) -> tuple[Array, float, int]:
    """u and the cost at the minimum reached from `start` with a first radius of 1; the steps."""
    from scipy.optimize import least_squares  # slow to import, and few sites need it

    prior, scale = problem.prior, np.sqrt(variances)

    def residuals(step: Array) -> Array:
        noise = start + step
        return np.append(noise, problem.residuals(problem.from_noise(noise[:, None]))[:, 0] / scale)

    def jacobian(step: Array) -> LinearOperator:
        jacobians = problem.jacobians(problem.from_noise((start + step)[:, None])[:, 0])
        parts = list(zip(problem.parts, jacobians, problem.unknowns, strict=True))

        def times(noise: Array) -> Array:
            changes, rows = prior.times(noise.reshape(-1, 1)), np.zeros(problem.count)
            for part, own, span in parts:
                rows[part.rows] += own.times(changes[span])[:, 0]
            return np.append(noise, rows / scale)

        def transposed_times(weights: Array) -> Array:
            direct, rows = np.split(weights.ravel(), [prior.size])
            pulls = [
                own.transposed_times((rows / scale)[part.rows, None]) for part, own, _ in parts
            ]
            return direct + prior.transposed_times(np.concatenate(pulls))[:, 0]

        shape = (prior.size + problem.count, prior.size)
        return LinearOperator(shape, times, transposed_times, dtype=float)

    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), TOLERANCE)
    found = least_squares(
        residuals, 0 * start, jacobian, tr_solver="lsmr", max_nfev=MAX_EVALUATIONS, **tolerances
    )
    return start + found.x, float(found.cost), found.njev
