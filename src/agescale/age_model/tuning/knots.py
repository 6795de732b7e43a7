"""The ages of the tuned samples as a small Gaussian problem, and the way back from it.

A track is one core's ice or gas. The ages of its samples are those of a reference chronology plus
a shift δ, which is linear between a few hundred knots. Linearised about the reference, the model
and all other observations give δ a Gaussian prior. What the records then say of δ goes back to the
solver as tie points at the knots, with correlated errors.

δ     (knots,)         of all tracks, end to end, in years
Λ, η  (knots, knots), (knots,)   the records' log likelihood is −½ δᵀ Λ δ + ηᵀ δ
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular

from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.grids import Array, middles
from agescale.age_model.problem import make_problem
from agescale.age_model.tuning.records import TunedRecord
from agescale.inference.least_squares.arrays import spans
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.linearisation import Linearisation
from agescale.tables.observations import Observations, Term

MAX_KNOTS, MIN_TRACK_KNOTS = 240, 80
# Between two knots the age wanders about a straight line. For a random walk, these are the
# variances about the best such line, at the knots and on average, over the variance in the middle
# about the line through the knots' own ages.
_AT_KNOTS, _ON_AVERAGE = 0.58, 1 / 3
_LEAST_RATIO = 0.02
_LEAST_INFORMATION = 1e-4  # of a tie point, over that of the prior; it keeps their σ finite


@dataclass(frozen=True)
class Track:
    term: Term
    """The core, its quantity, and the knots' depths."""
    span: slice
    """Where its knots lie in δ."""
    has_samples_between: np.ndarray
    """Of each pair of neighbouring knots."""

    def holds(self, record: TunedRecord) -> bool:
        return (record.term.core, record.term.quantity) == (self.term.core, self.term.quantity)


@dataclass(frozen=True)
class KnotPrior:
    """What all but the tuned records say of δ."""

    tracks: Sequence[Track]
    knot_age: Array
    """The knots' ages in the reference chronology."""
    sample_ages: list[Array]
    """The ages of each record's samples in the reference chronology."""
    mean: Array
    covariance: Array
    wander: Array
    """The variance of the age about δ near each knot, which the knots cannot follow."""
    log_evidence: float
    """The log evidence of the other observations, in this linearisation and up to a constant."""
    background: Array
    """The mean of δ without any observations."""
    root: Array
    """The Cholesky factor of its covariance without them."""

    def log_correction(self, shift: Array) -> float:
        """ln (the model's prior over its linearisation), at this δ.

        The model's durations are log-normal. Linearised, they can shrink to nothing and beyond at
        little cost, which would favour solutions that the model rules out.
        """
        bent = shift.copy()
        for track in self.tracks:
            years, change = np.diff(self.knot_age[track.span]), np.diff(shift[track.span])
            ratio = duration_ratio(years + change, years)
            excess = np.where(years > 0, years * np.log(ratio) - change, 0)
            bent[track.span] += np.append(0, np.cumsum(excess))
        both = np.column_stack([shift, bent]) - self.background[:, None]
        linear, logarithmic = np.sum(solve_triangular(self.root, both, lower=True) ** 2, axis=0)
        return float(linear - logarithmic) / 2

    @property
    def sd(self) -> Array:
        return np.sqrt(self.covariance.diagonal())


def duration_ratio(years: Array, expected: Array | float) -> Array:
    """Never below `_LEAST_RATIO`; 1 where nothing is `expected`, as in a gas-age inversion."""
    ratio = years / np.where(expected > 0, expected, 1)
    return np.where(expected > 0, np.maximum(ratio, _LEAST_RATIO), 1)


def ages_at(cores: Sequence[Core], unknowns: Array, terms: Sequence[Term]) -> list[Array]:
    """Each term's ages. Gas that is still in the firn gets the age of the top."""
    parts = spans([core.size for core in cores])
    found = {at: profiles(cores[at], unknowns[parts[at]]) for at in {term.core for term in terms}}
    return [
        np.interp(
            term.depth,
            cores[term.core].depth,
            np.nan_to_num(found[term.core][term.quantity], nan=found[term.core]["age"][0]),
        )
        for term in terms
    ]


def place_knots(records: Sequence[TunedRecord], ages: Sequence[Array]) -> list[Track]:
    """Knots at some of the samples, spread evenly both among the samples and over their `ages`."""
    keys = [(record.term.core, record.term.quantity) for record in records]
    limit, terms, between = max(MAX_KNOTS // len(set(keys)), MIN_TRACK_KNOTS), [], []
    for key in dict.fromkeys(keys):
        own = [at for at, each in enumerate(keys) if each == key]
        every = np.concatenate([records[at].term.depth for at in own])
        depth, first = np.unique(every, return_index=True)
        chosen = np.arange(len(depth))
        if len(depth) > limit:
            age = np.maximum.accumulate(np.concatenate([ages[at] for at in own])[first])
            position = chosen / chosen[-1] + (age - age[0]) / (np.ptp(age) or 1)
            wanted = np.linspace(0, position[-1], limit)
            chosen = np.unique(np.rint(np.interp(wanted, position, chosen)).astype(int))
        terms.append(Term(*key, depth[chosen]))
        between.append(np.diff(chosen) > 1)
    places = spans([len(term.depth) for term in terms])
    return [Track(*track) for track in zip(terms, places, between, strict=True)]


def knot_prior(
    cores: Sequence[Core],
    tables: Sequence[Observations],
    records: Sequence[TunedRecord],
    tracks: Sequence[Track],
    reference: Mode,
) -> KnotPrior:
    """The prior of δ given `tables`, which are the first rows of the `reference`'s problem."""
    knots = [track.term for track in tracks]
    centres = [Term(term.core, term.quantity, middles(term.depth)) for term in knots]
    probes = [Observations([t], 0 * t.depth, np.ones(len(t.depth))) for t in [*knots, *centres]]
    prior, unknowns = reference.linearisation.problem.prior, reference.unknowns
    problem = make_problem(cores, prior, [*tables, *probes], {})
    rows, size = sum(map(len, tables)), tracks[-1].span.stop
    variances = np.full(problem.count, 1e12)  # the probes only ask for ages
    variances[:rows] = reference.linearisation.variances[:rows]
    linear = Linearisation(problem, unknowns, variances)
    joint = linear.innovation_matrix(linear.jacobians, np.zeros(problem.count))
    moved, residuals = linear.times(unknowns[:, None]), problem.residuals(unknowns[:, None])
    root = linear.factor[:rows, :rows]
    gain = solve_triangular(root, joint[:rows, rows:], lower=True)
    innovation = solve_triangular(root, (moved - residuals)[:rows, 0], lower=True)
    covariance = joint[rows:, rows:] - gain.T @ gain

    wander = np.concatenate([_wander(covariance, t, size - at) for at, t in enumerate(tracks)])
    covariance = covariance[:size, :size]
    wander += 1e-8 * covariance.diagonal().max() + 1e-6  # a knot at a fixed top has no variance
    return KnotPrior(
        tracks,
        residuals[rows : rows + size, 0],
        ages_at(cores, unknowns, [record.term for record in records]),
        (gain.T @ innovation - moved[rows:, 0])[:size],
        covariance + np.diag(_AT_KNOTS * wander),
        _ON_AVERAGE * wander,
        -float(innovation @ innovation / 2 + np.log(root.diagonal()).sum()),
        -moved[rows : rows + size, 0],
        cholesky(joint[rows:, rows:][:size, :size] + np.diag(_AT_KNOTS * wander), lower=True),
    )


def _wander(covariance: Array, track: Track, offset: int) -> Array:
    """The variance midway between knots about their mean, averaged on both sides of each knot.

    In `covariance`, the midpoint below a knot comes `offset` places after it.
    """
    upper = np.arange(track.span.start, track.span.stop - 1)
    three, weights = np.stack([upper, upper + offset, upper + 1], 1), np.array([-0.5, 1, -0.5])
    variance = covariance[three[:, :, None], three[:, None, :]] @ weights @ weights
    variance = np.maximum(variance, 0) * track.has_samples_between
    return middles(np.pad(variance, 1, mode="edge"))


def tie_points(prior: KnotPrior, precision: Array, shift: Array) -> list[Observations]:
    """For each track, tie points whose Gaussian likelihood is that of Λ and η."""
    tables = []
    for track in prior.tracks:
        own, scale = track.span, prior.sd[track.span]
        levels, axes = eigh(scale[:, None] * precision[own, own] * scale)
        root = scale[:, None] * axes / np.sqrt(np.maximum(levels, 0) + _LEAST_INFORMATION)
        covariance = root @ root.T
        value = prior.knot_age[own] + covariance @ shift[own]
        covariance += np.diag(prior.wander[own] * _AT_KNOTS / _ON_AVERAGE)
        sigma = np.sqrt(covariance.diagonal())
        correlation = cholesky(covariance / sigma / sigma[:, None], lower=True)
        tables.append(Observations([track.term], value, sigma, correlation, kind="tuning"))
    return tables
