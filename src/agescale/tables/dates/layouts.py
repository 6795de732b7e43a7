"""The layouts of other programs and databases, whose headers state neither units nor σ levels."""

import re
from dataclasses import dataclass

from agescale.tables.columns import Columns
from agescale.tables.parsing.words import simplified


@dataclass(frozen=True)
class KnownLayout:
    """The patterns are for names without blanks or punctuation, in small letters."""

    name: str
    header: str  # of all the names, joined by commas
    roles: dict[str, str | int]  # each column's pattern, or its number
    depth_unit: str
    sigma: int | None = None
    only_radiocarbon: bool = True


def _has(*names: str) -> str:
    return "".join(rf"(?=.*\b({name})\b)" for name in names)


_ERROR = r"[^,]*(err|sd|std|unc|sigma|plusminus)[^,]*"
_POSITION = "positions?|depths?"
LAYOUTS = [
    KnownLayout(
        "clam",
        rf"[^,]*,[^,]*(14|radiocarbon)[^,]*,cal[^,]*,{_ERROR},(res[^,]*|offset|(d|delta)?r),depth\b",
        {"age": 2, "calendar": 3, "uncertainty": 4, "reservoir": 5, "depth": 6},
        "cm",
    ),
    KnownLayout("Bchron", _has("ages", "agesds", _POSITION), {"depth": _POSITION}, "cm"),
    KnownLayout("Bacon", rf"[^,]*,[^,]*(age|bp|14)[^,]*,{_ERROR},depth\b", {"depth": 4}, "cm"),
    KnownLayout(
        "Neotoma",
        _has("depth", "chroncontrolage|age", "agelimitolder|ageolder|errorolder"),
        {"depth": "depth", "age": "chroncontrolage|age"},
        "cm",
        only_radiocarbon=False,
    ),
    KnownLayout(
        "SISAL",
        _has("depthdating", "corrage", "corrageuncertpos"),
        {"depth": "depthdating"},
        "mm",
        sigma=2,
        only_radiocarbon=False,
    ),
]


def assume_layout(columns: Columns, radiocarbon: bool) -> None:
    """If the header is a known one, settle what neither the file nor a key does."""
    table, spec = columns.table, columns.table.spec
    header = [simplified(name) for name in table.header]
    fitting = (each for each in LAYOUTS if radiocarbon or not each.only_radiocarbon)
    layout = next((each for each in fitting if re.match(each.header, ",".join(header))), None)
    if layout is None:
        return
    roles = {role: _number(header, column) for role, column in layout.roles.items()}
    assumed: dict[str, str | int] = {}
    depth = roles["depth"]
    if columns.given.keys() & {"top", "bottom"} or columns.given.get("depth", depth) != depth:
        del roles["depth"]
    elif getattr(spec, "depth_unit", None) is None and not table.description(depth).unit:
        unit = assumed["depth_unit"] = layout.depth_unit
        table.note(f"The columns are {layout.name}'s, so depths are in {unit} (see `depth_unit`).")
    if layout.sigma and getattr(spec, "sigma", None) is None:
        assumed["sigma"] = layout.sigma
        table.note(f"{layout.name} gives its uncertainties as {layout.sigma}σ (see `sigma`).")
    for role, number in roles.items():
        if role not in columns.given and number not in columns.taken:
            columns.assign(role, number)
    table.spec = spec.model_copy(update=assumed)


def _number(header: list[str], column: str | int) -> int:
    if isinstance(column, int):
        return column
    return next(n for n, name in enumerate(header, 1) if re.fullmatch(column, name))
