"""Mixtures of multivariate Student-t distributions, as independence proposals."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Mixture:
    shares: Array  # (component,)
    means: Array  # (component, dimension)
    roots: Array  # (component, dimension, dimension): lower Cholesky factors of the scale matrices
    freedom: float = 8.0

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.roots).transpose(0, 2, 1).astype(float)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        component = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.means.shape[1]))
        noise *= np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        return self.means[component] + np.einsum("nij,nj->ni", self.roots[component], noise)

    def by_component(self, points: Array) -> tuple[Array, Array]:
        """ln(share × density) and the squared Mahalanobis distance, both (component, point)."""
        nu, size = self.freedom, self.means.shape[1]
        white = (points - self.means[:, None]) @ self._whiteners
        distance = np.einsum("kni,kni->kn", white, white)
        constant = math.lgamma((nu + size) / 2) - math.lgamma(nu / 2)
        constant -= size / 2 * math.log(nu * math.pi)
        volume = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        level = np.log(self.shares) + constant - volume
        return level[:, None] - (nu + size) / 2 * np.log1p(distance / nu), distance

    def log_density(self, points: Array) -> Array:
        terms = self.by_component(points)[0]
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def widened(self, factor: float) -> "Mixture":
        return Mixture(self.shares, self.means, self.roots * factor, self.freedom)

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """This mixture with `share` of another that has the same degrees of freedom."""
        return Mixture(
            np.concatenate([self.shares * (1 - share), other.shares * share]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.roots, other.roots]),
            self.freedom,
        )


def fit_mixture(
    points: Array,
    weights: Array,
    components: int,
    rng: np.random.Generator,
    freedom: float = 8.0,
    rounds: int = 25,
) -> Mixture:
    """Fit by weighted expectation-maximisation (Peel and McLachlan 2000).

    Each scale matrix is shrunk towards the overall covariance, so none collapses on a few points.
    """
    weights = weights / weights.sum()
    used = weights > 1e-3 / len(weights)
    points, weights = points[used], weights[used] / weights[used].sum()
    size = points.shape[1]
    centre = weights @ points
    overall = (weights * (points - centre).T) @ (points - centre)
    overall += np.diag(1e-9 * np.diag(overall) + 1e-18)
    root = np.linalg.cholesky(overall).astype(float)
    if components == 1:
        return Mixture(np.ones(1), centre[None], root[None], freedom)
    prior = size * np.square(weights).sum()  # as much as `size` effective points
    means = centre + 0.7 * (points[rng.choice(len(points), components, p=weights)] - centre)
    mixture = Mixture(
        np.full(components, 1 / components), means, np.stack([root] * components), freedom
    )
    for _ in range(rounds):
        terms, distance = mixture.by_component(points)
        belonging = np.exp(terms - terms.max(axis=0))
        belonging *= weights / belonging.sum(axis=0)
        shares = belonging.sum(axis=1) + prior
        pull = belonging * (freedom + size) / (freedom + distance)
        means = (pull @ points + 1e-9 * centre) / (pull.sum(axis=1, keepdims=True) + 1e-9)
        offsets = points - means[:, None]
        scatter = (offsets * pull[:, :, None]).transpose(0, 2, 1) @ offsets
        roots = np.linalg.cholesky((scatter + prior * overall) / shares[:, None, None])
        mixture = Mixture(shares / shares.sum(), means, roots.astype(float), freedom)
    return mixture
