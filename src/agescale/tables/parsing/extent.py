"""Where a table ends, and whether another follows it."""

import re

from agescale.errors import InputError
from agescale.tables.parsing import cells, names
from agescale.tables.parsing.cells import PIECES, SPACE, TEXT
from agescale.tables.parsing.layout import TextLayout
from agescale.tables.parsing.words import listed_rows

_OPENS_A_NUMBER = re.compile(r"(?<![^\s,;|\0])-?\d+(?![^\s,;|\0.])")
_SECTION = re.compile(r" *\d{1,2}[.)](?: *$| +[^\W\d]{2})")  # "2. The same, by age"


def find_end(
    lines: list[str], layout: TextLayout, start: int, chosen: bool, notes: list[str]
) -> int:
    """Where the table stops: at a footnote, or at the next table if the user chose this one."""
    end = len(lines)
    if not layout.run:
        return end
    if chosen:
        rows = (i for i in range(layout.run[0] + 1, end) if _opens_another(lines, i, start, layout))
        end = next(rows, end)
    else:
        for index in range(end - 1, layout.run[-1], -1):
            line = lines[index]
            if _is_prose(line, layout):
                apart = cells.is_blank(lines[index - 1]) or cells.is_rule(lines[index - 1])
                sentence = len(line.split()) > 2 and layout.numeric[0] == 0
                if apart or (sentence and layout.separator not in line.rstrip(layout.separator)):
                    end = index
            elif not (cells.is_blank(line) or cells.is_comment(line) or cells.is_rule(line)):
                break
    if end < len(lines):
        notes.append(f"The table ends above row {end + 1}; what follows is left out.")
    return end


def _opens_another(lines: list[str], index: int, start: int, layout: TextLayout) -> bool:
    """Whether a line is the title, number or header of the next table."""
    line = lines[index]
    if not cells.is_blank(lines[index - 1]):
        if _OPENS_A_NUMBER.search(line) or line == lines[start - 1]:
            return False
        return layout.names_a_place(cells.split(line, layout.separator)) and _is_prose(line, layout)
    if _SECTION.match(line) and layout.usual_width > 1:
        return len(line.split()) > 1 or _is_prose("".join(lines[index + 1 : index + 2]), layout)
    return _is_prose(line, layout)


def _is_prose(line: str, layout: TextLayout) -> bool:
    if cells.is_blank(line) or cells.is_comment(line) or cells.is_rule(line):
        return False
    row = cells.split(line, layout.separator)
    kinds = "".join(map(cells.kind, row))
    # A sentence in aligned text may well have a number where a column is.
    telling = layout.numeric[: 1 if layout.separator in PIECES and layout.numeric[0] == 0 else None]
    if any(cells.resembles_number(row[column]) for column in telling if column < len(row)):
        return False
    sentence = kinds.rstrip(cells.GAP) == TEXT and len(line.split()) > 2
    return sentence or TEXT in layout.in_numeric(kinds)


def refuse_several_tables(lines: list[str], layout: TextLayout) -> None:
    """Look for other headers below the first row, in the first lines of each paragraph."""
    above = range(layout.start - 1, max(-1, layout.start - 8), -1)
    own = {lines[index] for index in above}
    found = [index for index in above if _is_header(cells.uncommented(lines[index]), layout)][:1]
    below = range(layout.start, len(lines) if found else 0)
    blanks = [
        index for index in below if lines[index][-1:] in " \t\0,;" and cells.is_blank(lines[index])
    ]
    for index in sorted({blank + step for blank in blanks[:2000] for step in range(1, 5)}):
        data_follow = any(map(layout.is_data, lines[index + 1 : index + 5]))
        new = data_follow and lines[index] not in own and index >= found[-1] + 4
        if new and not cells.is_comment(lines[index]) and _is_header(lines[index], layout):
            found.append(index)
    if found[1:]:
        rows = listed_rows([index + 1 for index in found])
        cause = f"The file has several tables, with headers in {rows}."
        raise InputError(cause, "Choose one with `header_row`.")


def _is_header(line: str, layout: TextLayout) -> bool:
    row = [cell for cell in cells.split(line, layout.separator) if cell.strip()]
    named = [names.family(names.quantity(cell)) for cell in row if names.is_name(cell)]
    if len(row) < 2 or any(map(cells.is_number, row)) or not {"depth", "age"} & set(named):
        return False
    return layout.separator != SPACE or 2 * len(named) >= len(row)
