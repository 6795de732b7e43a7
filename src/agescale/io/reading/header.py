"""Finding the names of the columns above the first row of data."""

from dataclasses import dataclass, field

from agescale.errors import InputError
from agescale.io.reading import aligned, cells, names
from agescale.io.reading.cells import NUMBER, PIECES, TEXT
from agescale.io.reading.layout import Layout

_LINES_SEARCHED = 6


@dataclass
class Header:
    index: int | None = None  # of its line
    names: list[str] = field(default_factory=list)
    skipped: set[int] = field(default_factory=set)  # lines below it that are not data


def find_header(
    lines: list[str], layout: Layout, header_row: int | None, notes: list[str]
) -> Header:
    if header_row == 0:
        return Header()
    index = header_row - 1 if header_row else _search(lines, layout)
    if index is None:
        return Header()
    found = _names(lines[index], layout, lines)
    if found is None:
        raise InputError(
            "The words in this header cannot be matched to the columns below it.",
            "Put two spaces between names or save the table as CSV. If this is not the header, "
            "set `header_row` (0 for none).",
            row=index + 1,
        )
    header = Header(index, [" ".join(name.split()) for name in found])
    _add_lines_below(header, index, lines, layout, notes)
    return header


def _names(line: str, layout: Layout, lines: list[str]) -> list[str] | None:
    bare = cells.uncommented(line)
    if layout.separator in PIECES:
        return aligned.split_names(bare, layout, lines)
    row = cells.split(bare, layout.separator)
    if bare != line and not row[0].strip():  # a column called #, or a sign that stands apart
        if len(row) > layout.usual_width and not (layout.numeric[:1] == [0] and _counts(layout)):
            return row[1:]
        return cells.split(line, layout.separator)
    if layout.separator == "\t" and len(row) < layout.usual_width:  # spaces typed for a tab
        wide = cells.split(bare, cells.WIDE if len(row) > 1 or "  " in bare else cells.SPACE)
        if len(wide) == layout.usual_width and all(map(names.is_name, wide[:1])):
            return wide
    return row


def _counts(layout: Layout) -> bool:
    """Whether the first column numbers the rows."""
    first = [layout.rows[index][0].strip() for index in layout.run]
    return first == [str(number) for number in range(1, len(first) + 1)]


def _search(lines: list[str], layout: Layout) -> int | None:
    above = [i for i in range(layout.start) if not cells.is_blank(lines[i])]
    above = [i for i in above if not cells.is_rule(lines[i])]
    if not layout.run:
        return above[-1]
    # Rows that were commented out may lie between the header and the data.
    above = [
        i
        for i in above[-1000:]
        if not (cells.is_comment(lines[i]) and _is_numbers(cells.uncommented(lines[i]), layout))
    ]
    written = [i for i in above if not cells.is_comment(lines[i])]
    named = [i for i in written if i in layout.rows and layout.has_names(i)]
    ranks = {}
    for index in {*above[-_LINES_SEARCHED:], *written[-2:], *named[-1:]}:
        commented = cells.is_comment(lines[index])
        row = _names(lines[index], layout, lines)
        if row is None:
            words = cells.split(cells.uncommented(lines[index]), cells.SPACE)
            roles = [role for role in map(names.role, words) if role]
            if (
                {"depth", "top"} & set(roles)
                and 4 * len(roles) >= len(words)
                and index == above[-1]
            ):
                ranks[index] = (False, True, False, False, index)
            continue
        kinds = layout.in_numeric("".join(map(cells.kind, row)))
        covers = 2 * kinds.count(TEXT) > len(kinds) or (
            kinds.count(TEXT) and sum(map(bool, row)) >= layout.usual_width
        )
        known = any(map(names.is_name, row)) and not _is_units(row)
        near = index in written[-2:] or index == above[-1]
        if (covers and (known or (near and not commented))) or (
            known and index == above[-1] and not commented and len(row) > 1
        ):
            whole = bool(known and covers)
            ranks[index] = (
                whole and not commented,
                whole,
                not commented,
                not _is_units(row),
                index,
            )
    return max(ranks, key=lambda index: ranks[index], default=None)


def _is_numbers(line: str, layout: Layout) -> bool:
    kinds = layout.in_numeric("".join(map(cells.kind, cells.split(line, layout.separator))))
    return NUMBER in kinds and TEXT not in kinds


def _is_units(row: list[str]) -> bool:
    return (
        all(map(names.is_unit, row))
        and TEXT in map(cells.kind, row)
        and NUMBER not in map(cells.kind, row)
    )


def _add_lines_below(
    header: Header, at: int, lines: list[str], layout: Layout, notes: list[str]
) -> None:
    """Join units, or the second half of the names, to the header."""
    for index in range(at + 1, layout.run[0] if layout.run else at + 1):
        line = cells.uncommented(lines[index])
        if cells.is_blank(line) or cells.is_rule(line):
            continue
        row = cells.split(line, layout.separator)
        kinds = layout.in_numeric("".join(map(cells.kind, row)))
        units = _is_units(row) or (layout.separator == cells.SPACE and names.is_unit(line))
        if line != lines[index] and not units:
            continue
        if not units and (NUMBER in kinds or TEXT not in kinds):
            return
        header.skipped.add(index)
        if not units and sum(bool(cell.strip()) for cell in row) == 1:
            notes.append(f"Row {index + 1} holds no numbers and is left out.")
            continue
        if layout.separator in PIECES:
            row = _aligned_units(line, header, layout, lines, index)
        for column, cell in enumerate(row[: len(header.names)]):
            if cell := " ".join(cell.split()):
                bare = units and cell[0] not in "(["
                header.names[column] += f" ({cell})" if bare else f" {cell}"


def _aligned_units(
    line: str, header: Header, layout: Layout, lines: list[str], index: int
) -> list[str]:
    row = aligned.split_names(line, layout, lines)
    if row is None or len(row) != len(header.names):
        sample = [lines[i] for i in layout.run]
        spans = aligned.column_spans(
            sample, layout.separator, min(len(header.names), layout.usual_width)
        )
        row = aligned.names_by_position(line, spans, complete=False) if spans else row
    if row is None:
        remedy = "Put each unit in brackets after its column's name."
        raise InputError("These units cannot be matched to the columns.", remedy, row=index + 1)
    return row
