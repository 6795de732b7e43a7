"""Mixtures of multivariate Student t distributions, which serve as proposals.

    q(x) = Σₖ wₖ t_ν(x; mₖ, Lₖ Lₖᵀ)

with weights w, means m, Cholesky factors L of the scale matrices, and ν degrees of freedom.
Points are (point, dimension) arrays. The fit is the expectation-maximisation of Peel and McLachlan
(2000), "Robust mixture modelling using the t distribution", for weighted points.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class StudentMixture:
    weights: Array  # (component,)
    means: Array  # (component, dimension)
    factors: Array  # (component, dimension, dimension), lower triangular
    degrees_of_freedom: float = 8.0

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.factors).transpose(0, 2, 1).astype(float)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """`count` independent points."""
        nu = self.degrees_of_freedom
        component = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.means.shape[1]))
        noise *= np.sqrt(nu / rng.chisquare(nu, (count, 1)))
        return self.means[component] + np.einsum("nij,nj->ni", self.factors[component], noise)

    def by_component(self, points: Array) -> tuple[Array, Array]:
        """ln(weight × density) and the squared Mahalanobis distance, both (component, point)."""
        nu, dimensions = self.degrees_of_freedom, self.means.shape[1]
        white = (points - self.means[:, None]) @ self._whiteners
        distance = np.einsum("kni,kni->kn", white, white)
        constant = math.lgamma((nu + dimensions) / 2) - math.lgamma(nu / 2)
        constant -= dimensions / 2 * math.log(nu * math.pi)
        log_volume = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        log_peak = np.log(self.weights) + constant - log_volume
        return log_peak[:, None] - (nu + dimensions) / 2 * np.log1p(distance / nu), distance

    def log_density(self, points: Array) -> Array:
        """ln q at each point."""
        terms = self.by_component(points)[0]
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def overall_scale(self) -> Array:
        """The scale matrix of the whole: that within the components plus that between them."""
        offsets = self.means - self.weights @ self.means
        within = np.einsum("k,kij,klj->il", self.weights, self.factors, self.factors)
        return within + (self.weights * offsets.T) @ offsets

    def widened(self, factor: float) -> "StudentMixture":
        """The same mixture with every component `factor` times as wide."""
        return StudentMixture(
            self.weights, self.means, self.factors * factor, self.degrees_of_freedom
        )

    def blended(self, other: "StudentMixture", share: float) -> "StudentMixture":
        """This mixture with `share` of another that has the same degrees of freedom."""
        return StudentMixture(
            np.concatenate([self.weights * (1 - share), other.weights * share]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.factors, other.factors]),
            self.degrees_of_freedom,
        )


def fit_mixture(
    points: Array,
    weights: Array,
    components: int,
    rng: np.random.Generator,
    degrees_of_freedom: float = 8.0,
    rounds: int = 25,
) -> StudentMixture:
    """A mixture fitted to weighted points, in `rounds` steps of expectation-maximisation.

    Each scale matrix is shrunk towards the overall covariance, so none collapses on a few points.
    A single component simply takes the points' mean and covariance.
    """
    nu = degrees_of_freedom
    weights = weights / weights.sum()
    used = weights > 1e-3 / len(weights)
    points, weights = points[used], weights[used] / weights[used].sum()
    dimensions = points.shape[1]
    centre = weights @ points
    overall = (weights * (points - centre).T) @ (points - centre)
    overall += np.diag(1e-9 * np.diag(overall) + 1e-18)
    factor = np.linalg.cholesky(overall).astype(float)
    if components == 1:
        return StudentMixture(np.ones(1), centre[None], factor[None], nu)

    shrinkage = dimensions * np.square(weights).sum()  # the weight of so many effective points
    means = centre + 0.7 * (points[rng.choice(len(points), components, p=weights)] - centre)
    equal = np.full(components, 1 / components)
    mixture = StudentMixture(equal, means, np.stack([factor] * components), nu)
    for _ in range(rounds):
        terms, distance = mixture.by_component(points)
        responsibilities = np.exp(terms - terms.max(axis=0))
        responsibilities *= weights / responsibilities.sum(axis=0)
        mass = responsibilities.sum(axis=1) + shrinkage
        # A t is a normal with a random precision, whose expectation discounts distant points.
        influence = responsibilities * (nu + dimensions) / (nu + distance)
        means = (influence @ points + 1e-9 * centre) / (influence.sum(axis=1, keepdims=True) + 1e-9)
        offsets = points - means[:, None]
        scatter = (offsets * influence[:, :, None]).transpose(0, 2, 1) @ offsets
        factors = np.linalg.cholesky((scatter + shrinkage * overall) / mass[:, None, None])
        mixture = StudentMixture(mass / mass.sum(), means, factors.astype(float), nu)
    return mixture
