"""Tables about the firn at the time when the air was enclosed: δ15N and the lock-in depth."""

import numpy as np

from agescale.config.observations import D15nTable
from agescale.config.tables import SeriesTable
from agescale.tables import records, units
from agescale.tables.columns import Columns, preferred
from agescale.tables.depths import read_depths
from agescale.tables.equivalent_depth import IN_ICE
from agescale.tables.parsing import names, terms
from agescale.tables.parsing.words import has, stem
from agescale.tables.records import Record
from agescale.tables.roles import Objection
from agescale.tables.rows import build_frame
from agescale.tables.table import RawTable, first_true, read_table

_D15N = r"(d|delta|del)? ?(15 ?n2?|n ?15)"
_D15N_RANGE = (-0.2, 1.2)  # ‰; 130 m of firn at −55 °C gives 0.7, and a sudden warming adds 0.2
_LOCK_IN = r"lock ?in|lid|lidie|close ?off|cod|firn (thickness|depth|column)"
_USUAL_LOCK_IN = (5.0, 250.0)  # m; the polar sites have 35 to 125


def read_d15n(spec: D15nTable) -> Record:
    """depth (m), value (‰) and sigma (1σ in ‰; NaN where none is given). Depths may repeat."""
    table = read_table(spec)
    columns = Columns(
        table, ["depth", "value", *(["uncertainty"] if len(table.numeric) > 2 else [])]
    )
    named = [n for n in columns.free() if has(_D15N, stem(table.columns[n - 1]))]
    errors = [n for n in columns.free() if names.family(columns.quantity_of(n)) == "uncertainty"]
    named = [n for n in named if n not in errors and not has("excess", table.columns[n - 1])]
    column = columns.given.get("value") or columns.only(named, "value") or columns.required("value")
    found = read_depths(columns, density=records.density_for(table))
    found["value"] = value = table.numbers(column)
    table.note(f"δ15N: {table.describe(column)}, in ‰.")
    if np.isnan(value).all():
        raise table.error(f"There are no values in {table.describe(column)}.", "Check the file.")
    if (index := first_true((value < _D15N_RANGE[0]) | (value > _D15N_RANGE[1]))) is not None:
        raise table.error(
            f"{value[index]:.6g} in {table.describe(column)} cannot be δ15N of the air, in ‰.",
            "Correct `value_column` or the unit, or list it under `missing_values`.",
            index,
        )
    own = [n for n in errors if has(_D15N, table.columns[n - 1])]
    own = own or [
        n for n in errors if n == column + 1 and not terms.time_unit(table.columns[n - 1])
    ]
    found["error"] = np.full(len(table), np.nan)
    if error := columns.given.get("uncertainty") or columns.only(own, "uncertainty"):
        level = units.uncertainty_level(table, error) or 1
        table.note(f"Uncertainty: {table.describe(error)}, {level}σ in ‰.")
        found["error"] = table.numbers(error) / level
        if (index := first_true(found["error"] < 0)) is not None:
            raise table.error("The uncertainty is negative.", "Correct it.", index)
    frame = build_frame(table, found, ["value"]).rename(columns={"error": "sigma"})
    return records.record_of(columns, frame, "δ15N")


def read_lock_in_depth(spec: SeriesTable, table: RawTable, firn_density: float) -> Record:
    """depth (m), value: the lock-in depth in metres of firn. `table` is the file of `spec`.

    `firn_density` is the firn's mean density relative to ice, which converts equivalent depths.
    """
    numbers = [
        n for n in table.numeric if names.family(table.description(n).quantity) != "uncertainty"
    ]
    named = [n for n in numbers if has(_LOCK_IN, table.columns[n - 1])]
    named = preferred(named, lambda n: not _equivalent(table, n))
    if spec.value_column is None and len(named) == 1:
        table.spec = spec.model_copy(update={"value_column": named[0]})
    record = records.read_series(spec, "lock in depth", table)
    table.spec, column = spec, record.columns["value"]
    described, subject = table.description(column), table.describe(column)
    if not has(_LOCK_IN, described.name) and (
        described.quantity not in (None, "value", *names.DEPTHS) or terms.time_unit(described.name)
    ):
        remedy = "Give lock-in depths in metres of firn."
        if has(_D15N, described.name):
            remedy = "Give a table of δ15N under the site's key `d15n`."
        cause = f"By its name, {subject} holds no lock-in depths."
        Objection(cause, remedy, final=has(_D15N, described.name)).apply(table, "value_column")
    scale = units.METRES[terms.length_unit(described.name) or "m"]
    if equivalent := _equivalent(table, column):
        scale *= IN_ICE[equivalent] / firn_density
        table.note(
            f"The lock-in depths are {equivalent}-equivalent, and are converted to metres of firn "
            f"by `firn_density`, {firn_density:g}."
        )
    frame = record.frame.assign(value=np.round(record.frame["value"] * scale, 9))
    median = float(frame["value"].median())
    if median != 0 and not _USUAL_LOCK_IN[0] <= median <= _USUAL_LOCK_IN[1]:
        raise table.error(
            f"With a median of {median:.4g} m, {subject} cannot hold lock-in depths.",
            "Give them in metres of firn, or name the right column as `value_column`.",
        )
    return Record(frame, table.source("lock in depth"), columns=record.columns)


def _equivalent(table: RawTable, column: int) -> str | None:
    is_lidie = has("lidie", table.columns[column - 1])  # AICC's name for it in ice equivalent
    return table.description(column).equivalent or ("ice" if is_lidie else None)
