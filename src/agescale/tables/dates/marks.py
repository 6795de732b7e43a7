"""Columns that mark some rows, with yes and no or with a few words."""

from agescale.tables.columns import Columns
from agescale.tables.parsing.cells import GAP_WORDS, tidy
from agescale.tables.table import RawTable

IGNORE = "If the column changes nothing, list it under `ignore_columns`."
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "*", "✓", "✔", "ja", "oui", "si", "sí"}
_NO = {"no", "n", "false", "f", "0", "0.0", "nein", "non"}


def yes_or_no(cell: str) -> bool | None:
    text = tidy(cell).lower()
    return True if text in _YES else False if text in _NO else None


def filled(table: RawTable, number: int) -> list[str]:
    """The different cells of a column, without gaps, in the order in which they come."""
    return [cell for cell in dict.fromkeys(table.text(number)) if cell.lower() not in GAP_WORDS]


def worded(columns: Columns) -> list[int]:
    """The columns of text that have no role yet, and that of the labels."""
    spare = {*columns.free(), columns.given.get("label", 0)} - {0}
    return sorted(spare - set(columns.table.numeric))
