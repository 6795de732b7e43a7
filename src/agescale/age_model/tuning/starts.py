"""Starting points for the search: paths drawn by a particle filter along a stretch of knots.

Each particle draws the shift at the next knot from the Gaussian prior, given its shifts so far, and
is weighted by the samples between the two knots. So many alignments are followed at once, however
far they lie from the prior's mean. The filter takes the residuals as independent, with less weight.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.knots import duration_ratio
from agescale.age_model.tuning.likelihood import RecordModel
from agescale.age_model.tuning.relation import Relation
from agescale.inference.least_squares.islands import systematic

PARTICLES = 800
_POWERS = (1.0, 0.6, 0.3)  # tempering powers of the likelihood; each path takes one
_WIDENINGS = (1.0, 1.6, 2.5)  # factors on the prior's σ; each path takes one
_BLUR = 0.2  # the target is smoothed over this share of a step's σ, so that near misses survive


def draw_path(
    knot_age: Array,
    mean: Array,
    covariance: Array,
    knots: slice,
    records: Sequence[tuple[RecordModel, Relation]],
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """One path's shifts at `knots`, which are neighbours in one track, and how uncertain each is.

    δ is counted from `knot_age`, and its prior is N(`mean`, `covariance`).
    The filter runs up or down, at random.
    """
    way, power, widening = (rng.choice(each) for each in ((1, -1), _POWERS, _WIDENINGS))
    order = np.arange(knots.start, knots.stop)[::way]
    root = widening * cholesky(covariance[np.ix_(order, order)], lower=True)
    widths = _BLUR * root.diagonal()
    likelihoods = [
        _Likelihood(model, relation)
        for model, relation in records
        if model.span.start <= knots.start < model.span.stop
    ]
    noise, log_weights = rng.standard_normal((PARTICLES, len(order))), np.zeros(PARTICLES)
    shift = np.zeros(PARTICLES)
    for step, knot in enumerate(order):
        before, shift = shift, mean[knot] + noise[:, : step + 1] @ root[step, : step + 1]
        if step == 0:
            continue
        upper, lower = (before, shift)[::way]
        above = min(knot, knot - way)
        for likelihood in likelihoods:
            log_weights += power * likelihood(above, upper, lower, widths[step])
        pair, years = slice(above, above + 2), knot_age[above + 1] - knot_age[above]
        variance = widening**2 * np.diff(np.diff(covariance[pair, pair]), axis=0).item()
        expected = years + mean[above + 1] - mean[above]
        log_weights -= _shrinking_cost(years + lower - upper, expected, variance)
        weights = np.exp(log_weights - log_weights.max())
        if weights.sum() ** 2 < PARTICLES / 2 * (weights @ weights):
            kept = systematic(weights, PARTICLES, rng)
            noise[:, : step + 1], shift = noise[kept, : step + 1], shift[kept]
            log_weights[:] = 0
    chosen = np.argmax(log_weights + rng.gumbel(size=PARTICLES))
    return (mean[order] + root @ noise[chosen])[::way], root.diagonal()[::way]


def _shrinking_cost(years: Array, expected: float, variance: float) -> Array:
    """What a log-normal prior adds to a Gaussian one, for durations shorter than `expected`."""
    ratio = np.minimum(duration_ratio(years, expected), 1)
    return (np.log(ratio) ** 2 - (ratio - 1) ** 2) * expected**2 / (2 * variance)


class _Likelihood:
    def __init__(self, model: RecordModel, relation: Relation) -> None:
        self._model, self._relation = model, relation
        # The drift is left out: fitted to a wrong alignment, it would hide that one's misfit.
        self._levelled = model.values - relation.offset
        self._firsts = np.searchsorted(model.knot, np.arange(model.span.stop - model.span.start))
        correlation = np.median(model.neighbour_correlation(relation))
        self._independent = (1 - correlation) / (1 + correlation)  # the share of such samples

    def __call__(self, knot: int, upper: Array, lower: Array, width: float) -> Array:
        """The log likelihood of the samples below `knot`, for each particle's two shifts."""
        model, relation = self._model, self._relation
        some = slice(*self._firsts[knot - model.span.start :][:2])
        age = model.reference[some, None] + upper + model.fraction[some, None] * (lower - upper)
        value, lost = model.target.roughly(age, width)
        variance = relation.scatter**2 + relation.slope**2 * lost
        misfit = self._levelled[some, None] - relation.slope * value
        return -self._independent / 2 * np.sum(misfit**2 / variance + np.log(variance), axis=0)
