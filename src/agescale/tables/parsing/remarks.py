"""What the lines around a table declare about it: titles, comments and lists of variables."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from agescale.tables.parsing import cells, names
from agescale.tables.parsing.words import plain, shortened

_MAX_LINES, _MAX_CHARACTERS = 5000, 5000  # of remarks, and in each
_GAP = r"missing(?:[ _](?:values?|data))?|no[ _]?data(?:[ _]value)?|fill[ _]?value|no value"
_LINK = (
    r"s\b|are|is|code|flag|flagged|indicated|denoted|marked|given|shown|represented|by|as|with|a\b"
    r"|value of|[:=]"
)
_CODE = r"[-+]?\d+(?:\.\d+)?"
_NINES = r"-?9{2,}(?:\.\d+)?"
_GAP_CODES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"""(?:{_GAP})(?:\s*(?:{_LINK}))+\s*['"]?({_CODE}|\w+)['"]?\.?$""",
        rf"""(?:{_GAP})(?:\s*(?:{_LINK}))+\s*['"]?({_NINES})\b""",
        rf"""(?<![\w.-])({_CODE})['"]?\s*(?:=|(?:indicate|denote|mean|mark|represent)s?)\s*"""
        rf"(?:an? )?(?:{_GAP})",
    )
]
_NUMBERED = re.compile(
    r"col(?:umn|\.)?\s*(\d{1,5})\s*(?:[:=.-]|is\b|are\b|gives\b|contains\b)\s*(.+)", re.IGNORECASE
)
_WORDED = re.compile(r"[^\W\d]{3}|\b(?:[bB]2[kK]|BP|CE|AD|BC|ka|Ma|cm|mm)\b|[12] ?σ")
_FOOTNOTE = re.compile(r"[#% ]*(?:[*†‡§¹²³ᵃᵇᶜ]+|\(?[a-c1-9]\))")
_END_OF_SUBJECT = re.compile(r"[,;*/]| (?:based|from|at|on|in|using|for|following) ", re.IGNORECASE)


@dataclass(frozen=True)
class Statement:
    """Something that a file says. `row` is None if the format has no lines."""

    text: str
    row: int | None = None

    def __str__(self) -> str:
        where = "the file's metadata" if self.row is None else f"row {self.row}"
        return f"{where} says “{shortened(' '.join(self.text.split()), 120)}”"


def described_quantity(entry: Statement) -> str | None:
    """The quantity with which an entry of a list of variables opens."""
    subject = _END_OF_SUBJECT.split(entry.text.strip('" '), maxsplit=1)[0]
    return names.quantity(subject)


class Remarks:
    """The text around a table.

    statements: the titles, comments and footnotes.
    entries: what a list of variables says of each column, by the column's number from 1.
    """

    def __init__(self, statements: list[Statement], entries: dict[int, Statement]) -> None:
        self.statements, self.entries = statements, entries

    @classmethod
    def around(
        cls, lines: Iterable[tuple[int, str]], first_row: int, header: list[str], width: int
    ) -> "Remarks":
        """From the numbered `lines` that are not part of the table that starts at `first_row`."""
        worded = ((row, line) for row, line in lines if line and _WORDED.search(line))
        tidy = {
            row: line[:_MAX_CHARACTERS].replace(cells.CELL, "\t").translate(cells.SIGNS)
            for row, line in islice(worded, _MAX_LINES)
        }
        tidy = {row: line.strip(' \t",;') for row, line in tidy.items()}
        above = {row: line for row, line in tidy.items() if row < first_row}
        entries = _numbered(above, header, width) | _named(above, header) | _pangaea(above, width)
        used = {entry.row for entry in entries.values()}
        return cls([Statement(line, row) for row, line in tidy.items() if row not in used], entries)

    def missing_codes(self) -> list[str]:
        lines = [each.text for each in (*self.statements, *self.entries.values())]
        return [found[1] for line in lines for code in _GAP_CODES if (found := code.search(line))]

    def matching(self, pattern: str) -> Iterator[Statement]:
        """The words of each remark that match a regular expression, whatever their case."""
        for each in self.statements:
            if found := re.search(pattern, each.text, re.IGNORECASE):
                yield Statement(found[0].strip("#% \t"), each.row)

    def footnotes(self) -> Iterator[Statement]:
        """The remarks that open with a mark such as * or †."""
        return (each for each in self.statements if _FOOTNOTE.match(each.text))

    def mention(self, subject: str, units: str) -> Statement | None:
        """The first remark such as "all depths in cm"."""
        pattern = (
            rf"(?<!water )(?<![a-z])(?:{subject})s?(?![a-z])[^.;,\t\d]{{0,25}}?"
            r"(?:(?:(?<=unit)|(?<=units))[,;\t]+)?"
            rf"(?<![a-z])(?:{units})(?![a-z/])"
        )
        alone = rf"^[\W¹²³]*(?:in )?(?:{units})(?: BP)?\W*$"  # a footnote such as "* cm"
        return next(self.matching(pattern), None) or next(self.matching(alone), None)


def _numbered(above: dict[int, str], header: list[str], width: int) -> dict[int, Statement]:
    """Entries such as "Column 2: Age (ka)". The nearest that agrees with the header counts."""
    listed: list[tuple[int, Statement]] = []
    for row, line in above.items():
        if found := _NUMBERED.match(line.lstrip("#% \t")):
            if int(found[1]) == 1:  # the list before was about another table
                listed = []
            listed.append((int(found[1]), Statement(found[2], row)))
    misnumbered = len({number for number, _ in listed}) < len(listed)
    entries = {}
    for number, entry in listed:
        name = header[number - 1] if 0 < number <= len(header) else ""
        kinds = {names.family(names.quantity(name)), names.family(described_quantity(entry))}
        agrees = len(kinds) == 1 and None not in kinds
        if 0 < number <= width and (agrees or (None in kinds and not misnumbered)):
            entries[number] = entry
    return entries


def _named(above: dict[int, str], header: list[str]) -> dict[int, Statement]:
    """NOAA's entries, which open with the column's name. Other comments are often stale."""
    numbers = {name: number for number, name in enumerate(header, 1)}
    entries: dict[int, Statement] = {}
    listing = False
    for row, line in above.items():
        text = line.lstrip("# \t")
        listing = listing or text.lower().startswith("variables")
        name, *rest = re.split(r"\t\s*|\s\s+", text, maxsplit=1)
        if name not in numbers:
            name, *rest = text.split(maxsplit=1) or [""]
        if (listing or line.startswith("##")) and name in numbers and rest:
            fields = [field.strip() for field in rest[0].split(",")]
            if len(fields) >= 9:
                what, material, error, unit, _season, _archive, detail = fields[:7]
                words = ", ".join(filter(None, [material, detail, *fields[9:]]))
                rest = [f"{what} {error}".strip() + f" ({unit}), {words}".rstrip(", ")]
            entries.setdefault(numbers[name], Statement(rest[0], row))
    return entries


def _pangaea(above: dict[int, str], width: int) -> dict[int, Statement]:
    """PANGAEA lists one parameter for each column, in order."""
    first = next((row for row, line in above.items() if line.startswith("Parameter(s):")), None)
    if first is None:
        return {}
    entries = {}
    for number, row in enumerate(range(first, first + width), 1):
        line = above.get(row, "").removeprefix("Parameter(s):").strip()
        if not line or re.match(r"(License|Size|Status):", line):
            return {}
        parts = [part for part in line.split(" * ") if not plain(part).startswith("pi ")]
        entries[number] = Statement(re.sub(r"\(URI: \S*", "", " * ".join(parts)), row)
    return entries
