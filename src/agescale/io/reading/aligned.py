"""Text whose columns are separated by blanks, where an empty cell shows only by position."""

import re
from functools import cached_property

from agescale.errors import InputError
from agescale.io.reading import cells, names
from agescale.io.reading.cells import PIECES, SPACE, TEXT, WIDE
from agescale.io.reading.layout import Layout

Span = tuple[int, int]


def _pieces(line: str, separator: str) -> list[tuple[str, Span]]:
    found = PIECES[separator].finditer(cells.spaced(line).expandtabs())
    return [(cells.unquoted(piece[0]), piece.span()) for piece in found]


def column_spans(lines: list[str], separator: str, width: int) -> list[Span] | None:
    """Where each column lies in the full rows among `lines`; None if the columns overlap."""
    rows = [row for line in lines if len(row := _pieces(line, separator)) >= width]
    spans = [
        (min(row[column][1][0] for row in rows), max(row[column][1][1] for row in rows))
        for column in range(width if rows else 0)
    ]
    apart = all(left[1] < right[0] for left, right in zip(spans, spans[1:], strict=False))
    return spans if spans and apart else None


def _distance(a: Span, b: Span) -> int:
    """Negative where the spans overlap."""
    return max(a[0], b[0]) - min(a[1], b[1])


def split_names(line: str, layout: Layout, lines: list[str]) -> list[str] | None:
    """The names in a header, which may hold spaces; None if they do not match the columns."""
    least = layout.numeric[-1] + 1 if layout.numeric else 1
    most = max((len(layout.rows[index]) for index in layout.run), default=0)
    line = re.sub(r"(?<=\s)#(?=\s)", " ", line)
    wide, single = cells.split(line, WIDE), cells.split(line, SPACE)
    options = [
        wide,
        single,
        _with_units(single),
        [n for cell in wide for n in _with_units(cell.split())],
    ]
    if not layout.run:
        return wide if len(wide) > 1 else options[2]
    if any(names.is_unit(word) and word[0] in "([" for word in single[1:] if word):
        del options[1]
    for option in options:
        if len(option) == most:
            return option
    for option in options:
        if least < len(option) < most and names.role(option[-1]) in (None, "label"):
            return option  # the last column is text with spaces in it
        if len(option) == most + 1 and names.role(option[-1]) == "label":
            return option  # nobody filled in the last column
        if len(option) == least:
            return option
    if layout.separator == WIDE:
        if len(wide) > most and all(len(cell.split()) < 5 for cell in wide):
            return wide  # a column is blank in all the rows seen
        spans = column_spans([lines[index] for index in layout.run], WIDE, most)
        if spans:
            return names_by_position(line, spans, complete=True)
    return None


def _with_units(pieces: list[str]) -> list[str]:
    """Join `depth`, `(m)` and `1`, `sigma`, `(yr`, `BP)`."""
    joined: list[str] = []
    for piece in pieces:
        last = joined[-1] if joined else ""
        unclosed = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        unit = piece[:1] in "([" or piece in ("m", "cm", "mm", "yr", "ka", "kyr", "BP", "b2k", "‰")
        if joined and (unclosed or unit or last in ("1", "2", "±", "delta")):
            joined[-1] += " " + piece
        else:
            joined.append(piece)
    return joined


def names_by_position(line: str, spans: list[Span], complete: bool) -> list[str] | None:
    found = [""] * len(spans)
    for word, span in _pieces(line, SPACE):
        column = min(range(len(spans)), key=lambda column: _distance(span, spans[column]))
        found[column] = f"{found[column]} {word}".strip()
    return found if all(found) or not complete else None


class AlignedRows:
    """Cuts each row into `width` cells, or one more if a remark follows them."""

    def __init__(self, layout: Layout, header: list[str], header_line: str, sample: list[str]):
        self.separator, self.numeric = layout.separator, layout.numeric
        self.header_line, self.sample = header_line, sample
        last_number = layout.numeric[-1] + 1 if layout.numeric else 0
        any_text = any(len(layout.rows[index]) > last_number for index in layout.run)
        self.width = len(header) or last_number + any_text
        last = self.width - 1
        named_label = bool(header) and names.role(header[-1]) == "label"
        self.ends_in_text = last not in self.numeric and (any_text or named_label)
        self.only_numbers = len(self.numeric) == self.width
        # Where nothing but numbers precedes an unfilled remark, splitting at blanks is enough.
        plain = self.numeric == list(range(len(self.numeric)))
        self.simple = (
            len(self.numeric)
            if plain and self.width - self.ends_in_text == len(self.numeric)
            else -1
        )

    @cached_property
    def spans(self) -> list[Span] | None:
        for lines in (self.sample, [self.header_line]):
            if any(len(_pieces(line, self.separator)) >= self.width for line in lines):
                return column_spans(lines, self.separator, self.width)
        return column_spans(self.sample, self.separator, self.width - self.ends_in_text)

    def __call__(self, line: str) -> list[str]:
        if line.isascii() and '"' not in line and "#" not in line:
            row = line.split()
            if len(row) == self.simple and (self.only_numbers or cells.is_number(row[-1])):
                if self.separator == SPACE or all(map(str.strip, row)) and not self._grouped(line):
                    return row
        for separator in dict.fromkeys([self.separator, SPACE]):
            row = self._in_order(line, separator)
            if row is not None and not self._text_among_numbers(row):
                return row
            if separator == self.separator and (placed := self._by_position(line)):
                return placed
        row = self._in_order(line, self.separator)
        if row is not None:
            return row  # whoever asks for the column is told which cell is not a number
        row = cells.split(line, self.separator)
        if len(row) < self.width and (TEXT in map(cells.kind, row) or self._only_a_first(line)):
            return row if len(row) == 1 else [line.strip()] * self.width
        if len(row) < self.width and len(spaced := line.split(" ")) == self.width:
            return spaced
        raise InputError(
            f"The row has {len(row)} cells for {self.width} columns, and their positions do not "
            "show which is which.",
            "Write NaN in each empty cell and quote text that has spaces, or save the table as CSV.",
        )

    def _grouped(self, line: str) -> bool:
        """Whether a space in 12 390 could hide an empty cell."""
        return bool(re.search(r"(?<![\d.,])\d{1,3} \d{3}(?!\d)", line))

    def _only_a_first(self, line: str) -> bool:
        return len(line.split()) == 1 and not line[0].isspace()

    def _text_among_numbers(self, row: list[str]) -> bool:
        return any(cells.kind(row[c]) == TEXT for c in self.numeric if c < len(row))

    def _in_order(self, line: str, separator: str) -> list[str] | None:
        """The cells, if none is empty."""
        line = cells.spaced(line)
        found = list(PIECES[separator].finditer(line))
        row = [cells.unquoted(piece[0]) for piece in found]
        if len(row) == self.width or (self.ends_in_text and len(row) == self.width - 1):
            return row
        if len(row) < self.width:
            return None
        last = self.width - self.ends_in_text
        if self.ends_in_text or cells.kind(row[last]) == TEXT and row[last].startswith("#"):
            return [*row[:last], line[found[last].start() :].rstrip()]
        texts = [column for column in range(self.width) if column not in self.numeric]
        if len(texts) == 1:  # the one column of text takes the spare words
            first, after = texts[0], texts[0] + len(row) - self.width + 1
            return [*row[:first], " ".join(row[first:after]), *row[after:]]
        if cells.kind(row[last]) == TEXT:
            return [*row[:last], line[found[last].start() :].rstrip()]
        return None

    def _by_position(self, line: str) -> list[str] | None:
        if not self.spans:
            return None
        row = [""] * self.width
        for text, span in _pieces(line, self.separator):
            under = [c for c, column in enumerate(self.spans) if _distance(span, column) < 0]
            if self.ends_in_text and row[-1]:
                row[-1] += " " + text
            elif len(under) == 1 and not row[under[0]]:
                row[under[0]] = text
            else:
                return None
        return row
