"""The layouts of Bacon, clam and Bchron, which state neither units nor σ levels."""

import re
from typing import Any

from agescale.tables.columns import Columns
from agescale.tables.parsing.words import simplified

# Patterns for the names of the columns, without blanks and joined by commas.
_BACON = r"[^,]*,[^,]*(age|bp|14)[^,]*,[^,]*(err|sd|std|unc|sigma|plusminus)[^,]*,depth(,|$)"
_CLAM = (
    r"[^,]*,[^,]*(14|radiocarbon)[^,]*,cal[^,]*,(err|sd|std|unc)[^,]*,"
    r"(res[^,]*|offset|(d|delta)?r),depth(,|$)"
)
_BCHRON = r"(?=.*\bages,)(?=.*\bagesds\b)(?=.*\b(positions?|depths?)\b)"


def assume_layout(columns: Columns) -> None:
    """If the header is one of theirs, settle the columns and units that it leaves open."""
    table, spec = columns.table, columns.table.spec
    header = [simplified(name) for name in table.header]
    joined = ",".join(header)
    roles: dict[str, int] = {}
    assumed: dict[str, Any] = {}
    if re.match(_CLAM, joined):
        program, roles = (
            "clam",
            {"age": 2, "calendar": 3, "uncertainty": 4, "reservoir": 5, "depth": 6},
        )
    elif re.match(_BCHRON, joined):
        depth = next(
            n for n, name in enumerate(header, 1) if re.fullmatch("positions?|depths?", name)
        )
        program, roles = "Bchron", {"depth": depth}
    elif re.match(_BACON, joined):
        program, roles = "Bacon", {"depth": 4}
    else:
        return
    if (
        columns.given.keys() & {"top", "bottom"}
        or columns.given.get("depth", roles["depth"]) != roles["depth"]
    ):
        del roles["depth"]
    elif getattr(spec, "depth_unit", None) is None and not table.description(roles["depth"]).unit:
        table.note(f"The columns are in {program}'s order, so depths are in cm (see `depth_unit`).")
        assumed["depth_unit"] = "cm"
    for role, number in roles.items():
        if role not in columns.given and number not in columns.taken:
            columns.assign(role, number)
    table.spec = spec.model_copy(update=assumed)
