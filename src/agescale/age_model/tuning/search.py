"""The search for the solutions of a tuning problem, from many starts.

1. Without the records, the other observations give a reference chronology and a prior at knots.
2. Each start is a path from `starts`, or the prior itself. `alignment` takes it to a solution.
3. Each stretch of the best solution is searched again, until that brings no gain.
4. The best distinct solutions go through the full model, and are aligned again from there.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.age_model.problem import make_problem
from agescale.age_model.tuning.alignment import Aligner, Alignment
from agescale.age_model.tuning.knots import (
    KnotPrior,
    ages_at,
    knot_prior,
    place_knots,
    tie_points,
)
from agescale.age_model.tuning.likelihood import RecordModel
from agescale.age_model.tuning.records import TunedRecord
from agescale.age_model.tuning.relation import Drift, Relation
from agescale.age_model.tuning.starts import draw_path
from agescale.age_model.tuning.target import SmoothedTarget
from agescale.inference.least_squares.arrays import Mapper
from agescale.inference.least_squares.gauss_newton import Mode, find_mode
from agescale.tables.observations import Observations

DISTINCT = 3.0  # two solutions differ if, at some knot, by more than this many of their joint σ
MAX_SWEEPS = 8
# For every so many `starts`, one more sweep in a row must find nothing better.
_STARTS_PER_SWEEP = 6
_REACH = 7.0  # the targets are tabulated over this many prior σ of age
_MIN_STRETCH = 6  # knots
_NEGLIGIBLE_GAIN = 2.0  # of the log evidence

Streams = Callable[..., np.random.Generator]  # by the names and numbers of a piece of work


@dataclass(frozen=True)
class Candidate:
    alignment: Alignment
    starts: int
    """How many starts ended here."""


class Search:
    """One group of sites. `tables` are its other observations, and `untuned` their mode."""

    def __init__(
        self,
        cores: Sequence[Core],
        tables: Sequence[Observations],
        records: Sequence[TunedRecord],
        untuned: Mode,
    ) -> None:
        self.cores, self.tables, self.records, self.untuned = cores, tables, records, untuned
        ages = ages_at(cores, untuned.unknowns, [record.term for record in records])
        self._tracks = place_knots(records, ages)
        prior = knot_prior(cores, tables, records, self._tracks, untuned)
        self._starts = max(record.settings.starts for record in records)
        self._targets = []
        for record in records:
            own = next(track.span for track in self._tracks if track.holds(record))
            age, sd = (prior.knot_age + prior.mean)[own], prior.sd[own]
            # Wide enough for the starts, and for the filters to stay clear of the ends.
            margin = _REACH * sd + 0.01 * np.ptp(age)
            span = np.min(age - margin), np.max(age + margin)
            self._targets.append(SmoothedTarget(record, *span, 1.5 * sd.max()))
        self.first = Aligner(prior, self.models(prior))

    def models(self, prior: KnotPrior) -> list[RecordModel]:
        pairs = enumerate(zip(self.records, self._targets, strict=True))
        return [RecordModel(record, target, prior, at) for at, (record, target) in pairs]

    def aligner(self, reference: Mode) -> Aligner:
        prior = knot_prior(self.cores, self.tables, self.records, self._tracks, reference)
        return Aligner(prior, self.models(prior))

    def knot_ages(self, unknowns: Array) -> Array:
        return np.concatenate(ages_at(self.cores, unknowns, [t.term for t in self._tracks]))

    def candidates(self, streams: Streams, mapper: Mapper = map) -> list[Candidate]:
        """The distinct solutions from starts over the whole core, the best first.

        Half of the starts guess how the records follow their targets, with either sign; the
        others take that from the best solution so far.
        """
        aligner, prior = self.first, self.first.prior
        spans = [track.span for track in self._tracks]
        count, nothing = self._starts, 0 * prior.covariance

        def guesses(number: int) -> list[Relation]:
            """Records take their signs from the bits of `number`."""
            signs = [-1 if number >> at & 1 else 1 for at in range(len(aligner.models))]
            return [m.guess(prior, sign) for m, sign in zip(aligner.models, signs, strict=True)]

        def start(number: int, relations: Sequence[Relation] | None) -> Alignment:
            if number == 0 or (number == 1 and self._has_open_signs):
                return aligner.align(nothing, 0 * prior.mean, guesses(number))
            track, relations = number // 2 % len(spans), relations or guesses(number)
            records = list(zip(aligner.models, relations, strict=True))
            rng = streams("start", number)
            path = draw_path(
                prior.knot_age, prior.mean, prior.covariance, spans[track], records, rng
            )
            pinned = _pinned(nothing, 0 * prior.mean, spans[track], *path)
            return aligner.align(*pinned, relations)

        half = max(2, count // 2)
        found = list(mapper(partial(start, relations=None), range(half)))
        best = max(found, key=lambda each: each.log_evidence).relations
        known = best if all(relation.slope for relation in best) else None
        found += mapper(partial(start, relations=known), range(half, count))
        return distinct([Candidate(each, 1) for each in found])

    @property
    def _has_open_signs(self) -> bool:
        return any(r.settings.slope is None and not r.settings.slope_sign for r in self.records)

    def restart_stretches(
        self, candidates: list[Candidate], streams: Streams
    ) -> tuple[list[Candidate], bool]:
        """Search each stretch of the best solution afresh, with the rest of it held.

        A long record can slip by a cycle in many places, and no one start avoids them all.
        Returns all solutions, and whether the last sweeps over the stretches found none better.
        """
        aligner, best = self.first, candidates[0].alignment
        found, tried, fruitless = list(candidates), [best], 0
        needed = max(1, self._starts // _STARTS_PER_SWEEP)
        for sweep in range(MAX_SWEEPS + needed):
            before = best.log_evidence
            for number, knots in enumerate(self._stretches()):
                precision, shift = _released(best, knots)
                mean, covariance, _ = aligner.posterior(precision, shift)
                records = list(zip(aligner.models, best.relations, strict=True))
                rng = streams("stretch", sweep, number)
                path, width = draw_path(best.prior.knot_age, mean, covariance, knots, records, rng)
                reach = (DISTINCT + 1) * np.hypot(width, best.sd[knots])
                gaps = [np.abs(path - each.mean[knots]) for each in tried]
                if np.all(np.array(gaps) <= reach, axis=1).any():
                    continue
                pinned = _pinned(precision, shift, knots, path, width)
                other = aligner.align(*pinned, best.relations)
                found.append(Candidate(other, 1))
                if other.log_evidence > best.log_evidence:
                    best, tried = other, []
                tried.append(other)
            fruitless = fruitless + 1 if best.log_evidence < before + _NEGLIGIBLE_GAIN else 0
            if fruitless == needed:
                return distinct(found), True
        return distinct(found), False

    def _stretches(self) -> Iterator[slice]:
        """Each track, and its halves, quarters and eighths, overlapping by half."""
        for track, parts in product(self._tracks, (1, 2, 4, 8)):
            edges = np.linspace(track.span.start, track.span.stop, 2 * parts + 1).astype(int)
            for first, stop in zip(edges[:-2].tolist(), edges[2:].tolist(), strict=True):
                if stop - first >= _MIN_STRETCH:
                    yield slice(first, stop)

    def unrelated(self) -> Alignment:
        """The solution in which no record follows its target. The slopes must be fitted ones."""
        prior, models = self.first.prior, self.first.models
        aligner = Aligner(prior, [model.unrelated() for model in models])
        relations = [
            replace(model.guess(prior, 1), slope=0.0, slope_drift=Drift()) for model in models
        ]
        return aligner.align(0 * prior.covariance, 0 * prior.mean, relations)

    def mode(self, alignment: Alignment) -> Mode:
        """The mode of the full model, with the records as the alignment's tie points."""
        ties = tie_points(alignment.prior, alignment.precision, alignment.shift)
        linear = self.untuned.linearisation
        problem = make_problem(self.cores, linear.problem.prior, [*self.tables, *ties], {})
        variances = np.append(linear.variances, np.ones(problem.count - linear.problem.count))
        return find_mode(problem, start=self.untuned.noise, variances=variances, iterations=12)

    def refine(self, alignment: Alignment) -> Alignment:
        """Align again, with the model linearised near `alignment`."""
        aligner = self.aligner(self.mode(alignment))
        moved = aligner.prior.knot_age - alignment.prior.knot_age
        shift = alignment.shift - alignment.precision @ moved
        return aligner.align(alignment.precision, shift, alignment.relations)


def _released(alignment: Alignment, knots: slice) -> tuple[Array, Array]:
    """Its Λ and η without what they say of these knots."""
    precision = alignment.precision.copy()
    shift = alignment.shift - precision[:, knots] @ alignment.mean[knots]
    precision[knots] = precision[:, knots] = shift[knots] = 0
    return precision, shift


def _pinned(
    precision: Array, shift: Array, knots: slice, path: Array, width: Array
) -> tuple[Array, Array]:
    """Λ and η with loose tie points added along a path."""
    weight, place = np.zeros((2, len(shift)))
    weight[knots], place[knots] = width**-2, path
    return precision + np.diag(weight), shift + weight * place


def is_same(first: Alignment, second: Alignment) -> bool:
    """Whether the ages agree at every knot, and the slopes in their signs."""
    signs = [np.sign([relation.slope for relation in each.relations]) for each in (first, second)]
    gap = np.abs(first.age - second.age) / np.hypot(first.sd, second.sd)
    return bool(gap.max() <= DISTINCT) and np.array_equal(signs[0], signs[1])


def distinct(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The best of each set of like candidates, with the starts of all; the best first."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda each: -each.alignment.log_evidence):
        for at, other in enumerate(kept):
            if is_same(candidate.alignment, other.alignment):
                kept[at] = replace(other, starts=other.starts + candidate.starts)
                break
        else:
            kept.append(candidate)
    return kept
