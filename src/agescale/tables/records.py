"""Tables as records: sorted by depth, in metres and years before 1950, with 1σ uncertainties."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from agescale.config.tables import (
    ComparisonTable,
    DensityTable,
    IntervalTable,
    IsotopeTable,
    SampleTable,
    SeriesTable,
    TieTable,
    UncertaintyKeys,
)
from agescale.errors import InputError
from agescale.tables import isotopes, roles, units
from agescale.tables.columns import Columns
from agescale.tables.dates.calendar_ages import read_calendar_ages
from agescale.tables.dates.rejection import RejectedRows
from agescale.tables.depths import read_depths, read_range
from agescale.tables.equivalent_depth import MeasuredDensity, own_true_depth
from agescale.tables.rows import build_frame, refuse_codes_among_ages, warn_of_several_cores
from agescale.tables.source import Source
from agescale.tables.table import RawTable, first_true, read_table
from agescale.tables.uncertainties import OLDEST, checked_sigma, uncertainties
from agescale.tables.units import Floats


@dataclass(frozen=True)
class Record:
    """`frame` has a column `row`, the line of the file that each entry came from."""

    frame: pd.DataFrame
    source: Source
    proxy: str | None = None  # of isotopes: "d18O" or "dD"
    parts: tuple[Source, ...] = ()  # of a merged record
    columns: dict[str, int] = field(default_factory=dict)  # each role's column in the file, from 1

    @property
    def sources(self) -> list[Source]:
        return list(self.parts or [self.source])

    def place(self, position: int) -> tuple[str, int]:
        """The file and row of the entry at a position in `frame`."""
        file = self.frame["file"].iloc[position] if "file" in self.frame else self.source.file
        return str(file), int(self.frame["row"].iloc[position])

    def error(self, cause: str, remedy: str, position: int) -> InputError:
        return InputError(cause, remedy, *self.place(position))


def read_isotopes(spec: IsotopeTable) -> Record:
    """depth (m), value (‰); also top and bottom if the file has both.

    Rows that repeat a depth are replicates.
    """
    table = read_table(spec)
    columns = Columns(table, ["depth", "value"])
    column = isotopes.choose_column(columns, spec.proxy)
    found = read_depths(columns, density=density_for(table))
    found["value"] = table.numbers(column)
    _require_values(table, column, found["value"])
    proxy = isotopes.identify(table, column, found["value"], spec.proxy)
    frame = build_frame(table, found, ["value"])
    if repeats := int(frame["depth"].duplicated().sum()):
        table.note(f"Rows that repeat a depth, and are kept as replicates: {repeats:,}.")
    return record_of(columns, frame, "isotopes", proxy)


def read_series(spec: SeriesTable, role: str, table: RawTable | None = None) -> Record:
    """depth (m), value: any quantity, as written. `table` is the file, if it has been read."""
    table = read_table(spec) if table is None else table
    columns = Columns(table, ["depth", "value"])
    found = read_depths(columns, density=density_for(table))
    column = _value_column(columns, role)
    table.note(f"Values: {table.describe(column)}.")
    found["value"] = table.numbers(column)
    _require_values(table, column, found["value"])
    return record_of(columns, build_frame(table, found, ["value"]), role)


def read_density(spec: DensityTable) -> Record:
    """depth (m), value: the density relative to ice."""
    table = read_table(spec)
    columns = Columns(table, ["depth", "value"])
    found = read_depths(columns)
    column = _value_column(columns, "density")
    found["value"] = value = units.densities(table, column)
    _require_values(table, column, value)
    if (index := first_true((value <= 0) | (value > 1.2))) is not None:
        cause = f"Firn and ice cannot be {value[index]:.4g} times as dense as ice."
        raise table.error(cause, "Correct the value, `density_unit` or `missing_values`.", index)
    found = own_true_depth(table, found)
    return record_of(columns, build_frame(table, found, ["value"]), "density")


def read_tie_points(spec: TieTable, phase: str = "ice") -> Record:
    """depth (m), age (years before 1950), sigma (1σ, years), label.

    Also thickness, limit and rejected, as in `Observations`, where any row has one.
    `phase` is "gas" if they are to date the enclosed air. A header with no rows gives an empty
    record.
    """
    table = read_table(spec)
    columns = Columns(table, _with_uncertainty(spec, ["depth", "age"]))
    found = read_calendar_ages(columns, phase, density_for(table))
    found["label"] = labels(columns)
    _refuse_split_thousands(table, found["age"], found["sigma"], found["label"])
    return record_of(columns, build_frame(table, found, ["age", "sigma"]), "tie points")


def read_intervals(spec: IntervalTable, phase: str = "ice") -> Record:
    """top, bottom (m), duration (years), sigma (1σ, years), label; see `read_tie_points`."""
    table = read_table(spec)
    columns = Columns(table, _with_uncertainty(spec, ["top", "bottom", "duration"]))
    rejected = RejectedRows(columns)
    found = read_range(
        table, columns.required("top"), columns.required("bottom"), density_for(table)
    )
    column = columns.required("duration")
    if objection := roles.against_age(table, column, phase, radiocarbon=False):
        objection.apply(table, "duration_column")
    duration, unit = units.durations(table, column)
    if (index := first_true(found["top"] == found["bottom"])) is not None:
        raise table.error("The interval's top and bottom are the same.", "Correct them.", index)
    if (index := first_true((duration <= 0) | (duration > OLDEST))) is not None:
        cause = f"An interval cannot last {duration[index]:.10g} years."
        raise table.error(cause, "Correct the duration.", index)
    sigma = checked_sigma(columns, uncertainties(columns, column, unit, duration), rejected.flags)
    rejected.warn_of_doubts()
    rows = {
        **found,
        "duration": duration,
        "sigma": sigma,
        "label": labels(columns),
        "rejected": rejected.flags,
    }
    return record_of(columns, build_frame(table, rows, ["duration", "sigma"]), "intervals")


def read_comparison(spec: ComparisonTable) -> Record:
    """depth (m), age (years before 1950); also accumulation (m of ice a year) and thinning, if
    the file has them."""
    table = read_table(spec)
    columns = Columns(table, ["depth", "age"])
    column = columns.age(measured=False)
    end = table.description(column).end
    found = {"depth": read_depths(columns, end, density_for(table))["depth"]}
    found["age"], _ = units.ages(table, column)
    refuse_codes_among_ages(table, column, found["depth"])
    _require_values(table, column, found["age"])
    if (index := first_true(np.abs(found["age"]) > OLDEST)) is not None:
        cause = f"An age of {found['age'][index]:.6g} years is not possible."
        raise table.error(cause, "Correct `age_unit`, or list it under `missing_values`.", index)
    if accumulation := columns.optional("accumulation"):
        found["accumulation"] = units.accumulations(table, accumulation)
    if thinning := columns.optional("thinning"):
        table.note(f"Thinning: {table.describe(thinning)}.")
        found["thinning"] = table.numbers(thinning)
    return record_of(columns, build_frame(table, found, ["age"]), "comparison")


def read_samples(spec: SampleTable) -> tuple[RawTable, Floats]:
    """The table with all its rows, and each row's depth in metres.

    The depth is NaN where the cell is empty, and in rows that `where` does not select.
    """
    table = read_table(spec)
    found = read_depths(Columns(table, ["depth"]), density=density_for(table))
    depth = np.where(table.selected(), found["depth"], np.nan)
    warn_of_several_cores(table)
    return table, depth


def merge(records: Sequence[Record]) -> Record:
    """One record from several of a kind. Its frame has a column `file`; `sources` lists them."""
    if not records:
        raise ValueError("There are no records to merge.")
    first = records[0]
    for other in records[1:]:
        if other.proxy != first.proxy:
            cause = f"The table holds {other.proxy}, but {first.source.file} holds {first.proxy}."
            raise InputError(cause, "Use one isotope.", other.source.file)
    frames = [r.frame if "file" in r.frame else r.frame.assign(file=r.source.file) for r in records]
    frame = pd.concat([f for f in frames if len(f)] or frames[:1])
    frame = frame.sort_values(frame.columns[0], kind="stable", ignore_index=True)
    parts = tuple(source for record in records for source in record.sources)
    source = Source(
        role=first.source.role,
        file=", ".join(part.file for part in parts),
        sha256=", ".join(part.sha256 for part in parts),
        citation=" ".join(dict.fromkeys(part.citation for part in parts)).strip(),
        understood=[f"{part.file}: {line}" for part in parts for line in part.understood],
        warnings=[warning for part in parts for warning in part.warnings],
    )
    return Record(frame, source if parts[1:] else parts[0], first.proxy, parts)


def _value_column(columns: Columns, role: str) -> int:
    """The column named for `role`, or else the only one left that could hold values."""
    table = columns.table
    number = columns.optional("value", role, "value")
    if number is None:
        left = [n for n in columns.free() if n in table.numeric]
        left = [n for n in left if "uncertainty" not in str(columns.quantity_of(n))]
        number = columns.only(left, "value")
    if number is None:
        raise columns.missing("value")
    return number


def record_of(columns: Columns, frame: pd.DataFrame, role: str, proxy: str | None = None) -> Record:
    columns.warn_of_separate_tables()
    return Record(frame, columns.table.source(role), proxy, columns=columns.chosen)


def density_for(table: RawTable) -> MeasuredDensity | None:
    """The table's `density`, read only if some of its depths are in water or ice equivalent."""
    spec = getattr(table.spec, "density", None)
    described = (table.description(number) for number in range(1, len(table.columns) + 1))
    if spec is None or not any(each.equivalent for each in described):
        return None
    record = read_density(spec)
    mean = record.frame.groupby("depth")["value"].mean()  # of replicates
    return MeasuredDensity(mean.index.to_numpy(float), mean.to_numpy(float), record.source.file)


def _with_uncertainty(spec: UncertaintyKeys, order: list[str]) -> list[str]:
    return order if spec.constant_uncertainty else [*order, "uncertainty"]


def row_fields(frame: pd.DataFrame) -> dict[str, Any]:
    """The fields of `Observations` that describe each row. Those that say nothing stay None."""
    found: dict[str, Any] = {"rows": frame["row"].tolist(), "labels": frame["label"].tolist()}
    kinds = {"rejected": bool, "thickness": float, "limit": np.int8, "shared_sigma": float}
    for name, kind in kinds.items():
        if name in frame:
            found[name] = frame[name].to_numpy(kind)
    if "rejected" in found:
        found["used"] = ~found["rejected"]
    return found


def labels(columns: Columns) -> np.ndarray:
    """Each row's label, without the sign of a comment; empty if the table has none."""
    table = columns.table
    column = columns.label()
    if column is None:
        return np.array([""] * len(table), dtype=object)
    table.note(f"Labels: {table.describe(column)}.")
    texts = [text if text[1:2].isdigit() else text.lstrip("# ") for text in table.text(column)]
    return np.array(texts, dtype=object)


def _refuse_split_thousands(table: RawTable, age: Floats, sigma: Floats, texts: Any) -> None:
    """Unquoted, 12,390 becomes an age of 12 ± 390 and pushes the uncertainty into the label."""
    suspect = (age > 0) & (age < 1000) & (2 * sigma > age) & (sigma < 1000)
    for index in np.flatnonzero(suspect).tolist():
        if texts[index].split(" ")[0].isdigit() and table.separator in (",", None):
            cause = f"The label is “{texts[index]}”, so a number seems to have been cut in two."
            remedy = (
                "Write numbers without separators of thousands, and labels with a letter first."
            )
            raise table.error(cause, remedy, index)


def _require_values(table: RawTable, column: int, values: Floats) -> None:
    if np.isnan(values).all():
        cause = f"There are no values in {table.describe(column)}."
        raise table.error(cause, "Check that this is the right file and column.")
