"""Matching records to their targets, which gives tie points where the match is beyond doubt.

1. The whole record is compared with the target in a few hundred cells. The *evidence* is the
   logarithm of the Bayes factor of "it follows the target, at least in places" against "it is
   unrelated".
2. If there is some, the core is dated with the ties, and the comparison is repeated about those
   ages in five times as many cells. Ties from this *detail* replace the first ones where it is
   shared. The match is *firm* if either comparison gives strong evidence. Modest evidence that
   the detail does not bear out counts for nothing; if there is no detail, it is *tentative*.
3. A smooth record may have no more to offer than its *outline*, such as a single deglaciation. So
   slow a feature can be far from simultaneous in two places, and its ties get a wide error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.cells import Cells, Target, make_cells
from agescale.age_model.tuning.lattice import Lattice, fit_lattice
from agescale.age_model.tuning.likeness import Comparison, Innovations, StatedRelation
from agescale.age_model.tuning.paths import PathSum
from agescale.age_model.tuning.records import TunedRecord
from agescale.age_model.tuning.ties import Alignment, MatchedTies, choose_ties
from agescale.inference.streams import stream

Grade = Literal["firm", "tentative", "outline", "ambiguous", "none"]

WHOLE = Comparison("whole", (0.45, 0.75, 0.92), switch=0.02, window=0.2)
DETAIL = Comparison("detail", (0.3, 0.6, 0.85), switch=0.005, window=0.06)
OUTLINE = Comparison("outline", (0.5, 0.8, 0.93), switch=0.03, window=0.6, with_level=True)
# Between the poles, whose records are related but not alike, the evidence reaches 10.
_PROMISING, _FIRM, _FIRM_IN_DETAIL = 5, 15, 20
_OUTLINE_EVIDENCE, _OUTLINE_CORRELATION = 10, 0.9
_SMOOTH = 0.98  # the correlation of neighbouring cells in a record that is only an outline
_CELLS, _MOST_CELLS, _DETAIL_CELLS = 220, 800, 1200
_FINER = 1.5  # times as many cells, or the detail is not worth comparing
_DRAWS = 600


@dataclass(frozen=True)
class AgeMembers:
    """The ages of one core's solid or gas."""

    depth: Array
    age: Array
    """(members, depths); NaN near the top where there is no gas age."""

    @cached_property
    def _dated(self) -> tuple[Array, Array]:
        dated = np.isfinite(self.age).all(axis=0)
        return self.depth[dated], self.age[:, dated]

    @property
    def top(self) -> float:
        """The first depth at which every member has an age."""
        return float(self._dated[0][0])

    def at(self, depth: Array) -> Array:
        nodes, ages = self._dated
        return np.array([np.interp(depth, nodes, row) for row in ages])

    def median(self, depth: Array) -> Array:
        nodes, ages = self._dated
        return np.interp(depth, nodes, np.median(ages, axis=0))


@dataclass(frozen=True)
class Match:
    record: TunedRecord
    grade: Grade
    """A record that is `ambiguous` follows its target, but could do so at several ages."""
    sign: int
    """Of the slope."""
    alignments: list[Alignment]
    """Of the whole record or its outline, then of the detail if that is shared."""
    ties: MatchedTies

    @property
    def log_evidence(self) -> float:
        return max(each.log_evidence for each in self.alignments)


Dating = Callable[[Sequence[Match]], list[AgeMembers]]
"""Dates the cores with the ties of these matches too, and gives the members for each record."""


def match_records(records: Sequence[TunedRecord], date: Dating, seed: int) -> list[Match]:
    """Each record is matched by itself at first, and then with the help of the others' ties."""
    wholes = [
        _match_whole(record, members, stream(seed, "tuning", "whole", at))
        for at, (record, members) in enumerate(zip(records, date([]), strict=True))
    ]
    matches = [whole.proven for whole in wholes]
    for at, (record, whole) in enumerate(zip(records, wholes, strict=True)):
        rng, others = stream(seed, "tuning", "detail", at), matches[:at] + matches[at + 1 :]
        if not len(whole.hoped.ties) and any(len(other.ties) for other in others):
            whole = _match_whole(record, date(others)[at], rng)
        matches[at] = whole.proven
        if whole.detail and whole.hoped.grade == "firm" and len(whole.hoped.ties):
            detailed = _with_detail(
                whole.hoped, whole.detail, date([*others, whole.hoped])[at], rng
            )
            if whole.proven.grade == "firm" or detailed.log_evidence >= _FIRM_IN_DETAIL:
                matches[at] = detailed
    return matches


class _Whole(NamedTuple):
    proven: Match
    hoped: Match
    """What the match becomes if the detail bears it out."""
    detail: Cells | None
    """None if the record or the target has no finer detail."""


def _divide(record: TunedRecord, target: Target, members: AgeMembers) -> tuple[Cells, Cells | None]:
    """The cells for the whole record, and those for its detail."""
    kept = record.term.depth >= members.top - 1e-6
    depth, value = record.term.depth[kept], record.samples.value[kept]
    age = members.median(depth)
    finest = target.finest(age[0], age[-1], 2 * _MOST_CELLS)
    count = np.clip(2 * target.features(age[0], age[-1]), _CELLS, _MOST_CELLS)
    whole = make_cells(depth, value, age, round(min(count, finest)))
    detail = make_cells(
        depth, value, age, round(min(max(_DETAIL_CELLS, 2 * count), finest)), target
    )
    return whole, detail if len(detail) >= _FINER * len(whole) else None


def _match_whole(record: TunedRecord, members: AgeMembers, rng: np.random.Generator) -> _Whole:
    target = Target(record.target_age, record.target_value)
    cells, detail = _divide(record, target, members)
    ages = members.at(cells.edges)
    lattice = fit_lattice(ages, paces=15, least_spread=0.1, most_ages=600_000)
    unrelated = PathSum(lattice).log_total

    def align(how: Comparison, sign: int) -> Alignment:
        likelihood = Innovations(cells, target, lattice, how, sign)
        return _align(cells, ages, lattice, likelihood, unrelated, rng)

    given = record.settings.sign
    sign, found = given or 1, align(WHOLE, given or 1)
    if relation := record.settings.relation:  # it is used if the record bears it out
        stated = StatedRelation(cells, target, lattice, WHOLE, relation)
        found = max(
            found,
            _align(cells, ages, lattice, stated, unrelated, rng),
            key=attrgetter("log_evidence"),
        )
    elif not given:
        opposite = align(WHOLE, -1)
        if opposite.log_evidence > found.log_evidence:
            sign, found, opposite = -1, opposite, found
        found = found.mixed_with(opposite)  # against a cycle, half a cycle away may fit as well

    def graded(grade: Grade, own: Alignment) -> Match:
        ties = choose_ties(own)
        if grade != "none" and not own.is_matched.any():
            grade = "ambiguous"
        return Match(record, grade, sign, [own], ties.none() if grade == "none" else ties)

    if found.log_evidence >= _FIRM:
        return _Whole(match := graded("firm", found), match, detail)
    if found.log_evidence >= _PROMISING and detail is None:
        return _Whole(match := graded("tentative", found), match, detail)
    match = graded("none", found)
    # An outline alone cannot show the sign: upside down and reversed, a ramp is the same ramp.
    if found.log_evidence > 0 and sign == (given or 1) and cells.memory > _SMOOTH:
        outline = align(OUTLINE, sign)
        alike = sign * outline.correlation(target) >= _OUTLINE_CORRELATION
        if alike and outline.log_evidence >= _OUTLINE_EVIDENCE:
            return _Whole(match := graded("outline", outline), match, detail)
    hoped = graded("firm", found) if found.log_evidence >= _PROMISING else match
    return _Whole(match, hoped, detail)


def _with_detail(
    match: Match, cells: Cells, members: AgeMembers, rng: np.random.Generator
) -> Match:
    record, (whole,) = match.record, match.alignments
    target, ages = Target(record.target_age, record.target_value), members.at(cells.edges)
    # Weakly shared detail adds up only along a path that stays true, which takes a fine lattice.
    lattice = fit_lattice(ages, paces=17, least_spread=0.05, most_ages=1_200_000)
    likelihood = Innovations(cells, target, lattice, DETAIL, match.sign)
    detail = _align(cells, ages, lattice, likelihood, PathSum(lattice).log_total, rng)
    if detail.log_evidence < _FIRM:
        return match
    ties = match.ties.replaced_by(detail, whole.cells.edges)
    return replace(match, alignments=[whole, detail], ties=ties)


def _align(
    cells: Cells,
    members: Array,
    lattice: Lattice,
    likelihood: Innovations | StatedRelation,
    unrelated: float,
    rng: np.random.Generator,
) -> Alignment:
    """`unrelated` is the lattice's `log_total` without a record."""
    total = PathSum(lattice, likelihood)
    draws = total.draw(_DRAWS, rng)
    evidence = total.log_total - unrelated
    return Alignment(
        likelihood.how.scale, cells, draws.age, draws.regime > 0, evidence, members.std(axis=0)
    )
