"""Telling numbers, gaps and text apart, and cutting a line into cells."""

import csv
import re
from functools import lru_cache

from agescale.tables.parsing.annotated import age_cell, length_cell

CELL = "\0"  # separates cells internally; decoded text never holds it
DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
WIDE, SPACE = "  ", " "  # aligned text whose cells may, or may not, hold single spaces

NUMBER, GAP, TEXT = "n", "-", "t"
GAP_WORDS = frozenset(
    {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "\\n", "null", "none", "nd", "n.d."}
    | {"missing", "-", "--", "---", "."}
)
SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
    | dict(zip("０１２３４５６７８９．＋’", "0123456789.+'", strict=True))
)
_EXPONENT = r"(?:[eE][+-]?\d+|[dD][+-]\d+)?"
PLAIN = re.compile(rf"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}", re.ASCII)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
RANGE = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:[-–—]|to) ?(\d+(?:[.,]\d+)?)", re.ASCII)
_DRESSED = re.compile(r"""="(.*)"|(?:'|±|\+/-) ?(.+)|(.*\d)\s*#.*""")
_DAMAGED = re.compile(r"[<>~≈(]? ?[+-]?\d[\d.,]* ?[^\s\d]{0,4}( BP)?")
_COMMENT = re.compile(r""" *"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//)""")
_REMARK = r"#(?!N/A|\d+\b).*"
PIECES = {
    SPACE: re.compile(rf'"[^"]*"(?![^ \t])|{_REMARK}|[^ \t]+'),
    WIDE: re.compile(rf'"[^"]*"(?=  |\t| ?$)|{_REMARK}|[^ \t]+(?: [^ \t]+)*'),
}


def tidy(cell: str) -> str:
    """A cell without what people and spreadsheets put around a number."""
    cell = (cell if cell.isascii() else cell.translate(SIGNS)).strip()
    dressed = _DRESSED.fullmatch(cell)
    return dressed[dressed.lastindex or 0] if dressed else cell


def comparable(cell: str) -> str | float:
    """For matching cells whatever their case, and 1 with 1.0."""
    cell = tidy(cell)
    return float(cell) if re.fullmatch(r"-?\d{1,15}(\.\d*)?", cell, re.ASCII) else cell.casefold()


def is_number(cell: str) -> bool:
    return kind(cell) == NUMBER


@lru_cache(maxsize=1 << 14)
def kind(cell: str) -> str:
    cell = tidy(cell)
    if PLAIN.fullmatch(cell) or GROUPED.fullmatch(cell):
        return NUMBER
    return GAP if cell.lower() in GAP_WORDS else TEXT


def resembles_number(cell: str) -> bool:
    """A number, or a damaged one such as <0.5 or 12 m, which is data rather than prose."""
    return bool(_DAMAGED.fullmatch(tidy(cell))) or is_number(cell) or is_annotated(cell)


def is_annotated(cell: str) -> bool:
    """Whether a cell is an age or a depth with more to it, such as 900 ± 20 or 12-13 cm."""
    cell = tidy(cell)
    return bool(
        age_cell(cell) or RANGE.fullmatch(length_cell(cell)[0]) or is_number(length_cell(cell)[0])
    )


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\0\xa0')


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_labelled(line: str) -> bool:
    """A line such as "Last update: 25 Sept 2003"."""
    return bool(re.match(r" *[^\W\d][^:\d]{2,40}:.*\d", line))


def is_rule(line: str) -> bool:
    """A line such as ------- below a header."""
    return not line.strip("-=_*~` \t\0,;|:+") and bool(re.search(r"[-=_*~`]{3}", line))


def uncommented(line: str) -> str:
    """With spaces for the comment sign, so that aligned text stays aligned."""
    return re.sub(r'^( *"?)([#%]+|//)', lambda m: m[1] + " " * len(m[2]), line)


def unquoted(piece: str) -> str:
    return (
        piece[1:-1]
        if len(piece) > 1 and piece[0] == piece[-1] == '"' and piece.count('"') == 2
        else piece
    )


def split(line: str, separator: str) -> list[str]:
    if separator in PIECES:
        return [unquoted(piece) for piece in PIECES[separator].findall(spaced(line))]
    if separator == CELL or '"' not in line:
        return line.split(separator)
    padded = f'{separator} "' in line or line.lstrip(" ") != line
    for strict in (True, False) if line.count('"') % 2 == 0 else (True,):
        try:
            reader = csv.reader([line], delimiter=separator, skipinitialspace=padded, strict=strict)
            return next(reader)
        except csv.Error:
            continue
    return line.split(separator)  # a lone quote is an inch or a ditto mark


def spaced(line: str) -> str:
    """Aligned text with ordinary spaces, but for those that group a number's digits."""
    if "#" in line:
        line = re.sub(r"(?<=\d) ?#(?!\d)", "  #", line)
    if line.isascii():
        return line
    return re.sub(r"(?<!\d)[\xa0\u2007\u3000]|[\xa0\u2007\u3000](?!\d{3}(?!\d))", " ", line)
