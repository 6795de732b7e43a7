"""Naming an unused column whose name or cells hint that some rows mean something else.

The columns that are understood have been taken by then. What is left is passed over unless it has
a word of a unit, a datum, a phase or a kind of date, so descriptive columns raise no warning.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.tables.columns import Columns
from agescale.tables.dates.marks import IGNORE, filled, yes_or_no
from agescale.tables.parsing import terms
from agescale.tables.parsing.cells import comparable
from agescale.tables.parsing.words import has, listed_rows, plain, shortened, stem

_APART = "Give such rows as a table of their own, by listing the file twice with `where`."
_REJECT = "To leave rows out, list them under `reject`."


@dataclass(frozen=True)
class Hint:
    name: str  # a pattern for words of the column's name; empty for any column
    cell: Callable[[str], object]  # true for a cell that gives the hint
    remedy: str
    radiocarbon: bool | None = None  # whether it holds for radiocarbon ages or for calendar ages
    unless_stated: bool = False  # it is about the unit or datum, so a stated one settles it
    only_if_mixed: bool = False  # a column that is the same throughout gives no hint


def _whole(pattern: str) -> Callable[[str], object]:
    return lambda cell: re.fullmatch(pattern, plain(cell))


def _number_other_than(*usual: float) -> Callable[[str], object]:
    return lambda cell: isinstance(value := comparable(cell), float) and value not in usual


_UNIT_IN_PROSE = (
    r"((age|date|value|given|reported)s? )*((is|are) )?(in )?"
    r"(ka|kyr|b2k|(calendar )?(years? |yrs? )(ad|ce|bce?|b2k))( bp)?"
)
HINTS = [
    Hint("reject\\w*|exclu\\w+|omi\\w+", lambda cell: yes_or_no(cell) is not False, _REJECT),
    Hint(
        "rework\\w*|redeposit\\w*|revers\\w+|inver\\w+|contaminat\\w+|suspect|doubtful",
        yes_or_no,
        _REJECT,
    ),
    Hint(
        "datum|(reference|zero|base) year",
        _number_other_than(1950),
        "Set `age_datum`, or convert the ages.",
        radiocarbon=False,
        unless_stated=True,
    ),
    Hint(
        "",
        _whole(_UNIT_IN_PROSE),
        f"{_APART} Set their `age_unit` and `age_datum`.",
        unless_stated=True,
    ),
    Hint(
        "^(age |time ?)?(scale|model)$|^chronology$",
        bool,
        f"Each age scale has its own errors. {_APART}",
        only_if_mixed=True,
    ),
    Hint("depths?", terms.equivalent, "Give true depths in every row."),
    Hint(
        "",
        _whole(r"(14 ?c|c ?14|radiocarbon) (age|years?|yrs?)( bp)?|uncal\w*( .*)?"),
        "Give radiocarbon ages under `radiocarbon_dates`.",
        radiocarbon=False,
    ),
    Hint(
        "",
        lambda cell: has(r"pmc|f14c|post ?(bomb|1950)|^modern$", cell),
        "Write the unit after such a number, as in 112 pMC.",
        radiocarbon=True,
        unless_stated=True,
    ),
    Hint(
        "marine",
        _number_other_than(0),
        "A mixed curve must be given as a file, under `curves`.",
        radiocarbon=True,
    ),
]


def warn_of_hints(
    columns: Columns,
    rows_in_use: NDArray[np.bool_],
    radiocarbon: NDArray[np.bool_],
    stated: NDArray[np.bool_],
    phase: str = "ice",
) -> None:
    """`radiocarbon` marks the rows with radiocarbon ages, and `stated` those whose unit or datum
    was given by a key or by the row itself."""
    table, other = columns.table, "(gas|air)" if phase == "ice" else "ice"
    remedy = "Select rows for `tie_points` and for `gas_tie_points` with `where`."
    hints = [*HINTS, Hint("", _whole(f"{other}( age| phase)?"), remedy, radiocarbon=False)]
    for number in sorted({*columns.free(), columns.given.get("label", 0)} - {0} - table.selecting):
        name, cells = stem(table.columns[number - 1]), filled(table, number)
        texts = np.array(table.text(number), object)
        for hint in hints:
            is_named = has(hint.name, name) if hint.name else number not in table.numeric
            if not is_named or (hint.only_if_mixed and len(cells) < 2):
                continue
            telling = {cell for cell in cells if hint.cell(cell)}
            rows = rows_in_use & np.array([text in telling for text in texts], bool)
            if hint.unless_stated:
                rows &= ~stated
            if hint.radiocarbon is not None:
                rows &= radiocarbon == hint.radiocarbon
            if rows.any():
                table.warn(
                    f"Read like any other, although {table.describe(number)} says "
                    f"“{shortened(texts[rows][0])}”: {listed_rows(table.rows[rows].tolist())}. "
                    f"{hint.remedy} {IGNORE}"
                )
                break
