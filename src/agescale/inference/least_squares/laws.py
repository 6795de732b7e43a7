"""Error laws: how the whitened residual of a row is distributed.

The solver is Gaussian at heart, so a law gives its density in three forms: exactly, for the
members' importance weights; as the one normal that stands for it near a point, for the search of
the mode; and as a mixture of normals, for the proposals.

r  (rows, columns)      whitened residuals, model minus observation
x  (unknowns, columns)  all unknowns of the problem, for a law that depends on more than r
w                       a factor on the stated σ: 1, but for outliers
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import logsumexp

from agescale.inference.least_squares.arrays import Array

OUTLIER_SHARE = 0.05
WIDTHS = np.array([1.0, 5.0, 25.0, 125.0])
LOG_SHARES = np.log([1 - OUTLIER_SHARE, *(OUTLIER_SHARE * np.array([0.6, 0.3, 0.1]))])


def log_normal(residuals: Array, variances: Array | float) -> Array:
    return -(residuals**2 / variances + np.log(2 * np.pi * variances)) / 2


@dataclass(frozen=True)
class Components:
    """A mixture of normals for each row. Arrays are (rows, components)."""

    log_share: Array
    """−∞ for a component that a row does not have. The shares need not sum to 1."""
    mean: Array
    variance: Array
    looseness: Array
    """0 for those that follow the law's peak, and more the wider they are (see `labels`)."""

    @classmethod
    def of(cls, rows: int, *values: Array | float) -> "Components":
        """From numbers or arrays that broadcast, in the order of the fields."""
        return cls(*(np.array(a) for a in np.broadcast_arrays(*values, np.zeros((rows, 1)))[:-1]))

    @classmethod
    def joined(cls, parts: "list[Components]") -> "Components":
        return cls(*(np.hstack([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def log_terms(self, r: Array) -> Array:
        """ln(share × density), as (rows, columns, components)."""
        deviation = r[:, :, None] - self.mean[:, None]
        return self.log_share[:, None] + log_normal(deviation, self.variance[:, None])


class Law:
    """The standard normal law. Every other overrides some of these methods."""

    def log_density(self, r: Array, x: Array, w: float = 1.0) -> Array:
        return log_normal(r, w**2)

    def nearest(self, r: Array, x: Array, w: float = 1.0) -> Components:
        """One normal for each row, which stands for the law near the single column r."""
        return Components.of(len(r), 0.0, 0.0, w**2, 0.0)

    def components(self, r: Array, x: Array, pull: Array) -> Components:
        """A mixture that is close to the law wherever the posterior lies.

        r and x are those of the mode. `pull` is how far the rest of the fit draws each row from
        its own peak.
        """
        return self.nearest(r, x)


@dataclass(frozen=True)
class Robust(Law):
    """Any row may be an outlier (the contaminated normal of Box and Tiao, 1968).

    A row has the `inlier` law with probability 0.95, and else 5, 25 or 125 times its stated σ.
    """

    inlier: Law

    def log_density(self, r: Array, x: Array, w: float = 1.0) -> Array:
        return logsumexp(self._log_terms(r, x), axis=0)

    def outlier_probability(self, r: Array, x: Array) -> Array:
        terms = self._log_terms(r, x)
        return -np.expm1(terms[0] - logsumexp(terms, axis=0))

    def nearest(self, r: Array, x: Array, w: float = 1.0) -> Components:
        """The normal with the same height and slope at r, if no row's σ is under `w`."""
        each = self._with_shares([self.inlier.nearest(r, x, max(own, w)) for own in WIDTHS])
        terms = each.log_terms(r)[:, 0]
        total = logsumexp(terms, axis=1, keepdims=True)
        precisions = np.exp(terms - total) / each.variance
        variance = 1 / precisions.sum(axis=1, keepdims=True)
        mean = variance * np.sum(precisions * each.mean, axis=1, keepdims=True)
        return Components.of(len(r), total - log_normal(r - mean, variance), mean, variance, 0.0)

    def components(self, r: Array, x: Array, pull: Array) -> Components:
        wide = [self.inlier.nearest(0 * r, x, w) for w in WIDTHS[1:]]
        return self._with_shares([self.inlier.components(r, x, pull), *wide])

    def _log_terms(self, r: Array, x: Array) -> Array:
        return LOG_SHARES[:, None, None] + [self.inlier.log_density(r, x, w) for w in WIDTHS]

    @staticmethod
    def _with_shares(parts: list[Components]) -> Components:
        return Components.joined(
            [
                Components(c.log_share + share, c.mean, c.variance, c.looseness + 2 * np.log(w))
                for c, share, w in zip(parts, LOG_SHARES, WIDTHS, strict=True)
            ]
        )
