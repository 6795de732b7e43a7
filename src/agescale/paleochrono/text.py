"""The text of a table, split by Paleochrono's rules.

`#` starts a comment anywhere, so a commented line is never a header. A table whose first line
starts with a number has no header (releases 1.0 to 1.1.1), and any blanks separate its cells.
Otherwise that line names the columns, and shows the separator.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from agescale.config.base import suggestion
from agescale.config.tables import Column
from agescale.errors import InputError

_LABELS = ("label", "lab-id", "comment")


def _lines(path: Path) -> Iterator[tuple[int, str, str]]:
    """The number, the content and the comment of each line that is more than a comment."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, 1):
                content, _, comment = line.partition("#")
                if content := content.rstrip():
                    yield number, content, comment
    except OSError as error:
        cause = f"The file cannot be read: {error.strerror}."
        raise InputError(cause, "Check its name and its permissions.", path) from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None or separator not in line:
        if '"' not in line:
            return line.split()
        line, separator = line.strip(), " "
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


@dataclass(frozen=True)
class FolderText:
    """`FolderText.open` reads only the first two lines; the rest is read when it is asked for."""

    path: Path
    header: list[str]
    """Empty in a table without one."""
    separator: str | None
    """None for blanks."""
    width: int
    """The cells in the first row of data; 0 if there is none."""

    @classmethod
    def open(cls, path: Path) -> "FolderText":
        first, second = [*(line for _, line, _ in islice(_lines(path), 2)), "", ""][:2]
        separator = next((mark for mark in ",\t;" if mark in first), None)
        cells = _split(first, separator)
        if not cells or _is_number(first.split()[0]):
            return cls(path, [], None, len(first.split()))
        if all(map(_is_number, cells)):
            remedy = "Add a header, or separate the numbers by blanks."
            raise InputError(f"The table has no header, and `{separator}` in it.", remedy, path)
        header = [cell.strip() for cell in cells]
        return cls(path, header, separator, len(_split(second, separator)))

    def column(self, name: str, position: int | None) -> Column | None:
        """The `name` under a header, or else the `position` (from 1), if the rows reach it."""
        if self.header:
            return name if name in self.header and self.header.index(name) < self.width else None
        return position if position and position <= self.width else None

    @cached_property
    def _body(self) -> list[tuple[int, str, str]]:
        return list(_lines(self.path))[1 if self.header else 0 :]

    @cached_property
    def _cells(self) -> list[list[str]]:
        return [_split(content, self.separator) for _, content, _ in self._body]

    @cached_property
    def rows(self) -> list[int]:
        """Each row's line in the file."""
        return [number for number, _, _ in self._body]

    def labels(self) -> list[str]:
        """Each row's label or comment. They change no result."""
        named = [at for at, name in enumerate(self.header) if name.lower() in _LABELS]
        return [
            " ".join([*(row[at] for at in named[:1] if at < len(row)), comment]).strip("# \t\n")
            for row, (_, _, comment) in zip(self._cells, self._body, strict=True)
        ]

    def text(self, column: Column) -> list[str]:
        """A column's cells, empty where a row is too short."""
        at = self._index(column)
        if self.header and self.header[-1] == column:
            self._refuse_wide_rows()
        return [row[at].strip() if at < len(row) else "" for row in self._cells]

    def _index(self, column: Column) -> int:
        if isinstance(column, int):
            return column - 1
        if column not in self.header:
            cause = f"No column is called `{column}`, which Paleochrono requires here."
            raise InputError(cause, suggestion(column, self.header), self.path)
        return self.header.index(column)

    def _refuse_wide_rows(self) -> None:
        """Refuse rows wider than the header: Paleochrono would shift the names, or stop."""
        for line, row in zip(self.rows, self._cells, strict=True):
            if any(cell.strip() for cell in row[len(self.header) :]):
                cause = f"The row has {len(row)} cells, but the header has {len(self.header)}."
                remedy = "Name every column, or put # before a comment."
                raise InputError(cause, remedy, self.path, line)

    def error(self, cause: str, remedy: str, index: int) -> InputError:
        """An error about the row at `index`."""
        return InputError(cause, remedy, self.path, self.rows[index])
