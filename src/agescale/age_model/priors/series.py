"""Reading the tables of a background: each is one quantity against depth."""

from dataclasses import dataclass, field

import numpy as np

from agescale.age_model.model.core import Core, ice_equivalent
from agescale.age_model.model.grids import Array, cell_means, middles
from agescale.config.observations import AccumulationTable, BackgroundTable
from agescale.config.tables import DensityTable, IsotopeTable, SeriesTable
from agescale.tables import units
from agescale.tables.firn import read_lock_in_depth
from agescale.tables.records import Record, read_density, read_isotopes, read_series
from agescale.tables.source import Source
from agescale.tables.table import RawTable, first_true, read_table

RECENT_DEPTH = 50.0  # m: the part of an isotope record that stands for the present


@dataclass(frozen=True)
class Series:
    depth: Array
    value: Array
    sigma: Array | None = None
    """Relative."""

    @classmethod
    def constant(cls, value: float) -> "Series":
        return cls(np.zeros(1), np.array([value]))

    def at(self, depth: Array) -> Array:
        return np.interp(depth, self.depth, self.value)


@dataclass
class SeriesReader:
    """Reads one site's tables and keeps their sources. A Paleochrono folder has a subclass."""

    sources: list[Source] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    firn_density: float = 0.7  # for a lock-in depth that is given in ice equivalent
    _depths: list[Array] = field(default_factory=list)

    def background(self, spec: SeriesTable | float | None, name: str) -> Series | None:
        if spec is None:
            return None
        return Series.constant(spec) if isinstance(spec, float) else self.table(spec, name)

    def table(self, spec: SeriesTable, name: str) -> Series:
        """`name` is that of a correction, or "compaction"."""
        table, words = read_table(spec), name.replace("_", " ")
        if name == "lock_in_depth":
            record = read_lock_in_depth(spec, table, self.firn_density)
        else:
            record = read_series(spec, words, table)
        depth, value = (record.frame[column].to_numpy(float) for column in ("depth", "value"))
        if (at := first_true(np.diff(depth) == 0)) is not None:
            raise record.error(f"The depth {depth[at]:.10g} m is given twice.", "Keep one.", at + 1)
        if (at := first_true(value < 0 if name == "lock_in_depth" else value <= 0)) is not None:
            cause = f"The {words} cannot be {value[at]:.6g}."
            raise record.error(cause, "Correct it, or add it to `missing_values`.", at)
        if isinstance(spec, AccumulationTable):
            value = value * _accumulation_scale(spec, table, record)
        sigma = _relative_sigma(spec, table, record) if isinstance(spec, BackgroundTable) else None
        self.add(record.source.model_copy(update={"role": f"background {words}"}), depth)
        return Series(depth, value, sigma)

    def density(self, spec: DensityTable) -> Series:
        return self._averaged(read_density(spec))

    def isotopes(self, spec: IsotopeTable) -> tuple[Series, str]:
        """With the name of the isotope."""
        record = read_isotopes(spec)
        return self._averaged(record), record.proxy or ""

    def isotope_anomaly(self, record: Series, edges: Array) -> tuple[Array, float]:
        """Each layer's mean less the value at which the accumulation is `flow.accumulation`; and
        that value."""
        recent = record.value[record.depth <= record.depth[0] + RECENT_DEPTH].mean()
        return cell_means(edges, record.depth, record.value - recent, steps=False), recent

    def ice_equivalent_depth(self, edges: Array, density: Series, matters: bool) -> Array:
        """At the `edges`. It `matters` if the thinning or its σ is computed from it."""
        return ice_equivalent(edges, density.at(middles(edges)))

    def rows_with_sigma(self, table: Series, core: Core, correction: str) -> Series:
        """The rows from which a correction takes its σ."""
        return table

    def add(self, source: Source, depth: Array) -> None:
        self.sources.append(source)
        self._depths.append(depth)

    def shortfalls(self, edges: Array) -> list[str]:
        """A warning for each table that does not cover the core."""
        found = []
        for source, depth in zip(self.sources, self._depths, strict=True):
            slack = max(0.01 * (edges[-1] - edges[0]), 2 * np.diff(depth).max(initial=0))
            # Firn turns into ice, so densities need not reach the bottom.
            ends_early = source.role != "density" and depth[-1] < edges[-1] - slack
            if ends_early or depth[0] > edges[0] + slack:
                found.append(
                    f"{source.file} covers only {depth[0]:.6g} to {depth[-1]:.6g} m; its end "
                    f"values stand for the {source.role} in the rest of the core."
                )
        return found

    def _averaged(self, record: Record) -> Series:
        """Replicates give their mean."""
        every = record.frame["depth"].to_numpy(float)
        self.add(record.source, every)
        depth, rows = np.unique(every, return_inverse=True)
        return Series(depth, np.bincount(rows, record.frame["value"]) / np.bincount(rows))


def _accumulation_scale(spec: AccumulationTable, table: RawTable, record: Record) -> float:
    """Metres of ice a year in one unit of the table."""
    column = record.columns["value"]
    scale = float(np.nanmax(units.accumulations(table, column)) / np.nanmax(table.numbers(column)))
    if spec.value_unit is None:
        record.source.understood[:] = table.understood
        return scale
    length, time = spec.value_unit.split("/")
    given = units.METRES[length] / units.YEARS[time]
    if units.length_unit(table.columns[column - 1]) and not np.isclose(given, scale):
        cause = f"`value_unit` is {spec.value_unit}, but {table.describe(column)} says otherwise."
        raise table.error(cause, "Remove `value_unit`, or correct the header.")
    record.source.understood.append(f"The accumulation is in {spec.value_unit}.")
    return given


def _relative_sigma(spec: BackgroundTable, table: RawTable, record: Record) -> Array | None:
    if spec.uncertainty_column is None:
        return None
    column = table.number_of(spec.uncertainty_column, "uncertainty_column")
    sigma = table.numbers(column)[np.searchsorted(table.rows, record.frame["row"])]
    if (at := first_true(~((sigma >= 0) & (sigma <= 5)))) is not None:
        cause = f"The relative uncertainty in {table.describe(column)} is not between 0 and 5."
        raise record.error(cause, "Give it as a fraction: 0.2 for 20%.", at)
    record.source.understood.append(f"Relative 1σ uncertainty: {table.describe(column)}.")
    return sigma
