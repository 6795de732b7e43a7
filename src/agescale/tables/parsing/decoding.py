"""From a text file to its lines."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from agescale.errors import InputError
from agescale.tables.parsing import limits

UNKNOWN = "\ufffd"
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    b"7z\xbc\xaf": ("is a 7z archive", "Unpack it first."),
    b"Rar!": ("is a RAR archive", "Unpack it first."),
    b"MATLAB ": ("is a MATLAB file", "Save the table as CSV."),
    b"%PDF": ("is a PDF document", "Copy the table into a spreadsheet."),
    b"{\\rtf": ("is rich text", "Save it as plain text."),
    b"<!doctype": ("is a web page", "Download the data file itself."),
    b"<html": ("is a web page", "Download the data file itself."),
    b"<?xml": ("is XML", "Save the table as CSV or xlsx."),
    b"version https://git-lfs": ("is a Git LFS pointer", "Download the data file itself."),
}
_OXCAL = re.compile(rb"^\s*(?:[PUV]_Sequence|R_Date|R_F14C) ?\(", re.MULTILINE)
_CODE_PAGES = ("cp1252", "mac_roman", "cp932", "gb18030", "cp949", "cp1253")
# What the field's tables write outside ASCII; under a wrong code page these do not appear.
_SYMBOLS = re.compile(r"δ ?(18O|D|2H)|[(\[ ]‰|[12] ?σ|[ (\[]±[ \d)\]]|\d°[ \dCNSEW]|\(°C")
_WESTERN = re.compile(r"[\xa0-\xffŒœŠšŽžŸ–—‘’“”„…‰€•]*")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
# Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
_STRAY = "\ufeff\x1a\x0c"
_LINES_IN_A_CELL = 50


@dataclass
class Decoded:
    lines: list[str]  # without their ends; item i is line i + 1
    notes: list[str]
    lost_letters: bool  # whether the encoding is unknown, so that `UNKNOWN` stands for some


def read_lines(path: Path, encoding: str | None) -> Decoded:
    limits.require_within(path.stat().st_size, limits.TEXT_BYTES, "bytes")
    with path.open("rb") as file:
        start = file.read(4096)
        file.seek(0)
        feeds = returns = 0
        while block := file.read(1 << 24):
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            limits.require_within(max(feeds, returns), limits.ROWS, "rows")
    for magic, (what, remedy) in _NOT_TEXT.items():
        if start.removeprefix(codecs.BOM_UTF8).lstrip().lower().startswith(magic.lower()):
            raise InputError(f"The file {what}, not a table.", remedy)
    if _OXCAL.search(start):
        remedy = "Put its dates in a table with a column each for depth, age and uncertainty."
        raise InputError("The file is an OxCal model, not a table.", remedy)
    if start[257:262] == b"ustar":
        raise InputError("The file is a tar archive, not a table.", "Unpack it first.")

    notes, lost_letters = [], False
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_unicode(start)
    try:
        lines = _decoded(path, chosen)
    except LookupError:
        remedy = "Set `encoding` to a name such as utf-8, cp1252 or shift_jis."
        raise InputError(f"There is no text encoding called {chosen}.", remedy) from None
    except UnicodeError:
        if marked or encoding or chosen != "utf-8":
            remedy = "Save it again as UTF-8, or correct `encoding`."
            raise InputError(f"The file is not valid text in {chosen}.", remedy) from None
        code_page = _code_page(path)
        lines = _decoded(path, code_page or "utf-8", errors="replace")
        lost_letters = code_page is None
        notes.append(
            f"Not UTF-8: read as {code_page}. If text looks wrong, set `encoding`."
            if code_page
            else f"The encoding is unknown, so some letters show as {UNKNOWN}. Numbers are not "
            "affected. To mend the text, set `encoding`."
        )
    limits.require_within(
        max(map(len, lines), default=0), limits.LINE_CHARACTERS, "characters in a row"
    )
    _join_quoted_lines(lines)
    return Decoded(lines, notes, lost_letters)


def _unmarked_unicode(start: bytes) -> str:
    """Detect UTF-16 without a byte-order mark: its digits have a zero in every second byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decoded(path: Path, encoding: str, errors: str = "strict") -> list[str]:
    lines: list[str] = []
    with path.open(encoding=encoding, errors=errors) as file:
        while block := file.read(1 << 20) + file.readline():
            if "\0" in block:
                row = len(lines) + block.count("\n", 0, block.index("\0")) + 1
                remedy = "Save the table as CSV, xlsx or xls."
                raise InputError("The file is not text: it holds a zero byte.", remedy, row=row)
            found = block.removesuffix("\n").split("\n")
            if any(mark in block for mark in _STRAY):
                found = [line.strip(_STRAY) for line in found]
            lines += found
    return lines


def _code_page(path: Path) -> str | None:
    """Guess the code page. Numbers read alike in all, so it affects only names and labels."""
    with path.open(encoding="latin-1") as file:
        odd = islice((line for line in file if not line.isascii()), 2000)
        content = "".join(odd).encode("latin-1")
    as_unicode = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", as_unicode)) >= 2 * as_unicode.count(UNKNOWN):
        return None  # UTF-8 with a stray byte
    readings = {}
    for name in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[name] = content.decode(name)
    symbols = {name: len(_SYMBOLS.findall(text)) for name, text in readings.items()}
    best = [name for name in symbols if symbols[name] == max(symbols.values())]
    if "cp1252" in best:
        return "cp1252" if _looks_western(readings["cp1252"]) else None
    return best[0] if symbols[best[0]] and len({readings[name] for name in best}) == 1 else None


def _looks_western(text: str) -> bool:
    """Accents come singly or in pairs, and a word has no capital or sign in its middle."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    misplaced = re.search(r"[a-z][À-ÞŒŠŽŸ\xa1-\xac\xb6-\xbf‰€•„]+[a-z]|Ã[\xa0-\xbf]", text)
    return not misplaced and all(len(run) <= 3 and _WESTERN.fullmatch(run) for run in runs)


def _join_quoted_lines(lines: list[str]) -> None:
    """Gather a quoted cell's lines into the first, leaving blanks so that numbering holds."""
    for first, line in enumerate(lines):
        if '"' in line and line.count('"') % 2 and line[0] != "#" and _OPEN_QUOTE.search(line):
            for last in range(first + 1, min(first + _LINES_IN_A_CELL, len(lines))):
                if lines[last].count('"') % 2:
                    joined = "\n".join(lines[first : last + 1])
                    lines[first : last + 1] = [joined] + [""] * (last - first)
                    break
