"""A user's table of samples with ages added to each row."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

import numpy as np

from agescale.chronology import Chronology
from agescale.config.datum import DatumName
from agescale.config.proxies import PublishedTable
from agescale.config.tables import SampleTable
from agescale.inference.progress import Progress
from agescale.proxies.dated import gas_caution
from agescale.proxies.old_scales import OldScale, depths_on, read_published_ages
from agescale.results.chronology_csv import alarms
from agescale.results.ensemble import Ensemble
from agescale.results.members import Array
from agescale.tables.columns import Columns
from agescale.tables.depths import read_depths
from agescale.tables.records import density_for, read_samples
from agescale.tables.table import RawTable, first_true

_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Samples:
    table: RawTable
    depth: Array
    """Of each row, in metres; NaN if it has none."""
    beyond_old_scale: np.ndarray | None = None
    """If the depths were traced from ages on another scale: the rows that it does not reach."""


def samples_at_depths(spec: SampleTable) -> Samples:
    table, depth = read_samples(spec)
    if np.isnan(depth).all():
        raise table.error("No row has a depth.", "Check `depth_column`.")
    return Samples(table, depth)


def samples_on_old_scale(
    spec: PublishedTable, scale: OldScale, gas: bool, blank_outside: bool
) -> Samples:
    """Rows that have ages on another scale of the core, traced back to their depths."""
    table, ages = read_published_ages(spec, scale, gas)
    traced = depths_on(scale.depth, scale.age, ages, scale.source.file)
    beyond = np.isnan(traced) & ~np.isnan(ages)
    if (row := first_true(beyond)) is not None and (not blank_outside or np.isnan(traced).all()):
        span = f"{scale.age.min():.10g} to {scale.age.max():.10g}"
        cause = f"The age, {ages[row]:.10g} years before 1950, lies outside the old scale, {span}."
        remedy = "Check `age_unit`, or leave such rows without an age with --outside blank."
        raise table.error(cause, remedy, row)
    return Samples(table, traced, beyond)


def _at_hiatus(samples: Samples, ensemble: Ensemble) -> np.ndarray:
    ends = {}
    if len(ensemble.hiatuses) and samples.beyond_old_scale is None:
        ends = read_depths(Columns(samples.table, ["depth"]), density=density_for(samples.table))
    return ensemble.at_hiatus(ends.get("top", samples.depth), ends.get("bottom", samples.depth))


class DatedSamples:
    """The rows keep their order and their cells. New numbers use the file's decimal mark."""

    def __init__(
        self,
        chronology: Chronology,
        samples: Samples,
        gas: bool,
        blank_outside: bool,
        prefix: str,
        datum: DatumName | None,
    ) -> None:
        self.table, depth, ensemble = samples.table, samples.depth, chronology._ensemble
        traced = samples.beyond_old_scale is not None
        first = 0 if traced else 1  # a traced depth is a new column too
        names = chronology.age_at([], gas=gas, age_datum=datum).columns
        added = ["traced_depth_m", *names[1:], "gas_age_note" if gas else "age_note"][first:]
        self.header = [*(self.table.header or self.table.columns), *(prefix + n for n in added)]
        if taken := sorted({prefix + name for name in added} & set(self.table.header)):
            remedy = "Give the new columns other names, as with --prefix new_."
            raise self.table.error(f"The table already has a column “{taken[0]}”.", remedy)
        outside = ~chronology.covers(depth) & ~np.isnan(depth)
        if outside.any() and not blank_outside:
            raise self._outside(chronology, depth, outside)
        gases = () if gas else (gas_caution(name, ensemble, "--gas") for name in self.table.header)
        if caution := next(filter(None, gases), None):
            self.table.warn(caution)
        numbers = self._date(chronology, depth, gas, datum)
        self._numbers, selected = numbers[:, first:], self.table.selected()
        beyond = samples.beyond_old_scale
        beyond = np.zeros(len(depth), bool) if beyond is None else beyond
        self._gaps = {
            "not selected": ~selected,
            "outside the old scale": beyond,
            "no old age" if traced else "no depth": np.isnan(depth) & selected & ~beyond,
            "outside the chronology": outside,
            "no enclosed air at this depth": np.isnan(numbers[:, 1]) & chronology.covers(depth),
        }
        remarks = {
            "a hiatus may lie here: the sample may be from either side": _at_hiatus(
                samples, ensemble
            ),
            "in a slump: the age is that of the slump": ensemble.in_slump(depth),
        }
        self._remarks = {} if gas else remarks  # the air meets them at other depths
        self._flags = alarms(ensemble.provenance)

    def _outside(self, chronology: Chronology, depth: np.ndarray, outside: np.ndarray) -> Exception:
        first, others = int(outside.argmax()), int(outside.sum()) - 1
        extent = f"{chronology.depth[0]:.10g} to {chronology.depth[-1]:.10g} m"
        cause = f"The depth {depth[first]:.10g} m lies outside the chronology, {extent}"
        cause += f", as do {others} more." if others else "."
        remedy = "Nothing is extrapolated. Check `depth_unit`, or leave such rows without an age"
        return self.table.error(cause, f"{remedy} with --outside blank.", first)

    @staticmethod
    def _date(chronology: Chronology, depth: Array, gas: bool, datum: DatumName | None) -> Array:
        order = np.argsort(depth)  # so that each part of the chronology is read once
        progress, parts = Progress("dating", len(depth)), []
        for start in range(0, len(depth), _ROWS_AT_ONCE):
            part = depth[order[start : start + _ROWS_AT_ONCE]]
            parts.append(
                chronology.age_at(part, gas=gas, outside="nan", age_datum=datum).to_numpy()
            )
            progress(start + len(part))
        return np.concatenate(parts)[np.argsort(order)]

    def undated(self) -> dict[str, int]:
        """How many rows got no age, for each reason."""
        return {reason: int(rows.sum()) for reason, rows in self._gaps.items() if rows.any()}

    def rows(self) -> Iterator[list[str]]:
        """The header, then each row."""
        yield self.header
        cases = self._gaps | self._remarks
        reasons = np.select(list(cases.values()), range(1, len(cases) + 1))
        notes = [". ".join(self._flags), *(". ".join([*self._flags, case]) for case in cases)]
        mark = self.table.decimal
        for cells, ages, reason in zip(self.table.cells(), self._numbers, reasons, strict=True):
            numbers = ("" if isnan(x) else f"{x:.8g}".replace(".", mark) for x in ages.tolist())
            yield [*cells, *numbers, notes[reason]]
