"""One description of each column, gathered from all that the file says about it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from agescale.tables.parsing import names, terms
from agescale.tables.parsing.annotated import age_cell
from agescale.tables.parsing.cells import tidy
from agescale.tables.parsing.remarks import Remarks, Statement, described_quantity
from agescale.tables.parsing.words import BRACKETED, has, shortened, words

Reader = Callable[[str], Any]

# In prose, neither "the top 60 ka" nor "a model" gives the column's unit.
_NOT_A_UNIT = re.compile(
    r"(?<![\w.^*])(?!1000 |10\D?[36] )\d[\d.,]*[ -]?(?:ka|kyrs?|ky|Ma|years?|yrs?)\b"
    r"|\b[Aa] (?=[a-z]{3})"
)


def _unit_in_prose(read: Reader, text: str) -> Any:
    bracketed = (read(inside) for inside in BRACKETED.findall(text)[:1])
    return next(bracketed, None) or read(_NOT_A_UNIT.sub(" ", text))


def _reader_of_units(read: Reader) -> tuple[Reader, Reader]:
    return read, partial(_unit_in_prose, read)


# For each quality of a column: how to read it from a name, and from a sentence.
READERS: dict[str, tuple[Reader, Reader]] = {
    "length_unit": _reader_of_units(terms.length_unit),
    "time_unit": _reader_of_units(terms.time_unit),
    "density_unit": _reader_of_units(terms.density_unit),
    "datum": (terms.datum, terms.datum),
    "sigma": (terms.sigma_level, terms.sigma_level),
    "phase": (terms.phase, partial(terms.phase, prose=True)),
    "radiocarbon": (terms.radiocarbon, partial(terms.radiocarbon, prose=True)),
    "equivalent": (terms.equivalent, terms.equivalent),
}


@dataclass(frozen=True)
class Claim:
    """A quality of a column, and where the file states it."""

    value: Any
    origin: str  # a clause for messages: row 3 says “ages in ka”
    in_name: bool = False

    @property
    def ending(self) -> str:
        """The end of a sentence that has quoted the column's name."""
        return "." if self.in_name else f": {self.origin}."


@dataclass(frozen=True)
class Description:
    """What a column holds. A quality is None if the file does not state it.

    name: all the rows of its header, joined.
    entry: its entry in a list of variables (NOAA, PANGAEA, LiPD, NetCDF).
    flags: what other columns say of its rows, such as Bacon's `cc`, by quality.
    with_errors: whether its cells hold their own uncertainties, as in 900 ± 20.
    """

    name: str
    entry: Statement | None
    flags: dict[str, list[Claim]]
    with_errors: bool = False

    def claims(self, quality: str) -> list[Claim]:
        """Each statement of one of the qualities in `READERS`, the most direct first."""
        from_name, from_prose = READERS[quality]
        found = list(self.flags.get(quality, []))
        origin = f"the header says “{shortened(self.name)}”"
        found.append(Claim(from_name(self.name), origin, in_name=True))
        if quality == "datum" and terms.names_both_datums(self.name):
            found += [Claim(datum, origin, in_name=True) for datum in ("BP", "b2k")]
        if self.entry:
            found.append(Claim(from_prose(self.entry.text), str(self.entry)))
        return [claim for claim in found if claim.value is not None]

    def _first(self, quality: str) -> Any:
        return next((claim.value for claim in self.claims(quality)), None)

    @cached_property
    def quantity(self) -> str | None:
        """One of the words of `names.quantity`."""
        named = names.quantity(self.name)
        if self.with_errors:
            return "age"
        listed = described_quantity(self.entry) if self.entry else None
        if named == "uncertainty" and self.entry and listed == "other uncertainty":
            return listed
        bare_z = "z" in words(self.name) and not terms.length_unit(self.name)
        if named == "depth" and bare_z and self.entry and not has("depths?", self.entry.text):
            return listed  # a z-score, perhaps
        return named or listed

    @property
    def unit(self) -> str | None:
        """Of a depth or of an age."""
        return self._first("length_unit" if self.quantity in names.DEPTHS else "time_unit")

    @property
    def datum(self) -> str | None:
        return self._first("datum")

    @property
    def phase(self) -> str | None:
        """Whether an age is that of the "ice" or of the "gas"."""
        return self._first("phase")

    @property
    def radiocarbon(self) -> bool | None:
        """True if any of the ages are uncalibrated; False if they are said to be calendar ages."""
        return self._first("radiocarbon")

    @property
    def equivalent(self) -> str | None:
        """Either "water" or "ice" if a depth is said not to be the true depth."""
        return self._first("equivalent")

    @property
    def end(self) -> str | None:
        """Either "top" or "bottom" if the value is that of one end of a sample."""
        return terms.end(self.name)


# Patterns for the words of a column's name, joined without blanks.
CURVE_COLUMN = r"(cc|calib|calibration|(14c|cal|calib|calibration)?(curves?|dataset))(used|name)?"
METHOD_COLUMN = (
    r"(date|age|dating|control|chroncontrol|geochron|geochronology)?(type|method|technique)"
    r"|(type|kind|method)of(date|age|dating)"
)
_CURVE = re.compile(r"[1-4](\.0)?|.*(intcal|marine|shcal|mixed).*", re.IGNORECASE)


def describe_columns(
    header: list[str], remarks: Remarks, cells_of: Callable[[int], list[str]]
) -> list[Description]:
    """A description for each name in `header`. `cells_of` gives a column by its number from 1."""
    found = [Description(name, remarks.entries.get(n), {}) for n, name in enumerate(header, 1)]
    for at, each in enumerate(found):
        if each.quantity == "uncertainty" and has("ages?|date|bp", each.name):  # "Age ± 1σ"
            parts = (age_cell(tidy(cell)) for cell in cells_of(at + 1)[:20])
            found[at] = replace(each, with_errors=any(part and part.errors for part in parts))
    ages = [
        at for at, each in enumerate(found) if names.family(each.quantity) in ("age", "duration")
    ]
    for number, name in enumerate(header if ages else [], 1):
        if flag := _flag_quality(name):
            quality, read = flag
            values = {read(cell): cell for cell in sorted(set(cells_of(number)))}
            # One radiocarbon date among calendar ages is enough to need calibrating.
            stated = (
                [True] if values.get(True) else [v for v in ("gas", "ice", False) if v in values]
            )
            origin = f"column {number} “{shortened(name)}” says “%s”"
            claims = [Claim(v, origin.replace("%s", shortened(values[v]))) for v in stated]
            for at in ages:
                own = READERS[quality][0](found[at].name)
                if claims and (own is None or own is True):  # "Cal age" stands, beside any curve
                    flags = {**found[at].flags, quality: claims}
                    found[at] = replace(found[at], flags=flags)
    return found


def _flag_quality(name: str) -> tuple[str, Callable[[str], Any]] | None:
    """If a column of this name qualifies each row's age: the quality, and how to read a cell."""
    own = "".join(words(name))
    if re.fullmatch(CURVE_COLUMN, own):
        return "radiocarbon", lambda cell: bool(_CURVE.fullmatch(cell))
    if re.fullmatch(METHOD_COLUMN, own) or own in ("unit", "units", "ageunit", "ageunits"):
        return "radiocarbon", lambda cell: terms.radiocarbon(cell) or None
    if own == "gas":
        return "phase", lambda cell: "gas" if cell.lower() in ("1", "1.0", "true", "yes") else "ice"
    if own == "phase":
        return "phase", terms.phase
    return None
