"""Each radiocarbon date's reservoir age or ΔR, from the keys or from columns."""

import re
from dataclasses import dataclass

import numpy as np

from agescale.config.observations import RadiocarbonTable
from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.dates.ages import Flags
from agescale.tables.dates.unused import corrections
from agescale.tables.parsing import cells
from agescale.tables.parsing.annotated import AgeCell, age_cell
from agescale.tables.parsing.words import has, simplified
from agescale.tables.table import RawTable, first_true
from agescale.tables.units import Floats

# Patterns for the words of a column's name, joined without blanks.
_DELTA_R = r"(local|marine)?(δ|d|delta|diff)r"
_RESERVOIR = (
    rf"{_DELTA_R}|(marine)?res(ervoir)?(age|mean|mn|effect|offset|correction|corr)?(14c)?|rm|rmn|r"
)
_ERROR = r"std|sd|stdev|e|err|error|unc|uncertainty|sigma|plusminus"
_UNIT = r"(plusminus)?(14c|c14)?(yrs?|years?|a|ka|kyr)?(bp)?([12](s|sd|sigma))?"
_NAMES = {
    "reservoir": rf"({_RESERVOIR}){_UNIT}",
    "reservoir_sigma": rf"({_RESERVOIR}|d|delta)([12]s)?({_ERROR}){_UNIT}",
}


@dataclass(frozen=True)
class ReservoirAges:
    """In radiocarbon years. Each array is (rows,)."""

    age: Floats
    sigma: Floats  # 1σ
    shared_sigma: Floats  # `sigma` where it is that of one unknown for the whole table, else 0


def take_reservoir_columns(columns: Columns) -> None:
    """Take them first, lest "delta.STD" pass for the date's own uncertainty."""
    table = columns.table
    for role, pattern in _NAMES.items():
        named = [
            n for n in columns.free() if re.fullmatch(pattern, simplified(table.columns[n - 1]))
        ]
        if role == "reservoir_sigma" and "reservoir" in columns.chosen and not named:
            beside = columns.chosen["reservoir"] + 1
            if beside in columns.free() and columns.quantity_of(beside) == "uncertainty":
                others = [n for n in columns.called("uncertainty") if n != beside]
                named = [beside] if others else []  # the only one is the date's own
        if role not in columns.given:
            columns.only(named, role)


def is_delta_r(columns: Columns) -> bool:
    """Whether the column of reservoir ages is called ΔR."""
    name = simplified(columns.table.columns[columns.chosen["reservoir"] - 1])
    return bool(re.match(_DELTA_R, name))


def refuse_unclear_corrections(columns: Columns, spec: RadiocarbonTable) -> None:
    """A correction under any other name may have been applied already, so only the user knows."""
    table, used = columns.table, columns.chosen.get("reservoir")
    remedy = (
        "To subtract it from the ages, name it as `reservoir_column`. If that has been done, or "
        "it is something else, list it under `ignore_columns`."
    )
    for number in corrections(columns):
        if used or spec.reservoir_age:
            table.warn(
                f"The reservoir correction does not use {table.describe(number)}. If that is "
                "right, list it under `ignore_columns`."
            )
        else:
            raise table.error(f"There may be reservoir ages in {table.describe(number)}.", remedy)
    for number in [] if used or spec.reservoir_age else columns.free():
        name = table.columns[number - 1]
        if has("res|reservoir", name) and has("corr|corrected", name) and number in table.numeric:
            table.warn(
                f"No reservoir age is subtracted, although the table has {table.describe(number)}. "
                "Name that as `age_column`, set `reservoir_age`, or list it under `ignore_columns`."
            )
    name = table.columns[columns.chosen["age"] - 1]
    is_corrected = has("corr|corrected", name) and not has("d? ?13 ?c|c ?13|fractionation", name)
    if is_corrected and used and spec.reservoir_column is None:
        cause = (
            f"The ages in {table.describe(columns.chosen['age'])} may be corrected for "
            f"{table.describe(used)} already."
        )
        raise table.error(cause, remedy)


def read_reservoir_ages(
    columns: Columns, spec: RadiocarbonTable, corrected: Flags, dated: Flags
) -> ReservoirAges:
    """The keys apply to the `corrected` rows; `dated` marks those with a radiocarbon age."""
    table, chosen = columns.table, columns.chosen
    found, inline = [], None
    for role, key in (("reservoir", "reservoir_age"), ("reservoir_sigma", "reservoir_age_sigma")):
        what = "Reservoir age or ΔR" if role == "reservoir" else "Its uncertainty"
        column = chosen.get(role) or (chosen["reservoir"] if inline else None)
        if column is None:
            if constant := getattr(spec, key):
                shared = ", shared by all dates" if role == "reservoir_sigma" else ""
                table.note(f"{what}: {constant:g} yr (`{key}`){shared}.")
            found.append(np.where(corrected, constant, 0.0))
            continue
        if getattr(spec, key):
            cause = f"`{key}` is set, but {table.describe(column)} gives the same for each row."
            raise table.error(
                cause, "Remove one of them, or list the column under `ignore_columns`."
            )
        texts = table.text(column) if role in chosen else inline
        if role == "reservoir":
            parts = [age_cell(cells.tidy(text)) or AgeCell(text) for text in table.text(column)]
            texts = [part.number for part in parts]
            if any(part.errors for part in parts):
                inline = [part.errors[0] if part.errors else "" for part in parts]
        values = _in_years(columns, column, texts, role == "reservoir_sigma", spec)
        blank = int(np.sum(dated & np.isnan(values)))
        gaps = f" It is 0 in the rows without one: {blank}." if blank else ""
        table.note(f"{what}: {table.describe(column)}, in {_unit(columns, column, spec)}.{gaps}")
        found.append(np.nan_to_num(values))
    age, sigma = found
    if sigma.any() and not spec.reservoir_age_sigma:
        table.note(
            "The errors of the reservoir ages count as independent between dates. For one error "
            "that they share, give `reservoir_age_sigma` in place of the column."
        )
    return ReservoirAges(age, sigma, sigma * bool(spec.reservoir_age_sigma))


def _unit(columns: Columns, column: int, spec: RadiocarbonTable) -> str:
    """The column's own, or else that of the dates."""
    table = columns.table
    claims = [
        c for n in (column, columns.chosen["age"]) for c in table.description(n).claims("time_unit")
    ]
    return next(
        (claim.value for claim in claims), spec.age_unit if spec.age_unit in units.YEARS else "yr"
    )


def _in_years(
    columns: Columns, column: int, texts: list[str] | None, is_error: bool, spec: RadiocarbonTable
) -> Floats:
    table: RawTable = columns.table
    values = table.numbers(column, texts=texts) * units.YEARS[_unit(columns, column, spec)]
    if not is_error:
        return values
    if (index := first_true(values < 0)) is not None:
        raise table.error("The reservoir's uncertainty is negative.", "Correct it.", index)
    stated = (claim.value for claim in table.description(column).claims("sigma"))
    return values / next(stated, spec.sigma or 1)
