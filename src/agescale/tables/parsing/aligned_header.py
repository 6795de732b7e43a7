"""Cutting a header into names where only blanks stand between them."""

import re
from itertools import pairwise

from agescale.tables.parsing import cells, names
from agescale.tables.parsing.cells import SPACE, WIDE
from agescale.tables.parsing.grid import Span, distance, find_grid, header_grid, pieces
from agescale.tables.parsing.layout import TextLayout

_BARE_UNITS = ("m", "cm", "mm", "yr", "ka", "kyr", "BP", "b2k", "‰")
# A word, or words that stay together in a row of units.
_TERM = re.compile(
    r"\((?:[^()\s]| (?! ))*\)|\[(?:[^\[\]\s]| (?! ))*\]|per mil\w*(?: V?(?:SMOW|PDB))?"
    r"|(?:cal\.? )?(?:k?yrs?|years?|k?a) (?:cal )?(?:B\.?P\.?|b2k|CE|AD)|\S+"
)


def split_names(line: str, layout: TextLayout, lines: list[str]) -> list[str] | None:
    """The names in a header, which may hold spaces; None if they do not match the columns."""
    line = re.sub(r"(?<=\s)#(?=\s)", " ", line)
    wide, words = cells.split(line, WIDE), cells.split(line, SPACE)
    if not layout.run:
        return wide if len(wide) > 1 else _with_units(words)
    rows = [lines[index] for index in layout.run]
    least = layout.numeric[-1] + 1
    most = max(len(layout.rows[index]) for index in layout.run)
    if len(wide) > 1 and header_grid(line, rows, WIDE):
        return wide
    options = [wide, _with_units(words), [n for cell in wide for n in _with_units(cell.split())]]
    if not any(word[:1] in "([" for word in words) or line.count("(") != line.count(")"):
        options.insert(1, words)
    options.append(cells.split(re.sub(r"(?<=[)\]]) (?=\w)", WIDE, line), WIDE))
    for count in (most, layout.usual_width):
        if fitting := [option for option in options if len(option) == count]:
            return fitting[0]
    for option in filter(None, options):
        last = names.quantity(option[-1])
        text_with_spaces = least < len(option) < most and last in (None, "label")
        never_filled = len(option) == most + 1 and last == "label"
        if text_with_spaces or never_filled or len(option) == least:
            return option
    grid = find_grid(rows, WIDE, most) if layout.separator == WIDE else None
    if grid and len(line.rstrip()) < grid.spans[-1][1] + 12:
        found = _gathered(_terms(line), grid.spans)
        return found if all(found) else None
    return None


def _with_units(words: list[str]) -> list[str]:
    """Join `depth`, `(m)` and `1`, `sigma`, `(yr`, `BP)`."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        unclosed = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        unit = word[:1] in "([" or word in _BARE_UNITS
        if joined and (unclosed or unit or last in ("1", "2", "±", "delta")):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def split_into(line: str, count: int, only_wide: bool = False) -> list[str] | None:
    """The line as `count` cells, if some way of cutting it gives that many."""
    wide = [cell.strip() for cell in cells.split(line, WIDE)]
    options = [wide]
    if not only_wide:
        options.append([name for cell in wide for name in _with_units(cell.split())])
        terms = _TERM.findall(line)
        bracketed = [term[0] in "([" for term in terms]
        if all(bracketed) or not any(bracketed) or line.count("(") != line.count(")"):
            options.append(terms)
    return next((option for option in options if len(option) == count), None)


def cells_beside(
    line: str, named_line: str, named: list[str], rows: list[str], separator: str = WIDE
) -> list[str] | None:
    """The cells of a line that continues a header, or None if they cannot be matched.

    `named` are the cells of `named_line`, and `rows` some lines of data below it.
    """
    if wide := split_into(line, len(named), only_wide=True):
        return wide
    spans = _spans(named_line, named)
    grid = find_grid(rows, separator, len(named)) if rows else None
    if grid and spans:
        both = [(min(a[0], b[0]), max(a[1], b[1])) for a, b in zip(spans, grid.spans, strict=True)]
        spans = both if all(a[1] <= b[0] for a, b in pairwise(both)) else spans
    spans = spans or (grid.spans if grid else [])
    lined_up = bool(spans and (grid or re.search(r"  |\t", named_line.strip())))
    terms = _terms(line)
    if lined_up and all(len(_under(span, spans)) == 1 for _, span in terms):
        placed = _gathered(terms, spans)
        if all(placed) or len(terms) != len(named):
            return placed
    if len(terms) == len(named) and all(names.is_unit(term) for term, _ in terms):
        return [term for term, _ in terms]
    if counted := split_into(line, len(named)):
        return counted
    if not lined_up:
        return None
    whole = pieces(line, WIDE)
    return _gathered(whole if all(len(_under(s, spans)) < 2 for _, s in whole) else terms, spans)


def _terms(line: str) -> list[tuple[str, Span]]:
    return [(term[0], term.span()) for term in _TERM.finditer(line.expandtabs())]


def _spans(line: str, named: list[str]) -> list[Span]:
    """Where each name stands in its line; empty if one is not there."""
    line = line.expandtabs()
    spans: list[Span] = []
    for name in named:
        pattern = re.compile(r"\s+".join(map(re.escape, name.split())))
        found = pattern.search(line, spans[-1][1] if spans else 0)
        if not found or not name.strip():
            return []
        spans.append(found.span())
    return spans


def _under(span: Span, columns: list[Span]) -> list[Span]:
    return [column for column in columns if distance(span, column) < 0]


def _gathered(found: list[tuple[str, Span]], columns: list[Span]) -> list[str]:
    row = [""] * len(columns)
    for text, span in found:
        nearest = min(range(len(row)), key=lambda c: distance(span, columns[c]))
        row[nearest] = f"{row[nearest]} {text}".strip()
    return row
