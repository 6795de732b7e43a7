"""The depth and thickness of each dated sample."""

import re

import numpy as np

from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.dates.marks import IGNORE
from agescale.tables.depths import read_depths
from agescale.tables.equivalent_depth import MeasuredDensity
from agescale.tables.parsing.annotated import length_cell
from agescale.tables.parsing.words import simplified, stem
from agescale.tables.rows import require_dates_of_one_core
from agescale.tables.table import RawTable, first_true
from agescale.tables.units import Floats

_SAMPLE = r"(samples?|sampling|slice|dating|dated|date|depth|interval|analysisunit)"
_NAME = (
    rf"({_SAMPLE}?thick(ness(es)?)?(of(the)?sample)?|(sample|slice)(length|height|width))[cm]?m?"
)


def read_samples_of_dates(
    columns: Columns, end: str | None, density: MeasuredDensity | None
) -> dict[str, Floats]:
    """`depth` at the middle of each sample and its `thickness` (0 if unknown), in metres.

    Takes rows out of the table as `read_depths` does. With `end`, the ages are those of the
    samples' "top" or "bottom", which has no thickness.
    """
    table = columns.table
    named = [
        n for n in columns.free() if re.fullmatch(_NAME, simplified(stem(table.columns[n - 1])))
    ]
    named = [n for n in named if table.has_value(n).any()]
    number = columns.given.get("thickness") or columns.only(named, "thickness")
    found = read_depths(columns, end, density)
    depth = found["depth"]
    if ages := columns.chosen.get("age"):
        require_dates_of_one_core(table, np.where(table.has_value(ages), depth, np.nan))
    if "top" in found:
        table.note("What was dated may lie anywhere between a sample's top and bottom.")
        return {"depth": depth, "thickness": np.round(found["bottom"] - found["top"], 9)}
    if number is None or end is not None:
        return {"depth": depth, "thickness": np.zeros(len(depth))}
    thickness = _thickness(table, number, depth)
    side = columns.quantity_of(table.depth_column)
    if side in ("top", "bottom") and not getattr(table.spec, "depth_offset", 0):
        table.understood[:] = [line for line in table.understood if "used as they are" not in line]
        table.note(f"These are {side} depths, and are moved by half of each thickness.")
        depth = np.round(depth + (thickness if side == "top" else -thickness) / 2, 9)
    return {"depth": depth, "thickness": thickness}


def _thickness(table: RawTable, number: int, depth: Floats) -> Floats:
    texts, own = zip(*map(length_cell, table.text(number)), strict=True)
    stated = units.stated(table, number, "thickness_unit", "length_unit")
    unit = stated or units.depth_unit(table, table.depth_column) or "m"
    metres = [units.METRES[each or unit] for each in own]
    thickness = np.nan_to_num(np.round(table.numbers(number, texts=list(texts)) * metres, 9))
    if (index := first_true(thickness < 0)) is not None:
        raise table.error("The thickness is negative.", "Correct it.", index)
    # Samples seldom overlap, so this is a thickness in cm beside depths in m, or its like.
    steps = np.diff(np.unique(np.r_[0, depth[~np.isnan(depth)]]))
    usual = np.median(thickness[thickness > 0]) if thickness.any() else 0
    is_wide = len(steps) and usual > np.median(steps) * (0.5 if unit == "m" and usual >= 0.5 else 2)
    if is_wide and not stated and not any(own):
        raise table.error(
            f"In the unit of the depths, {table.describe(number)} makes the samples {usual:.3g} m "
            f"thick, where the dates are {np.median(steps):.3g} m apart.",
            f"Set `thickness_unit`. {IGNORE}",
        )
    table.note(f"Sample thickness: {table.describe(number)}, in {unit}.")
    return thickness
