"""The adaptive independence proposal of SMC²: a Student-t fitted by cross-validation.

The parameter particles are split into folds. Each fold's proposal is fitted to the other folds'
particles and to their earlier candidates, weighted by importance sampling. Its mean and covariance
start from the weighted moments, and are corrected by a regression of the log posterior.

    points  (point, dimension)  on the scale where the prior is standard normal
    factor  (dimension, dimension)  lower Cholesky factor of a covariance
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve, solve_triangular

from agescale.inference.mixture import StudentMixture
from agescale.inference.weights import Array, effective_size, tempered_weights

_FOLDS = 8
# The covariance is shrunk towards that of the last move, which counts as so many draws.
_VARIANCE_DRAWS = 10
_CORRELATION_DRAWS = 6  # for each dimension
_DEGREES_OF_FREEDOM = 20
# Typical sizes in the regression: of a residual, and of the coefficients for whitened points.
_SCATTER, _SLOPE, _CURVATURE = 1.5, 0.4, 0.1
_PRECISIONS = (0.4, 2.0)  # the range of factors by which it may change a precision


@dataclass
class FittingSample:
    """The weighted points that proposals are fitted to: the population, then its candidates."""

    points: Array
    weights: Array  # of the population, which comes first
    log_weights: Array  # of the candidates
    log_likelihood: Array  # of the candidates
    folds: NDArray[np.int64]
    earlier: Array  # the covariance at the last move, towards which the fit is shrunk

    @classmethod
    def of(
        cls, points: Array, weights: Array, earlier: Array, rng: np.random.Generator
    ) -> "FittingSample":
        """A population without candidates. Copies of one particle share a fold."""
        distinct, family = np.unique(points[:, 0], return_inverse=True)
        folds = (rng.permutation(len(distinct)) % _FOLDS)[family]
        size = 1 / np.square(np.bincount(family, weights)).sum()
        return cls(points.copy(), size * weights, np.empty(0), np.empty(0), folds, earlier)

    def add(
        self, points: Array, log_weights: Array, log_likelihood: Array, folds: NDArray[np.int64]
    ) -> None:
        self.log_likelihood = np.concatenate([self.log_likelihood, log_likelihood])
        self.points = np.concatenate([self.points, points])
        self.log_weights = np.concatenate([self.log_weights, log_weights])
        self.folds = np.concatenate([self.folds, folds])

    def counts(self) -> Array:
        """How many independent draws each point is worth."""
        candidates = np.zeros(len(self.log_weights))
        if len(candidates) and effective_size(self.log_weights) > 0:
            # Clipping the largest weights (Koblents and Míguez 2015) lowers the fit's variance.
            candidates = np.exp(self.log_weights - self.log_weights.max())
            alive = np.sort(candidates[candidates > 0])
            candidates = np.minimum(candidates, alive[-math.ceil(math.sqrt(len(alive)) / 2)])
            candidates *= candidates.sum() / np.square(candidates).sum()
        return np.concatenate([self.weights, candidates])

    def moments(self, counts: Array) -> tuple[Array, Array]:
        """The mean and the shrunk covariance of the points, weighted by `counts`."""
        mean = counts @ self.points / (counts.sum() + 1e-9)
        offsets, size = self.points - mean, counts.sum()
        scatter = (counts * offsets.T) @ offsets
        # Variances change quickly and need few draws, so they are shrunk less than correlations.
        before = np.diag(self.earlier)
        growth = np.sqrt((np.diag(scatter) / before + _VARIANCE_DRAWS) / (size + _VARIANCE_DRAWS))
        carried = self.earlier * np.outer(growth, growth)
        steady = _CORRELATION_DRAWS * len(mean)
        return mean, (scatter + steady * carried) / (size + steady)

    def proposals(self) -> list[StudentMixture]:
        """One for each fold, fitted to the others."""
        counts, fitted = self.counts(), []
        for fold in range(_FOLDS):
            mean, covariance = self.moments(counts * (self.folds != fold))
            factor = np.linalg.cholesky(covariance).astype(float)
            mean, factor = self._corrected(mean, factor, self.folds[len(self.weights) :] != fold)
            fitted.append(StudentMixture(np.ones(1), mean[None], factor[None], _DEGREES_OF_FREEDOM))
        return fitted

    def _corrected(self, mean: Array, factor: Array, use: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The mean and factor, corrected by a quadratic ridge regression of the log posterior.

        This is efficient importance sampling (Richard and Zhang 2007). Moments miss mass that lies
        beyond the candidates; the slope and curvature among the candidates point to it.
        """
        use, size = use & np.isfinite(self.log_weights), len(mean)
        if use.sum() < 4 * size:
            return mean, factor
        points = self.points[len(self.weights) :][use]
        white = solve_triangular(factor, (points - mean).T, lower=True).T
        excess = self.log_likelihood[use] + (np.square(white) - np.square(points)).sum(axis=1) / 2
        weights = tempered_weights(self.log_weights[use], use.sum() / 2)[0]
        weights = weights * weights.sum() / np.square(weights).sum()
        upper = np.triu_indices(size)
        terms = np.hstack([white, white[:, upper[0]] * white[:, upper[1]]])
        terms -= weights @ terms / weights.sum()
        weighted = weights * terms.T
        ridge = np.square(_SCATTER / np.repeat([_SLOPE, _CURVATURE], [size, len(upper[0])]))
        found = solve(weighted @ terms + np.diag(ridge), weighted @ excess, assume_a="pos")
        bend = np.zeros((size, size))
        bend[upper] = found[size:]
        precisions, axes = np.linalg.eigh(np.eye(size) - bend - bend.T)
        covariance = axes / np.clip(precisions, *_PRECISIONS) @ axes.T
        moved = mean + factor @ covariance @ found[:size]
        return moved, factor @ np.linalg.cholesky(covariance)
