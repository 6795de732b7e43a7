"""Triangular transport maps, which straighten a curved distribution so that a mixture fits it.

Source: Parno and Marzouk (2018), "Transport map accelerated Markov chain Monte Carlo". Here the map
is affine in each coordinate, as in an autoregressive flow:

    z_j = (x_j − m_j(x_1 … x_j−1)) / exp(l_j(x_1 … x_j−1))

for standardised x. The location m follows a curved ridge, and the log scale l a funnel. Both are
linear in the same features, and are fitted by weighted ridge regression. The features of x_j are
x_j itself, s_j, s_j³ and the products s_j s_k for k ≤ j, where s = 3 tanh(x / 3) keeps the
polynomials bounded far from the data. Points are (point, dimension) arrays.
"""

import math
from dataclasses import dataclass

import numpy as np

from agescale.inference.mixture import StudentMixture
from agescale.inference.weights import Array

_PENALTY = 5.0  # the weight, in effective points, that pulls each coefficient to zero
_DEFENSIVE_SHARE = 0.2
_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)  # of a standard normal


def _feature_count(coordinates: int) -> int:
    """The constant, and the features of so many coordinates."""
    return 1 + 3 * coordinates + coordinates * (coordinates + 1) // 2


class _Features:
    """(feature, point) values, which grow by one coordinate at a time."""

    def __init__(self, points: int, dimensions: int) -> None:
        self._all = np.empty((_feature_count(dimensions), points))
        self._all[0] = 1.0
        self._bounded = np.empty((dimensions, points))
        self._known = 0

    @property
    def values(self) -> Array:
        return self._all[: _feature_count(self._known)]

    def add(self, x: Array) -> None:
        j = self._known
        rows = self._all[_feature_count(j) : _feature_count(j + 1)]
        s = self._bounded[j] = 3 * np.tanh(x / 3)
        rows[0], rows[1], rows[2] = x, s, s * s * s / 3
        np.multiply(self._bounded[: j + 1], s, out=rows[3:])
        self._known += 1


@dataclass(frozen=True)
class TriangularMap:
    mean: Array  # (dimension,), which with `sd` standardises the points
    sd: Array
    coefficients: list[Array]  # for each coordinate, (2, feature): those of m and of l

    @classmethod
    def identity(cls, dimensions: int) -> "TriangularMap":
        zeros = [np.zeros((2, _feature_count(j))) for j in range(dimensions)]
        return cls(np.zeros(dimensions), np.ones(dimensions), zeros)

    def forward(self, points: Array) -> tuple[Array, Array]:
        """z, and ln |det dx/dz|."""
        x = ((points - self.mean) / self.sd).T
        z, log_volume = np.empty(x.shape), np.full(len(points), np.log(self.sd).sum())
        features = _Features(*points.shape)
        for j, coefficients in enumerate(self.coefficients):
            location, log_scale = coefficients @ features.values
            z[j] = (x[j] - location) * np.exp(-log_scale)
            log_volume += log_scale
            features.add(x[j])
        return z.T, log_volume

    def inverse(self, z: Array) -> tuple[Array, Array]:
        """The points that `forward` takes to z, and ln |det dx/dz|."""
        x, log_volume = np.empty(z.T.shape), np.full(len(z), np.log(self.sd).sum())
        features = _Features(*z.shape)
        for j, coefficients in enumerate(self.coefficients):
            location, log_scale = coefficients @ features.values
            x[j] = location + z[:, j] * np.exp(log_scale)
            log_volume += log_scale
            features.add(x[j])
        return self.mean + self.sd * x.T, log_volume


def _fit_coordinate(features: Array, x: Array, weights: Array, unbounded: list[int]) -> Array:
    """The coefficients of m and l, fitted in turns. l does without the `unbounded` features."""
    penalty = np.full(len(features), _PENALTY * (weights @ weights))
    penalty[0] = 0.0
    scale_penalty = 4 * penalty
    scale_penalty[unbounded] = 1e12
    gram = (features * weights) @ features.T
    location = np.linalg.solve(gram + np.diag(0.1 * penalty), features @ (weights * x))
    scale_inverse = np.linalg.inv(gram + np.diag(scale_penalty))
    log_scale = np.zeros(len(features))
    log_scale[0] = math.log(weights @ np.abs(x - location @ features) / _MEAN_ABSOLUTE + 1e-9)
    for _ in range(3):
        # Fisher scoring on the absolute residuals, which outliers sway less than the squares.
        size = np.abs(x - location @ features) / _MEAN_ABSOLUTE
        for _ in range(2):
            fitted = log_scale @ features
            working = fitted + np.minimum(size * np.exp(-fitted), 5) - 1
            log_scale = scale_inverse @ (features @ (weights * working))
        weighted = features * (weights * np.exp(-2 * (log_scale @ features)))
        location = np.linalg.solve(weighted @ features.T + np.diag(penalty), weighted @ x)
    log_scale[unbounded] = 0.0
    return np.array([location, log_scale])


def fit_map(points: Array, weights: Array) -> TriangularMap:
    """A map that takes the points, whose weights sum to 1, to about a standard normal."""
    mean = weights @ points
    sd = np.sqrt(weights @ (points - mean) ** 2) + 1e-12
    features, coefficients = _Features(*points.shape), []
    for j, x in enumerate(((points - mean) / sd).T):
        unbounded = [_feature_count(k) for k in range(j)]
        coefficients.append(_fit_coordinate(features.values, x, weights, unbounded))
        features.add(x)
    return TriangularMap(mean, sd, coefficients)


@dataclass(frozen=True)
class MappedMixture:
    """The distribution of the points whose z follows `mixture`.

    A map extrapolates badly into the far tails, where a chain would then stick. So a share of the
    points comes from `defensive`, if there is one, without the map.
    """

    transport: TriangularMap
    mixture: StudentMixture
    defensive: StudentMixture | None = None

    @classmethod
    def unmapped(cls, mixture: StudentMixture) -> "MappedMixture":
        return cls(TriangularMap.identity(mixture.means.shape[1]), mixture)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """`count` independent points."""
        points = self.transport.inverse(self.mixture.sample(rng, count))[0]
        if self.defensive is not None:
            chosen = rng.random(count) < _DEFENSIVE_SHARE
            points[chosen] = self.defensive.sample(rng, int(chosen.sum()))
        return points

    def log_density(self, points: Array) -> Array:
        """ln of the density at each point."""
        z, log_volume = self.transport.forward(points)
        mapped = self.mixture.log_density(z) - log_volume
        if self.defensive is None:
            return mapped
        defensive = math.log(_DEFENSIVE_SHARE) + self.defensive.log_density(points)
        return np.logaddexp(math.log(1 - _DEFENSIVE_SHARE) + mapped, defensive)

    def widened(self, factor: float) -> "MappedMixture":
        defensive = self.defensive and self.defensive.widened(factor)
        return MappedMixture(self.transport, self.mixture.widened(factor), defensive)
