"""How a record follows its target, and how its residuals behave.

    d = (a + a′) V(t) + b + b′ + ε

d       (samples,)  the record
a, b                the slope and the offset
a′, b′  (samples,)  their drifts along the record, each linear between independent Gaussian values
ε       (samples,)  residuals of σ `scatter`, with correlation exp(−distance / `length`)
"""

from dataclasses import dataclass, field

import numpy as np

from agescale.age_model.model.grids import Array


@dataclass(frozen=True)
class Drift:
    sd: float = 0.0
    values: Array | float = 0.0
    """At each sample."""

    def refitted(
        self, shapes: Array, coefficients: Array, variances: Array, least: float
    ) -> "Drift":
        """From the posterior means and variances of its values, in units of `sd`.

        The new `sd` is one step of MacKay's (1992) maximisation of the evidence.
        """
        if not self.sd:
            return self
        ratio = np.sum(coefficients**2) / max(np.sum(1 - variances), 1e-12)
        return Drift(max(self.sd * np.sqrt(ratio), least), self.sd * coefficients @ shapes)


def drift_shapes(samples: int, spacing: int, most: int) -> Array:
    """(values, samples): the triangles of a drift whose values lie `spacing` samples apart, or more
    if there would be over `most`. A record too short for three has none."""
    count = min(samples // spacing, most) if samples >= 3 * spacing else 0
    position = np.linspace(0, count - 1, samples)
    return np.maximum(1 - np.abs(position - np.arange(count)[:, None]), 0)


@dataclass(frozen=True)
class Relation:
    slope: float
    offset: float
    scatter: float
    length: float
    """In metres; 0 for independent residuals."""
    slope_drift: Drift = field(default_factory=Drift)
    offset_drift: Drift = field(default_factory=Drift)

    @property
    def local_slope(self) -> Array | float:
        return self.slope + self.slope_drift.values

    def record_for(self, target: Array) -> Array:
        """The record without ε, from the target's value at each sample."""
        return self.local_slope * target + self.offset + self.offset_drift.values


class Autoregression:
    """A series with these σ and correlations between neighbours. Its precision is tridiagonal."""

    def __init__(self, sd: Array, correlation: Array) -> None:
        innovation = sd**2 * (1 - np.append(0, correlation) ** 2)
        kept = correlation * sd[1:] / sd[:-1]
        self.beside = -kept / innovation[1:]
        self.diagonal = 1 / innovation - np.append(kept * self.beside, 0)
        self.log_determinant = float(np.log(innovation).sum())

    def precision_times(self, series: Array) -> Array:
        """Along the last axis."""
        result = self.diagonal * series
        result[..., 1:] += self.beside * series[..., :-1]
        result[..., :-1] += self.beside * series[..., 1:]
        return result
