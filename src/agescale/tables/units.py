"""Columns in metres, years before 1950 and 1σ.

A unit, datum or σ level comes from the configuration, the column's description or a stated
default. Reading stops where the file says two things, or contradicts a default.
"""

import re
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agescale.tables.description import READERS, Claim
from agescale.tables.parsing import names
from agescale.tables.parsing.annotated import length_cell
from agescale.tables.parsing.numbers import range_ends
from agescale.tables.parsing.remarks import Statement
from agescale.tables.parsing.terms import YEARS, datum, length_unit, sigma_level, time_unit
from agescale.tables.parsing.words import BRACKETED, has, plain, words
from agescale.tables.roles import is_from_bacon_or_clam
from agescale.tables.source import Source
from agescale.tables.table import RawTable

Floats = NDArray[np.float64]

ICE_DENSITY = 917.0  # kg/m³
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "dm": 0.1, "km": 1000.0, "ft": 0.3048}
_UNKNOWN_UNITS = r"inch|inches|μm|um|microns?|days?|months?|centuries|ga|gyr|percent|c?m|mm"
_UNKNOWN_DATUM = (
    r"(years?|yrs?|a|ka) (since|after)|before (the )?(drilling|coring|collection|sampling|surface)"
)
_CONFIDENCE = re.compile(r"(?<!\d)(68|95)(?:[.,]\d+)? ?%")
_NO_UNITS = r"ice|gas|air|top|mid|base|real|true|cal|bp|ce|ad|plusminus|sigma|sd|std"
_LIKE_KA = "have no unit, and look like ka rather than years."
_ALL_ARE_IN = (
    r"\b(?:all {0}s?(?: are)?|{0}s are)(?: given| reported| expressed)? (?:in|as|(?=b2k))"
    r"(?:[^.;,]|\.\S|\. \d){{1,60}}"
)


def stated(table: RawTable, column: int, key: str, quality: str, subject: str = "") -> Any:
    """What the configuration's `key` or the file says of a column's `quality`, or None.

    A remark such as "all depths are in cm" counts too, where `subject` is "depth".
    """
    given = getattr(table.spec, key, None)
    claims = table.description(column).claims(quality)
    if claims and subject:
        for remark in table.remarks.matching(_ALL_ARE_IN.format(subject)):
            value = READERS[quality][1](remark.text)
            if value and not _some_column_has(table, quality, value, subject):
                claims.append(Claim(value, str(remark)))
    if not claims:
        return given
    values = list(dict.fromkeys(claim.value for claim in claims))
    if given is None and len(values) > 1:
        firsts = (next(claim for claim in claims if claim.value == value) for value in values)
        origins = list(dict.fromkeys(claim.origin for claim in firsts))
        raise table.error(
            f"The file gives both {values[0]} and {values[1]} for {table.describe(column)}: "
            f"{', but '.join(origins[:2])}.",
            f"Set `{key}` to the right one.",
        )
    if given is not None and given not in values:
        if claims[0].in_name:
            raise table.error(
                f"`{key}` is {given}, but the name of {table.describe(column)} says {values[0]}.",
                f"Remove `{key}`, or correct the header.",
            )
        table.warn(f"`{key}` is {given} for {table.describe(column)}, but {claims[0].origin}.")
    return given or values[0]


def _some_column_has(table: RawTable, quality: str, value: Any, subject: str) -> bool:
    """If a column of the `subject` is stated to have the value, a remark may be about that one."""
    described = (table.description(number) for number in table.numeric)
    alike = (each for each in described if names.family(each.quantity) == subject)
    return any(claim.value == value for each in alike for claim in each.claims(quality))


def _refuse_unknown_unit(table: RawTable, column: int, key: str) -> None:
    """Refuse an unknown unit (a short word in brackets), which no default may replace."""
    name = table.columns[column - 1]
    short = [text for text in BRACKETED.findall(name) if re.fullmatch(r"(?!-$)[^\dA-Z]{1,5}", text)]
    if has(_UNKNOWN_UNITS, name) or any(not has(_NO_UNITS, text) for text in short):
        cause = f"The unit of {table.describe(column)} is not one that can be read."
        raise table.error(cause, f"Convert the column, or set `{key}` if one of its units fits.")


def _refuse_remark(table: RawTable, column: int, remark: Statement | None, key: str) -> None:
    """Refuse a default that a remark in the file contradicts."""
    if remark:
        what = key.rpartition("_")[2]
        cause = f"The name of {table.describe(column)} does not settle its {what}, and {remark}."
        raise table.error(cause, f"Set `{key}`.")


def _scaled(values: Floats, factor: float) -> Floats:
    """Rounded so that 41.2 ka is 41200 years exactly."""
    with np.errstate(over="ignore"):
        return values if factor == 1 else np.round(values * factor, 9 if factor < 1 else 6)


def depths(table: RawTable, column: int, what: str = "Depth", partner: int | None = None) -> Floats:
    """In metres; the middle of a range such as 20-21. See `depth_ranges`."""
    top, bottom = depth_ranges(table, column, what, partner)
    return top if top is bottom else np.round((top + bottom) / 2, 9)


def depth_ranges(
    table: RawTable, column: int, what: str = "Depth", partner: int | None = None
) -> tuple[Floats, Floats]:
    """The top and bottom of each cell in metres: one array twice, unless some cells are ranges.

    A `partner` column, the other end of a range, lends its unit.
    """
    texts, own = _lengths_as_written(table, column)
    unit = None
    if not own or any(
        text[-1:].isdigit() and not each for text, each in zip(texts, own, strict=True)
    ):
        unit = depth_unit(table, column, partner)
        if unit is None and own:
            cause = f"This row gives its unit in {table.describe(column)}, but others do not."
            index = next(at for at, each in enumerate(own) if each)
            raise table.error(cause, "Set `depth_unit` for the others.", index)
    said = f"in {unit}" if unit else "taken to be in m (no unit is given; see `depth_unit`)"
    table.note(f"{what}: {table.describe(column)}, {'in each row’s own unit' if own else said}.")

    def in_metres(cells: list[str]) -> Floats:
        values = table.numbers(column, depths=True, texts=cells)
        if own:
            return np.round(values * [METRES[each or unit or "m"] for each in own], 9)
        return _scaled(values, METRES[unit or "m"])

    if ends := range_ends(texts):
        table.note(f"In {table.describe(column)}, the middle stands for a range.")
        return in_metres(ends[0]), in_metres(ends[1])
    return (in_metres(texts),) * 2


def _lengths_as_written(table: RawTable, column: int) -> tuple[list[str], list[str | None]]:
    """The cells without their units; and each row's unit, from its cell or from a column of units.

    The second list is empty if no row has one.
    """
    texts = table.text(column)
    if "m" in "".join(texts).lower():
        parts = [length_cell(text) for text in texts]
        if any(unit for _, unit in parts):
            return [text for text, _ in parts], [unit for _, unit in parts]
    if number := depth_unit_column(table):
        return texts, [length_unit(cell) for cell in table.text(number)]
    return texts, []


def depth_unit_column(table: RawTable) -> int | None:
    """The column that gives the unit of each row's depth, if there is one."""
    for number, name in enumerate(table.header, 1):
        follows = number > 1 and table.description(number - 1).quantity in names.DEPTHS
        if has("depth ?units?", name) or (follows and plain(name) in ("unit", "units")):
            cells = set(table.text(number)) - {""}
            if cells and all(len(words(cell)) == 1 and length_unit(cell) for cell in cells):
                return number
    return None


def depth_unit(table: RawTable, column: int, partner: int | None = None) -> str | None:
    """The unit that the file or the settings give a column of depths."""
    unit = stated(table, column, "depth_unit", "length_unit", "depth")
    if unit is None and partner is not None:
        unit = stated(table, partner, "depth_unit", "length_unit", "depth")
    if unit is None:
        _refuse_unknown_unit(table, column, "depth_unit")
        if is_from_bacon_or_clam(table):
            cause = "The table is laid out as by Bacon or clam, whose depths are usually in cm."
            raise table.error(cause, "Set `depth_unit` to cm or m.")
        remark = table.remarks.mention("depth|unit", "cm|mm|(centi|milli)met(er|re)s?|feet")
        _refuse_remark(table, column, remark, "depth_unit")
    return unit


def age_unit(table: RawTable, column: int) -> str | None:
    unit = stated(table, column, "age_unit", "time_unit", "age")
    if unit is None:
        _refuse_unknown_unit(table, column, "age_unit")
        remark = table.remarks.mention("age|duration", "ka|kyrs?|ky|Myr|kiloyears?|thousands?")
        _refuse_remark(table, column, remark, "age_unit")
    return unit


def age_datum(table: RawTable, column: int) -> str | None:
    description = table.description(column)
    origin = stated(table, column, "age_datum", "datum", "age")
    said = f"{description.name} {description.entry.text if description.entry else ''}"
    if getattr(table.spec, "age_datum", None) is None and has(_UNKNOWN_DATUM, said):
        cause = f"The datum of {table.describe(column)} is not one that can be read."
        raise table.error(cause, "Convert the column, or set `age_datum` if BP, b2k or CE fits.")
    if origin is None:
        if has("years?|yr|date", description.name) and not names.says_age(description.name):
            cause = f"There could be calendar years or ages in {table.describe(column)}."
            raise table.error(cause, "Set `age_datum` to CE, BP or b2k.")
        other_datum = (
            r"b2k|(before|prior to|relative to|present ?(is|=)|BP ?[=(]|datum"
            r"|reference year|\bzero).{0,12}(19|20)\d\d"
        )
        for remark in table.remarks.matching(rf".{{0,60}}(?:{other_datum}).{{0,20}}"):
            if datum(remark.text) not in (None, "BP"):
                _refuse_remark(table, column, remark, "age_datum")
        _refuse_remark(table, column, table.remarks.mention("age", "(?-i:CE|AD|BCE?)"), "age_datum")
    elif origin == "BP" and getattr(table.spec, "age_datum", None) is None and "1950" not in said:
        defined = r"((present|\bBP) ?(is|=|\()|datum|reference year|\bzero)[^.;]{0,12}(19|20)\d\d"
        marked = table.remarks.footnotes() if re.search("[*†‡]", description.name) else []
        for remark in [*table.remarks.matching(defined), *marked]:
            if datum(remark.text) not in (None, "BP"):
                _refuse_remark(table, column, remark, "age_datum")
    return origin


def durations(table: RawTable, column: int) -> tuple[Floats, str]:
    """In years, and the unit in which they were written."""
    unit = age_unit(table, column)
    said = f"in {unit}" if unit else "taken to be in yr (no unit is given; see `age_unit`)"
    table.note(f"Duration: {table.describe(column)}, {said}.")
    return _scaled(table.numbers(column), YEARS[unit or "yr"]), unit or "yr"


def ages(table: RawTable, column: int, texts: list[str] | None = None) -> tuple[Floats, str]:
    """In years before 1950, and the unit in which they were written.

    `Columns.age` has judged whether they are of the right kind. `texts` stand in for the cells.
    """
    unit, origin = age_unit(table, column), age_datum(table, column)
    defaults = [
        f"`{key}`" for key, known in (("age_unit", unit), ("age_datum", origin)) if not known
    ]
    said = f"{unit or 'yr'} {origin or 'BP'}".replace("BP", "before 1950")
    said = (
        f"taken to be in {said} (not given; see {' and '.join(defaults)})"
        if defaults
        else f"in {said}"
    )
    table.note(f"Age: {table.describe(column)}, {said}.")
    values = _scaled(table.numbers(column, texts=texts), YEARS[unit or "yr"])
    if unit is None and origin != "CE":
        _doubt_years(table, column, values[~np.isnan(values)])
    return before_1950(values, origin), unit or "yr"


def before_1950(values: Floats, origin: str | None) -> Floats:
    """From years in the datum `origin`, which is a result of `terms.datum`."""
    if origin in (None, "BP"):
        return values
    if origin in ("CE", "BCE"):  # 1 BCE is the year 0
        values = 1950 - values if origin == "CE" else 1949 + values
    else:
        values = values - ((2000 if origin == "b2k" else int(str(origin)[-4:])) - 1950)
    return np.round(values, 6)


def _doubt_years(table: RawTable, column: int, ages: Floats) -> None:
    """Small ages with decimals are often in ka, above all with three: those are whole years.

    Dates to a fraction of a year come from the last decades, whose ages BP are negative.
    """
    if not len(ages) or ages.min() < 0 or ages.max() >= 1000:
        return
    needs = [np.mean(np.round(ages, decimals) != ages) for decimals in range(4)]
    cause = f"The ages in {table.describe(column)} {_LIKE_KA}"
    if needs[2] > 0.5 and needs[3] == 0:
        raise table.error(cause, "Set `age_unit` to yr or ka.")
    if needs[0] > 0.5:
        table.warn(f"{cause} They are taken as years unless `age_unit` is set.")


def withdraw_doubt_of_years(source: Source) -> None:
    """For ages that look like ka, but that the rest of the site shows to be years."""
    source.warnings[:] = [warning for warning in source.warnings if _LIKE_KA not in warning]


def uncertainty_level(table: RawTable, column: int, usual: int | None = None) -> int | None:
    """The number of standard deviations in a column of uncertainties; None if it has no rows.

    `usual` is the level that custom gives such a column if nothing in the file speaks against it.
    """
    name = table.columns[column - 1]
    given = getattr(table.spec, "sigma", None)
    confidence = _CONFIDENCE.search(name)
    implied = sigma_level(name) or (confidence and {"68": 1, "95": 2}[confidence[1]])
    if given and implied and given != implied:
        raise table.error(
            f"`sigma` is {given}, but the name of {table.describe(column)} says {implied}σ.",
            "Remove or correct `sigma`, or correct the header.",
        )
    level = stated(table, column, "sigma", "sigma")
    remarks = table.remarks.matching(r"\b(errors?|uncertaint\w+)\b[^.;]{0,40}")
    remarks = chain(remarks, (each for each in table.remarks.footnotes() if len(each.text) < 20))
    remark = next((each for each in remarks if sigma_level(each.text)), None)
    if level is None and usual and {implied, remark and sigma_level(remark.text)} <= {None, usual}:
        return usual
    if level is None and len(table):
        cause = f"Nothing says whether the uncertainties in {table.describe(column)} are 1σ or 2σ"
        if remark:
            cause = (
                f"The header does not say whether {table.describe(column)} is 1σ or 2σ; {remark}"
            )
        raise table.error(f"{cause}.", "Set `sigma` to 1 or 2.")
    if given and remark and not implied and sigma_level(remark.text) != given:
        table.warn(f"`sigma` is {given}, but {remark}.")
    return level


def uncertainties(
    table: RawTable,
    column: int,
    age_unit: str,
    of: Floats | None = None,
    usual_level: int | None = None,
    texts: list[str] | None = None,
) -> Floats:
    """As 1σ in years. `age_unit` is the unit in which the ages or durations `of` were written."""
    level = uncertainty_level(table, column, usual_level)
    values = table.numbers(column, texts=texts)
    unit = stated(table, column, "uncertainty_unit", "time_unit")
    if unit is None:
        if not _CONFIDENCE.search(table.columns[column - 1]):
            _refuse_unknown_unit(table, column, "uncertainty_unit")
        unit = age_unit
        if unit != "yr" and of is not None:
            too_wide = np.sum(2 * values * YEARS[unit] > np.abs(of))
            if 2 * too_wide > np.isfinite(values).sum():
                cause = f"The uncertainties in {table.describe(column)} could be in yr or {unit}."
                raise table.error(cause, "Set `uncertainty_unit`.")
    converted = "" if level in (1, None) else f", divided by {level} to give 1σ"
    table.note(f"Uncertainty: {table.describe(column)}, {level or 1}σ in {unit}{converted}.")
    return _scaled(values, YEARS[unit]) / (level or 1)


def densities(table: RawTable, column: int) -> Floats:
    """Relative to ice."""
    values = table.numbers(column)
    unit = stated(table, column, "density_unit", "density_unit")
    said = unit
    if unit is None:
        greatest = np.nanmax(values, initial=0)
        if 0 < greatest < 0.97:  # above that it cannot be g/cm³, since ice has 0.917
            cause = f"The densities in {table.describe(column)} could be relative or in g/cm3."
            raise table.error(cause, "Set `density_unit`.")
        unit = "kg/m3" if greatest > 50 else "relative"
        said = f"{unit}, as the values show"
    table.note(f"Density: {table.describe(column)}, {said}.")
    return values / {"relative": 1, "kg/m3": ICE_DENSITY, "g/cm3": ICE_DENSITY / 1000}[unit]


def accumulations(table: RawTable, column: int) -> Floats:
    """In metres of ice a year."""
    description = table.description(column)
    name = description.name
    if description.entry and not (length_unit(name) or has("kg|g", name)):
        name += f" {description.entry.text}"
    length, time = length_unit(name) or "m", time_unit(name) or "yr"
    factor, amount = METRES[length], f"{length} of ice"
    if has("kg|g|kilograms?|grams?", name):
        amount = "kg/m2" if has("kg|kilograms?", name) else "g/cm2"
        factor = (1 if amount == "kg/m2" else 10) / ICE_DENSITY
    elif has(r"m?we|m?w e|m?weq|w eq|water|h2o", name):
        factor, amount = factor * 1000 / ICE_DENSITY, f"{length} of water"
    said = "in" if length_unit(name) else "taken to be in"
    table.note(f"Accumulation: {table.describe(column)}, {said} {amount} per {time}.")
    with np.errstate(over="ignore"):
        return table.numbers(column) * factor / YEARS[time]
