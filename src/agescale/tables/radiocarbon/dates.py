"""Reading a table of radiocarbon dates, with each row's curve and reservoir age."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from agescale.config.observations import CURVES, RadiocarbonTable
from agescale.tables import records
from agescale.tables.columns import Columns
from agescale.tables.dates.ages import MODERN, AgeReader, Flags, RowAges
from agescale.tables.dates.calendar_ages import calendar_limit_sigma, finished
from agescale.tables.dates.hints import warn_of_hints
from agescale.tables.dates.layouts import assume_layout
from agescale.tables.dates.qualifiers import take_qualifiers
from agescale.tables.dates.rejection import RejectedRows
from agescale.tables.dates.thickness import read_samples_of_dates
from agescale.tables.parsing import names, terms
from agescale.tables.parsing.words import listed_rows, simplified
from agescale.tables.radiocarbon import reservoir
from agescale.tables.radiocarbon.row_curves import (
    CALENDAR,
    CurveColumns,
    curve_table,
    row_curves,
    take_curve_columns,
    warn_of_materials,
)
from agescale.tables.rows import build_frame
from agescale.tables.table import RawTable, first_true, read_table

# The 1σ of a limit that has none: laboratories reach about 30 years, and 2% near their background.
_LEAST_LIMIT_SIGMA, _LIMIT_SIGMA = 30.0, 0.02
_BEST_SIGMA = 1.0  # ¹⁴C yr; no laboratory comes near it


def read_dates(spec: RadiocarbonTable) -> tuple[RawTable, pd.DataFrame]:
    """The table, and its rows by depth, with the columns of `records.read_tie_points` and two more.

    `age` is the radiocarbon age less the reservoir age, and `sigma` the 1σ of that difference.
    `shared_sigma` is the part of it that all rows share.
    `curve` is a key of `curve_table`, or `CALENDAR` where the age is in calendar years BP.
    """
    table = read_table(spec)
    order = ["depth", "age", *([] if spec.constant_uncertainty else ["uncertainty"])]
    columns = Columns(table, order)
    assume_layout(columns, radiocarbon=True)
    _pass_over_student_columns(columns)
    said, rejected = take_qualifiers(columns), RejectedRows(columns)
    curve_columns = take_curve_columns(columns)
    reservoir.take_reservoir_columns(columns)
    activity = _take_activity(columns)
    column = columns.age(radiocarbon=True)
    found: dict[str, Any] = read_samples_of_dates(columns, None, records.density_for(table))
    if spec.constant_uncertainty and spec.sigma is None:
        table.spec = table.spec.model_copy(update={"sigma": 1})

    reader = AgeReader(columns, said, rejected.flags, usual_level=1, usual_datum="BP")
    ages = _read_ages(reader, spec, column, activity)
    curve = row_curves(columns, spec, curve_columns, ages, rejected.flags)
    is_radiocarbon = (curve != CALENDAR) & ~np.isnan(ages.age)
    _require_radiocarbon_years(table, column, ages, is_radiocarbon & ~rejected.flags)
    limit_sigma = np.maximum(_LEAST_LIMIT_SIGMA, _LIMIT_SIGMA * ages.age)
    limit_sigma = np.where(is_radiocarbon, limit_sigma, calendar_limit_sigma(ages.age))
    found |= finished(columns, column, ages, rejected, limit_sigma)

    warn_of_hints(columns, ~np.isnan(ages.age) & ~rejected.flags, is_radiocarbon, ages.stated)
    offsets = _reservoir_ages(columns, spec, curve_columns, curve, is_radiocarbon & ~rejected.flags)
    found |= {
        "age": found["age"] - offsets.age,
        "sigma": np.hypot(found["sigma"], offsets.sigma),
        "shared_sigma": offsets.shared_sigma,
        "curve": curve,
        "label": records.labels(columns),
    }
    return table, build_frame(table, found, ["age", "sigma"])


def _pass_over_student_columns(columns: Columns) -> None:
    table = columns.table
    if named := [
        n for n in columns.free() if re.fullmatch("s?t[ab]", simplified(table.columns[n - 1]))
    ]:
        columns.taken.update(named)
        table.note("Bacon's t.a and t.b are not used: `robust` allows for outliers.")


def _take_activity(columns: Columns) -> tuple[int, list[int]] | None:
    """The column of F14C or pMC, and that of its errors. Alone, it is taken for the age."""
    table = columns.table
    numbers = [*columns.free(), *filter(None, [columns.given.get("age")])]
    named = [
        n
        for n in numbers
        if terms.activity_unit(name := table.columns[n - 1]) and not terms.time_unit(name)
    ]
    errors = [n for n in named if _is_error(columns, n)]
    values = [n for n in named if n not in errors and n in table.numeric]
    if not values:
        return None
    column = columns.given["age"] if columns.given.get("age") in values else values[0]
    if column + 1 in columns.free() and _is_error(columns, column + 1):
        errors = [column + 1]
    columns.taken.update([*values, *errors])
    others = (table.description(n) for n in columns.called("age") if n in table.numeric)
    if "age" not in columns.given and not any(each.radiocarbon is not False for each in others):
        columns.assign("age", column)
    if columns.given.get("age") == column and "uncertainty" in columns.given:
        errors = [columns.given["uncertainty"]]
    return column, errors[:1]


def _is_error(columns: Columns, number: int) -> bool:
    return names.family(columns.quantity_of(number)) == "uncertainty"


def _read_ages(
    reader: AgeReader, spec: RadiocarbonTable, column: int, activity: tuple[int, list[int]] | None
) -> RowAges:
    """Each row's radiocarbon age; or else its activity; or else its calendar age."""
    columns, table = reader.columns, reader.table
    calendar = _calendar_column(columns, column)
    errors = activity[1] if activity and activity[1] and activity[0] == column else None
    if calendar and not errors and not columns.uncertainties_of(column):
        alone = columns.called("uncertainty")  # as in clam, one column serves both kinds of age
        if len(alone) == 1 and not (table.has_value(column) & table.has_value(calendar)).any():
            columns.assign("uncertainty", columns.given.get("uncertainty", alone[0]))
    with _keys(table, **({"age_datum": None} if calendar else {})):
        ages = reader.read(column, errors)
    if activity and activity[0] != column:
        rows = np.isnan(ages.age) & table.has_value(activity[0])
        if rows.any():
            with _keys(table, age_unit=None):
                ages.fill(reader.read(*activity, rows), rows)
    if calendar:
        _fill_calendar_ages(reader, spec, ages, calendar)
    return ages


def _calendar_column(columns: Columns, column: int) -> int | None:
    """The one other column of ages that has some where the radiocarbon ages have none."""
    table = columns.table
    if "calendar" in columns.given:
        return columns.given["calendar"]
    lacking = ~np.array([any(map(str.isdigit, cell)) for cell in table.text(column)], bool)
    others = [n for n in columns.called("age") if not table.description(n).radiocarbon]
    others = [n for n in others if (lacking & table.has_value(n)).any()]
    is_said = table.description(column).radiocarbon or terms.activity_unit(
        table.columns[column - 1]
    )
    return others[0] if len(others) == 1 and is_said else None


def _fill_calendar_ages(
    reader: AgeReader, spec: RadiocarbonTable, ages: RowAges, column: int
) -> None:
    columns, table = reader.columns, reader.table
    rows = np.isnan(ages.age) & table.has_value(column)
    own = [n for n in columns.uncertainties_of(column) if (rows & table.has_value(n)).any()]
    errors = own[:1] or [n for n in [columns.chosen.get("uncertainty")] if n]
    has_error = np.array(["±" in cell or "+" in cell[1:] for cell in table.text(column)], bool)
    for number in errors:
        has_error |= table.has_value(number)
    # An age without an uncertainty is more likely to come from an age model than to be a date.
    if "calendar" not in columns.given and not spec.constant_uncertainty:
        rows &= has_error
    if not rows.any():
        return
    described = table.description(column)
    keys: dict[str, Any] = {"age_unit": None} if described.unit or spec.age_unit in MODERN else {}
    if "calendar" in columns.given and not (spec.age_datum or described.datum):
        keys["age_datum"] = "BP"  # clam's
    if own and table.description(own[0]).claims("sigma"):
        keys["sigma"] = None
    with _keys(table, **keys):
        ages.fill(reader.read(column, errors, rows), rows)
    ages.radiocarbon[rows] = False
    columns.taken.update(errors)
    if not (np.isnan(ages.age) & table.has_value(column)).any():
        columns.taken.add(column)
    which = (
        f"Calendar ages from {table.describe(column)}: {listed_rows(table.rows[rows].tolist())}."
    )
    if rows.sum() > np.sum(~rows & table.has_value(column)) > 0:
        table.warn(
            f"{which} If those come from an age model, list the column under `ignore_columns`."
        )
    else:
        table.note(which)


@contextmanager
def _keys(table: RawTable, **keys: Any) -> Iterator[None]:
    """Read with other settings, since a key may be meant for another of the table's columns."""
    spec = table.spec
    table.spec = spec.model_copy(update=keys)
    yield
    table.spec = spec


def _require_radiocarbon_years(table: RawTable, column: int, ages: RowAges, rows: Flags) -> None:
    if (index := first_true(rows & ~np.isin(ages.datum.astype(str), ("None", "BP")))) is not None:
        cause = (
            f"Radiocarbon ages count from 1950, but {table.describe(column)} is in "
            f"{ages.datum[index]}."
        )
        raise table.error(
            cause, "Give the laboratory's ages, or calendar ages as `tie_points`.", index
        )
    if (index := first_true(rows & (ages.sigma > 0) & (ages.sigma < _BEST_SIGMA))) is not None:
        raise table.error(
            f"No laboratory is as precise as {ages.age[index]:.6g} ± {ages.sigma[index]:.3g} yr.",
            "If the table is in ka, F14C or pMC, set `age_unit`. If only this row is, write the "
            "unit after its age, or list it under `reject`.",
            index,
        )


def _reservoir_ages(
    columns: Columns, spec: RadiocarbonTable, found: CurveColumns, curve: np.ndarray, used: Flags
) -> reservoir.ReservoirAges:
    """Each row's reservoir age, with a word on those that do not suit their curve."""
    table = columns.table
    reservoir.refuse_unclear_corrections(columns, spec)
    public = {name: getattr(curve_table(spec, name), "public", None) for name in set(curve)}
    marine = np.array([public[name] == CURVES["marine20"] for name in curve], bool)
    in_air = np.array([public[name] is not None for name in curve], bool) & ~marine
    by_setting = bool(found.setting and not found.curve and (marine & used).any())
    corrected = marine if by_setting else curve != CALENDAR
    offsets = reservoir.read_reservoir_ages(columns, spec, corrected, used)
    column = columns.chosen.get("reservoir")
    if by_setting:
        _check_marine_rows(columns, spec, found.setting or 0, offsets, marine & used)
    elif spec.reservoir_age and (marine & used).any() and (in_air & used).any():
        table.warn(
            "`reservoir_age` is subtracted from the dates on the marine curve and from the others "
            "alike. If it is ΔR, list the file once for each curve, with `where`."
        )
    by_default = not (found.curve or found.setting) and spec.curves.keys() == CURVES.keys()
    if column and by_default and reservoir.is_delta_r(columns) and offsets.age[in_air & used].any():
        table.warn(
            f"ΔR, in {table.describe(column)}, belongs with a marine curve, but IntCal20 is "
            "used. Set `curve` to marine20 or intcal20."
        )
    if not found.curve:
        warn_of_materials(columns, marine & used, in_air & used & (offsets.age == 0))
    if (index := first_true((curve == CALENDAR) & (offsets.age != 0))) is not None:
        table.warn(
            f"Row {table.rows[index]} is a calendar age, but has a reservoir age. It is "
            "subtracted, as in Bacon."
        )
    return offsets


def _check_marine_rows(
    columns: Columns,
    spec: RadiocarbonTable,
    setting: int,
    offsets: reservoir.ReservoirAges,
    rows: Flags,
) -> None:
    """For the `rows` that only the column `setting` puts on the marine curve."""
    table, column = columns.table, columns.chosen.get("reservoir")
    if column is None and not (spec.reservoir_age or offsets.sigma[rows].any()):
        table.warn(
            f"Calibrated on Marine20, since {table.describe(setting)} says marine, with a ΔR of "
            f"exactly 0: {listed_rows(table.rows[rows].tolist())}. Give the uncertainty of ΔR as "
            "`reservoir_age_sigma`, and any other value as `reservoir_age`."
        )
    elif (
        column
        and offsets.age[rows].any()
        and not reservoir.is_delta_r(columns)
        and spec.curve.public != CURVES["marine20"]
    ):
        raise table.error(
            f"Some rows are marine by {table.describe(setting)}, but {table.describe(column)} "
            "could be their ΔR or their whole reservoir age.",
            "For ΔR on Marine20, name the first as `curve_column`. For the whole age on an "
            "atmospheric curve, list it under `ignore_columns`.",
        )
