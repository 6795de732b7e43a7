"""Finding the names of the columns above the first row of data."""

import re
from dataclasses import dataclass, field

from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.tables.parsing import aligned_header, cells, header_rows, names
from agescale.tables.parsing.cells import NUMBER, PIECES, TEXT
from agescale.tables.parsing.header_rows import is_units
from agescale.tables.parsing.layout import TextLayout
from agescale.tables.parsing.words import words

_LINES_SEARCHED = 6


@dataclass
class Header:
    index: int | None = None  # of the line that most looks like the names
    names: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)  # the cells of each of its lines
    skipped: set[int] = field(default_factory=set)  # lines below `index` that are not data

    def add(self, index: int, row: list[str]) -> None:
        self.rows = dict(sorted({**self.rows, index: row}.items()))
        self.names = header_rows.joined(list(self.rows.values()))

    def parts(self) -> list[list[str]]:
        return header_rows.by_column(list(self.rows.values()))


def find_header(lines: list[str], layout: TextLayout, spec: Table, notes: list[str]) -> Header:
    if spec.header_row == 0:
        return Header()
    index = spec.header_row - 1 if spec.header_row else _search(lines, layout)
    if index is None:
        return Header()
    found = _names(lines[index], layout, lines)
    if found is None:
        raise InputError(
            "The words in this header cannot be matched to the columns below it.",
            "Set `header_row` to the row with the names; or to 0, and give the columns by their "
            "numbers and their units by keys.",
            row=index + 1,
        )
    header = Header(index)
    header.add(index, found)
    if layout.run:
        _add_lines_below(header, index, lines, layout, spec.keeps_every_row, notes)
        _add_lines_above(header, index, lines, layout)
    return header


def _names(line: str, layout: TextLayout, lines: list[str]) -> list[str] | None:
    bare = cells.uncommented(line)
    if layout.run and all(re.match(r'"\d+"', lines[index]) for index in layout.run):
        row = cells.split(bare, layout.separator)
        if len(row) == layout.usual_width - 1:  # R numbers its rows in a column with no name
            return ["", *row]
    if layout.separator in PIECES:
        return aligned_header.split_names(bare, layout, lines)
    row = cells.split(bare, layout.separator)
    if bare != line and not row[0].strip():  # a column called #, or a sign that stands apart
        if len(row) > layout.usual_width and not (layout.numeric[:1] == [0] and _counts(layout)):
            return row[1:]
        return cells.split(line, layout.separator)
    if layout.separator == "\t" and len(row) < layout.usual_width:  # blanks typed for tabs
        for columns in (range(layout.usual_width), layout.filled):
            typed = aligned_header.split_into(bare, len(columns), only_wide=len(row) > 1)
            if typed and typed != [cell.strip() for cell in row] and any(map(names.is_name, typed)):
                return _placed(typed, list(columns))
    return row


def _placed(row: list[str], columns: list[int]) -> list[str]:
    cell_of = dict(zip(columns, row, strict=True))
    return [cell_of.get(column, "") for column in range(columns[-1] + 1)]


def _counts(layout: TextLayout) -> bool:
    """Whether the first column numbers the rows."""
    first = [layout.rows[index][0].strip() for index in layout.run]
    return first == [str(number) for number in range(1, len(first) + 1)]


def _search(lines: list[str], layout: TextLayout) -> int | None:
    above = [
        index
        for index, line in enumerate(lines[: layout.start])
        if not (cells.is_blank(line) or cells.is_rule(line) or _is_disabled_row(line, layout))
    ]
    if not layout.run:
        return above[-1]
    written = [index for index in above if not cells.is_comment(lines[index])]
    named = [index for index in written if index in layout.rows and layout.has_names(index)]
    near = {*written[-2:], *above[-1:]}
    ranks = {}
    for index in {*above[-_LINES_SEARCHED:], *near, *named[-1:]}:
        if rank := _rank(lines, index, layout, index in near):
            row = _names(lines[index], layout, lines)
            complete = layout.separator != "\t" or len(row or []) > max(layout.numeric, default=0)
            ranks[index] = (rank, complete, index)
    return max(ranks, key=lambda index: ranks[index], default=None)


def _rank(lines: list[str], index: int, layout: TextLayout, near: bool) -> int:
    """How much a line looks like the header: 0 for not at all, 5 for certainly."""
    commented = cells.is_comment(lines[index])
    row = _names(lines[index], layout, lines)
    if row is None:  # chosen only to be refused: ignoring it would lose its units
        words = cells.split(cells.uncommented(lines[index]), cells.SPACE)
        roles = [role for role in map(names.quantity, words) if role]
        return 3 * (near and "depth" in roles and 4 * len(roles) >= len(words))
    if (
        layout.separator in PIECES
        and cells.is_labelled(lines[index])
        and any(map(cells.is_number, row))
    ):
        return 0
    kinds = layout.in_numeric("".join(map(cells.kind, row)))
    full = sum(bool(cell.strip()) for cell in row) >= layout.usual_width
    covers = 2 * kinds.count(TEXT) > len(kinds) or (full and TEXT in kinds)
    wide = cells.split(lines[index], cells.WIDE) if layout.separator in PIECES else []
    units = header_rows.is_mostly_units(row) or (wide[1:] and header_rows.is_mostly_units(wide))
    known = any(map(names.is_name, row)) and not units
    if covers and known:
        return 4 if commented else 5
    if not known and any(map(cells.is_number, row)):
        return 0
    if layout.separator in PIECES and not known and cells.is_blank(lines[index + 1]):
        return 0  # any title of the right length would do
    if near and not commented and (covers or (known and len(row) > 1)):
        return 1 if is_units(row) else 2
    return 0


def _is_disabled_row(line: str, layout: TextLayout) -> bool:
    if not cells.is_comment(line):
        return False
    row = cells.split(cells.uncommented(line), layout.separator)
    kinds = layout.in_numeric("".join(map(cells.kind, row)))
    return NUMBER in kinds and TEXT not in kinds


def _cells_beside(
    index: int, header: Header, lines: list[str], layout: TextLayout
) -> list[str] | None:
    """The cells of a line above or below the names, or None if they do not match the columns."""
    assert header.index is not None
    line, named_line = (cells.uncommented(lines[i]) for i in (index, header.index))
    named = header.rows[header.index]
    if layout.separator in PIECES:
        rows = [lines[i] for i in layout.run]
        return aligned_header.cells_beside(line, named_line, named, rows, layout.separator)
    row = cells.split(line, layout.separator)
    if len(cells.split(named_line, layout.separator)) == len(named) + 1 and not row[0].strip():
        row = row[1:]  # a comment sign that stands apart, as it does before the names
    columns = [column for column, name in enumerate(named) if name.strip()]
    filled = [cell for cell in row if cell.strip()]
    if layout.separator == "\t" and len(filled) == len(columns) > 0:  # however many tabs between
        return _placed(filled, columns)
    if layout.separator == "\t" and len(filled) < len(columns):
        typed = named_line.count("\t") < len(columns) - 1
        if typed or any(re.search(r"\S  +\S|[)\]] +[(\[]", cell) for cell in filled):
            found = aligned_header.cells_beside(line, named_line, [named[c] for c in columns], [])
            return found and _placed(found, columns)
    return row[: max(len(named), layout.usual_width)]


def _add_lines_below(
    header: Header, at: int, lines: list[str], layout: TextLayout, every_row: bool, notes: list[str]
) -> None:
    """Join units, or the rest of the names. With `every_row`, a doubtful line is taken as data."""
    last = layout.run[0] if layout.run[1:] else layout.run[0] - 1  # a unit may be a number: 1
    for index in range(at + 1, last + 1):
        line = cells.uncommented(lines[index])
        if cells.is_blank(line) or cells.is_rule(line):
            continue
        row = cells.split(line, layout.separator)
        units, commented = _gives_units(line, row, layout), cells.is_comment(lines[index])
        if not (units or commented) and _may_be_data(row, layout, every_row):
            return
        found = _cells_beside(index, header, lines, layout)
        telling = bool(found) and header_rows.continues(found or [])
        filled = [cell for cell in row if cell.strip()]
        if commented and not units:
            in_block = cells.is_comment(lines[at]) and index - 1 in header.rows
            if not (in_block and telling and filled[1:] and not any(map(cells.is_number, row))):
                continue
        header.skipped.add(index)
        if not units and len(filled) == 1 and not (telling and found and not found[0].strip()):
            notes.append(f"Row {index + 1} holds no numbers and is left out.")
        elif found is None:
            cause = "This part of the header cannot be matched to the columns."
            remedy = "Set `header_row` to 0, and give the columns and their units by keys."
            raise InputError(cause, remedy, row=index + 1)
        else:
            header.add(index, found)


def _gives_units(line: str, row: list[str], layout: TextLayout) -> bool:
    """Whether all cells are units, or most are and the first column of numbers has one."""
    if is_units(row) or (layout.separator == cells.SPACE and is_units([line])):
        return True
    first = next((row[column] for column in layout.numeric if column < len(row)), "")
    worded = cells.kind(first) == TEXT and not cells.resembles_number(first)
    return (
        worded and bool(words(first)) and names.is_qualifier(first) and header_rows.continues(row)
    )


def _may_be_data(row: list[str], layout: TextLayout, every_row: bool) -> bool:
    no_text = TEXT not in layout.in_numeric("".join(map(cells.kind, row)))
    if no_text or any(map(cells.resembles_number, row)):
        return True
    return every_row and not header_rows.continues(row)


def _add_lines_above(header: Header, at: int, lines: list[str], layout: TextLayout) -> None:
    for index in range(at - 1, max(-1, at - _LINES_SEARCHED), -1):
        line = cells.uncommented(lines[index])
        named = any(map(header_rows.is_proper_name, header.names))
        if cells.is_blank(line) or cells.is_rule(line):
            if named:
                return
            continue
        row = _cells_beside(index, header, lines, layout)
        if row is None or not header_rows.belongs_above(row, header.names, layout.numeric):
            return
        # A title or a comment may have as many words as there are columns.
        prose = layout.separator in (*PIECES, "\t") and not re.search(r"  |\t", line.strip(" "))
        prose = prose and not line.startswith("    ") and len(line.split()) > 1
        apart = cells.is_comment(lines[index]) != cells.is_comment(lines[at])
        if named and (prose or apart) and not is_units(row):
            return
        header.add(index, row)
