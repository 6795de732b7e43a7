"""Randomize-then-optimize (Bardsley et al., 2014), in the space of the observations.

Draws from the Gaussian at the mode are poor members of a nonlinear model: they miss precise
observations by many σ. Instead each draw x₀ from the prior is moved, within the span of G, until
it meets its own perturbed observations in the full model:

    x = x₀ + G λ,    v λ + r(x) + √v ε = 0,    ε standard normal.

In a linear model x is a draw from the posterior. In any other, its importance weight is

    w = det S / |det(H′ G + diag v)| × exp(−½ eᵀ S⁻¹ e + ½ cᵀ S⁻¹ c),    e = r(x) − H (x − m),

where H′ is the Jacobian at x, and c is e at the mode. The mean of w is the marginal likelihood over
that of the linearised model. Where an error has a mean, it is subtracted from r. Other symbols are
those of `problem` and `linearisation`. Arrays have one draw in each column, but stacks of matrices
are (draws, observations, observations).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agescale.inference.least_squares.arrays import Array, each_times
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.roots import Equation, add_diagonals, find_roots


class Normals(NamedTuple):
    """The mean and the variance v of each row's whitened error, (observations, draws)."""

    mean: Array
    variance: Array


@dataclass(frozen=True)
class Solved:
    unknowns: Array
    multipliers: Array
    """λ."""
    residuals: Array
    misfit: Array
    """The largest error left in each draw's equation, in σ of an observation."""
    gaussian_log_weight: Array
    """The importance weight of the first guess, which is a draw from the Gaussian at the mode."""


class RandomizeThenOptimize:
    """The solver for draws about one mode."""

    def __init__(self, mode: Mode) -> None:
        self.linear, self.problem = mode.linearisation, mode.linearisation.problem
        self.innovation = mode.innovation  # c

    @cached_property
    def _predicted_covariance(self) -> Array:
        """H B Hᵀ."""
        return self.linear.innovation_matrix(self.linear.jacobians, np.zeros(self.problem.count))

    @cached_property
    def _predicted_mean(self) -> Array:
        """H m."""
        return self.linear.times(self.problem.mean + np.zeros((self.problem.unknowns[-1].stop, 1)))

    def innovation_matrices(self, variances: Array) -> Array:
        """S for each column of variances."""
        matrices = np.tile(self._predicted_covariance, (variances.shape[1], 1, 1))
        return add_diagonals(matrices, variances)

    def log_evidence(self, normals: Normals) -> Array:
        """The linearised model's marginal likelihood for each column of errors."""
        matrices = self.innovation_matrices(normals.variance)
        innovations = self.innovation - normals.mean.T
        solved = np.linalg.solve(matrices, innovations[..., None])[..., 0]
        return -(np.sum(solved * innovations, axis=1) + np.linalg.slogdet(matrices)[1]) / 2

    def solve(
        self,
        prior_draws: Array,
        errors: Array,
        normals: Normals | None,
        tolerance: float,
        weigh: bool,
    ) -> tuple[Solved, Array]:
        """Each draw x₀, ε moved to its root, and its log weight.

        Without `normals`, the errors are those of the mode. A draw that finds no root has the
        weight 0. Without `weigh` all others get the weight 1.
        """
        linear = self.linear
        if normals is None:
            variances = np.tile(linear.variances[:, None], errors.shape[1])
            means, inverses = np.tile(linear.means[:, None], errors.shape[1]), linear.inverse
            log_determinant = linear.log_determinant
        else:
            means, variances = normals
            matrices = self.innovation_matrices(variances)
            inverses = np.asarray(np.linalg.inv(matrices), float)
            log_determinant = np.linalg.slogdet(matrices)[1]
        perturbations = np.sqrt(variances) * errors
        predicted = linear.times(prior_draws) - self._predicted_mean
        centre = self.innovation[:, None] - means
        multipliers = -each_times(inverses, centre + predicted + perturbations)
        equation = Equation(linear, prior_draws, perturbations - means, variances)
        residuals = equation.residuals(multipliers)
        linear_errors = variances * multipliers + perturbations
        gaussian = np.sum((linear_errors**2 - (residuals - means) ** 2) / variances, axis=0) / 2
        misfit = find_roots(equation, multipliers, residuals, inverses, tolerance)
        unknowns = equation.unknowns(multipliers)
        log_weights = np.zeros(len(misfit))
        if weigh:
            across = residuals - means - predicted - self._predicted_covariance @ multipliers  # e
            growth = np.sum((across + centre) * each_times(inverses, across - centre), axis=0)
            log_weights += log_determinant - growth / 2
            log_weights -= np.linalg.slogdet(equation.derivatives(unknowns))[1]
        usable = (misfit <= tolerance) & np.isfinite(log_weights)
        found = Solved(unknowns, multipliers, residuals, misfit, gaussian)
        return found, np.where(usable, log_weights, -np.inf)
