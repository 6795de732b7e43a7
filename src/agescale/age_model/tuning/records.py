"""Reading a tuned record and its target."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.config.tuning import TIES_FILE, TargetTable, Tuning
from agescale.errors import InputError
from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.observations import Observations, Term
from agescale.tables.parsing.words import has, words
from agescale.tables.records import read_series
from agescale.tables.scale_error import ScaleError
from agescale.tables.scales import read_scale_uncertainty
from agescale.tables.source import Source
from agescale.tables.table import RawTable, read_table

MAX_SAMPLES = 20_000
MIN_SAMPLES = 10
# O₂/N₂ and air content are set at the surface, so they have the age of the ice and are not here.
_AIR = r"methane|ch4|co2|carbon dioxide|n2o|nitrous oxide|d? ?18 ?o ?(?:atm|air)|d? ?15 ?n2?"
_UNNAMED = r"values?|data|y|conc|concentration|pp[bm]v?"
_METHANE = 300, 2000  # ppb


@dataclass(frozen=True)
class TunedRecord:
    settings: Tuning
    samples: Observations
    """By depth. Each has the age of the one term, and an error of σ `scatter` if that is given."""
    target_age: Array
    """Increasing, in years before 1950."""
    target_value: Array
    number: int
    """Its place among its site's records, from 1."""
    scale: ScaleError | None = None
    """The uncertainty of the target's ages."""
    as_paleochrono: bool = False
    """Whether its cost is Paleochrono's: nothing is fitted, and the target's end values hold."""

    @property
    def label(self) -> str:
        is_frame = self.samples.file.startswith("<")
        unnamed = f"no. {self.number}" if is_frame else Path(self.samples.file).stem
        return self.settings.label or unnamed

    @property
    def term(self) -> Term:
        return self.samples.terms[0]

    @property
    def ties_file(self) -> str:
        return TIES_FILE.format(number=self.number)


def read_tuning(spec: Tuning, number: int, core: int, model: Core, is_ice: bool) -> TunedRecord:
    """Record `number`, from 1, of the site at position `core` in its group."""
    samples, record_name = _read_samples(spec, core, model.depth)
    age, value, source, target_name = _read_target(spec.target)
    errors = spec.target.scale_uncertainty
    scale = read_scale_uncertainty(errors) if errors else None
    samples.sources.extend([source, *([scale.source] if scale else [])])
    if None in (spec.slope, spec.offset, spec.scatter) and {spec.offset, spec.scatter} != {None}:
        source.warnings.append(
            "The tuning's `offset` and `scatter` count only if `slope` and both of them are given. "
            "The relation is taken as unknown."
        )
    record = TunedRecord(spec, samples, age, value, number, scale)
    if is_ice and spec.phase == "ice":
        _refuse_gas(record, record_name, target_name)
    _check_overlap(record, model)
    return record


def sample_table(
    spec: Tuning, core: int, depth: Array, value: Array, rows: Array, sources: list[Source]
) -> Observations:
    """A record's samples by depth. The first of `sources` is the record's."""
    require_variation(depth, value, sources[0])
    if len(depth) > MAX_SAMPLES:
        cause = f"The record has {len(depth):,} samples; the limit is {MAX_SAMPLES:,}."
        raise InputError(cause, "Average them, or set `every`.", sources[0].file)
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


def _read_samples(spec: Tuning, core: int, nodes: Array) -> tuple[Observations, str]:
    """The samples within the core, and the name of their column."""
    table = read_table(spec.record)
    record = read_series(spec.record, "tuned record", table)
    frame, notes = record.frame, record.source.understood
    inside = frame[frame["depth"].between(nodes[0] - 1e-6, nodes[-1] + 1e-6)]
    if outside := len(frame) - len(inside):
        notes.append(f"Rows above `top` or below `bottom`, which are not used: {outside:,}.")
    depth, value, first = _averaged(inside["depth"].to_numpy(), inside["value"].to_numpy())
    if len(depth) < len(inside):
        notes.append("Rows that repeat a depth are averaged.")
    if len(depth) < MIN_SAMPLES:
        cause = (
            f"Tuning needs at least {MIN_SAMPLES} samples between {nodes[0]:.10g} and "
            f"{nodes[-1]:.10g} m, and there are {len(depth)}."
        )
        raise InputError(cause, "Check `depth_unit`, `top` and `bottom`.", record.source.file)
    keys = ("slope", "offset", "scatter", "correlation_length")
    if spec.relation is None and any(getattr(spec, key) is not None for key in keys):
        notes.append(
            "A stated relation needs `slope`, `offset` and `scatter` together. Of the keys that "
            "are given, only the sign of a `slope` is used."
        )
    rows = inside["row"].to_numpy()[first]
    samples = sample_table(spec, core, depth, value, rows, [record.source])
    return samples, _name(table, record.columns.get("value"))


def _name(table: RawTable, column: int | None) -> str:
    """The column's name, if that says what it holds."""
    name = table.header[column - 1] if table.header and column else ""
    return "" if all(has(_UNNAMED, word) for word in words(name)) else name


def _refuse_gas(record: TunedRecord, own_name: str, target_name: str) -> None:
    """Stop a measurement on the air from dating the ice, which is older by Δage."""
    files = [Path(source.file).stem for source in record.samples.sources[:2]]
    named = [own_name, record.settings.label]
    if not any(named):  # then all that is left are hints
        named = [files[0], target_name or files[1]]
    reason = next((f"“{name}” names a gas" for name in named if has(_AIR, name)), "")
    is_in_range = (
        np.mean((values > _METHANE[0]) & (values < _METHANE[1])) > 0.98
        for values in (record.samples.value, record.target_value)
    )
    if not reason and not (own_name or record.settings.label) and all(is_in_range):
        reason = "Its values and the target's are those of methane in ppb"
    if reason:
        cause = (
            f"This record is tuned as if it had the age of the ice. {reason}, and the air in a "
            "core is younger than the ice around it."
        )
        remedy = (
            "Set `phase: gas` in its `tuning` block, and give the site a `lock_in_depth`. If it "
            "was measured on the ice, name its column after what it holds."
        )
        raise InputError(cause, remedy, record.samples.file)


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


def _read_target(spec: TargetTable) -> tuple[Array, Array, Source, str]:
    """The ages and values, their source, and the name of the values' column."""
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
    require_variation(age, value, source)
    return age, value, source, _name(table, column)


def _averaged(places: Array, values: Array) -> tuple[Array, Array, np.ndarray]:
    """The distinct places in order, the mean value at each, and the first row of each."""
    places, first, groups = np.unique(places, return_index=True, return_inverse=True)
    return places, np.bincount(groups, values) / np.bincount(groups), first


def require_variation(places: Array, values: Array, source: Source) -> None:
    if len(values) < 2 or np.ptp(values) == 0 or np.ptp(places) == 0:
        cause = "Tuning needs values that differ, at two or more places in the core or in time."
        raise InputError(cause, "Check the table and its columns.", source.file)
