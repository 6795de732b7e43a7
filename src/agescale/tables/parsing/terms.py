"""The units, datums and other qualities that a piece of text names.

Each function takes a column's name or a remark, and returns None if the text does not say.
"""

import re
from itertools import pairwise

from agescale.tables.parsing.words import BRACKETED, has, plain, words

YEARS = {"yr": 1.0, "ka": 1e3, "Ma": 1e6}
_LENGTHS = {
    "m": r"m|met(er|re)s?|r?mbsf|r?mcd|mblf|m[wi]eq?",
    "cm": r"cm|см|centimet(er|re)s?|cmbsf|cmcd|cmblf|cm[wi]eq?",
    "mm": r"mm|millimet(er|re)s?",
    "dm": r"dm",
    "km": r"km|kilomet(er|re)s?",
    "ft": r"ft|feet|foot",
}
_TIMES = {  # the longer units first, since "thousand years" also holds "years"
    "Ma": r"(ma|my|myrs?)(bp)?|millions?( of)? years|10 ?6 (a|yrs?|years)",
    "ka": r"(cal)?(ka|ky|kyrs?|kyears?|kiloyears?|kiloannum|kya)(bp|b2k)?|(k|kilo) (yrs?|years?)"
    r"|(thousands?( of)?|10 ?3|x? ?1000)( calendar)? (a|yrs?|years)|x ?1000",
    "yr": r"(cal)?(a|y|yrs?|years?|annum|ans|jahre)(bp|b2k)?",
}
_BP = r"(cal|k?yrs?|years?|k?a|k?y|age|rcy)?bp|b p|before present"
_CARBON = r"14 ?c|c ?14|radiocarbon|carbon 14"
_UNCALIBRATED = (
    r"un ?cal(ib\w*)?|no[nt] (yet |been )?calibrated|conventional (age|years?)|rcybp"
    r"|^ams (age|date)|rc (yrs?|years)"
)
_CALIBRATED = r"cal|calib\w*|calend\w*|cal(bp|yrs?|ka|kyr|age)\w*"
_GAS_AGE = (
    r"(gas|air) ?(ages?|chronology|time ?scale|phase|dates?)|ages? (of )?(the )?"
    r"(enclosed |trapped )?(gas|air)"
)
_ICE_AGE = r"ice ?(ages?|chronology|time ?scale|phase)|ages? (of )?(the )?ice(?! core)"


def length_unit(text: str) -> str | None:
    """The first unit named that is not part of a size: "55 cm samples (m)" is in metres."""
    for before, word in pairwise(("", *words(text))):
        for unit, pattern in _LENGTHS.items():
            if re.fullmatch(f"(?:depth)?(?:{pattern})", word) and not before.isdigit():
                return unit
    return length_unit(bracketed[-1]) if (bracketed := BRACKETED.findall(text)) else None


def time_unit(text: str) -> str | None:
    """One of "yr", "ka" and "Ma"."""
    return next((unit for unit, pattern in _TIMES.items() if has(pattern, text)), None)


def datum(text: str) -> str | None:
    """One of "BP", "b2k", "CE" and "BCE", or "before 1989" with any year."""
    year = re.search(
        r"\b(?:before|prior to|relative to|b|bp|b p|present|datum|reference year"
        r"|zero(?: year| age)?)"
        r"(?: the| is| year| ad| a d| ce| c e| 0)* ?(19\d\d|20\d\d)\b",
        plain(text),
    )
    if year:
        return {"1950": "BP", "2000": "b2k"}.get(year[1], f"before {year[1]}")
    if has(r"\w*b2k|before y?2k", text):
        return "b2k"
    if has(rf"{_BP}|(ka|kyrs?|yrs?|years) 1950", text):
        return "BP"
    if has(r"(yrs?|years?)?(ce|ad)|(?<!b )c e|a d|(?<!before )(?<!before the )common era", text):
        return "CE"
    return "BCE" if has(r"bce?|b c( e)?|common era", text) else None


def names_both_datums(text: str) -> bool:
    """Whether the text says BP as well as b2k, as in "Age [ka BP] (b2k)"."""
    return has(_BP, text) and has(r"\w*b2k", text)


def sigma_level(text: str) -> int | None:
    """A bare "sigma" or "sd" names the column, and says nothing certain of its level."""
    found = re.search(
        r"(?:\b|(?<=uncertainty))([123]|one|two) ?x? ?(s|sd|se|sem|std|stdev|sig|sigma|standard)\b",
        plain(text),
    )
    return None if found is None else {"one": 1, "two": 2}.get(found[1]) or int(found[1])


def density_unit(text: str) -> str | None:
    """One of "g/cm3", "kg/m3" and "relative"."""
    if has(r"g (cm ?3|cc|ml)|gcm ?3|gcc|grams? per cubic centimet\w+", text):
        return "g/cm3"
    if re.search(r"Mg[ /]?m", text):
        return "g/cm3"
    if has(r"kg ?m ?3|kilograms? per cubic met\w+", text):
        return "kg/m3"
    return "relative" if has("rel|relative|fraction", text) else None


def phase(text: str, prose: bool = False) -> str | None:
    """Whichever of "ice" and "gas" comes first. In `prose` the word must stand beside "age"."""
    gas, ice = (_GAS_AGE, _ICE_AGE) if prose else ("gas|air|gasage|gaz", "ice(?! core)|iceage")
    found = re.search(rf"\b(?:(?P<gas>{gas})|{ice})\b", plain(text))
    if found is None:
        return None
    return "gas" if found["gas"] else "ice"


def radiocarbon(text: str, prose: bool = False) -> bool | None:
    """True for uncalibrated radiocarbon ages, False for calendar ages.

    `prose` may name the method behind a calendar age, so there the word must be part of a unit.
    """
    if has(_UNCALIBRATED, text):
        return True
    if has(_CALIBRATED, text):
        return False
    in_unit = rf"({_CARBON}) (kilo ?|k)?(years?|yrs?|ka|ky|bp)|^({_CARBON}) ages?|age ({_CARBON})"
    return True if has(in_unit if prose else _CARBON, text) else None


def activity_unit(text: str) -> str | None:
    """Either "F14C" or "pMC", for radiocarbon that is given as a share of the modern standard."""
    if has(r"pmc|percent (of )?modern|per ?cent modern", text):
        return "pMC"
    fraction = r"f ?14 ?c|fm|f ?mod(ern)?|frac(tion)? ?(of )?modern|modern fraction|fmc"
    return "F14C" if has(fraction, text) else None


def equivalent(text: str) -> str | None:
    """Either "water" or "ice", for a depth from which the air in the firn has been taken out."""
    if has(r"c?m?weq?|c?m?w eq?|(water|h2o) ?eq\w*|depthweq?|c?m (of )?(water|h2o)", text):
        return "water"
    return "ice" if has(r"c?m?ieq?|c?m?i eq?|ice ?eq\w*|depthieq?|ied", text) else None


def end(text: str) -> str | None:
    """Whether a value is that of a sample's "top" or "bottom"."""
    top, bottom = has("top|upper|agetop", text), has("bot|bottom|base|agebot", text)
    if length_unit(text):
        top, bottom = top or has("start", text), bottom or has("end", text)
    elif datum(text) == "CE":  # a layer's year starts at its bottom
        top, bottom = top or has("end", text), bottom or has("start", text)
    if top == bottom:
        return None
    return "top" if top else "bottom"
