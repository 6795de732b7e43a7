"""Naming the columns that are not used, and yet could change what a row means."""

import numpy as np

from agescale.tables.columns import Columns
from agescale.tables.dates.marks import IGNORE, filled
from agescale.tables.parsing import cells, names
from agescale.tables.parsing.words import has, listed_rows, stem
from agescale.tables.table import RawTable

_CORRECTION = (
    r"corrections?|corr|\w*offsets?|\w*reservoir\w*|hard ?water|fresh ?water effect|dead carbon|dcf"
    r"|dcp|in ?built|shift|adjustment|delta ?r|hwe|fre|fro|mre|mra|lag|old carbon"
)
_OF_SOMETHING_ELSE = (
    r"depths?|c?m|mm|d? ?13 ?c|d? ?18 ?o|fractionation|blank|corr age|230 ?th|ratio"
)


def corrections(columns: Columns) -> list[int]:
    """The free columns that seem to hold a correction of the ages, and not only zeros."""
    table = columns.table
    return [
        number
        for number in columns.free()
        if (has(_CORRECTION, stem(name := table.columns[number - 1])) or name == "R(t)")
        and not has(_OF_SOMETHING_ELSE, name)
        and columns.quantity_of(number) not in (*names.DEPTHS, "uncertainty")
        and not _is_a_corrected_age(name)
        and _has_numbers(table, number)
    ]


def _is_a_corrected_age(name: str) -> bool:
    return names.says_age(name) and has("corrected|corr", name)


def _has_numbers(table: RawTable, number: int) -> bool:
    numbers = (c for c in filled(table, number) if cells.is_number(c) or cells.is_annotated(c))
    return any(set(cell) & set("123456789") for cell in numbers)


def warn_of_corrections(columns: Columns) -> None:
    """For calendar ages, to which no correction is ever applied."""
    table = columns.table
    if has("cal|calib\\w*|calend\\w*|corr\\w*", table.columns[columns.chosen["age"] - 1]):
        return
    for number in corrections(columns):
        if columns.quantity_of(number) != "other uncertainty":
            table.warn(
                f"The ages are used as they are, without {table.describe(number)}. If that has "
                "been applied already, or changes nothing, list it under `ignore_columns`."
            )


def warn_of_other_ages(columns: Columns, column: int, undated: np.ndarray) -> None:
    """Name a column that has ages for the `undated` rows, which are about to be left out."""
    table = columns.table
    own = table.description(column)
    for number in columns.free() if undated.any() else []:
        other = table.description(number)
        same_phase = (other.phase or "ice") == (own.phase or "ice")
        rows = undated & table.has_value(number)
        is_age = other.quantity == "age" or (
            names.says_age(other.name) and has("min|max|from|to|range", other.name)
        )
        if is_age and same_phase and rows.any():
            table.warn(
                f"Left out, although {table.describe(number)} has an age: "
                f"{listed_rows(table.rows[rows].tolist())}. To use those ages, list the file again "
                f"under `tie_points` with that `age_column`, and `row_range` or `where`. {IGNORE}"
            )
