"""Where the columns of aligned text lie, which is all that shows an empty cell."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from agescale.tables.parsing import cells
from agescale.tables.parsing.cells import PIECES

Span = tuple[int, int]


def pieces(line: str, separator: str) -> list[tuple[str, Span]]:
    found = PIECES[separator].finditer(cells.spaced(line).expandtabs())
    return [(cells.unquoted(piece[0].rstrip()), piece.span()) for piece in found]


def distance(a: Span, b: Span) -> int:
    """Negative where the spans overlap."""
    return max(a[0], b[0]) - min(a[1], b[1])


@dataclass(frozen=True)
class TextGrid:
    separator: str
    spans: list[Span]

    def cut(self, line: str) -> list[str] | None:
        """None if the line is out of step. Text in the last column may run on, with gaps."""
        row = [""] * len(self.spans)
        for text, span in pieces(line, self.separator):
            under = [c for c, column in enumerate(self.spans) if distance(span, column) < 0]
            if cells.kind(row[-1]) == cells.TEXT:
                row[-1] += " " + text
            elif len(under) == 1 and not row[under[0]]:
                row[under[0]] = text
            elif len(under) == 1 and cells.kind(row[under[0]]) == cells.kind(text) == cells.TEXT:
                row[under[0]] += " " + text
            else:
                return None
        return row


def find_grid(lines: Iterable[str], separator: str, width: int) -> TextGrid | None:
    """The grid of `width` columns, if gutters run down between them through all the `lines`."""
    lines = list(lines)
    spans: list[Span] = []
    for start, end in sorted({span for line in lines for _, span in pieces(line, separator)}):
        if spans and start < spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    if not 0 < width <= len(spans):
        return None
    grid = TextGrid(separator, spans[:width])
    touching = any(left[1] == right[0] for left, right in pairwise(grid.spans))
    return None if touching or not all(map(grid.cut, lines)) else grid


def header_grid(header: str, lines: list[str], separator: str) -> TextGrid | None:
    """The grid in which each name of `header` stands over a column of its own."""
    grid = find_grid([header, *lines], separator, len(pieces(header, separator)))
    return grid if grid and all(grid.cut(header) or [""]) else None
