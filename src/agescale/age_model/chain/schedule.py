"""The Metropolis-Hastings moves of one sweep, as a table. `moves` says what each kind does.

Most moves add years to the sections from knot a to knot c and take as many from those between d and
b, so that no age outside a to b changes. With a = OPEN the years go into the age of the top
instead, and with b = OPEN all deeper ages follow.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from agescale.age_model.chain.arrays import OPEN, ChainModel, MoveKind, MoveTable
from agescale.age_model.chain.sections import nearest
from agescale.age_model.model.grids import Indices

_ROWS_PER_SWEEP = 300  # a move that reads more rows is made only in some sweeps
_SHIFT_MOVES = 6


Move = tuple[int, int, int, int, int, int, int]


def schedule(model: ChainModel) -> MoveTable:
    moves = [*_bends(model), *_of_rows(model), *_of_files(model), *_of_prior(model)]
    return MoveTable(*np.array(moves, np.intp).T.copy())


def _move(model: ChainModel, kind: int, a: int, c: int, d: int, b: int, subject: int = 0) -> Move:
    read = model.sections.last_row[b] - model.sections.first_row[max(a, 0)]
    return kind, a, c, d, b, subject, _period(read)


def _period(rows: int) -> int:
    return 1 + math.isqrt(rows // _ROWS_PER_SWEEP)


def _around(model: ChainModel, first: int, last: int, reach: int = 1) -> tuple[int, int, int, int]:
    """The knots a, c, d and b that move anchors `first` to `last`, and hold those `reach` away."""
    anchors, rows = model.sections.anchors, model.rows
    a = anchors[max(first - reach, 0)]
    b = anchors[min(last + reach, len(anchors) - 1)]
    # An end of the core that nothing holds must follow, or it would hold the ages next to it.
    sections = model.sections
    dated_top = model.top_sigma < model.scales.span or sections.last_row[0] > 0
    if first == 0 or (a == 0 and not dated_top):
        a = OPEN
    dated_bottom = sections.first_row[-1] < len(rows.depth)
    if last == len(anchors) - 1 or (b == anchors[-1] and not dated_bottom):
        b = OPEN
    return a, anchors[first], anchors[last], b


def _halves(top: int, bottom: int) -> Iterator[tuple[int, int, int]]:
    if bottom - top > 1:
        middle = (top + bottom) // 2
        yield top, middle, bottom
        yield from _halves(top, middle)
        yield from _halves(middle, bottom)


def _bends(model: ChainModel) -> Iterator[Move]:
    anchors, bend = model.sections.anchors, MoveKind.BEND
    last, is_free = len(anchors) - 1, model.top_sigma > 0
    for top, bottom in pairwise(anchors):
        for a, c, b in _halves(top, bottom):
            yield _move(model, bend, a, c, c, b)
    for first in range(0 if is_free else 1, last + 1):
        yield _move(model, bend, *_around(model, first, first))
    for reach in (2**level for level in range(1, last.bit_length())):
        for first in [*range(0 if is_free else reach, last, reach), last]:
            yield _move(model, bend, *_around(model, first, first, reach))
    if is_free:
        yield _move(model, bend, OPEN, 0, 0, anchors[1])
        yield _move(model, bend, OPEN, 0, 0, OPEN)
    yield _move(model, bend, anchors[-2], anchors[-1], anchors[-1], OPEN)
    if model.rows.is_interval.any():  # which hold the years of a stretch, but not its ages
        for top, bottom in pairwise(anchors[:-1]):
            yield _move(model, bend, top, bottom, bottom, OPEN)


def _anchor_of_rows(model: ChainModel) -> Indices:
    positions = np.interp(model.rows.depth, model.nodes, model.positions)
    return nearest(model.sections.knots[model.sections.anchors], positions)


def _of_rows(model: ChainModel) -> Iterator[Move]:
    rows, anchor = model.rows, _anchor_of_rows(model)
    crowd = np.bincount(anchor)[anchor]
    for row in np.flatnonzero(~rows.is_interval).tolist():
        is_held = anchor[row] == 0 and model.top_sigma == 0
        knots = _around(model, anchor[row], anchor[row])
        is_loose = knots[0] == knots[-1] == OPEN
        if not (is_held or is_loose or rows.limit[row]) and crowd[row] <= 4:
            yield MoveKind.AIM, *knots, row, 2
        if rows.thickness[row] > 0:
            alone = not is_held and crowd[row] == 1
            yield MoveKind.SAMPLE, *(knots if alone else (0, 0, 0, 0)), row, 1


def _of_files(model: ChainModel) -> Iterator[Move]:
    rows, files = model.rows, len(model.has_scatter)
    robust = np.flatnonzero(model.has_scatter)
    for variant in range(1 + len(model.response)):
        # With many rows, the errors that they share are most of the ages' uncertainty.
        period = 1 if variant == 1 else _period(len(rows.depth))
        for index in [*np.unique(rows.file[rows.shared_sigma != 0]), *(files + robust)]:
            yield MoveKind.ERROR, variant, 0, 0, OPEN, index, period
        for file in robust.tolist():
            yield MoveKind.SCATTER, variant, 0, 0, OPEN, file, period


def _of_prior(model: ChainModel) -> Iterator[Move]:
    for stride in (1, 4, 16):
        yield MoveKind.ROUGHNESS, 0, 0, 0, 0, 0, 1
        if stride == 1 or len(model.sections.anchors) > 4 * stride:
            yield _move(model, MoveKind.ROUGHNESS, 0, 0, 0, OPEN, stride)
    if len(model.distance) > 1:
        for variant in range(_SHIFT_MOVES):
            yield MoveKind.SHIFT, 0, 0, 0, 0, variant % 2, 1
    slots = model.slots
    for slot in range(len(slots.top)):
        if slot >= slots.stated:
            yield MoveKind.HIATUS_BIRTH, 0, 0, 0, 0, slot, 1
        if slots.sd[slot] != 0:
            yield MoveKind.HIATUS_YEARS, 0, 0, 0, 0, slot, 1
        if slots.layers[slot].sum() > 1:
            yield MoveKind.HIATUS_PLACE, 0, 0, 0, 0, slot, 1
