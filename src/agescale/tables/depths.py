"""The depth of each row, from one column or from a top and a bottom."""

import numpy as np

from agescale.config.tables import RowSelection, TieTable
from agescale.tables import roles, units
from agescale.tables.columns import Columns, preferred
from agescale.tables.equivalent_depth import MeasuredDensity, to_true_depth
from agescale.tables.parsing import names
from agescale.tables.parsing.words import listed_rows
from agescale.tables.table import RawTable, first_true
from agescale.tables.units import Floats

_ROUNDING = 1e-6  # m


def read_depths(
    columns: Columns, end: str | None = None, density: MeasuredDensity | None = None
) -> dict[str, Floats]:
    """`depth`, and `top` and `bottom` if the table has both or has ranges, in metres.

    Rows that the settings leave out by their depth are taken out of the table, so read the other
    columns afterwards. `end` is "top" or "bottom" if that end of each sample is to be its depth.
    `density` converts depths in water or ice equivalent.
    """
    table, given = columns.table, columns.given
    ranged = bool(given.keys() & {"top", "bottom"})
    if "depth" in given:
        if ranged:
            cause = "`depth_column` is set as well as `top_column` or `bottom_column`."
            raise table.error(cause, "Keep either the first or the other two.")
        return _read_one(columns, given["depth"], density)
    found = [number for quantity in names.DEPTHS for number in columns.called(quantity)]
    found = preferred(found, lambda n: bool(names.quantity(table.columns[n - 1])))
    found = preferred(found, lambda n: n in table.numeric)
    found = preferred(found, lambda n: roles.against_depth(table, n) is None)
    tops, bottoms, plain = (
        [n for n in found if columns.quantity_of(n) == each] for each in ("top", "bottom", "depth")
    )
    if not ranged and not (tops and bottoms):
        number = columns.only(sorted(found), "depth")
        if number is None:
            raise columns.missing("depth")
        if not plain:
            table.note(f"These are {columns.quantity_of(number)} depths, and are used as they are.")
        return _read_one(columns, number, density)

    top = given.get("top") or columns.only(tops, "top")
    bottom = given.get("bottom") or columns.only(bottoms, "bottom")
    if top is None or bottom is None:
        raise columns.missing("bottom" if top else "top")
    if end is not None:
        return _read_one(columns, top if end == "top" else bottom, density, str(end))
    depths = read_range(table, top, bottom, density)
    for spare in [] if ranged else plain:  # on another depth scale, perhaps
        if roles.against_depth(table, spare):
            continue
        other = units.depths(table, spare, "Not used") + _offset(table)
        if np.any((other < depths["top"] - _ROUNDING) | (other > depths["bottom"] + _ROUNDING)):
            columns.only(sorted(found), "depth")
    table.note("Each row's depth is the middle of its top and bottom.")
    return {**depths, "depth": np.round((depths["top"] + depths["bottom"]) / 2, 9)}


def read_range(
    table: RawTable, top: int, bottom: int, density: MeasuredDensity | None = None
) -> dict[str, Floats]:
    """`top` and `bottom` in metres, from these columns. Takes out rows as `read_depths` does."""
    to_top = to_true_depth(table, top, "top", density)
    to_bottom = to_true_depth(table, bottom, "bottom", density)
    found = {
        "top": to_top(units.depths(table, top, "Top", partner=bottom)),
        "bottom": to_bottom(units.depths(table, bottom, "Bottom", partner=top)),
    }
    if (
        isinstance(table.spec, TieTable)
        and (open_ := np.isnan(found["bottom"]) & ~np.isnan(found["top"])).any()
    ):
        table.note(
            f"The top stands for a missing bottom: {listed_rows(table.rows[open_].tolist())}."
        )
        found["bottom"] = np.where(open_, found["top"], found["bottom"])
    found, table.depth_column = select_by_depth(table, found), bottom
    tops, bottoms = found["top"], found["bottom"]
    if (index := first_true(tops > bottoms)) is not None:
        cause = f"The top, {tops[index]:.10g} m, is below the bottom, {bottoms[index]:.10g} m."
        raise table.error(cause, "Correct them, or swap `top_column` and `bottom_column`.", index)
    return found


def _read_one(
    columns: Columns, number: int, density: MeasuredDensity | None, role: str = "depth"
) -> dict[str, Floats]:
    table = columns.table
    convert = to_true_depth(table, number, role, density)
    (top, bottom), table.depth_column = units.depth_ranges(table, number), number
    found = {"depth": convert(top)}
    if top is not bottom:
        found = {"top": found["depth"], "bottom": convert(bottom)}
        found["depth"] = np.round((found["top"] + found["bottom"]) / 2, 9)
    depth = found["depth"]
    if isinstance(table.spec, RowSelection) and np.isnan(depth).any():
        # With a column of depths for each core, a row may be about the other cores alone.
        quantity = columns.quantity_of(number)
        elsewhere = np.zeros(len(table), bool)
        for other in range(1, len(table.columns) + 1) if quantity in names.DEPTHS else []:
            if other != number and columns.quantity_of(other) == quantity:
                elsewhere |= table.has_value(other)
        kept = ~(np.isnan(depth) & elsewhere)
        table.keep(kept, "having a depth only in another column")
        found = {name: values[kept] for name, values in found.items()}
    return select_by_depth(table, found)


def _offset(table: RawTable) -> float:
    return table.spec.depth_offset if isinstance(table.spec, RowSelection) else 0.0


def select_by_depth(table: RawTable, found: dict[str, Floats]) -> dict[str, Floats]:
    """Apply `depth_offset`, `skip_rows_without: depth` and `depth_range`."""
    spec = table.spec
    if not isinstance(spec, RowSelection):
        return found
    depths = np.array(list(found.values()))
    if spec.depth_offset:
        depths = np.round(depths + spec.depth_offset, 9)
        table.note(f"{spec.depth_offset:.10g} m is added to each depth.")
    if "depth" in spec.skip_rows_without:
        kept = np.isnan(depths).sum(axis=0) == 0
        table.keep(kept, "having no depth")
        depths = depths[:, kept]
    if spec.depth_range:
        top, bottom = spec.depth_range
        kept = ((depths < top - _ROUNDING) | (depths > bottom + _ROUNDING)).sum(axis=0) == 0
        if len(kept) and not kept.any():
            cause = f"No row lies between {top:.10g} and {bottom:.10g} m."
            raise table.error(cause, "Correct `depth_range`, which is in metres, or `depth_unit`.")
        table.keep(kept, "lying outside `depth_range`")
        depths = depths[:, kept]
    return dict(zip(found, depths, strict=True))
