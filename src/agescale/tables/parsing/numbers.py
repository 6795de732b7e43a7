"""From a column of cells to numbers."""

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from agescale.tables.parsing.cells import CELL, GAP_WORDS, GROUPED, PLAIN, RANGE, SIGNS, tidy

MARKS = {"point": ".", "comma": ","}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 12,390: a decimal, or thousands
_OTHER = {".": ",", ",": "."}


class BadCell(Exception):
    def __init__(self, index: int, problem: str, remedy: str) -> None:
        self.index, self.problem, self.remedy = index, problem, remedy


def shown_mark(cell: str) -> str | None:
    """The decimal mark that a number proves, if it proves one."""
    cell = tidy(cell)
    if _EITHER.fullmatch(cell):
        return None
    if PLAIN.fullmatch(cell):
        return "," if "," in cell else "." if "." in cell else None
    if grouped := GROUPED.fullmatch(cell):
        return _OTHER.get(grouped[1]) or ("," if "," in cell else "." if "." in cell else None)
    return None


def shown_marks(cells: Iterable[str]) -> set[str]:
    shown: set[str] = set()
    for cell in cells:
        only_points = "." in shown and "," not in cell and cell.count(".") < 2 and cell.isascii()
        if not only_points and (mark := shown_mark(cell)):
            shown.add(mark)
    return shown


def range_ends(cells: list[str]) -> tuple[list[str], list[str]] | None:
    """The tops and bottoms of ranges such as 20-21, if there are any. Other cells are both."""
    joined = CELL.join(cells)
    if not any(sign in joined for sign in "-–—t"):
        return None
    ends = [_ends(cell) for cell in cells]
    tops, bottoms = [top for top, _ in ends], [bottom for _, bottom in ends]
    return None if tops == bottoms else (tops, bottoms)


def _ends(cell: str) -> tuple[str, str]:
    ends = RANGE.fullmatch(cell)
    if ends is None or float(ends[1].replace(",", ".")) >= float(ends[2].replace(",", ".")):
        return cell, cell
    return ends[1], ends[2]


def parse(
    cells: list[str], mark: str | None, elsewhere: set[str], gaps: Collection[str]
) -> NDArray[np.float64]:
    """NaN for a gap. `mark` is the decimal mark if the user gave it; `elsewhere` holds those that
    the rest of the table shows."""
    joined = written = CELL.join(cells)
    if not joined.isascii():
        joined = joined.translate(SIGNS)
    mark = mark or _decimal_mark(cells, joined, elsewhere)
    # float() also takes 1_000, infinity and digits of other scripts: keep those from it.
    quick = _OTHER[mark] not in joined and "_" not in joined and joined.isascii()
    with_points = joined.replace(",", ".")
    texts = with_points.split(CELL) if quick and with_points != written else cells
    unusual: dict[str, float] = {}

    def one_by_one() -> Iterator[float]:
        for index, text in enumerate(texts):
            if quick and text not in unusual:
                try:
                    yield float(text)
                    continue
                except ValueError:
                    pass
            if text not in unusual:
                unusual[text] = _number(index, cells[index], mark, gaps)
            yield unusual[text]

    try:
        values = np.fromiter(map(float, texts) if quick else one_by_one(), float, len(texts))
    except ValueError:
        values = np.fromiter(one_by_one(), float, len(texts))
    if (infinite := np.isinf(values)).any():
        raise BadCell(
            int(infinite.argmax()), "is not a finite number", "Correct it or leave it blank."
        )
    return values


def _decimal_mark(cells: list[str], joined: str, elsewhere: set[str]) -> str:
    present = [mark for mark in ".," if mark in joined]
    if not present or (
        present == ["."] and "," not in elsewhere and not _thousands(cells, elsewhere)
    ):
        return "."
    first: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if mark := shown_mark(cell):
            first.setdefault(mark, index)
            if len(first) == len(present):
                break
    if len(first) == 2:
        earlier, later = sorted(first.values())
        problem = f"has another decimal mark than “{cells[earlier].strip()}” above it"
        raise BadCell(later, problem, "Write the whole column with one of them.")
    if present == [","] and not first and elsewhere == {","}:
        return ","
    mark = next(iter(first), None)
    if mark and present == [mark]:
        return mark
    # What is left to doubt is a number like 12,390 that the mark would turn into thousands.
    for index, cell in enumerate(cells):
        text = tidy(cell)
        if _EITHER.fullmatch(text) and text[-4] != mark:
            if mark and any(_OTHER[mark] in c and shown_mark(c) == mark for c in cells):
                break  # 1,234.5 shows that thousands are marked
            whole, part = text[:-4], text[-3:]
            problem = f"could be {whole}{part} or {whole}.{part}"
            raise BadCell(index, problem, "Set `decimal` to point or comma.")
    return mark or "."


def _thousands(cells: list[str], elsewhere: set[str]) -> bool:
    """400 beside 1.000 suggests thousands: no one format of decimals writes both."""
    return (
        not elsewhere
        and any(re.fullmatch(r"[1-9]\d{0,2}", cell) for cell in cells)
        and any(cell.endswith("0") and _EITHER.fullmatch(cell) for cell in cells)
    )


def _number(index: int, cell: str, mark: str, gaps: Collection[str]) -> float:
    text = tidy(cell)
    if text.lower() in GAP_WORDS or cell.strip().lower() in gaps:
        return np.nan
    grouped = GROUPED.fullmatch(text)
    if grouped and grouped[1] != mark:
        text = text.replace(grouped[1], "")
    if PLAIN.fullmatch(text) and _OTHER[mark] not in text:
        return float(text.replace(",", ".").lower().replace("d", "e"))
    if grouped or PLAIN.fullmatch(text):
        name = "point" if mark == "." else "comma"
        raise BadCell(index, f"is not a number with a decimal {name}", "Correct it, or `decimal`.")
    if text.startswith("="):
        remedy = "Open the workbook in a spreadsheet program and save it again."
        raise BadCell(index, "is a formula that has not been calculated", remedy)
    raise BadCell(
        index,
        "is not a number",
        "Correct it, list it under `missing_values`, or start the row with # to leave it out. "
        "If the file has several tables, choose one with `header_row`.",
    )
