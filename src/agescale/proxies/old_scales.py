"""From the ages of another scale of the same core back to depths."""

from dataclasses import dataclass

import numpy as np

from agescale.config.proxies import PublishedTable
from agescale.config.tables import ComparisonTable
from agescale.errors import InputError
from agescale.results.members import Array
from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.depths import read_depths
from agescale.tables.rows import build_frame
from agescale.tables.source import Source
from agescale.tables.table import RawTable, read_table


@dataclass(frozen=True)
class OldScale:
    depth: Array
    age: Array
    """In years before 1950."""
    datum: str | None
    """In which the ages were written, if that is stated."""
    source: Source


def read_old_scale(spec: ComparisonTable, gas: bool) -> OldScale:
    table = read_table(spec)
    columns = Columns(table, ["depth", "age"])
    column = columns.age("gas" if gas else "ice", measured=False)
    found = {"depth": read_depths(columns, table.description(column).end)["depth"]}
    found["age"] = units.ages(table, column)[0]
    depth, age = build_frame(table, found, ["age"])[["depth", "age"]].to_numpy().T
    datum = spec.age_datum or table.description(column).datum
    return OldScale(depth, age, datum, table.source("old scale"))


def read_published_ages(spec: PublishedTable, scale: OldScale, gas: bool) -> tuple[RawTable, Array]:
    """The table with all its rows, and each row's age before 1950; NaN if it is not selected."""
    table = read_table(spec)
    column = Columns(table, ["age"]).age("gas" if gas else "ice", measured=False)
    ages = np.where(table.selected(), units.ages(table, column)[0], np.nan)
    if np.isnan(ages).all():
        raise table.error("No row has an age.", "Check `age_column`.")
    datum = spec.age_datum or table.description(column).datum
    if datum is None and scale.datum not in (None, "BP"):
        cause = f"The old scale is in years {scale.datum}, but these ages have no datum."
        raise table.error(cause, "Set `age_datum`.")
    if scale.datum is None and datum not in (None, "BP"):
        cause = f"These ages are in years {datum}, but those of {scale.source.file} have no datum."
        raise table.error(cause, "Set --old-age-datum.")
    return table, ages


def depths_on(scale_depth: Array, scale_age: Array, ages: Array, file: str | None = None) -> Array:
    """The depth of each of `ages`, linear between the scale's rows; NaN beyond them.

    Where the scale gives one age to several rows, as by rounding, that age gets their middle.
    """
    known = ~np.isnan(scale_depth) & ~np.isnan(scale_age)
    order = np.lexsort((scale_age[known], scale_depth[known]))
    depth, age = scale_depth[known][order], scale_age[known][order]
    if len(falls := np.flatnonzero(np.diff(age) < 0)):
        cause = f"The old scale gets younger below {depth[falls[0]]:.10g} m."
        remedy = "An age then has no single depth. Check the datum, or leave those rows out."
        raise InputError(cause, remedy, file)
    if len(np.unique(age)) < 2 or not np.isfinite([depth, age]).all():
        cause = "The old scale does not have two different, finite ages."
        raise InputError(cause, "Give its depths and their ages.", file)
    from_above = np.interp(ages, age, depth, left=np.nan, right=np.nan)
    from_below = np.interp(-ages, -age[::-1], depth[::-1], left=np.nan, right=np.nan)
    return (from_above + from_below) / 2
