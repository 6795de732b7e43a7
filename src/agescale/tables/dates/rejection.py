"""The rows that are rejected, by the key `reject` or by the file itself."""

import re
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from agescale.tables.columns import Columns
from agescale.tables.dates.marks import IGNORE, filled, worded, yes_or_no
from agescale.tables.parsing.cells import comparable, is_number
from agescale.tables.parsing.words import has, listed, listed_rows, plain, shortened, simplified

# Patterns for the name of a column, without blanks, in which "yes" keeps a row or rejects it.
_SUBJECT = r"(is|was)?(date|age|sample)?"
_PURPOSE = r"((in|for|from)(the|final)?(agedepth|age|bacon)?(model\w*|chronology|analysis))"
_KEPT = r"used?|included?|accept(ed)?|keep|kept|valid|retained"
_KEEPS = rf"{_SUBJECT}(({_KEPT})(date|{_PURPOSE})?|{_PURPOSE})"
_REJECTS = (
    rf"{_SUBJECT}(reject(ed)?|excluded?|omit(ted)?|outliers?|discard(ed)?|ignored?|removed?"
    rf"|dropped|unused|not(used|included))(date|{_PURPOSE})?(flag)?"
)
_ANSWERS = r"(yn|yesno|10|01|truefalse)?"
_GRADES = r"status|flag|quality|qc|qa|reliab\w+|decision|outliers?|weight(ing)?"
# Patterns for a cell.
_REJECTED = (
    r"reject(ed)?|excluded?|omit(ted)?|outliers?|discard(ed)?|ignored?|unused|invalid|unreliable"
    r"|not (used|included|accepted|considered)|do not use"
)
_WHOLLY_REJECTED = (
    rf"(date |age )?({_REJECTED})( date| age| outlier| rejected| excluded| not used)?"
    r"( (in|for|from|as) (the |an )?(age )?(depth )?(model\w*|chronology|outlier))?"
)
_DENIED = r"(not|no|never) (an? )?(reject|exclud|omit|outlier|discard)\w*"
_ACCEPTED = r"accept(ed)?|used?|included?|ok(ay)?|good|valid|keep|kept|retained|pass(ed)?|reliable"
_REMEDY = "To leave rows out, list them under `reject`."


class RejectedRows:
    """Takes the columns that reject rows, so make it before others are handed out.

    `flags` follows the table when rows are taken out of it.
    """

    def __init__(self, columns: Columns) -> None:
        self.table = table = columns.table
        self._rows: set[int] = set()
        self._doubts: list[tuple[int, set[int]]] = []  # a column, and the rows that it may reject
        texts = worded(columns)
        for number in sorted({*columns.free(), *texts}):
            if self._read_column(number, number in texts):
                columns.taken.add(number)
        asked = {row for name in getattr(table.spec, "reject", ()) for row in _named(columns, name)}
        if asked:
            table.note(f"Rejected by `reject`: {listed_rows(sorted(asked))}.")
        self._rows |= asked

    @property
    def flags(self) -> NDArray[np.bool_]:
        return np.isin(self.table.rows, list(self._rows))

    def _rows_with(self, number: int, cells: list[str]) -> set[int]:
        pairs, wanted = (
            zip(self.table.rows.tolist(), self.table.text(number), strict=True),
            {*cells},
        )
        return {row for row, cell in pairs if cell in wanted}

    def _read_column(self, number: int, is_text: bool) -> bool:
        """Whether the column does nothing but accept and reject."""
        table = self.table
        name = table.columns[number - 1]
        keeps, rejects = (
            bool(re.fullmatch(each + _ANSWERS, simplified(name))) for each in (_KEEPS, _REJECTS)
        )
        answers = {yes_or_no(cell) for cell in filled(table, number)}
        if number in table.numeric and None in answers:  # "Age used in the model"
            keeps, rejects = False, rejects and "outlier" in plain(name)
        elif answers and None not in answers and not (keeps or rejects):
            keeps = bool(re.match(rf"({_KEPT}|reliable) (in|for|by)\b|reliable$", plain(name)))
            rejects = bool(re.match(rf"({_REJECTED}) (in|from|by|as)\b", plain(name)))
        grades = has(_GRADES, name) and table.description(number).quantity in (None, "label")
        grades = (grades and (is_text or not has("weight", name))) or "outlierprob" in simplified(
            name
        )
        if not (keeps or rejects or grades or is_text):
            return False
        cells = filled(table, number)
        verdicts = {cell: _is_rejected(cell, keeps, rejects) for cell in cells}
        if rows := self._rows_with(number, [cell for cell in cells if verdicts[cell]]):
            table.note(f"Rejected by {table.describe(number)}: {listed_rows(sorted(rows))}.")
            self._rows |= rows
        unclear = [cell for cell in cells if verdicts[cell] is None]
        if (
            (rejects or grades)
            and cells
            and all(map(is_number, cells))
            and "outlier" in plain(name)
        ):
            unclear = [cell for cell in unclear if _is_likely(cell)]  # a prior probability
        elif keeps and cells and not rows:  # a mark for each row that is used, and else nothing
            unclear += sorted(set(table.text(number)) - set(cells))
        elif grades and not rejects and len(set(table.text(number))) == 1:
            unclear = []
        elif not (keeps or rejects or grades):
            unclear = [cell for cell in unclear if has(_REJECTED, cell) and not has(_DENIED, cell)]
        if unclear:
            self._doubts.append((number, self._rows_with(number, unclear)))
        return keeps or rejects or (bool(cells) and None not in verdicts.values())

    def warn_of_doubts(self) -> None:
        """Name what may reject a row that is still in use. Call it once the rows are chosen."""
        table = self.table
        for number, rows in self._doubts:
            chosen = np.isin(table.rows, list(rows - self._rows))
            if chosen.any() and number not in table.selecting:
                cells = list(dict.fromkeys(np.array(table.text(number), object)[chosen]))
                table.warn(
                    f"Used, although {table.describe(number)} says {listed(cells[:3])}: "
                    f"{listed_rows(table.rows[chosen].tolist())}. {_REMEDY} {IGNORE}"
                )
        for remark in [] if self._rows else table.remarks.footnotes():
            if has(_REJECTED, remark.text):
                table.warn(f"Every row is used, although {remark}. {_REMEDY}")


def _is_rejected(cell: str, keeps: bool, rejects: bool) -> bool | None:
    """What a cell says, under a name that `keeps`, that `rejects`, or neither; None if unclear."""
    if (keeps or rejects) and (answer := yes_or_no(cell)) is not None:
        return answer == rejects
    if re.fullmatch(_WHOLLY_REJECTED, plain(cell)):
        return True
    return False if re.fullmatch(f"{_ACCEPTED}|{_DENIED}", plain(cell)) else None


def _is_likely(probability: str) -> bool:
    value = comparable(probability.replace(",", "."))
    return isinstance(value, float) and value >= 0.5


def _named(columns: Columns, name: str | int) -> list[int]:
    """The rows that an entry of `reject` names. A number is a row, or else a label."""
    table = columns.table
    rows, first = table.rows.tolist(), columns.label()
    others = [n for n in columns.free() if n not in table.numeric or n == 1]
    others = [n for n in others if columns.quantity_of(n) in (None, "label")]
    labelled: list[int] = []
    for number in filter(None, [first, *others, *columns.called("label")]):
        wanted = comparable(str(name).lstrip("# "))
        cells = (comparable(cell.lstrip("# ")) for cell in table.text(number))
        if labelled := [row for row, cell in zip(rows, cells, strict=True) if cell == wanted]:
            break
    if found := re.fullmatch(r"row (\d+)", str(name)):
        name, labelled = int(found[1]), []
    if isinstance(name, int) and name in rows:
        if labelled not in ([], [name]):
            raise table.error(
                f"`reject` has {name}, which is both a row and the label of row {labelled[0]}.",
                f'Write `row {name}` for the row, or `"{name}"` for the label.',
            )
        return [name]
    if labelled:
        return labelled
    if isinstance(name, int):
        extent = f"The data are in rows {rows[0]} to {rows[-1]}. " if rows else ""
        cause = f"`reject` has {name}, which is neither a row that is read nor a label."
        raise table.error(cause, f"{extent}Rows are counted as lines of the file, from 1.")
    near = get_close_matches(name, table.text(first), n=1) if first else []
    remedy = f"Did you mean “{near[0]}”?" if near else "Correct it, or give the row's number."
    raise table.error(f"`reject` has “{shortened(name)}”, but no row has that label.", remedy)
