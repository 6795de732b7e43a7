"""Columns that give each row's unit, datum or σ level, or make it a minimum or maximum age.

They are known by their cells. A name is needed only where those could mean something else.
"""

import re
from dataclasses import dataclass, field

from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.dates.marks import IGNORE, filled, worded, yes_or_no
from agescale.tables.description import METHOD_COLUMN
from agescale.tables.parsing import names, terms
from agescale.tables.parsing.annotated import is_about_age, is_level, says_unit_or_datum
from agescale.tables.parsing.words import (
    has,
    listed_rows,
    plain,
    shortened,
    simplified,
    stem,
    words,
)
from agescale.tables.table import RawTable

_SIGNS = {">": 1, ">=": 1, "≥": 1, "gt": 1, "greater than": 1}
_SIGNS |= {"<": -1, "<=": -1, "≤": -1, "lt": -1, "less than": -1}
_EXACT = r"|finite|exact|equals?|direct|normal|date|age|no|false"
# What lies below a terminus ante quem is older than it.
_MINIMUM = (
    r"(is )?(min(imum)?( limiting)?( age| date)?|older than|infinite( age| date)?|non ?finite|taq"
    r"|terminus ante quem)"
)
_MAXIMUM = r"(is )?(max(imum)?( limiting)?( age| date)?|younger than|tpq|terminus post quem)"
_IN_PROSE = (
    r"(min|max)(imum)?( limiting)? (age|date)|infinite|non ?finite|terminus (ante|post) quem"
)
_LIMIT_NAME = (
    r"limits?|limiting|sign|qualifier|operator|inequality|constraint|censor\w*|bound|prefix"
)
_UNIT_NAME = r"\w*units?|era|datum|\w*scale|notation|bp|ad|ce|bce?"
_OF_THE_ERROR = r"err|errors?|unc|uncertaint\w+|sigma|sd"


@dataclass
class Qualifiers:
    """The numbers of the columns, from 1."""

    of_ages: list[int] = field(default_factory=list)  # each cell may name a unit and a datum
    of_errors: list[int] = field(default_factory=list)  # a unit and a σ level
    limits: list[int] = field(default_factory=list)


def take_qualifiers(columns: Columns) -> Qualifiers:
    """Take these columns before any other, lest "age unit" pass for the ages."""
    table, found = columns.table, Qualifiers()
    if number := units.depth_unit_column(table):
        columns.taken.add(number)
    if "limit" in columns.given:
        found.limits.append(columns.given["limit"])
    for number in columns.free():
        name = table.header[number - 1] if table.header else ""
        if _marks_limits(table, number, name):
            found.limits.append(number)
        elif number in table.numeric or not (cells := filled(table, number)):
            continue
        elif any(has("ages?|dates?", cell) and any(limit_of(cell, "") or ()) for cell in cells):
            found.limits.append(number)
            continue  # a column of remarks, some of which are no more than "minimum age"
        elif all(map(is_level, cells)):
            found.of_errors.append(number)
        elif _gives_units(table, number, name, cells):
            (found.of_errors if has(_OF_THE_ERROR, name) else found.of_ages).append(number)
            if re.fullmatch(METHOD_COLUMN, simplified(name)):
                continue  # it also says what kind of date each row is
        else:
            continue
        columns.taken.add(number)
    return found


def names_unit(cell: str) -> bool:
    """Whether a cell is the unit or datum of an age, such as "cal yr BP" or "Calendar years AD"."""
    is_numbered = {"1", "2"} & set(words(cell)) and not terms.sigma_level(cell)  # sample A-1
    is_spelt = cell in ("a", "y") or bool(re.search(r"[^\W\d]{2}|\w\.\w|[bBfF][12]", cell))
    return is_spelt and is_about_age(cell) and says_unit_or_datum(cell) and not is_numbered


def _gives_units(table: RawTable, number: int, name: str, cells: list[str]) -> bool:
    # A lone A is more often a hole or a bed than a year.
    telling = [cell for cell in cells if len(cell) > 1 and names_unit(cell)]
    if not telling:
        return False
    if re.fullmatch(METHOD_COLUMN, simplified(name)):
        return True
    is_named = has(_UNIT_NAME, name) or not name
    if is_named and (odd := [cell for cell in cells if not is_about_age(cell)]):
        raise table.error(
            f"Each row's unit or datum seems to be in {table.describe(number)}, but "
            f"“{shortened(odd[0])}” is not one that can be read.",
            f"Leave the row out with `where` or `row_range`, or convert its age. {IGNORE}",
            table.text(number).index(odd[0]),
        )
    # Initials such as AD, BC or MA have neither blanks nor small letters.
    initials = all(re.fullmatch("[A-Z]{2}", cell) and cell not in ("BP", "CE") for cell in cells)
    unmistakable = not initials or {"AD", "BC"} == set(cells)
    return is_named or (unmistakable and all(map(names_unit, cells)))


def _marks_limits(table: RawTable, number: int, name: str) -> bool:
    if number in table.numeric and not _limit_named(name):
        return False
    cells = filled(table, number)
    limits = [limit_of(cell, name) for cell in cells]
    if (
        not cells
        or None in limits
        or not (_limit_named(name) or any(map(any, filter(None, limits))))
    ):
        return False
    beside = [
        table.description(n).quantity
        for n in (number - 1, number + 1)
        if 0 < n <= len(table.columns)
    ]
    in_words = any(limit and limit[1] for limit in limits)
    return in_words or has(_LIMIT_NAME, name) or bool(_limit_named(name)) or "age" in beside


def _limit_named(name: str) -> tuple[int, int] | None:
    """The limit that "yes" stands for under a name such as "infinite" or "greater than"."""
    text = plain(stem(name))
    if re.fullmatch(_MINIMUM, text):
        return 0, 1
    if re.fullmatch(_MAXIMUM, text):
        return 0, -1
    sign = _SIGNS.get(name.strip()) or _SIGNS.get(text)
    return (sign, 0) if sign else None


def limit_of(cell: str, name: str) -> tuple[int, int] | None:
    """What a cell in a column of limits says, or None if it is not understood.

    The first number is 1 for > and −1 for <, which are about the number as it is written. The
    second is 1 for a minimum age and −1 for a maximum.
    """
    text = plain(cell)
    if sign := _SIGNS.get(cell) or _SIGNS.get(text):
        return sign, 0
    if (named := _limit_named(name)) and (answer := yes_or_no(cell)) is not None:
        return named if answer else (0, 0)
    if re.fullmatch(_MINIMUM, text) or re.fullmatch(_MAXIMUM, text):
        return 0, 1 if re.fullmatch(_MINIMUM, text) else -1
    return (0, 0) if re.fullmatch(_EXACT, text) else None


def warn_of_unread_limits(columns: Columns, plain_rows: list[int]) -> None:
    """Name a column that may make a limit of one of the `plain_rows`, which count as dates."""
    table, rows = columns.table, set(plain_rows)
    for number in worded(columns):
        name = table.columns[number - 1]
        if names.quantity(name) == "other":  # "<" beside a concentration
            continue
        telling = {cell for cell in filled(table, number) if cell in _SIGNS or has(_IN_PROSE, cell)}
        if has(_LIMIT_NAME, name):
            telling = {cell for cell in filled(table, number) if limit_of(cell, name) != (0, 0)}
        pairs = zip(table.rows.tolist(), table.text(number), strict=True)
        if found := [(row, cell) for row, cell in pairs if cell in telling and row in rows]:
            table.warn(
                f"Used as a date and not as a limit, although {table.describe(number)} says "
                f"“{shortened(found[0][1])}”: {listed_rows([row for row, _ in found])}. If the "
                "column marks minimum and maximum ages, name it as `limit_column`; or list the "
                f"rows under `reject`. {IGNORE}"
            )


def limit_in_prose(cell: str) -> tuple[int, int]:
    """As `limit_of`, for a remark in the column that `limit_column` names."""
    said = re.search(rf"\b({_IN_PROSE})\b", plain(cell))
    return (said and limit_of(said[0], "")) or (0, 0)


def unit_and_datum(text: str) -> tuple[str | None, str | None]:
    """Of a cell that `names_unit`. Calendar years and F14C need nothing more."""
    datum = terms.datum(text)
    unit = terms.activity_unit(text) or terms.time_unit(re.sub(r"(?i)\ba\. ?d\b", "AD", text))
    return unit or ("yr" if datum in ("CE", "BCE") else None), datum
