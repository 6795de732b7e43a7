"""The rows of a table of tie points."""

from typing import Any

import numpy as np

from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.dates.ages import AgeReader, Flags, RowAges
from agescale.tables.dates.hints import warn_of_hints
from agescale.tables.dates.layouts import assume_layout
from agescale.tables.dates.qualifiers import take_qualifiers, warn_of_unread_limits
from agescale.tables.dates.rejection import RejectedRows
from agescale.tables.dates.thickness import read_samples_of_dates
from agescale.tables.dates.unused import warn_of_corrections, warn_of_other_ages
from agescale.tables.equivalent_depth import MeasuredDensity
from agescale.tables.parsing.words import listed_rows
from agescale.tables.rows import refuse_codes_among_ages
from agescale.tables.table import RawTable, first_true
from agescale.tables.uncertainties import OLDEST, YOUNGEST, checked_sigma

_LIMIT_SIGMA = 0.01  # of the age, for a limit that is given without an uncertainty


def read_calendar_ages(
    columns: Columns, phase: str, density: MeasuredDensity | None
) -> dict[str, Any]:
    """depth, thickness, age, sigma, limit and rejected, each with an entry for each row."""
    table = columns.table
    assume_layout(columns, radiocarbon=False)
    said, rejected = take_qualifiers(columns), RejectedRows(columns)
    column = columns.age(phase)
    found = read_samples_of_dates(columns, table.description(column).end, density)
    ages = AgeReader(columns, said, rejected.flags).read(column)
    if (index := first_true(np.equal(ages.radiocarbon, True) & ~rejected.flags)) is not None:
        remedy = "Give the table under the site's key `radiocarbon_dates`, which calibrates it."
        raise table.error("The row has a radiocarbon age, not a calendar age.", remedy, index)
    refuse_codes_among_ages(
        table, column, np.where(rejected.flags, np.nan, found["depth"]), ages.written
    )
    require_possible(table, ages.age, rejected.flags)
    warn_of_corrections(columns)
    in_use = ~np.isnan(ages.age) & ~rejected.flags
    warn_of_hints(columns, in_use, np.zeros(len(table), bool), ages.stated, phase)
    return found | finished(columns, column, ages, rejected, calendar_limit_sigma(ages.age))


def calendar_limit_sigma(age: units.Floats) -> units.Floats:
    return np.maximum(1.0, _LIMIT_SIGMA * np.abs(age))


def require_possible(table: RawTable, age: units.Floats, passed: Flags) -> None:
    """Refuse a calendar age that cannot be, except in the rows to be `passed`."""
    if (index := first_true(~passed & ((age < YOUNGEST) | (age > OLDEST)))) is not None:
        fault = "in the future" if age[index] < 0 else "older than the Earth"
        cause = f"An age of {age[index]:.10g} years before 1950 is {fault}."
        raise table.error(cause, "Correct it, `age_unit` or `age_datum`.", index)


def finished(
    columns: Columns, column: int, ages: RowAges, rejected: RejectedRows, limit_sigma: units.Floats
) -> dict[str, Any]:
    """age, sigma, limit and rejected. Says which rows are limits, and names what is not used.

    `limit_sigma` is the σ of a limit that has none.
    """
    table, is_limit = columns.table, ages.limit != 0
    sigma = checked_sigma(columns, ages.sigma, is_limit | rejected.flags)
    for sign, kind in ((1, "Minimum"), (-1, "Maximum")):
        if rows := table.rows[ages.limit == sign].tolist():
            table.note(f"{kind} ages: {listed_rows(rows)}.")
    if (bare := is_limit & np.isnan(sigma)).any():
        sigma = np.where(bare, limit_sigma, sigma)
        given = ", ".join(f"{each:.4g}" for each in sigma[bare][:5])
        table.note(
            f"A limit without an uncertainty gets a 1σ in proportion to its age: {given} yr."
        )
    if (modern := ages.modern & ~rejected.flags).any():
        table.warn(
            f"Left out, as from after 1950 but without a number: "
            f"{listed_rows(table.rows[modern].tolist())}. To use such a date, give its calendar "
            "age, or its F14C or pMC under `radiocarbon_dates`. To accept its loss, list it under "
            "`reject`."
        )
    sigma[ages.modern] = np.nan
    rejected.warn_of_doubts()
    dated = ~np.isnan(ages.age)
    warn_of_unread_limits(columns, table.rows[dated & ~is_limit & ~rejected.flags].tolist())
    warn_of_other_ages(columns, column, ~dated & ~ages.modern & ~rejected.flags)
    return {"age": ages.age, "sigma": sigma, "limit": ages.limit, "rejected": rejected.flags}
