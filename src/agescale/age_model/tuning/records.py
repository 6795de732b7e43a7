"""Reading a tuned record and its target."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.age_model.settings import AgeModelSite
from agescale.config.paleochrono import folder_of
from agescale.config.tuning import TargetTable, Tuning
from agescale.errors import InputError
from agescale.paleochrono.observations import extent
from agescale.paleochrono.tables import FolderTable, is_from_folder
from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.observations import Observations, Term
from agescale.tables.records import read_series
from agescale.tables.source import Source
from agescale.tables.table import read_table

MAX_SAMPLES = 20_000
MIN_FITTED_SAMPLES = 10


@dataclass(frozen=True)
class TunedRecord:
    settings: Tuning
    samples: Observations
    """By depth. Each has the age of the one term, and an error of σ `scatter` if that is given."""
    target_age: Array
    """Increasing, in years before 1950."""
    target_value: Array
    as_paleochrono: bool = False
    """Whether its cost is Paleochrono's: nothing is fitted, and the target's end values hold."""

    @property
    def label(self) -> str:
        return self.settings.label or Path(self.samples.file).stem

    @property
    def term(self) -> Term:
        return self.samples.terms[0]


def read_tunings(site: AgeModelSite, core: int, model: Core) -> list[TunedRecord]:
    """The records of the site at position `core` in its group."""
    records = []
    for spec in site.tuning:
        given = None not in (spec.slope, spec.offset, spec.scatter) and spec.correlation_length == 0
        if (
            folder_of(site)
            and given
            and is_from_folder(spec.record)
            and is_from_folder(spec.target)
        ):
            records.append(_read_from_folder(spec, site, core))
        else:
            records.append(_read(spec, core, model.depth))
            _check_overlap(records[-1], model)
        if len(samples := records[-1].samples) > MAX_SAMPLES:
            cause = f"The record has {len(samples):,} samples; the limit is {MAX_SAMPLES:,}."
            raise InputError(cause, "Average them, or set `every`.", samples.file)
    return records


def _samples(
    spec: Tuning, core: int, depth: Array, value: Array, rows: Array, sources: list[Source]
) -> Observations:
    table = Observations(
        [Term(core, "gas_age" if spec.phase == "gas" else "age", depth)],
        value,
        np.full(len(value), spec.scatter or np.nan),
        kind="tuning",
        file=sources[0].file,
        rows=rows.tolist(),
        labels=[spec.label] * len(value),
        sources=sources,
    )
    return table.subset(np.argsort(depth, kind="stable"))


def _read_from_folder(spec: Tuning, site: AgeModelSite, core: int) -> TunedRecord:
    record, target = FolderTable(spec.record), FolderTable(spec.target)
    depth = record.depths_within(spec.record.depth_column or 1, *extent(site))
    value = record.numbers(spec.record.value_column or 2, "Values: {}.")
    age = target.ages(spec.target.age_column or 1)
    target.require_increasing(age, "age")
    target_value = target.numbers(spec.target.value_column or 2, "Values: {}.")
    sources = [record.source("tuned record"), target.source("tuning target")]
    _require_variation(depth, value, sources[0])
    _require_variation(age, target_value, sources[1])
    samples = _samples(spec, core, depth, value, record.rows, sources)
    return TunedRecord(spec, samples, age, target_value, as_paleochrono=True)


def _read(spec: Tuning, core: int, nodes: Array) -> TunedRecord:
    record = read_series(spec.record, "tuned record")
    frame, notes = record.frame, record.source.understood
    inside = frame[frame["depth"].between(nodes[0] - 1e-6, nodes[-1] + 1e-6)]
    if outside := len(frame) - len(inside):
        notes.append(f"Rows above `top` or below `bottom`, which are not used: {outside:,}.")
    columns = (inside[name].to_numpy() for name in ("depth", "value", "row"))
    depth, value, rows = columns
    if spec.correlation_length != 0 and len(np.unique(depth)) < len(depth):
        notes.append("Rows that repeat a depth are averaged.")
        depth, value, first = _averaged(depth, value)
        rows = rows[first]
    is_fitted = None in (spec.slope, spec.offset, spec.scatter, spec.correlation_length)
    if len(depth) < (needed := MIN_FITTED_SAMPLES if is_fitted else 2):
        cause = (
            f"Tuning needs at least {needed} samples between {nodes[0]:.10g} and "
            f"{nodes[-1]:.10g} m, and there are {len(depth)}."
        )
        raise InputError(cause, "Check `depth_unit`, `top` and `bottom`.", record.source.file)
    _require_variation(depth, value, record.source)
    age, target_value, source = _read_target(spec.target)
    samples = _samples(spec, core, depth, value, rows, [record.source, source])
    return TunedRecord(spec, samples, age, target_value)


def _check_overlap(record: TunedRecord, model: Core) -> None:
    """Check that the target covers the record; if not, its unit is most likely wrong."""
    age, ends = np.interp(record.term.depth, model.depth, model.background_age), record.target_age
    covered = np.mean((age >= ends[0]) & (age <= ends[-1]))
    cause = (
        f"The target runs from {ends[0]:,.6g} to {ends[-1]:,.6g} yr BP, but the background puts "
        f"{record.label} at {age[0]:,.0f} to {age[-1]:,.0f}."
    )
    remedy, source = "Check its `age_unit` and `age_datum`.", record.samples.sources[1]
    if ends[0] > age[-1] + np.ptp(age) or ends[-1] < age[0] - np.ptp(age) or _is_tiny(ends, age):
        raise InputError(cause, remedy, source.file)
    if covered < 0.5:
        source.warnings.append(f"{cause} {remedy}")


def _is_tiny(target_age: Array, sample_age: Array) -> bool:
    """Whether the whole target is shorter than a few of the record's samples."""
    return bool(np.ptp(target_age) < 3 * np.diff(sample_age).mean() and len(sample_age) > 3)


def _read_target(spec: TargetTable) -> tuple[Array, Array, Source]:
    table = read_table(spec)
    columns = Columns(table, ["age", "value"])
    age, _ = units.ages(table, columns.required("age"))
    others = [number for number in columns.free() if number in table.numeric]
    column = columns.given.get("value") or columns.only(others, "value")
    if column is None:
        raise columns.missing("value")
    table.note(f"Values: {table.describe(column)}.")
    value = table.numbers(column)
    known = np.isfinite(age) & np.isfinite(value)
    if not known.all():
        table.note(f"Rows without an age or a value, which are left out: {np.sum(~known):,}.")
    age, value, _ = _averaged(age[known], value[known])
    if len(age) < known.sum():
        table.note("Rows that repeat an age are averaged.")
    if len(age):
        table.note(f"Read {known.sum():,} rows, from {age[0]:,.10g} to {age[-1]:,.10g} yr BP.")
    source = table.source("tuning target")
    _require_variation(age, value, source)
    return age, value, source


def _averaged(places: Array, values: Array) -> tuple[Array, Array, np.ndarray]:
    """The distinct places in order, the mean value at each, and the first row of each."""
    places, first, groups = np.unique(places, return_index=True, return_inverse=True)
    return places, np.bincount(groups, values) / np.bincount(groups), first


def _require_variation(places: Array, values: Array, source: Source) -> None:
    if len(values) < 2 or np.ptp(values) == 0 or np.ptp(places) == 0:
        cause = "Tuning needs values that differ, at two or more places in the core or in time."
        raise InputError(cause, "Check the table and its columns.", source.file)
