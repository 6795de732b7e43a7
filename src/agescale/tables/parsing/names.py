"""The quantity that a column's name says it holds."""

import re
from functools import lru_cache

from agescale.tables.parsing import terms
from agescale.tables.parsing.annotated import age_cell
from agescale.tables.parsing.words import BRACKETED, has, plain, stem, words

DEPTHS = ("depth", "top", "bottom")
ISOTOPES = ("d18O", "dD")


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNCERTAIN = _set(
    "unc unct uncert uncertaint uncertainty uncertainties err error errors sd std stdev stddev "
    "stdv deviation se sds sigma sig plusminus 1s 2s 3s 1sd 2sd 1se 2se 1sig 2sig 1sigma 2sigma "
    "mce precision ci fehler unsicherheit erreur incertitude"
)
_DEPTH = _set(
    "depth depths z dpth mbsf cmbsf mblf mcd rmcd ccsf depthice depthwe depthie tiefe profondeur "
    "profundidad profondita dybde compdepth"
)
_TOP = _set("top ztop topdepth depthtop upper from start min")
_BOTTOM = _set("bottom bot btm zbot zbottom botdepth bottomdepth depthbot lower to base end max")
_MIDDLE = _set("mid middle midpoint middepth zmid center centre")
_LENGTH = _set("m cm mm")
_NOT_A_DEPTH = _set("diff difference delta lock lid resolution")
_AGE = _set(
    "age ages alter edad eta iceage gasage calage agetop agebot yrbp yrsbp kyrbp kabp calbp yrb2k "
    "calyrbp rcybp chroncontrolage cra"
)
_AGE_UNITS = _set("bp b2k ka kyr year years yr ce ad bc bce date time")
_NOT_AN_AGE = _set(
    "diff difference delta min max minimum maximum lower upper reservoir res older younger"
)
_NOT_THE_ICE = _set("sw seawater atm air excess xs dxs")
_GASES = r"co2|ch4|n2o|methane|d? ?15 ?n|d18oatm|d18o atm|o2 n2|air content"
_OTHER_MEASUREMENTS = (
    rf"{_GASES}|d? ?13 ?c|temp|temperature|sst|dust|so4|sulfate|sulphate|10 ?be|36 ?cl|ecm|excess"
    r"|thickness|concentration|conc|flux|rate|density|pp[mbt]v?|permil|per mil|activity|f14c|pmc"
    r"|fm|modern"
)
_LABEL = _set(
    "label name description event comment comments note notes remark remarks marker id sample "
    "type horizon source reference"
)
_UNIT_WORDS = _set(
    "in m cm mm km ft meter meters metre metres centimeters centimetres "
    "a y yr yrs year years ka ky kyr kyrs ma myr bp b p b2k ce ad cal calendar common era "
    "before present 1950 2000 permil permille per mil mille pm o oo smow vsmow pdb "
    "vpdb vs v 1 2 3 s 1s 2s sigma sd plusminus kg g m3 cm3 ie we ice percent text"
)
# Words that may stand beside "error" without naming another quantity.
_ABOUT_AN_ERROR = _UNCERTAIN | _UNIT_WORDS | _set("standard dev e of the one two 68 95 maximum max")


@lru_cache(maxsize=4096)
def quantity(name: str) -> str | None:
    """What the column holds, or None if its name is not one of the usual ones.

    One of depth, top, bottom, age, date, duration, uncertainty (of an age), other uncertainty,
    d18O, dD, density, accumulation, thinning, value, label; or "other" for a name that resembles
    one of these and means something else, such as Δage or seawater δ18O.
    """
    own, everything = set(words(stem(name))), set(words(name))
    joined = plain(stem(name))
    isotope = _isotope(joined)
    if re.search(r"(\b|depth|age)units?$", joined):  # each row's unit
        return "other"
    if is_laboratory_code(name):
        return "label"
    if own & _UNCERTAIN or (everything & _UNCERTAIN and not isotope and not own & _DEPTH):
        return "other uncertainty" if isotope or _is_not_of_an_age(name) else "uncertainty"
    if isotope:
        return "other" if own & _NOT_THE_ICE or re.search("18o(sw|atm)", joined) else isotope
    if joined.startswith("distance from top"):
        return "depth"
    place = own - {"sample"} if own & (_TOP | _BOTTOM | _MIDDLE) else own
    if own & _DEPTH or (place and place <= _TOP | _BOTTOM | _MIDDLE | _LENGTH):
        return _depth(name, own, everything)
    if own & _set("duration dur durations"):
        return "duration"
    if own & _set("accu acc accum accumulation deporate"):
        return "accumulation"
    if "thinning" in own:
        return "thinning"
    if own & _set("density dens rho dichte densite") or joined == "solid fraction":
        return "density"
    if _is_age(name, own):
        if own & _set("type method basis"):
            return "label"
        if own & _NOT_AN_AGE:
            return "other"
        return "date" if own <= {"date", "time"} else "age"
    if own & _LABEL:
        return "label"
    if own & _set("value values isotope isotopes"):
        return "value"
    return "other" if has(_OTHER_MEASUREMENTS, stem(name)) else None


def _isotope(joined: str) -> str | None:
    if re.search(
        r"\bd? ?(18 ?o|o ?18)|18o\b|\bdel ?(18 ?o|o ?18)|\boxygen isotop|\bd180\b|\b18 16 o\b",
        joined,
    ):
        return "d18O"
    if re.search(r"\b(dd(ice|h2o|water)?|d d|del ?d|d? ?2 ?h|deut|deuterium)\b", joined):
        return "dD"
    return None


def _is_not_of_an_age(name: str) -> bool:
    own, everything = set(words(stem(name))), set(words(name))
    others = _DEPTH | _set(
        "rel relative acc accu accum accumulation thinning lid diff reservoir res"
    )
    in_percent = "percent" in everything and not everything & {"68", "95"}
    if own & others or in_percent or has(r"(delta|d) ?r|dstd", stem(name)):
        return True
    return has(_OTHER_MEASUREMENTS, name) and not own & _AGE


def _depth(name: str, own: set[str], everything: set[str]) -> str | None:
    if not own & _DEPTH and terms.time_unit(name):  # "Top (yr BP)"
        return None if own & {"min", "max", "upper", "lower"} or own <= _LENGTH else "age"
    if everything & _NOT_A_DEPTH or ("water" in everything and not terms.equivalent(name)):
        return "other"
    if everything & _MIDDLE or (everything & _TOP and everything & _BOTTOM):
        return "depth"
    if not own & _DEPTH and own & {"min", "max"}:
        return None
    if re.search(r"(from|below) (the )?(top|surface)", plain(name)):
        return "depth"
    if everything & _TOP:
        return "top"
    return "bottom" if everything & _BOTTOM else "depth"


def _is_age(name: str, own: set[str]) -> bool:
    if own & _AGE:
        return True
    if not own & _AGE_UNITS:
        return bool(own and own <= _set("median mean best")) and bool(
            terms.datum(name) or terms.time_unit(name)
        )
    if own <= _AGE_UNITS | _UNIT_WORDS | _TOP | _BOTTOM | _MIDDLE | {"14c", "c14", "radiocarbon"}:
        return not (own & _LENGTH or "per" in own)  # cm/yr is a rate
    return terms.datum(name) is not None  # "Eruption year (CE)"


def family(found: str | None) -> str | None:
    """One word for the quantities that can stand for each other."""
    if found in DEPTHS:
        return "depth"
    if found in ISOTOPES:
        return "isotopes"
    return {"date": "age", "other uncertainty": "uncertainty"}.get(found or "", found)


def subject(name: str) -> set[str]:
    """The words of an uncertainty's name that say what is uncertain."""
    return set(words(stem(name))) - _ABOUT_AN_ERROR


def says_age(name: str) -> bool:
    """Whether the name holds the word "age" or its like, not only a unit of time."""
    return bool(set(words(stem(name))) & _AGE)


def particulars(name: str) -> set[str]:
    """The words of a name that may say which core it is from."""
    return set(words(name)) - _UNIT_WORDS - _DEPTH - _AGE - _TOP - _BOTTOM - _MIDDLE


def is_laboratory_code(name: str) -> bool:
    return bool(
        re.fullmatch(r"(\w+ )?lab(oratory)? ?(id|code|no|nr|num|number|ref\w*)", plain(name))
    )


def is_gas(name: str) -> bool:
    """Whether the name is that of a measurement on the enclosed air."""
    return has(_GASES, stem(name))


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units below the names."""
    cell = cell.strip()
    return not cell or bool(BRACKETED.fullmatch(cell)) or set(words(cell)) <= _UNIT_WORDS


def is_name(cell: str) -> bool:
    """Whether a cell is one of the usual names, rather than a sentence that mentions one."""
    short = len(cell) < 200 and len(words(stem(cell))) <= 5
    return short and quantity(cell) not in (None, "other") and not age_cell(cell.strip())


def is_qualifier(cell: str) -> bool:
    """Whether a cell, such as "Top (m)" or "error", means little without a name above it."""
    own = set(words(stem(cell)))
    return is_unit(cell) or own <= _TOP | _BOTTOM | _MIDDLE | _UNIT_WORDS | {"mean", "median"}
