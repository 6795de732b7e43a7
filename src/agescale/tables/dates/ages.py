"""A column of dates, with each row in its own unit and datum, as years before 1950 ± 1σ.

What a cell says of itself counts first, then a column that qualifies each row, then the header and
the keys. A fraction of modern carbon F ± s is the radiocarbon age −8033 ln F ± 8033 s/F, or a
minimum age of −8033 ln 2s if F < 2s (Stuiver and Polach 1977, Radiocarbon 19, 355-363).
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.dates import qualifiers
from agescale.tables.dates.marks import IGNORE
from agescale.tables.dates.qualifiers import Qualifiers
from agescale.tables.parsing import cells, terms
from agescale.tables.parsing.annotated import AgeCell, age_cell
from agescale.tables.parsing.words import listed_rows, plain, shortened
from agescale.tables.table import RawTable, first_true
from agescale.tables.uncertainties import constant_sigma, half_range, opposite_errors
from agescale.tables.units import Floats

Flags = NDArray[np.bool_]

LIBBY_MEAN_LIFE = 8033.0  # yr
MODERN = {"F14C": 1.0, "pMC": 100.0}  # the activity of the standard, in each unit
_HIGHEST_ACTIVITY = 2.5  # F14C; the bomb peak reached 2
_AFTER_1950 = re.compile(r"(greater than )?(modern|post ?(bomb|1950|modern)|bomb|recent)( carbon)?")


@dataclass
class RowAges:
    """Each array is (rows,). `age` is NaN in a row without one, and `sigma` likewise."""

    age: Floats
    sigma: Floats
    limit: NDArray[np.int8]  # 1 for a minimum age, −1 for a maximum
    datum: NDArray[np.object_]  # as written, or None
    radiocarbon: NDArray[np.object_]  # True, False for a calendar age, None if the row does not say
    modern: Flags  # the cell has a word such as "modern" in place of a number
    stated: Flags  # the row's unit or datum is its own or a key's, or the date is negative
    written: list[str]  # the number in each cell

    def fill(self, other: "RowAges", rows: Flags) -> None:
        for name in ("age", "sigma", "limit", "datum", "radiocarbon", "modern", "stated"):
            getattr(self, name)[rows] = getattr(other, name)[rows]


@dataclass(frozen=True)
class AgeReader:
    """Reads the columns of ages of one table, once its rows are chosen.

    lenient: the rows, such as rejected ones, in which a cell that cannot be read counts as empty.
    usual_level, usual_datum: what custom gives the σ level and the datum, if anything.
    """

    columns: Columns
    said: Qualifiers
    lenient: Flags
    usual_level: int | None = None
    usual_datum: str | None = None

    @property
    def table(self) -> RawTable:
        return self.columns.table

    def read(
        self, column: int, errors: list[int] | None = None, rows: Flags | None = None
    ) -> RowAges:
        """`errors` are the columns of uncertainties, if known; `rows` the only ones to read."""
        table = self.table
        texts = _only(table.text(column), rows)
        modern = np.array([_is_modern(text) for text in texts], bool)
        parts = [
            _parts("" if is_modern else text, lenient)
            for text, is_modern, lenient in zip(texts, modern, self.lenient, strict=True)
        ]
        written = [part.number for part in parts]
        values = table.numbers(column, texts=written)
        dated = ~np.isnan(values)
        unit, datum, radiocarbon = self._row_units(column, parts, dated)
        activity = _activity_unit(table, column)
        is_stated = unit.astype(bool) | datum.astype(bool) | (values < 0) | bool(activity)
        is_stated |= any(getattr(table.spec, key, None) for key in ("age_unit", "age_datum"))
        if activity is None and not any(unit) and not any(datum):
            age, common = units.ages(table, column, written)
            stated = getattr(table.spec, "age_datum", None) or table.description(column).datum
            unit[:], datum[:] = common, stated
        else:
            self._complete(column, unit, datum, dated, activity)
            age = np.round(values * [units.YEARS.get(each, 1.0) for each in unit], 6)
            for origin in set(datum):
                age[datum == origin] = units.before_1950(age[datum == origin], origin)
        is_activity = np.array([each in MODERN for each in unit], bool) & dated
        limit = self._limits(parts, falls=is_activity | (datum == "CE")) * dated
        needs = dated & (limit == 0) & ~self.lenient
        sigma = self._sigma(column, errors, parts, unit, np.where(is_activity, values, age), needs)
        found = RowAges(
            age, sigma, limit.astype(np.int8), datum, radiocarbon, modern, is_stated, written
        )
        if is_activity.any():
            standard = np.array([MODERN.get(each, np.nan) for each in unit])
            _from_activity(table, column, found, values / standard, sigma / standard)
        return found

    def _row_units(
        self, column: int, parts: list[AgeCell], dated: Flags
    ) -> tuple[NDArray[np.object_], NDArray[np.object_], NDArray[np.object_]]:
        """What each row says of its unit, its datum and its being a radiocarbon age."""
        table = self.table
        found = np.full((3, len(table)), None, object)
        sources = [(n, table.text(n)) for n in self.said.of_ages]
        for number, texts in [*sources, (column, [part.words for part in parts])]:
            meaning = {
                text: (*qualifiers.unit_and_datum(text), terms.radiocarbon(text))
                for text in set(texts)
                if qualifiers.names_unit(text)
            }
            for index in np.flatnonzero(dated).tolist() if meaning else []:
                for quality, value in enumerate(meaning.get(texts[index], ())):
                    if value is not None:
                        found[quality, index] = value
            if number != column:
                table.note(f"Each row's unit or datum: {table.describe(number)}.")
                self._warn_against_header(column, number, found[0], found[1])
        is_year = np.array([datum in ("CE", "BCE") for datum in found[1]], bool)
        found[2, is_year & np.equal(found[2], np.array(None))] = False
        return found[0], found[1], found[2]

    def _warn_against_header(
        self, column: int, number: int, unit: NDArray[np.object_], datum: NDArray[np.object_]
    ) -> None:
        table = self.table
        for quality, values in (("time_unit", unit), ("datum", datum)):
            stated = {claim.value for claim in table.description(column).claims(quality)}
            differs = [bool(stated) and each not in (None, *MODERN, *stated) for each in values]
            if any(differs):
                table.warn(
                    f"In {listed_rows(table.rows[differs].tolist())}, {table.describe(number)} "
                    f"contradicts {table.describe(column)}, and is followed. {IGNORE}"
                )

    def _complete(
        self,
        column: int,
        unit: NDArray[np.object_],
        datum: NDArray[np.object_],
        dated: Flags,
        activity: str | None,
    ) -> None:
        """Give the column's unit and datum to the rows that have none of their own."""
        table = self.table
        shown = "each row's own unit and datum" if any(unit) or any(datum) else activity
        table.note(f"Age: {table.describe(column)}, in {shown}.")
        if activity:
            unit[np.equal(unit, np.array(None)) & np.equal(datum, np.array(None))] = activity
        datum[np.array([each in MODERN for each in unit], bool)] = "BP"
        for key, own, read, usual in (
            ("age_unit", unit, units.age_unit, "yr"),
            ("age_datum", datum, units.age_datum, "BP"),
        ):
            lacking = np.equal(own, np.array(None))
            common = read(table, column) if (lacking & dated).any() and not activity else usual
            # A datum alone means years, and an age in ka is no calendar year.
            doubtful = (
                lacking & dated & (np.equal(datum, np.array(None)) if own is unit else unit == "yr")
            )
            common = common or (self.usual_datum if own is datum else None)
            if common is None and set(own) - {None, usual, *MODERN} and doubtful.any():
                cause = f"Other rows give their {key[4:]}, but nothing gives that of this age."
                raise table.error(cause, f"Set `{key}` for such rows.", first_true(doubtful))
            own[lacking] = common or usual

    def _limits(self, parts: list[AgeCell], falls: Flags) -> NDArray[np.int64]:
        """`falls` marks the rows in which a greater number is a younger age."""
        table = self.table
        found = np.array([(part.sign, part.than) for part in parts], int).reshape(-1, 2)
        for number in self.said.limits:
            table.note(f"Minimum and maximum ages are marked in {table.describe(number)}.")
            name = table.columns[number - 1]
            is_named = number == self.columns.given.get("limit")
            for index, cell in enumerate(table.text(number)):
                said = qualifiers.limit_of(cell, name)
                if said is None and is_named:
                    said = qualifiers.limit_in_prose(cell)
                if said and not found[index].any():
                    found[index] = said
        return np.where(falls, -found[:, 0], found[:, 0]) + found[:, 1]

    def _sigma(
        self,
        column: int,
        errors: list[int] | None,
        parts: list[AgeCell],
        unit: NDArray[np.object_],
        values: Floats,
        needs: Flags,
    ) -> Floats:
        """1σ in years, or in the unit of an activity. The rows that `needs` marks must have one."""
        table, columns = self.table, self.columns
        inline = np.array([bool(part.errors) for part in parts], bool)
        sigma = np.full(len(table), np.nan)
        if (constant := constant_sigma(table)) is not None:
            sigma[~np.isnan(values)] = constant
        else:
            if errors is None and not (errors := opposite_errors(columns, column)):
                is_there = "uncertainty" in columns.given or columns.uncertainties_of(column)
                if is_there or (needs.any() and not inline.any()):
                    errors = [columns.uncertainty(column)]
            if errors:
                rows = ~np.isnan(values) & ~inline
                texts = [self._errors_in(number, rows) for number in errors]
                if len(errors) == 2:
                    written = table.numbers(column, texts=[part.number for part in parts])
                    texts = [half_range(columns, errors, texts, written)]
                sigma = self._in_column(errors[0], texts[0], unit, values, rows)
        if inline.any():
            sigma = np.where(inline, self._inline(column, parts, unit), sigma)
        return sigma

    def _levels(self, column: int, texts: list[list[str]], rows: Flags) -> Floats:
        """The σ level of each row: from one of its `texts`, or else that of the column."""
        table = self.table
        texts = [*texts, *map(table.text, self.said.of_errors)]
        level = np.array(
            [next(filter(None, map(terms.sigma_level, row)), 0) for row in zip(*texts, strict=True)]
            if texts
            else np.zeros(len(table)),
            float,
        )
        if (rows & (level == 0)).any():
            level[level == 0] = units.uncertainty_level(table, column, self.usual_level)
        return np.maximum(level, 1)

    def _inline(self, column: int, parts: list[AgeCell], unit: NDArray[np.object_]) -> Floats:
        table = self.table
        ends = ([part.errors[end] if part.errors else "" for part in parts] for end in (0, -1))
        error = np.mean([table.numbers(column, texts=texts) for texts in ends], axis=0)
        level = self._levels(column, [[part.words for part in parts]], ~np.isnan(error))
        levels = " or ".join(f"{each:g}σ" for each in np.unique(level[~np.isnan(error)]))
        table.note(f"Uncertainty: after ± in {table.describe(column)}, {levels}.")
        return np.round(error * [units.YEARS.get(each, 1.0) for each in unit], 6) / level

    def _errors_in(self, number: int, rows: Flags) -> list[str]:
        """The cells of a column of errors. Only the `rows` that count need be numbers."""
        pairs = zip(self.table.text(number), self.lenient | ~rows, strict=True)
        return ["" if lenient and not cells.is_number(text) else text for text, lenient in pairs]

    def _in_column(
        self, number: int, texts: list[str], unit: NDArray[np.object_], values: Floats, rows: Flags
    ) -> Floats:
        table = self.table
        used = set(unit[rows]) or {"yr"}
        if len(used) == 1 and not used & MODERN.keys() and not self.said.of_errors:
            return units.uncertainties(table, number, used.pop(), values, self.usual_level, texts)
        common = units.stated(table, number, "uncertainty_unit", "time_unit")
        own = np.array([each if each in MODERN else common or each for each in unit], object)
        for other in self.said.of_errors:
            for index, cell in enumerate(table.text(other)):
                own[index] = terms.time_unit(cell) or own[index]
        error = table.numbers(number, texts=texts) * [units.YEARS.get(each, 1.0) for each in own]
        level = self._levels(number, [], rows & ~np.isnan(error))
        levels = " or ".join(f"{each:g}σ" for each in np.unique(level[rows]))
        table.note(
            f"Uncertainty: {table.describe(number)}, {levels} in {common or 'the unit of its row'}."
        )
        return np.round(error, 9) / level


def _only(texts: list[str], rows: Flags | None) -> list[str]:
    return (
        texts if rows is None else [t if kept else "" for t, kept in zip(texts, rows, strict=True)]
    )


def _is_modern(text: str) -> bool:
    return (
        not text[-1:].isdigit() and bool(_AFTER_1950.fullmatch(plain(text)))
    ) or text == "post-1950"


def _parts(text: str, lenient: bool) -> AgeCell:
    if cells.kind(text) != cells.TEXT:
        return AgeCell(text)
    return age_cell(cells.tidy(text)) or AgeCell("" if lenient else text)


def _activity_unit(table: RawTable, column: int) -> str | None:
    """The unit of a column that holds F14C or pMC, by its name or by `age_unit`."""
    name, given = table.columns[column - 1], getattr(table.spec, "age_unit", None)
    if given in MODERN:
        return given
    return None if terms.time_unit(name) else terms.activity_unit(name)


def _from_activity(
    table: RawTable, column: int, found: RowAges, share: Floats, error: Floats
) -> None:
    """Put radiocarbon ages in the rows that have a `share` of the modern activity."""
    rows = ~np.isnan(share)
    if (index := first_true(share > _HIGHEST_ACTIVITY)) is not None:
        cause = (
            f"“{shortened(found.written[index])}” in {table.describe(column)} would be "
            f"{share[index]:.4g} times the modern activity, which no air has had."
        )
        raise table.error(cause, "If it is in percent, set `age_unit: pMC`.", index)
    background = rows & (share < 2 * error)
    share = np.where(background, 2 * error, share)
    if (index := first_true(share <= 0)) is not None:
        raise table.error("The activity is not positive.", "Give its uncertainty too.", index)
    found.age[rows] = -LIBBY_MEAN_LIFE * np.log(share[rows])
    found.sigma[rows] = np.where(background, np.nan, LIBBY_MEAN_LIFE * error / share)[rows]
    found.limit[background], found.radiocarbon[rows] = 1, True
    table.note(
        f"Converted to radiocarbon years by −8033 ln F: {listed_rows(table.rows[rows].tolist())}."
    )
