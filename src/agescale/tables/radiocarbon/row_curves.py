"""Which curve each row of a table of radiocarbon dates is on, or whether it is a calendar age."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.config.observations import CURVES, RadiocarbonTable
from agescale.config.tables import Table
from agescale.tables.columns import Columns
from agescale.tables.dates.ages import Flags, RowAges
from agescale.tables.dates.marks import IGNORE, filled, worded, yes_or_no
from agescale.tables.description import CURVE_COLUMN, METHOD_COLUMN
from agescale.tables.parsing import terms
from agescale.tables.parsing.cells import GAP_WORDS
from agescale.tables.parsing.words import has, listed_rows, plain, shortened, simplified, stem
from agescale.tables.table import RawTable

CALENDAR, DEFAULT = "calendar", "default"  # in place of the name of a row's curve
MARINE = "marine20"
_SYNONYMS = {"0": CALENDAR, "1": "intcal20", "2": MARINE, "3": "shcal20", "": DEFAULT}
_SYNONYMS |= dict.fromkeys(
    ("none", "normal", "calendar", "cal", "calbp", "notcalibrated"), CALENDAR
)
_SYNONYMS |= {"intcal": "intcal20", "shcal": "shcal20", "marine": MARINE}
_CURVE = r"(intcal|marine|shcal)\d\d"
_BOMB_ZONE = r"(post)?(bomb)?(\d\d)?(nh[123]|sh(12|3))|(post)?bomb"
_SEA, _LAND = r"marine|ocean(ic)?|sea", r"terrestrial|atmospher(e|ic)|land|non ?marine|continental"
_FROM_THE_SEA = (
    r"(?<!non )marine|forams?|foraminifer\w*|plankt[o]?n?ic|benthi?c|corals?|coralline"
    r"|oysters?|whale|g (ruber|bulloides|sacculifer)|n pachyderma|globigerin\w+"
)
_FROM_LAND = r"terrestrial|wood|charcoal|twigs?|leaf|leaves|seeds?|needles?|peat"
_RECENT_METHOD = (
    r"210 ?pb|pb ?210|137 ?cs|cs ?137|lead( 210)?|ca?esium( 137)?|core ?top|top of core"
    r"|(sediment |core )?surface"
)
_RECENT = 300.0  # yr BP; those methods reach no further
_CALENDAR_METHOD = r"osl|irsl|tl|luminescence|u ?th|230 ?th|u series|uranium series|varves?"
_OTHER_METHOD = rf"{_RECENT_METHOD}|{_CALENDAR_METHOD}|tephra|ash"
_KIND = r"(ams )?(14 ?c|c ?14|radiocarbon|(un)?cal(ibrated|endar)?)( ams)?( age| date)?"
_ASKS_KIND = r"(is|already)?(14c|c14|radiocarbon|(un)?cal(ibrated|endar)?)(age|date)?"  # yes or no
_RADIOCARBON_METHOD = r"ams|lsc|gpc|conventional|radiometric|beta counting"


@dataclass(frozen=True)
class CurveColumns:
    """The numbers of the columns that speak of a row's curve."""

    curve: int | None
    setting: int | None  # marine or terrestrial
    methods: list[int]


def take_curve_columns(columns: Columns) -> CurveColumns:
    table = columns.table
    texts = {n: filled(table, n) for n in columns.free() if n not in table.numeric}
    names = {n: simplified(stem(table.columns[n - 1])) for n in columns.free()}
    named = [n for n in names if re.fullmatch(f"c|{CURVE_COLUMN}", names[n])]
    named = [n for n in named if names[n] != "c" or set(filled(table, n)) <= set("01234")]
    alike = [n for n in texts if any(re.fullmatch(_CURVE, _curve_key(cell)) for cell in texts[n])]
    curve = columns.given.get("curve") or columns.only(named or alike, "curve")
    settings = [
        number
        for number in columns.free()
        if (number in texts or re.fullmatch(f"(is)?({_SEA})", names[number]))
        and filled(table, number)
        and all(_setting(table, number, cell) for cell in filled(table, number))
    ]
    columns.taken.update(settings[:1])
    methods = [n for n in columns.free() if _gives_kinds(table, n, names[n])]
    columns.taken.update(n for n in methods if re.fullmatch(_ASKS_KIND, names[n]))
    return CurveColumns(curve, next(iter(settings), None), methods)


def _gives_kinds(table: RawTable, number: int, name: str) -> bool:
    """Whether a column says what kind of date each row is, by its name or by all its cells."""
    cells = filled(table, number)
    if re.fullmatch(_ASKS_KIND, name) and cells:
        return all(yes_or_no(cell) is not None for cell in cells)
    if number in table.numeric:
        return False
    kinds = {cell for cell in cells if re.fullmatch(_KIND, plain(cell))}
    by_cells = bool(kinds) and all(
        c in kinds or re.fullmatch(_OTHER_METHOD, plain(c)) for c in cells
    )
    if table.description(number).quantity is None:  # "14C shell", "14C wood", "other"
        by_cells = by_cells or 2 * sum(map(bool, map(terms.radiocarbon, table.text(number)))) > len(
            table
        )
    return bool(by_cells or re.fullmatch(METHOD_COLUMN, name))


def _setting(table: RawTable, number: int, cell: str) -> str | None:
    """Either "sea" or "land", if a cell says no more than that."""
    if re.fullmatch(f"(is)?({_SEA})", simplified(table.columns[number - 1])):
        return {True: "sea", False: "land", None: None}[yes_or_no(cell)]
    text = plain(cell)
    return "sea" if re.fullmatch(_SEA, text) else "land" if re.fullmatch(_LAND, text) else None


def _curve_key(cell: str) -> str:
    return simplified(re.sub(r"(?i)\.14c$|(?<=\d) nh$|\.0$|(?<=[a-z]) ?20(?=\d\d)", "", cell))


def curve_table(spec: RadiocarbonTable, name: str) -> Table | None:
    """The table of the curve that a row names, if the settings have it."""
    if name == DEFAULT or (name in CURVES and spec.curve.public == CURVES[name]):
        return spec.curve
    if name == "4" and spec.curve.public is None:
        return spec.curve
    return next((table for key, table in spec.curves.items() if _curve_key(key) == name), None)


def row_curves(
    columns: Columns, spec: RadiocarbonTable, found: CurveColumns, ages: RowAges, lenient: Flags
) -> NDArray[np.object_]:
    """For each row `CALENDAR` or a key of `curve_table`; a `lenient` one may lose its age."""
    table = columns.table
    names = np.full(len(table), DEFAULT, object)
    origin = np.zeros(len(table), int)  # the column that gave each name
    if found.setting:
        table.note(f"Marine and terrestrial rows: {table.describe(found.setting)}.")
        on_land = "intcal20" if spec.curve.public == CURVES[MARINE] else DEFAULT
        at_sea = MARINE if spec.curve.public else DEFAULT  # your own curve may be a marine one
        for index, cell in enumerate(table.text(found.setting)):
            if setting := _setting(table, found.setting, cell):
                names[index], origin[index] = at_sea if setting == "sea" else on_land, found.setting
    if found.curve:
        table.note(f"Each row's curve: {table.describe(found.curve)}.")
        for index, cell in enumerate(table.text(found.curve)):
            if (name := _named_curve(spec, cell)) != DEFAULT:
                names[index], origin[index] = name, found.curve
    kinds = _kinds(table, found.methods, ages)
    names[np.equal(kinds, False)] = CALENDAR
    dated = ~np.isnan(ages.age)
    unsaid = dated & ~lenient & (names != CALENDAR) & np.equal(kinds, np.array(None))
    others = _other_methods(table, found.methods, ages, unsaid, origin > 0)
    names[others], unsaid = CALENDAR, unsaid & ~others
    _warn_of_other_methods(columns, found.methods, unsaid & (origin == 0))
    for index in np.flatnonzero(dated & (names != CALENDAR)).tolist():
        if curve_table(spec, names[index]) is None:
            if not lenient[index]:
                raise table.error(*_unknown_curve(table, origin[index], index, names[index]), index)
            ages.age[index] = np.nan
    return names


def _named_curve(spec: RadiocarbonTable, cell: str) -> str:
    key = _curve_key(cell)
    if any(_curve_key(own) == key for own in spec.curves):
        return key
    if re.fullmatch(f"{_BOMB_ZONE}|{_LAND}", key) or cell.lower() in GAP_WORDS - {"none"}:
        return DEFAULT
    return _SYNONYMS.get(key, key)


def _kinds(table: RawTable, methods: list[int], ages: RowAges) -> NDArray[np.object_]:
    """For each row, True if it says that it is a radiocarbon age, False if a calendar age."""
    kinds = ages.radiocarbon.copy()
    for number in methods:
        table.note(f"Each row's kind of date: {table.describe(number)}.")
        for index, cell in enumerate(table.text(number)):
            said = terms.radiocarbon(cell)
            if re.fullmatch(_ASKS_KIND, name := simplified(table.columns[number - 1])):
                is_so = yes_or_no(cell)
                said = None if is_so is None else is_so != bool(re.search("(?<!un)cal", name))
            if said is None and has(_RADIOCARBON_METHOD, cell):
                said = True
            if said is not None and kinds[index] is not False and ages.radiocarbon[index] is None:
                kinds[index] = said
    return kinds


def _other_methods(
    table: RawTable, methods: list[int], ages: RowAges, unsaid: Flags, on_curve: Flags
) -> Flags:
    """The rows whose method gives calendar ages. One that leaves a doubt is refused.

    A tephra may have a radiocarbon age, and the top of a core may be given as a year.
    """
    found = np.zeros(len(table), bool)
    for number in methods:
        for index, cell in enumerate(table.text(number)):
            if not (unsaid[index] and has(_OTHER_METHOD, cell)):
                continue
            is_recent = has(_RECENT_METHOD, cell)
            is_clear = has(_CALENDAR_METHOD, cell) or (is_recent and ages.age[index] < _RECENT)
            if is_clear and not on_curve[index]:
                found[index] = True
            elif is_recent or is_clear or not on_curve[index]:
                raise table.error(
                    f"“{shortened(cell)}” in {table.describe(number)} does not seem to be a "
                    "radiocarbon date.",
                    "Select the radiocarbon dates with `where`, and the others under `tie_points`. "
                    + IGNORE,
                    index,
                )
        if found.any():
            rows = listed_rows(table.rows[found].tolist())
            table.note(f"Calendar ages, by their method in {table.describe(number)}: {rows}.")
    return found


def _warn_of_other_methods(columns: Columns, methods: list[int], unsaid: Flags) -> None:
    """Name a column that calls some rows radiocarbon dates and others not, or names a method."""
    table = columns.table
    for number in sorted({*worded(columns), *methods}):
        cells = filled(table, number)
        odd = {cell for cell in cells if re.fullmatch(_OTHER_METHOD, plain(cell))}
        odd |= {
            cell for cell in cells if terms.radiocarbon(cell) is False and has("ages?|bp", cell)
        }
        if number in methods and any(terms.radiocarbon(cell) for cell in cells):
            odd = set(cells)
        _name_rows(
            table,
            number,
            unsaid & np.array([cell in odd for cell in table.text(number)], bool),
            "Calibrated as radiocarbon ages",
            "Select the radiocarbon dates with `where`, and calendar ages under `tie_points`.",
        )


def warn_of_materials(columns: Columns, marine: Flags, uncorrected: Flags) -> None:
    """Name a column of materials that do not suit their curves.

    `marine` marks the rows on Marine20, and `uncorrected` those on the air's curve without a
    reservoir age.
    """
    table = columns.table
    for number in worded(columns):
        if has("site|core|lake|location|reference|source|lab\\w*", table.columns[number - 1]):
            continue
        sea, land = (
            np.array([has(pattern, cell) for cell in table.text(number)], bool)
            for pattern in (_FROM_THE_SEA, _FROM_LAND)
        )
        remedy = "Give such rows their own `curve`, by listing the file twice with `where`."
        for rows, curve in (
            (uncorrected & sea & ~land, "an atmospheric"),
            (marine & land & ~sea, "the marine"),
        ):
            _name_rows(table, number, rows, f"Calibrated on {curve} curve", remedy)


def _name_rows(table: RawTable, number: int, rows: Flags, what: str, remedy: str) -> None:
    if rows.any() and number not in table.selecting:
        cell = table.text(number)[int(rows.argmax())]
        table.warn(
            f"{what}, although {table.describe(number)} says “{shortened(cell)}”: "
            f"{listed_rows(table.rows[rows].tolist())}. {remedy} {IGNORE}"
        )


def _unknown_curve(table: RawTable, number: int, index: int, name: str) -> tuple[str, str]:
    said = f"“{shortened(table.text(number)[index])}” in {table.describe(number)}"
    if name == "4":
        return "Curve 4 is your own, but none is given.", "Set `curve: {file: ...}`."
    if name in CURVES:
        return (
            f"By {said}, the row needs the curve {name}.",
            f"Add `curves: [{name}]`, or remove `curve`. {IGNORE}",
        )
    if older := re.fullmatch(_CURVE, name):
        remedy = (
            f"Use its successor, with `curves: {{{name}: {older[1]}20}}`, or give its file there."
        )
        return f"The curve {said} is not included.", remedy
    return (
        f"The curve “{shortened(name)}” is not known ({table.describe(number)}).",
        f"Write 0 to 4 as for Bacon, or one of {', '.join(CURVES)}, or give its file as "
        f"`curves: {{name: {{file: ...}}}}`. {IGNORE}",
    )
