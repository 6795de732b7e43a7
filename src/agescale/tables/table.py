"""A table of any format as columns of cells, and all that can be asked of a column."""

import hashlib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cached_property
from itertools import combinations, compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agescale.config.tables import Column, Table
from agescale.errors import InputError
from agescale.system.files import sha256
from agescale.tables.description import Description, describe_columns
from agescale.tables.parsing import cells, names, numbers, terms
from agescale.tables.parsing.body import column_of
from agescale.tables.parsing.cells import CELL
from agescale.tables.parsing.decoding import UNKNOWN
from agescale.tables.parsing.files import parse_file, refuse_keys
from agescale.tables.parsing.formats.frame import read_frame
from agescale.tables.parsing.parsed import Parsed
from agescale.tables.parsing.words import listed, listed_rows, shortened, simplified, stem
from agescale.tables.source import Source

_NINES = {digits: [float(f"{'9' * digits}.{'9' * d}") for d in range(5)] for digits in range(3, 9)}
USUAL_CODES = [-code for codes in _NINES.values() for code in codes]
USUAL_CODES += [code for digits in (6, 7, 8) for code in _NINES[digits]]
_LEAST_CODE_AMONG_DEPTHS = 99_999


class RawTable:
    """A table as it stands in its file. A column is given by its name or its number from 1.

    header: the names as written, with all their rows joined; empty if the file has none.
    columns: the names, with "column 3" for one that has no name.
    rows: each row's line in the file.
    separator: the character between cells; None for aligned text and other formats.
    understood: sentences on how the file was read, to which the methods add.
    warnings: doubts that did not stop the reading.
    depth_column: the column of depths, or of bottom depths, once it has been read.
    breaks: the first row after each blank line, with the comment that heads it, if any.
    ignored, selecting: the columns of `ignore_columns`, and of `where`.
    """

    def __init__(self, spec: Table, parsed: Parsed) -> None:
        assert spec.file is not None
        self.spec, self.file, self.separator = spec, spec.file, parsed.separator
        self.remarks, self.understood = parsed.remarks, parsed.notes
        self.warnings: list[str] = []
        self.depth_column = 0
        header, body = parsed.header, parsed.body
        self.header = header + [""] * (body.width - len(header)) if header else []
        named = self.header or [""] * body.width
        self.columns = [name or f"column {number}" for number, name in enumerate(named, 1)]
        self.rows: NDArray[np.int64] = np.array(body.rows, dtype=np.int64)
        self._records, self._undecoded = body.records, parsed.undecoded
        self._name_parts, self.breaks = parsed.name_parts, body.breaks
        self.ignored: set[int] = set()
        self.selecting = {self.number_of(column, "where") for column in spec.where}

    def __len__(self) -> int:
        return len(self._records)

    def cells(self) -> Iterator[list[str]]:
        """Each row's cells exactly as written, but for their quotes."""
        if self._undecoded:
            for index, record in enumerate([*self._records, "".join(self.header)]):
                if UNKNOWN in record:
                    raise self.error(
                        "The text cannot be copied, since the file's encoding is unknown.",
                        "Save it as UTF-8, or set `encoding` (cp1250, cp1251, shift_jis, gbk...).",
                        index if index < len(self) else None,
                    )
        return self._padded_rows()

    def _padded_rows(self) -> Iterator[list[str]]:
        for record in self._records:
            row = record.split(CELL)
            yield row + [""] * (len(self.columns) - len(row))

    def text(self, column: Column) -> list[str]:
        """A column's cells, without blanks around them."""
        return column_of(self._records, self.number_of(column) - 1, len(self.columns))

    def numbers(
        self, column: Column, depths: bool = False, texts: list[str] | None = None
    ) -> NDArray[np.float64]:
        """A column's numbers, with NaN where one is missing.

        Among `depths`, a code such as 999 is a depth like any other. `texts` stand in for the
        column's cells, if those hold more than the number.
        """
        number = self.number_of(column)
        texts = self.text(number) if texts is None else texts
        if self.spec.keeps_every_row and number == 1:
            texts = ["" if cells.is_comment(text) else text for text in texts]
        declared = [*self.remarks.missing_codes(), *map(str, self.spec.missing_values)]
        gaps = {code.lower() for code in declared if not cells.PLAIN.fullmatch(code)}
        codes = [float(code.replace(",", ".")) for code in declared if code.lower() not in gaps]
        mark = numbers.MARKS.get(self.spec.decimal or "")
        try:
            values = numbers.parse(texts, mark, self._decimal_marks, gaps)
        except numbers.BadCell as bad:
            cause = f"“{shortened(texts[bad.index])}” in {self.describe(number)} {bad.problem}."
            raise self.error(cause, bad.remedy, bad.index) from None
        if depths:
            codes = [code for code in codes if not 0 <= code < _LEAST_CODE_AMONG_DEPTHS]
        coded = np.isin(values, USUAL_CODES + codes)
        if coded.any():
            found = ", ".join(f"{code:.12g}" for code in np.unique(values[coded]))
            self.note(f"In {self.describe(number)}, {found} means that there is no value.")
            values[coded] = np.nan
        return values

    def has_value(self, column: Column) -> NDArray[np.bool_]:
        """For each row, whether its cell is filled with more than a word for a gap."""
        return np.array([text.lower() not in cells.GAP_WORDS for text in self.text(column)], bool)

    def description(self, number: int) -> Description:
        return self._descriptions[number - 1]

    def keep(self, kept: NDArray[np.bool_], reason: str) -> None:
        """Take the other rows out of the table, with the note "Left out for <reason>"."""
        if not kept.all():
            self.note(f"Left out for {reason}: {listed_rows(self.rows[~kept].tolist())}.")
            self._records, self.rows = list(compress(self._records, kept)), self.rows[kept]

    def ignore(self, column: Column) -> None:
        """Make a column say nothing: it loses its name and its description."""
        number = self.number_of(column, "ignore_columns")
        self.note(f"Ignored, as `ignore_columns` asks: {self.describe(number)}.")
        self.ignored.add(number)
        self.remarks.entries.pop(number, None)
        vars(self).pop("_descriptions", None)
        self.columns[number - 1] = "(ignored)"
        if self.header:
            self.header[number - 1] = "(ignored)"

    def selected(self) -> NDArray[np.bool_]:
        """For each row, whether it has the values that the key `where` asks for."""
        chosen = np.ones(len(self), bool)
        for column, wanted in self.spec.where.items():
            number = self.number_of(column, "where")
            texts, forms = self.text(number), set(map(cells.comparable, wanted))
            fitting = {text for text in set(texts) if cells.comparable(text) in forms}
            found = np.array([text in fitting for text in texts], bool)
            if len(self) and not (chosen & found).any():
                present = listed(list(dict.fromkeys(compress(texts, chosen))))
                cause = f"No row has {listed(wanted)} in {self.describe(number)}, only {present}."
                raise self.error(cause, "Correct `where`.")
            chosen &= found
        return chosen

    def find(self, usual_names: Iterable[str], key: str) -> int:
        """The number of the column that the configuration's `key` names, or else of the one
        column that has one of the `usual_names` (whatever its case, punctuation and unit)."""
        given = getattr(self.spec, key, None)
        if given is not None:
            return self.number_of(given, key)
        usual = list(usual_names)
        wanted = set(map(simplified, usual))
        found = [
            number
            for number, name in enumerate(self.header, 1)
            if {simplified(name), simplified(stem(name))} & wanted
        ]
        if len(found) == 1:
            return found[0]
        settable = key in type(self.spec).model_fields
        remedy = f"Set `{key}` to its name or number." if settable else "Correct the header."
        how_many = "More than one" if found else "No"
        raise self.error(
            f"{how_many} column is called {' or '.join(usual)}. {self.listing()}", remedy
        )

    def number_of(self, column: Column, key: str = "") -> int:
        """The number, counted from 1, of a column that the user or the program named."""
        setting = f"`{key}`" if key else "the column"
        if isinstance(column, str):
            for found in self._called(column):
                if len(found) > 1:
                    cause = f"“{column}” fits more than one column. {self.listing(found)}"
                    raise self.error(cause, f"Give {setting} as a number.")
                if found:
                    return found[0]
            if not column.isdecimal():
                near = get_close_matches(column, self.columns, n=1)
                remedy = f"Did you mean “{near[0]}”?" if near else f"Correct {setting}."
                raise self.error(f"No column is called “{column}”. {self.listing()}", remedy)
        if not 1 <= int(column) <= len(self.columns):
            cause = f"There is no column {column}. {self.listing()}"
            raise self.error(cause, f"Correct {setting}; columns are counted from 1.")
        return int(column)

    def _called(self, name: str) -> Iterator[list[int]]:
        """The columns that fit a name: exactly, then ever more loosely."""
        yield [n for n, own in enumerate(self.columns, 1) if own == name]
        whole = [[own] for own in self.columns]
        in_part = [  # by some rows of the header
            [" ".join(some) for count in (1, 2, 3) for some in combinations(parts[:6], count)]
            for parts in self._name_parts
        ]
        for forms in (whole, in_part):
            for cut in (str, stem):
                keys = ({simplified(cut(form)) for form in each} for each in forms)
                yield [n for n, own in enumerate(keys, 1) if simplified(name) in own]

    @cached_property
    def numeric(self) -> list[int]:
        """The numbers of the columns that hold mostly numbers."""
        found = []
        for number, sample in enumerate(self._samples, 1):
            kinds = list(map(cells.kind, sample))
            if cells.TEXT in kinds and self._may_be_annotated(number):
                kinds = [cells.NUMBER if cells.is_annotated(c) else cells.kind(c) for c in sample]
            if kinds.count(cells.NUMBER) >= max(1, kinds.count(cells.TEXT)):
                found.append(number)
        return found

    def _may_be_annotated(self, number: int) -> bool:
        """Whether a cell such as "1963 AD" would be this column's value, and not a label."""
        name = self.columns[number - 1]
        is_place = names.family(self.description(number).quantity) in ("depth", "age")
        return is_place or terms.activity_unit(name) is not None

    @property
    def decimal(self) -> str:
        """The decimal mark in which to write numbers that join this table."""
        return numbers.MARKS.get(
            self.spec.decimal or "", "." if self._decimal_marks in (set(), {"."}) else ","
        )

    def describe(self, number: int) -> str:
        name = self.header[number - 1] if self.header else ""
        return f"column {number} “{shortened(name)}”" if name else f"column {number}"

    def listing(self, among: list[int] | None = None) -> str:
        if not self.header:
            return f"The table has {len(self.columns)} columns and no header."
        chosen = among or range(1, len(self.columns) + 1)
        shown = [f"{number} “{shortened(self.header[number - 1])}”" for number in chosen[:30]]
        more = " and more" if len(chosen) > 30 else ""
        return f"{'They' if among else 'The columns'} are {', '.join(shown)}{more}."

    def note(self, sentence: str) -> None:
        if sentence not in self.understood:
            self.understood.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record a doubt, which the verdict and the report repeat."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def error(self, cause: str, remedy: str, index: int | None = None) -> InputError:
        """An error about the table, or about its row at `index`."""
        return InputError(
            cause, remedy, self.file, None if index is None else int(self.rows[index])
        )

    def source(self, role: str) -> Source:
        return Source(
            role=role,
            file=self.spec.public or str(self.file),
            sha256=sha256(self.file) if self.spec.frame is None else self._digest(),
            citation=self.spec.citation,
            understood=list(self.understood),
            warnings=list(self.warnings),
        )

    def _digest(self) -> str:
        content = "\n".join([CELL.join(self.header), *self._records])
        return hashlib.sha256(content.encode(errors="replace")).hexdigest()

    @cached_property
    def _descriptions(self) -> list[Description]:
        return describe_columns(self.header or [""] * len(self.columns), self.remarks, self.text)

    @cached_property
    def _samples(self) -> list[list[str]]:
        """Some cells of each column, from all down the table."""
        step = max(1, len(self) // max(10, 4000 // len(self.columns)))
        rows = [record.split(CELL) for record in self._records[::step]]
        return [[row[at] for row in rows if at < len(row)] for at in range(len(self.columns))]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        shown = numbers.shown_marks(cell for n in self.numeric for cell in self._samples[n - 1])
        # Semicolons are what spreadsheets use where the comma is taken.
        return shown or ({",", "."} if self.separator == ";" else set())


def first_true(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def read_table(spec: Table) -> RawTable:
    """Read `spec.file`. Raises InputError if it cannot be read, or could be read in two ways."""
    if spec.file is None:
        raise InputError(f"The public table {spec.public} has not been fetched.")
    try:
        table = RawTable(spec, _parse(spec, spec.file))
    except InputError as error:
        raise InputError(error.cause, error.remedy, spec.file, error.row) from None
    except FileNotFoundError:
        raise InputError("There is no such file.", "Correct the path.", spec.file) from None
    except OSError as error:
        cause = f"The file cannot be read: {error.strerror}."
        raise InputError(cause, "Check the path and its permissions.", spec.file) from None
    if span := getattr(spec, "row_range", None):
        table.keep((span[0] <= table.rows) & (table.rows <= span[1]), "lying outside `row_range`")
    if spec.where and not spec.keeps_every_row:
        table.keep(table.selected(), "not matching `where`")
    for number in {
        table.number_of(c, "ignore_columns") for c in getattr(spec, "ignore_columns", ())
    }:
        table.ignore(number)
    return table


def _parse(spec: Table, path: Path) -> Parsed:
    if spec.frame is not None:
        refuse_keys(spec, "a data frame", "sheet", "table", "header_row", "separator", "encoding")
        return read_frame(spec.frame, spec.decimal == "comma")
    if path.exists() and not path.is_file():
        what = "a folder" if path.is_dir() else "not an ordinary file"
        raise InputError(f"This is {what}.", "Name the file that holds the table.")
    return parse_file(path, spec)
