"""Finding a table among a file's lines: its separator, its first row and its numeric columns."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.tables.parsing import cells, limits, names
from agescale.tables.parsing.cells import CELL, DELIMITERS, GAP, NUMBER, SPACE, TEXT, WIDE

_LINES_SEEN, _CHARACTERS_SEEN = 400, 60_000


@dataclass
class TextLayout:
    """How the first lines of a file look when cut at one separator. Keys are indices of lines."""

    separator: str
    rows: dict[int, list[str]]
    kinds: dict[int, str]  # one letter for each cell
    run: list[int] = field(default_factory=list)  # the longest stretch of rows with numbers
    digits: int = 0  # in the numbers of that stretch
    numeric: list[int] = field(default_factory=list)
    start: int = 0

    @cached_property
    def usual_width(self) -> int:
        counts = Counter(len(self.rows[index]) for index in self.run)
        return max(counts, key=lambda width: (counts[width], -width), default=0)

    @cached_property
    def filled(self) -> list[int]:
        """The columns that are not empty throughout."""
        rows = (self.rows[index] for index in self.run)
        return sorted({column for row in rows for column, cell in enumerate(row) if cell.strip()})

    def in_numeric(self, kinds: str) -> str:
        """The kinds of a row's cells in the numeric columns."""
        return "".join(kinds[column : column + 1] or GAP for column in self.numeric)

    def has_names(self, index: int) -> bool:
        return self.names_a_place(self.rows[index])

    def names_a_place(self, row: list[str]) -> bool:
        """Whether the row names a depth or an age above a numeric column."""
        above = (row[column] for column in self.numeric if column < len(row))
        return any(names.is_name(n) and names.quantity(n) in ("depth", "top", "age") for n in above)

    def is_data(self, line: str) -> bool:
        found = self.in_numeric("".join(map(cells.kind, cells.split(line, self.separator))))
        return found.startswith(NUMBER) or found.count(NUMBER) >= max(1, found.count(TEXT))


def find_layout(lines: list[str], spec: Table, workbook: bool) -> TextLayout:
    seen = _first_lines(lines, spec.header_row or _end_of_description(lines))
    if spec.header_row:
        seen = _before_next_table(lines, seen)
    if workbook:
        separators = [CELL]
    elif spec.separator in DELIMITERS:
        separators = [DELIMITERS[spec.separator]]
    else:
        text = "".join(lines[index] for index in seen)
        used = [] if spec.separator else [mark for mark in DELIMITERS.values() if mark in text]
        if "\t" in used and used[1:] and not re.search(r"[^,;\s] *\t", text):
            used.remove("\t")  # the tabs only line up what follows each comma
        separators = [*used, WIDE, SPACE]
    layouts = [_measure(lines, seen, separator) for separator in separators]
    longest = max(len(layout.run) for layout in layouts)
    if not longest:
        return _without_numbers(lines, layouts, spec)
    fitting = [each for each in layouts if 2 * len(each.run) >= longest and _fits(each, lines)]
    delimited = [each for each in fitting if each.separator not in cells.PIECES]
    if delimited:
        layout = max(delimited, key=lambda each: each.digits)
    else:
        layout = fitting[0] if fitting else max(layouts[::-1], key=lambda each: each.digits)
    layout.start = spec.header_row or _first_row(layout)
    return layout


def _end_of_description(lines: list[str]) -> int:
    """PANGAEA puts its metadata between /* and */."""
    first = next((line for line in lines if line.strip()), "")
    if first.lstrip('" ').startswith("/*"):
        for index, line in enumerate(lines):
            if line.rstrip(' \t\0,;"').endswith("*/"):
                return index + 1
    return 0


def _first_lines(lines: list[str], start: int) -> list[int]:
    seen: list[int] = []
    characters = 0
    for index in range(start, len(lines)):
        line = lines[index]
        if not (cells.is_blank(line) or cells.is_comment(line) or cells.is_rule(line)):
            seen.append(index)
            characters += len(line)
            if len(seen) >= _LINES_SEEN or (characters > _CHARACTERS_SEEN and len(seen) > 3):
                break
    return seen


def _before_next_table(lines: list[str], seen: list[int]) -> list[int]:
    """The lines down to the first heading below rows of numbers, whatever their separator."""
    last_row = None
    for position, index in enumerate(seen):
        kinds = [cells.kind(word) for word in re.split(r"[\s,;|\0]+", lines[index].strip())]
        if kinds.count(NUMBER) >= max(2, kinds.count(TEXT)):
            last_row = position
        elif last_row is not None and NUMBER not in kinds and kinds.count(TEXT) > 1:
            return seen[: last_row + 1]
    return seen


def _measure(lines: list[str], seen: list[int], separator: str) -> TextLayout:
    rows = {index: cells.split(lines[index], separator) for index in seen}
    limits.require_within(max(map(len, rows.values()), default=0), limits.COLUMNS, "columns")
    kind_of = cells.kind if separator in cells.PIECES else _kind_between_delimiters
    kinds = {index: "".join(map(kind_of, row)) for index, row in rows.items()}
    layout = TextLayout(separator, rows, kinds)
    digits = {
        index: sum(
            sum(map(str.isdigit, cell))
            for cell, kind in zip(row, kinds[index], strict=True)
            if kind == NUMBER
        )
        for index, row in rows.items()
    }
    run: list[int] = []
    shared: set[int] = set()  # the columns that have held no text throughout the run
    total = 0
    for index in seen:
        here = {column for column, kind in enumerate(kinds[index]) if kind == NUMBER}
        if not here & shared:
            run, shared, total = [], set(here), 0
        shared = {column for column in shared if kinds[index][column : column + 1] != TEXT}
        if here:
            run.append(index)
            total += digits[index]
            if total >= layout.digits:
                layout.run, layout.digits = run, total
    tally = Counter(pair for index in layout.run for pair in enumerate(kinds[index]))
    columns = sorted({column for column, _ in tally})
    layout.numeric = [c for c in columns if tally[c, NUMBER] >= max(1, tally[c, TEXT])]
    if separator == SPACE:  # the 5 of a label "MIS 5" is no column
        label = min((c for c in columns if c not in layout.numeric and c), default=len(columns))
        everywhere = [c for c in columns if tally[c, NUMBER] == len(layout.run)]
        if any(c < label for c in layout.numeric):
            layout.numeric = [c for c in layout.numeric if c < label or c in everywhere]
    return layout


def _kind_between_delimiters(cell: str) -> str:
    kind = cells.kind(cell)
    return NUMBER if kind == TEXT and cells.is_annotated(cell) else kind


def _fits(layout: TextLayout, lines: list[str]) -> bool:
    """Whether the separator divides the rows, and leaves no numbers stuck together."""
    if layout.separator == SPACE:
        return True
    width, separator = layout.usual_width, layout.separator
    if width < 2:
        return False
    above = [line for line in lines[: layout.run[0]] if not cells.is_blank(line)][-4:]
    headers = [cells.split(cells.uncommented(line), separator) for line in above]
    stuck = [[cell for cell in layout.rows[index] if _is_stuck(cell)] for index in layout.run]
    aligned = 2 * sum(any(WIDE in cell.strip() for cell in row) for row in stuck) > len(stuck)
    for header in headers:
        enough = len(header) == width or (len(header) > width and separator in ",;|")
        if enough and not aligned and layout.names_a_place(header):
            return True
    if separator == "," and any(len(h) == 1 and layout.names_a_place(h) for h in headers[-1:]):
        return False  # one column with decimal commas
    count = sum(map(bool, stuck))
    gaps = any(WIDE in cell.strip() for row in stuck for cell in row)
    return count == 0 if separator == WIDE or gaps else 2 * count < len(stuck)


def _is_stuck(cell: str) -> bool:
    """Whether a cell looks like several, with another separator between them."""
    cell = cell.strip(" ")
    pieces = re.split(r"[ \t;,|]+", cell)
    if len(pieces) < 2 or (" " not in cell and cells.is_number(cell)):
        return False
    if WIDE in cell:
        return cells.is_number(pieces[0]) or cells.is_number(pieces[-1])
    return cells.is_number(pieces[0]) and cells.is_number(pieces[1])


def _first_row(layout: TextLayout) -> int:
    """The first row of data. In doubt the earlier: that gives an error, and loses no data."""
    order = list(layout.rows)
    found = [layout.in_numeric(layout.kinds[index]) for index in order]
    at = order.index(layout.run[0])
    aligned = layout.separator in cells.PIECES
    for place, index in enumerate(order[:at]):  # an earlier stretch, cut off by a line of text
        complete = found[place].count(NUMBER) >= 2 and TEXT not in found[place]
        below_names = place > 0 and layout.has_names(order[place - 1])
        prose = aligned and layout.kinds[index].count(TEXT) > layout.usual_width
        prose = prose or (aligned and cells.is_labelled(" ".join(layout.rows[index])))
        like_data = complete or (below_names and found[place].startswith(NUMBER))
        prose = prose or _numbers_the_columns(layout.rows[index])
        if like_data and not prose and not layout.has_names(index):
            at = place
            break
    while at > 0 and not layout.has_names(order[at - 1]):
        numbers = layout.kinds[order[at - 1]].count(NUMBER)
        damaged = found[at - 1][:1] == NUMBER or (NUMBER in found[at - 1] and not aligned)
        if not (damaged or numbers >= max(2, len(layout.numeric))):
            break
        at -= 1
    while at + 1 < len(order) and layout.has_names(order[at]):  # a header with a number in it
        at += 1
    return order[at]


def _numbers_the_columns(row: list[str]) -> bool:
    return len(row) > 2 and [cell.strip() for cell in row] == [str(n + 1) for n in range(len(row))]


def _without_numbers(lines: list[str], layouts: list[TextLayout], spec: Table) -> TextLayout:
    """The layout of a table that has a header and no rows."""
    headers = [spec.header_row - 1] if spec.header_row else list(layouts[0].rows)
    if not headers:
        headers = [i for i, line in enumerate(lines) if not cells.is_blank(line)][-1:]
    for index in headers if spec.header_row != 0 else []:
        line = cells.uncommented(lines[index])
        extra = [TextLayout(mark, {}, {}) for mark in DELIMITERS.values() if not layouts[0].rows]
        for layout in extra + layouts:
            row = cells.split(line, layout.separator)
            named = [cell for cell in row if names.is_name(cell)]
            if 2 * len(named) >= len(row) > 1 or len(named) == len(line.split()) == 1:
                layout.start = index + 1
                return layout
    if not any(line.strip() for line in lines):
        raise InputError("The file is empty.", "Check that this is the right file.")
    raise InputError(
        "No table of numbers was found in the file.",
        "Check that this is the right file; `header_row` and `separator` say where to look.",
    )
