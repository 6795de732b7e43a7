"""Reading pairs of depths that have the same age in two cores."""

from typing import Any

import numpy as np

from agescale.config.observations import Link
from agescale.tables import records, roles, units
from agescale.tables.columns import Columns
from agescale.tables.dates.rejection import RejectedRows
from agescale.tables.depths import select_by_depth
from agescale.tables.records import Record
from agescale.tables.rows import build_frame
from agescale.tables.table import first_true, read_table
from agescale.tables.uncertainties import checked_sigma, constant_sigma

_OFFSETS = ("offset", "phasing")


def read_link_rows(spec: Link) -> Record:
    """depth and other (m, in the first site and the second), value (the offset in years), sigma,
    label and rejected."""
    table = read_table(spec)
    order = ["depth1", "depth2", *([] if spec.constant_uncertainty else ["uncertainty"])]
    columns = Columns(table, order)
    numbers = [_depth_column(columns, spec, end) for end in (0, 1)]
    error = None if spec.constant_uncertainty else columns.required("uncertainty")
    if len({*numbers, error}) < 3:
        raise table.error("One column is named for two purposes.", "Correct `depth_columns`.")
    rejected, table.depth_column = RejectedRows(columns), numbers[0]
    first = _depths(columns, spec, numbers[0], 0)
    found: dict[str, Any] = select_by_depth(table, {"depth": first})
    found["other"] = _depths(columns, spec, numbers[1], 1)

    unit: str = spec.age_unit or "yr"
    if error is None:
        sigma = np.full(len(table), constant_sigma(table))
    else:
        written = units.time_unit(table.columns[error - 1])
        if len({written, spec.age_unit} - {None}) > 1:
            cause = f"`age_unit` is {spec.age_unit}, but {table.describe(error)} says {written}."
            raise table.error(cause, "Remove `age_unit`, or correct the header.")
        unit = written or unit
        sigma = units.uncertainties(table, error, unit)
    found["sigma"] = checked_sigma(columns, sigma, rejected.flags)
    found["value"] = np.zeros(len(table))
    named = [n for n in columns.free() if table.columns[n - 1].lower().startswith(_OFFSETS)]
    if offset := columns.given.get("offset") or columns.only(named, "offset"):
        unit = units.time_unit(table.columns[offset - 1]) or unit
        table.note(f"Offset: {table.describe(offset)}, in {unit}.")
        found["value"] = table.numbers(offset, depths=True) * units.YEARS[unit]
        if (index := first_true(np.isnan(found["value"]) & ~rejected.flags)) is not None:
            raise table.error(
                "The row has no offset.", "Fill it in, or list it under `reject`.", index
            )
        found["value"] = np.nan_to_num(found["value"])
    rejected.warn_of_doubts()
    found |= {"rejected": rejected.flags, "label": records.labels(columns)}
    return Record(build_frame(table, found, ["other", "sigma"]), table.source("links"))


def _depth_column(columns: Columns, spec: Link, end: int) -> int:
    table, name, site = columns.table, f"depth{end + 1}", spec.sites[end]
    if spec.depth_columns:
        number = table.number_of(spec.depth_columns[end], "depth_columns")
    else:
        usual = [name, f"depth {end + 1}", f"depth {site}", f"{site} depth"]
        number = columns.given.get(name) or table.find(usual, "depth_columns")
    columns.taken.add(number)
    return number


def _depths(columns: Columns, spec: Link, number: int, end: int) -> units.Floats:
    table = columns.table
    if objection := roles.against_depth(table, number):
        raise table.error(objection.cause, "Give a link's depths as measured on the cores.")
    # The reader looks for the unit of the column in hand under this key.
    unit = spec.depth_units[end] if spec.depth_units else None
    table.spec = spec.model_copy(update={"depth_unit": unit})
    return units.depths(table, number, f"Depth in {spec.sites[end]}")
