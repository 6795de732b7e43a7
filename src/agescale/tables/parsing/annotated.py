"""Cells that hold more than a number: ">45000", "900 ± 20", "1963 AD", "12-13 cm", "112 pMC"."""

import re
from dataclasses import dataclass
from functools import lru_cache

from agescale.tables.parsing import terms
from agescale.tables.parsing.words import words

_NUMBER = r"(?:\d(?:[\d.,']| (?=\d{3}(?!\d)))*|\.\d+)"
_SIGNS = {">": 1, "≥": 1, "＞": 1, "greater than": 1, "<": -1, "≤": -1, "＜": -1, "less than": -1}
_CELL = re.compile(
    rf"(?:(?P<sign>{'|'.join(_SIGNS)})=?|(?P<than>older|younger) than)? *"
    r"(?P<era>(?:cal\.? )?(?:a\.?d\.?|c\.?e\.?|b\.?c\.?e?))? *"
    rf"(?P<number>[-+]?{_NUMBER}) *(?P<unit>(?:[^\W\d]|14c)[^±+]*)?"
    rf"(?:(?:(?:±|\+ ?/? ?-) *(?P<error>{_NUMBER})"
    rf"|\+ *(?P<up>{_NUMBER}) */? *- *(?P<down>{_NUMBER}))"
    r" *(?P<last>(?:[^\W\d]|14c|\().*)?)?",
    re.IGNORECASE,
)
_A_NAME = re.compile(r"14 ?c\b|[123] ?(σ|s|sd|se|sigma)\b|1000 (a|yrs?|years)\b", re.IGNORECASE)
_LENGTH = re.compile(r"(.*\d)\s*(m|cm|mm)", re.IGNORECASE)
_OF_AN_AGE = re.compile(
    r"(cal|calendar|calibrated|uncal|uncalibrated|conventional|14c|c14|radiocarbon|rc|[kM]?a|ma|k?y"
    r"|[km]?yrs?|years?|bp|b2k|ad|ce|bce?|b|p|c|d|e|pmc|f14c|f|fm|[12]|[12]s|[12]sd|sd|sigma)+"
)


@dataclass(frozen=True)
class AgeCell:
    """The parts of a cell of ages, each as written; empty where the cell has none."""

    number: str
    errors: tuple[str, ...] = ()  # one after ±, or two as in +120/-100
    words: str = ""  # the unit, datum and σ level
    sign: int = 0  # 1 for >, −1 for <
    than: int = 0  # 1 for "older than", −1 for "younger than"


@lru_cache(maxsize=1 << 12)
def age_cell(text: str) -> AgeCell | None:
    """None unless every part of the cell is understood."""
    found = _CELL.fullmatch(text) if len(text) < 80 and not _A_NAME.match(text) else None
    if found is None:
        return None
    said = " ".join(part.strip() for part in found.group("era", "unit", "last") if part)
    if said and not ((is_about_age(said) and says_unit_or_datum(said)) or is_level(said)):
        return None
    return AgeCell(
        found["number"],
        tuple(filter(None, found.group("error", "up", "down"))),
        said,
        _SIGNS.get((found["sign"] or "").lower(), 0),
        {"older": 1, "younger": -1}.get((found["than"] or "").lower(), 0),
    )


def is_about_age(text: str) -> bool:
    """Whether the text has only words of a unit, a datum or a σ level."""
    return len(text) < 40 and all(len(w) < 16 and _OF_AN_AGE.fullmatch(w) for w in words(text))


def says_unit_or_datum(text: str) -> bool:
    return bool(terms.time_unit(text) or terms.datum(text) or terms.activity_unit(text))


def is_level(text: str) -> bool:
    """Whether the text is "2σ" or its like."""
    return len(words(text)) <= 2 and terms.sigma_level(text) is not None


def length_cell(text: str) -> tuple[str, str | None]:
    """A cell without its unit of length, and that unit."""
    found = _LENGTH.fullmatch(text)
    return (found[1], found[2].lower()) if found else (text, None)
