"""Rows of text whose columns are separated by blanks."""

import re

from agescale.errors import InputError
from agescale.tables.parsing import cells, names
from agescale.tables.parsing.cells import CELL, NUMBER, PIECES, SPACE, TEXT, WIDE
from agescale.tables.parsing.grid import find_grid, header_grid
from agescale.tables.parsing.layout import TextLayout

_SINGLE_SPACE = re.compile(r"\S \S")
_GROUPED = re.compile(r"(?<![\d.,])\d{1,3} \d{3}(?!\d)")  # 12 390: one number or two


class AlignedRows:
    """Cuts each row into `width` cells, or one more if a remark follows them."""

    def __init__(
        self, layout: TextLayout, header: list[str], header_line: str, sample: list[str]
    ) -> None:
        self.separator, self.numeric = layout.separator, layout.numeric
        last_number = layout.numeric[-1] + 1 if layout.numeric else 0
        any_text = any(len(layout.rows[index]) > last_number for index in layout.run)
        self.width = len(header) or last_number + any_text
        self.single_spaced = not any(WIDE in line for line in sample[:1])

        grid = header_grid(header_line, sample, WIDE) if header else None
        if grid is None or len(grid.spans) != self.width:
            grid = find_grid(sample, self.separator, self.width)
        self.grid = grid
        if grid:  # counted in order, the cells after an empty one fell in the wrong column
            columns = zip(*(grid.cut(line) or [] for line in sample), strict=True)
            kinds = ["".join(map(cells.kind, column)) for column in columns]
            self.numeric = [c for c, k in enumerate(kinds) if k.count(NUMBER) > k.count(TEXT)]
            any_text = TEXT in "".join(kinds[-1:])
        named_label = bool(header) and names.quantity(header[-1]) == "label"
        self.ends_in_text = self.width - 1 not in self.numeric and (any_text or named_label)
        # Unless remarks add words, a row with a word for each column has no empty cell.
        self.countable = all(
            len(cells.split(line, self.separator)) <= self.width for line in sample
        )
        self.cells_hold_spaces = self.separator == WIDE and (
            len(self.numeric) < self.width or any(map(_SINGLE_SPACE.search, sample))
        )

    def plain_records(self, lines: list[str], text: str) -> list[str] | None:
        """The records of lines without quotes, if all are full. `text` has each after a newline."""
        if not self.countable or not text.isascii() or "#" in text:
            return None
        if self.cells_hold_spaces and _SINGLE_SPACE.search(text):
            return None
        records = [CELL.join(line.split()) for line in lines]
        return records if {record.count(CELL) for record in records} == {self.width - 1} else None

    def __call__(self, line: str) -> list[str]:
        simple = self.countable and line.isascii() and "#" not in line and '"' not in line
        if simple and not (self.cells_hold_spaces and _SINGLE_SPACE.search(line)):
            plain = line.split()
            if len(plain) == self.width:
                return plain
        if self.grid and (placed := self.grid.cut(line)):
            return placed
        row = self._in_order(line, self.separator)
        if row and not self._text_among_numbers(row):
            return row
        narrow = self._in_order(line, SPACE)
        if narrow and not self._text_among_numbers(narrow) and not _GROUPED.search(line):
            return narrow
        if row:
            return row  # whoever asks for the column is told which cell is not a number
        if len(line.split()) == 1 and not line[0].isspace():
            return line.split()
        if self.single_spaced and len(spaced := line.split(" ")) == self.width:
            return spaced
        raise InputError(
            f"The row “{line.strip()[:60]}” does not fill the table's {self.width} columns, and "
            "its spacing does not show which cell is which.",
            "Write NaN in each empty cell and quote text that has spaces, or start the row with # "
            "to leave it out. If the table was not found correctly, set `header_row`.",
        )

    def _text_among_numbers(self, row: list[str]) -> bool:
        return any(cells.kind(row[c]) == TEXT for c in self.numeric if c < len(row))

    def _in_order(self, line: str, separator: str) -> list[str] | None:
        """The cells, if none is empty but perhaps a last remark."""
        line = cells.spaced(line)
        found = list(PIECES[separator].finditer(line))
        row = [cells.unquoted(piece[0].rstrip()) for piece in found]
        last = self.width - self.ends_in_text
        if len(row) <= self.width:
            return row if len(row) >= last else None
        with_remark = [*row[:last], line[found[last].start() :].rstrip()]
        if self.ends_in_text or row[last].startswith("#"):
            return with_remark
        texts = [column for column in range(self.width) if column not in self.numeric]
        if len(texts) == 1:  # the one column of text takes the spare words
            first, after = texts[0], texts[0] + len(row) - self.width + 1
            return [*row[:first], " ".join(row[first:after]), *row[after:]]
        return with_remark if cells.kind(row[last]) == TEXT else None
