"""One record's likelihood of the shifts δ at the knots, linearised about uncertain ages.

The model and its symbols are in `relation`. V is replaced by its regression μ + g (t − t̂) + e from
`target`. The sum ε + (a + a′) e is taken as a first-order autoregression, so all work is linear in
the samples. The fitted ones of a and b, and the drifts, are integrated out.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from agescale.age_model.model.grids import Array, Indices, blend, bracket, middles
from agescale.age_model.tuning.knots import KnotPrior
from agescale.age_model.tuning.records import TunedRecord
from agescale.age_model.tuning.relation import (
    Autoregression,
    Drift,
    Relation,
    drift_shapes,
)
from agescale.age_model.tuning.target import Smoothed, SmoothedTarget

_GUESSED_CORRELATION = 0.8  # of the record with its target, at the start of a search
_SLOPE_PRIOR, _OFFSET_PRIOR = 2.0, 10.0  # σ, in units of the record's and the target's own
_OFFSET_DRIFT, _SLOPE_DRIFT = (30, 30), (100, 12)  # samples between values; the most values
_AVERAGED_SAMPLES = 300  # enough for a mean over a long record
_LEAST_SCATTER = 1e-3  # of the record's standard deviation
_CORRELATIONS = (1e-3, 0.995)  # the range of a fitted one, between typical neighbours


@dataclass(frozen=True)
class Linearised:
    """ln p(d | δ) = `constant` − ½ δᵀ Λ δ + ηᵀ δ, on the knots of the record's track."""

    precision: Array  # Λ
    shift: Array  # η
    constant: float
    coefficients: Array
    """Of a, b and the values of a′ and b′, each over its prior σ: given δ, their mean is this
    matrix times (1, δ). Its rows are 0 for those that are given."""
    coefficient_precision: Array
    """The precision matrix of those coefficients, given δ."""
    absorbed: float
    """The variance that they give the modelled record, on average over the samples."""
    local_mean: Array | float
    """The local mean of μ. The slope's drift acts about it, so that it moves no offset."""
    target: Smoothed
    age_correlation: Array
    """The correlation of e between neighbouring samples."""
    about: Array
    """The δ about which it was linearised."""


def _pairs(knot: Indices, fraction: Array, knots: int) -> sparse.csr_array:
    """Takes the weights of all samples, then those of all pairs of neighbours, to Σ w φᵢ φⱼᵀ,
    flattened. φ is a sample's row in the interpolation from the knots."""
    count = len(knot)
    first, second = np.append(np.arange(count), np.arange(1, count)), np.r_[:count, : count - 1]
    ends, weights = knot[:, None] + np.arange(2), np.column_stack([1 - fraction, fraction])
    places = ends[first, :, None] * knots + ends[second, None, :]
    products = weights[first, :, None] * weights[second, None, :]
    columns = np.repeat(np.arange(len(first)), 4)
    return sparse.csr_array((products.ravel(), (places.ravel(), columns)), (knots**2, len(first)))


class RecordModel:
    def __init__(
        self, record: TunedRecord, target: SmoothedTarget, prior: KnotPrior, at: int
    ) -> None:
        """`at` is the record's position among those of `prior`."""
        self.record, self.target, self.reference = record, target, prior.sample_ages[at]
        track = next(track for track in prior.tracks if track.holds(record))
        self.span, self.values = track.span, record.samples.value
        self.knot, self.fraction = bracket(track.term.depth, record.term.depth)
        self._interpolation = blend(self.knot, self.fraction, len(track.term.depth))
        self._to_knots = self._interpolation.T
        self._pairs = _pairs(self.knot, self.fraction, len(track.term.depth))
        self._wander = self._interpolation @ prior.wander[self.span]
        gaps = np.diff(record.term.depth)
        self._spacing = float(np.median(gaps[gaps > 0]))
        # Two samples that nearly coincide still differ by their errors of measurement.
        self._gaps = np.maximum(gaps, self._spacing / 2)
        given = record.settings
        self._centre = target.mean if given.offset is None else 0.0
        self._is_fitted = np.array([given.slope is None, given.offset is None])
        # A relation drifts only if the user has left it all to be fitted.
        drifts = given.offset is None and given.correlation_length is None
        none = np.empty((0, len(self.values)))
        self._offset_shapes = drift_shapes(len(self.values), *_OFFSET_DRIFT) if drifts else none
        drifts = drifts and given.slope is None
        self._slope_shapes = drift_shapes(len(self.values), *_SLOPE_DRIFT) if drifts else none

    def unrelated(self) -> "RecordModel":
        """The same record with a slope of 0."""
        model = copy(self)
        model._is_fitted = self._is_fitted & [False, True]
        return model

    def ages(self, shift: Array) -> Array:
        return self.reference + self._interpolation @ shift[self.span]

    def age_variances(self, covariance: Array) -> Array:
        """The variance of each sample's age that comes from the knots' shifts."""
        own, f, k = covariance[self.span, self.span], self.fraction, self.knot
        return (1 - f) ** 2 * own[k, k] + 2 * f * (1 - f) * own[k, k + 1] + f**2 * own[k + 1, k + 1]

    def widths(self, covariance: Array) -> Array:
        """The σ of each sample's age."""
        return np.sqrt(self.age_variances(covariance) + self._wander)

    def neighbour_correlation(self, relation: Relation) -> Array:
        return np.exp(-self._gaps / relation.length) if relation.length else 0 * self._gaps

    def guess(self, prior: KnotPrior, sign: float) -> Relation:
        """A relation that matches the record's mean and spread; `sign` is for a fitted slope."""
        given, spread = self.record.settings, self.values.std()
        variances = self.age_variances(prior.covariance)
        seen = self.target.at(self.ages(prior.mean), np.sqrt(variances))
        lost = np.mean(seen.variance + seen.slope**2 * variances)
        sign = {None: sign, "positive": 1, "negative": -1}[given.slope_sign]
        target_spread = np.sqrt(seen.value.var() + lost) or self.target.sd
        slope = given.slope or sign * _GUESSED_CORRELATION * spread / target_spread
        return Relation(
            slope,
            self.values.mean() - slope * seen.value.mean()
            if given.offset is None
            else given.offset,
            given.scatter or spread * np.sqrt(1 - _GUESSED_CORRELATION**2),
            self._spacing if given.correlation_length is None else given.correlation_length,
            Drift(abs(slope) / 4 if len(self._slope_shapes) else 0.0),
            Drift(spread / 4 if len(self._offset_shapes) else 0.0),
        )

    def linearise(self, shift: Array, covariance: Array, relation: Relation) -> Linearised:
        """The likelihood, linearised about δ ~ N(`shift`, `covariance`)."""
        age, a = self.ages(shift), relation.local_slope
        width = self.widths(covariance)
        seen, age_correlation = self.target.at(age, width), self._age_correlation(age, width)
        noise = self._noise(relation, seen.variance, age_correlation)

        given, spread = self.record.settings, self.values.std()
        offset = self.values.mean() if given.offset is None else given.offset
        misfit = self.values - offset - (given.slope or 0) * (seen.value - self._centre)
        misfit += a * seen.slope * (age - self.reference)
        # The columns of a and b are scaled so that their coefficients are standard normal.
        columns = np.array([seen.value - self._centre, np.ones(len(age))])
        columns *= (spread * self._scales * self._is_fitted)[:, None]
        shapes = self._slope_shapes
        local_mean = (shapes @ seen.value / shapes.sum(axis=1)) @ shapes
        by_slope = shapes * (relation.slope_drift.sd * (seen.value - local_mean))
        by_offset = relation.offset_drift.sd * self._offset_shapes
        columns = np.vstack([misfit, columns, by_slope, by_offset])
        weighted = noise.precision_times(columns)
        products = columns @ weighted.T
        with_shift = self._to_knots @ (a * seen.slope * weighted).T
        inner = products[1:, 1:] + np.eye(len(columns) - 1)
        cross = np.column_stack([products[1:, 0], -with_shift[:, 1:].T])
        inverse = np.linalg.inv(inner)
        coefficients = inverse @ cross
        explained = cross.T @ coefficients
        constant = products[0, 0] - explained[0, 0]
        constant += noise.log_determinant + np.linalg.slogdet(inner)[1]
        some = columns[1:, :: 1 + len(age) // _AVERAGED_SAMPLES]
        slopes, knots = a * seen.slope, len(with_shift)
        bands = np.append(noise.diagonal * slopes**2 / 2, noise.beside * slopes[1:] * slopes[:-1])
        half = (self._pairs @ bands).reshape(knots, knots)
        return Linearised(
            half + half.T - explained[1:, 1:],
            with_shift[:, 0] + explained[0, 1:],
            -constant / 2,
            coefficients,
            inner,
            float(np.sum(some * (inverse @ some)) / some.shape[1]),
            local_mean,
            seen,
            age_correlation,
            shift,
        )

    def cost(self, age: Array, width: Array, relation: Relation) -> float:
        """Half the sum of the squared, whitened residuals, at ages whose σ is `width`."""
        seen = self.target.at(age, width)
        noise = self._noise(relation, seen.variance, self._age_correlation(age, width))
        residuals = self.values - relation.record_for(seen.value)
        return float(residuals @ noise.precision_times(residuals)) / 2

    def _age_correlation(self, age: Array, width: Array) -> Array:
        """The correlation of e between neighbouring samples."""
        return np.exp(-np.abs(np.diff(age)) / np.clip(middles(width), 1e-9, self.target.memory))

    @property
    def _scales(self) -> Array:
        return np.array([_SLOPE_PRIOR / self.target.sd, _OFFSET_PRIOR])

    def _noise(self, relation: Relation, lost: Array, age_correlation: Array) -> Autoregression:
        """ε + (a + a′) e, where `lost` is the variance of e."""
        own, lost = relation.scatter**2, relation.local_slope**2 * lost
        sd = np.sqrt(own + lost)
        covariance = own * self.neighbour_correlation(relation)
        covariance += np.sqrt(lost[1:] * lost[:-1]) * age_correlation
        return Autoregression(sd, np.minimum(covariance / (sd[1:] * sd[:-1]), 0.999))

    def _coefficients(
        self, linear: Linearised, shift: Array, covariance: Array, relation: Relation
    ) -> tuple[Array, Array]:
        """The means and variances of those of `linear`, over this distribution of δ.

        Ages that bend to the record make it look more like its target than it is. As in the M step
        of EM, the variance of V that δ leaves open therefore holds the slopes back.
        """
        slopes = np.zeros((2 + len(self._slope_shapes), len(self.values)))
        slopes[0] = self.values.std() * self._scales[0] * self._is_fitted[0]
        slopes[2:] = relation.slope_drift.sd * self._slope_shapes
        left_open = linear.target.slope**2 * self.age_variances(covariance)
        # Scaled to the number of ways in which the ages bend, which allows for correlation.
        bends = np.sum(linear.precision * covariance[self.span, self.span])
        left_open *= bends / (np.sum(relation.local_slope**2 * left_open) or np.inf)
        precision = linear.coefficient_precision.copy()
        precision[: len(slopes), : len(slopes)] += (slopes * left_open) @ slopes.T
        inverse = np.asarray(np.linalg.inv(precision), float)
        given_shift = linear.coefficients @ np.append(1, shift[self.span])
        return inverse @ linear.coefficient_precision @ given_shift, inverse.diagonal()

    def _with_coefficients(
        self, linear: Linearised, shift: Array, covariance: Array, relation: Relation
    ) -> Relation:
        """With a, b, a′ and b′ fitted to this distribution of δ."""
        given, spread = self.record.settings, self.values.std()
        fitted, variances = self._coefficients(linear, shift, covariance, relation)
        slope, level = fitted[:2] * spread * self._scales
        slope, offset = given.slope or slope, given.offset
        if given.slope_sign and (slope > 0) != (given.slope_sign == "positive"):
            slope = 0.0
        if offset is None:
            offset = self.values.mean() + level - slope * self._centre
        split, least = 2 + len(self._slope_shapes), _LEAST_SCATTER * spread
        by_slope = relation.slope_drift.refitted(
            self._slope_shapes, fitted[2:split], variances[2:split], least / self.target.sd
        )
        by_offset = relation.offset_drift.refitted(
            self._offset_shapes, fitted[split:], variances[split:], least
        )
        by_offset = replace(
            by_offset, values=by_offset.values - by_slope.values * linear.local_mean
        )
        return Relation(slope, offset, relation.scatter, relation.length, by_slope, by_offset)

    def refit(
        self, linear: Linearised, shift: Array, covariance: Array, relation: Relation
    ) -> Relation:
        """One step towards the fitted parts of the relation, given δ ~ N(`shift`, `covariance`)."""
        given, seen, spread = self.record.settings, linear.target, self.values.std()
        relation = self._with_coefficients(linear, shift, covariance, relation)
        moved, a = self._interpolation @ (shift - linear.about)[self.span], relation.local_slope
        residual = self.values - relation.record_for(seen.value + seen.slope * moved)
        unsure = a * seen.slope * np.sqrt(self.age_variances(covariance))
        lost = a**2 * seen.variance
        weight = 1 / (relation.scatter**2 + lost)
        # The fixed point of this is the maximum of the likelihood for independent residuals.
        squares = residual**2 + unsure**2 + linear.absorbed
        ratio = np.sum(weight**2 * squares) / weight.sum()
        scatter = given.scatter or max(relation.scatter * np.sqrt(ratio), _LEAST_SCATTER * spread)
        relation = replace(relation, scatter=scatter)
        if given.correlation_length is not None:
            return relation
        products = residual[1:] * residual[:-1] + unsure[1:] * unsure[:-1] + linear.absorbed
        products -= np.sqrt(lost[1:] * lost[:-1]) * linear.age_correlation
        pairs = weight[1:] * weight[:-1]
        variance = np.average(squares - lost, weights=weight**2)
        observed = np.average(products, weights=pairs) / max(variance, scatter**2 / 2)
        modelled = np.average(self.neighbour_correlation(relation), weights=pairs)
        ratio = np.log(max(modelled, 1e-300)) / np.log(np.clip(observed, *_CORRELATIONS))
        shortest, longest = -self._spacing / np.log(_CORRELATIONS)
        return replace(relation, length=float(np.clip(relation.length * ratio, shortest, longest)))
