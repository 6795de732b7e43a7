"""Cutting the rows below the header into cells."""

import re
from array import array
from dataclasses import dataclass, field
from itertools import repeat

from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.tables.parsing import cells, names
from agescale.tables.parsing.aligned import AlignedRows
from agescale.tables.parsing.cells import CELL, NUMBER, PIECES
from agescale.tables.parsing.extent import find_end
from agescale.tables.parsing.header import Header
from agescale.tables.parsing.header_rows import is_proper_name
from agescale.tables.parsing.layout import TextLayout
from agescale.tables.parsing.remarks import Statement
from agescale.tables.parsing.words import has, listed_rows, shortened

_SAMPLE_NUMBER = re.compile(r'"?#\d+"?(?:[\0,;|\t]|  )')
_HASH = "\uf8ff"  # stands for a leading # while aligned text is cut, where # opens a remark
_IN_A_TITLE = r"^(core|site|hole|table)|(other|another|neighbou?ring) core|rejected dates|not used$"
_BLOCK = 2000  # lines that are tried at once
_NO_NUMBER_FIRST = re.compile(r"\n(?![ -]*\d)")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|median|std?|st ?dev):?", re.IGNORECASE)


@dataclass
class Body:
    records: list[str]  # cells joined by CELL: a million rows as lists would take a gigabyte
    rows: "array[int]"
    width: int
    # The first row after each blank line among the rows, with the comment that heads it, if any.
    breaks: dict[int, Statement | None] = field(default_factory=dict)


def column_of(records: list[str], at: int, width: int) -> list[str]:
    """The cells at one position, without blanks around them. No record has over `width` cells."""
    found: list[str] = []
    for first in range(0, len(records), _BLOCK):
        block = records[first : first + _BLOCK]
        in_order = CELL.join(block).split(CELL)
        if len(in_order) == width * len(block):
            found += map(str.strip, in_order[at::width])
        else:
            rows = (record.split(CELL, at + 1) for record in block)
            found += (row[at].strip() if at < len(row) else "" for row in rows)
    return found


class DelimitedRows:
    """Cuts each row into at most `width` cells, or one more if a comment follows them."""

    def __init__(self, layout: TextLayout, header: Header) -> None:
        self.separator, self.layout = layout.separator, layout
        rows = [layout.rows[index] for index in layout.run]
        self.usual_width = usual = layout.usual_width
        remarks = [len(row) for row in rows if not any(map(cells.is_number, row[usual:]))]
        self.width = len(header.names) or max(remarks)
        if self.separator == CELL:  # a spreadsheet's cells cannot slip
            self.width = max([self.width, *map(len, rows)])
        # Typed tables are lined up with as many tabs as it takes.
        shapes = {tuple(bool(cell.strip()) for cell in row) for row in [*rows, header.names] if row}
        self.padded = (
            self.separator == "\t"
            and len({sum(shape) for shape in shapes}) == 1
            and len({len(shape) for shape in shapes}) > 1
            and len({tuple(c for c, full in enumerate(shape) if full) for shape in shapes}) > 1
            and bool(header.names)
            and all(shape[0] and shape[-1] for shape in shapes)
        )
        if self.padded:
            header.names = [name for name in header.names if name]
            self.width = len(header.names)

    def plain_records(self, lines: list[str], text: str) -> list[str] | None:
        """The records of lines without quotes, if all are full. `text` has each after a newline."""
        if self.padded or set(map(str.count, lines, repeat(self.separator))) != {self.width - 1}:
            return None
        records = text.replace(self.separator, CELL).split("\n")[1:]
        return records if len(records) == len(lines) else None  # a workbook's cell may have lines

    def __call__(self, line: str) -> list[str]:
        row = cells.split(line, self.separator)
        if len(row) == self.width and not self.padded and '"' not in line:
            return row
        if "\n" in line and self.separator != CELL:
            self._refuse_swallowed_rows(row)
        if self.separator == "\t":
            row = self._as_typed(row, line)
        filled = [cell for cell in row[self.width :] if cell.strip()]
        if filled and (filled[0].lstrip().startswith("#") or self.separator == CELL):
            return [*row[: self.width], " ".join(filled)]
        # A comma too many may push nothing but an empty cell over the edge.
        if filled or (self.separator == "," and len(row) > max(self.width, self.usual_width)):
            raise InputError(
                f"The row has {len(row)} cells, but the table has {self.width} columns.",
                "Quote any text or number that holds the separator, and name every column. "
                "If the table was not found correctly, set `separator` or `header_row`.",
            )
        return row[: self.width]

    def _as_typed(self, row: list[str], line: str) -> list[str]:
        """Allow for spare tabs, tabs in a comment, and spaces in place of a tab."""
        if self.padded:
            return [cell for cell in row if cell.strip()]
        last = self.width - 1
        if len(row) > self.width and row[last].lstrip().startswith("#"):
            return [*row[:last], " ".join(row[last:]).rstrip()]
        words = line.split()
        if len(row) < len(words) == self.usual_width and all(map(cells.is_number, words)):
            return row if all(map(cells.is_number, row)) else words
        return row

    def _refuse_swallowed_rows(self, row: list[str]) -> None:
        for cell in row:
            for line in cell.split("\n")[1:]:
                if line.count(self.separator) >= self.width - 2 and self.layout.is_data(line):
                    raise InputError(
                        "A quotation mark in this row is closed only in a later row of data.",
                        "Remove it, or close it in this row.",
                    )


def read_body(
    lines: list[str], layout: TextLayout, header: Header, spec: Table, notes: list[str]
) -> Body:
    """Blanks the rows in `lines`, which saves memory and leaves the remarks around the table."""
    start = layout.start if header.index is None else header.index + 1
    if spec.keeps_every_row and header.index is None:
        while start and _is_commented_row(lines[start - 1], layout, layout.usual_width):
            start -= 1
    end = find_end(lines, layout, start, bool(spec.header_row), notes)
    if span := getattr(spec, "row_range", None):
        start, end = max(start, span[0] - 1), min(end, span[1])
    reader = _RowReader(lines, range(start, end), layout, header, spec)
    for first in range(start, end, _BLOCK):
        block = range(first, min(end, first + _BLOCK))
        if not reader.add_plain_block(block):
            for index in block:
                reader.add_line(index)
    _refuse_summary(reader.body, layout)
    if reader.comments:
        notes.append(f"Left out as comments: {listed_rows(reader.comments)}.")
    if reader.repeats:
        notes.append(f"Left out as repeats of the header: {listed_rows(reader.repeats)}.")
    return reader.body


class _RowReader:
    """Moves lines into `body`, and lists those that are `comments` or `repeats` of the header."""

    def __init__(
        self, lines: list[str], span: range, layout: TextLayout, header: Header, spec: Table
    ) -> None:
        self.lines, self.layout, self.header, self.spec = lines, layout, header, spec
        self.header_lines = {lines[index] for index in header.rows}
        self.cut: AlignedRows | DelimitedRows
        if layout.separator in PIECES:
            spread = lines[span.start : span.stop : max(1, len(span) // 500)]
            sample = [line for line in spread if _has_number(line) and not cells.is_comment(line)]
            named = "" if header.index is None else cells.uncommented(lines[header.index])
            self.cut = AlignedRows(layout, header.names, named, sample)
        else:
            self.cut = DelimitedRows(layout, header)
        # Samples may be called #1, #2...
        first_column = names.quantity(header.names[0]) if header.names else "other"
        all_numbers = all(layout.kinds[index][:1] == NUMBER for index in layout.run)
        self.numbered = first_column in (None, "label") and not (layout.run and all_numbers)
        self.body = Body([], array("q"), self.cut.width)
        self.comments: list[int] = []
        self.repeats: list[int] = []

    def add_plain_block(self, block: range) -> bool:
        """Add all the lines at once, if each is a full row that starts with a number."""
        lines = self.lines[block.start : block.stop]
        text = "\n".join(["", *lines])
        if '"' in text or _NO_NUMBER_FIRST.search(text) or self.header.skipped.intersection(block):
            return False
        records = self.cut.plain_records(lines, text)
        if records is None:
            return False
        self._note_break(block.start)
        self.body.records += records
        self.body.rows.extend(range(block.start + 1, block.stop + 1))
        self.lines[block.start : block.stop] = [""] * len(block)
        return True

    def add_line(self, index: int) -> None:
        line, layout = self.lines[index], self.layout
        if index in self.header.skipped:
            return
        if not line.lstrip(" -")[:1].isdigit():
            if cells.is_blank(line) or cells.is_rule(line):
                return
            if line in self.header_lines:
                self.repeats.append(index + 1)
                return
            if cells.is_comment(line) and not (self.numbered and _SAMPLE_NUMBER.match(line)):
                if not (
                    self.spec.keeps_every_row and _is_commented_row(line, layout, self.cut.width)
                ):
                    self.comments.append(index + 1)
                    return
                if layout.separator in PIECES:
                    line = re.sub(r"^( *[#%/]+)( *)", r"\2\1", line).replace("#", _HASH, 1)
        try:
            row = self.cut(line)
        except InputError as error:
            _refuse_prose(line, index, layout, self.header, self.spec)
            raise InputError(error.cause, error.remedy, row=index + 1) from None
        self._note_break(index)
        self.body.width = max(self.body.width, len(row))
        self.body.records.append(CELL.join(row).replace(_HASH, "#"))
        self.body.rows.append(index + 1)
        self.lines[index] = ""

    def _note_break(self, index: int) -> None:
        """Record it if a blank line or a title parts the row at `index` from the one before."""
        rows = self.body.rows
        if not rows or rows[-1] == index:
            return
        between = {at + 1: self.lines[at] for at in range(rows[-1], index)}
        titles = (
            Statement(line.replace(CELL, " ").strip("#%/,; \t"), row)
            for row, line in between.items()
            if re.search(r"[^\W\d]{3}", line)
            and line not in self.header_lines
            and not _is_commented_row(line, self.layout, self.cut.width)
        )
        title = next(titles, None)
        if any(map(cells.is_blank, between.values())) or (title and has(_IN_A_TITLE, title.text)):
            self.body.breaks[index + 1] = title


def _refuse_prose(line: str, index: int, layout: TextLayout, header: Header, spec: Table) -> None:
    """Refuse a page of prose, whose best "table" is a few lines that hold a number."""
    outside = len(layout.run) < 10 or index < layout.run[0]
    named = spec.header_row is not None or any(map(is_proper_name, header.names))
    if not named and len(re.findall(r"[^\W\d]{3,}", line)) > 3 and outside:
        raise InputError(
            f"No table was found: the lines with numbers have no header, and stand among text such "
            f"as “{shortened(line.strip())}”.",
            "Check that this is the data file, not a saved web page; or set `header_row`.",
            row=index + 1,
        )


def _is_commented_row(line: str, layout: TextLayout, width: int) -> bool:
    """Whether a line that starts like a comment has the cells of a row."""
    row = cells.split(cells.uncommented(line), layout.separator)
    kinds = "".join(map(cells.kind, row))
    fits = len(row) == width or (layout.separator not in PIECES and 1 < len(row) < width)
    return cells.is_comment(line) and fits and NUMBER in (layout.in_numeric(kinds) or kinds)


def _has_number(line: str) -> bool:
    return any(map(cells.is_number, line.split()))


def _refuse_summary(body: Body, layout: TextLayout) -> None:
    """Refuse a last row of means or totals, which would pass for a measurement."""
    if layout.run and len(body.records) > 2:
        for cell in body.records[-1].split(CELL):
            if _SUMMARY.fullmatch(cell.strip()) and cell not in body.records[0].split(CELL):
                cause = f"The last row, marked “{cell.strip()}”, seems to sum up the others."
                raise InputError(
                    cause, "Leave it out with `row_range`, or start it with #.", row=body.rows[-1]
                )
