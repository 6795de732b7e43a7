"""The arrays that the kernels of the chain engine take. `model` explains and makes them.

This module imports little, since a change in anything that it imports recompiles the kernels.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agescale.age_model.model.grids import Array, Indices
from agescale.age_model.priors.dates.constants import DatesConstants, DatesScales

BUCKET = 5.0  # yr, the step of the index into each calibration curve
NONE = -1  # for an index
MAX_UNSTATED = 8  # hiatuses
OPEN = -1  # for a knot; see `schedule`


class Rows(NamedTuple):
    """Each array is (rows,)."""

    top: Array
    """The depth of an interval's top; for a date, the same as `depth`."""
    depth: Array
    """Of a date, or of an interval's bottom."""
    thickness: Array
    value: Array
    """In calendar years: for a calibrated date, the mean of its density."""
    sigma: Array
    """In calendar years, without any shared error."""
    measured: Array
    measured_sigma: Array
    """As the laboratory gave them, without any shared error."""
    log_integral: Array
    """Of a calibrated date's likelihood over all ages."""
    shared_sigma: Array
    bias_sigma: Array
    """The years that its file's bias adds, for each unit; 0 unless it is robust."""
    limit: Array
    is_interval: NDArray[np.bool_]
    is_robust: NDArray[np.bool_]
    curve: Indices
    """Its place among the curves, or NONE."""
    file: Indices
    """Its place among the files, each of which has one shared error and one extra scatter."""
    table: Indices
    row: Indices
    """Where it came from."""


class Curves(NamedTuple):
    """All calibration curves, end to end."""

    age: Array
    mean: Array
    sigma: Array
    first: Indices
    """(curves + 1,): where each starts."""
    buckets: Indices
    """For every BUCKET years of each curve, the last knot that is no older."""
    first_bucket: Indices


class Sections(NamedTuple):
    knots: Array
    """(sections + 1,), as positions."""
    anchors: Indices
    """The knots at dates, with the first and the last knot."""
    is_break: NDArray[np.bool_]
    """(sections,): whether the section starts at a stated hiatus, where the pace shifts."""
    first_row: Indices
    last_row: Indices
    """(sections + 1,): rows first_row[a] to last_row[b] include all that read knots a to b."""


class Slots(NamedTuple):
    """A slot holds a hiatus or is empty. The stated ones come first, and are never empty."""

    stated: int
    top: Array
    bottom: Array
    """(slots,): the positions between which it lies."""
    layers: NDArray[np.bool_]
    """(slots, layers): where it may lie."""
    median: Array
    sd: Array
    """(slots,): of a stated duration and of its logarithm, or NaN."""


class ChainModel(NamedTuple):
    constants: DatesConstants
    bias_per_rise: float
    nodes: Array
    positions: Array
    """Of the nodes."""
    scales: DatesScales
    top_age: float
    top_sigma: float
    sections: Sections
    distance: Array
    """(sections,): from the middle of the section above, in units of the dated stretch."""
    correlation: Array
    """(sections,): of `fast` over that distance."""
    slots: Slots
    rows: Rows
    curves: Curves
    blunder_sigma: Array
    """(rows,): of a value that has nothing to do with its depth."""
    has_scatter: NDArray[np.bool_]
    is_radiocarbon: NDArray[np.bool_]
    """(files,)"""
    response: Array
    """(variants, 2 × files, anchors): roughly, how each of `ChainState.errors` moves their ages."""


class ChainState(NamedTuple):
    """The unknowns, and what is kept of their consequences. All are views of `flat`."""

    flat: Array
    log_pace: Array
    """(sections,): x."""
    shifts: Array
    """(sections,): 1 where `slow` shifts at the section's top, else 0."""
    log_roughness: Array
    """(1,)"""
    grown: Array
    """(sections + 1,): the age of each knot, less the hiatuses above it."""
    hiatus_years: Array
    hiatus_position: Array
    """(slots,); the years are 0 in an empty slot."""
    errors: Array
    """(2 × files,): the shared errors over `shared_sigma`, then the biases over the stated σ."""
    log_scatter: Array
    """(files,): ln of the extra scatter over the stated σ."""
    years: Array
    """(sections,): of growth."""
    gain: Array
    precision: Array
    """(sections,): of the Kalman filter that sums over `slow`."""
    log_constant: Array
    """(1,): the terms of the log prior that change only with those two."""
    log_prior: Array
    """(1,)"""
    sample_depth: Array
    """(rows,): where the dated thing lies in its sample."""
    sample_position: Array
    sample_place: Array
    """Its section, plus the share of that which lies above it."""
    predicted: Array
    log_likelihood: Array
    """(rows,)"""


ROW_PARTS = 5  # the last parts of a state, which have an entry for each row


class MoveKind(IntEnum):
    BEND = 0
    AIM = 1
    SAMPLE = 2
    ROUGHNESS = 3
    SHIFT = 4
    ERROR = 5
    SCATTER = 6
    HIATUS_BIRTH = 7
    HIATUS_YEARS = 8
    HIATUS_PLACE = 9


class MoveTable(NamedTuple):
    """Each array is (moves,)."""

    kind: Indices
    a: Indices
    c: Indices
    d: Indices
    b: Indices
    """Knots. For ERROR and SCATTER, `a` is a variant of the move."""
    subject: Indices
    """The row, file or slot that it changes, or a variant of the move."""
    period: Indices
    """It is made in one of so many sweeps."""
