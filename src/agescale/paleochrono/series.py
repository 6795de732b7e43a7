"""A folder's background tables, as Paleochrono takes them."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from agescale.age_model.model.core import Core, ice_equivalent, profiles
from agescale.age_model.model.grids import Array, cell_means, middles
from agescale.age_model.priors.series import Series, SeriesReader
from agescale.config.observations import AccumulationTable, BackgroundTable
from agescale.config.paleochrono import Folder
from agescale.config.tables import DensityTable, IsotopeTable, SeriesTable
from agescale.errors import InputError
from agescale.paleochrono.tables import FolderTable, is_from_folder
from agescale.tables.table import first_true
from agescale.tables.units import METRES, YEARS


@dataclass
class FolderReader(SeriesReader):
    folder: Folder = field(default_factory=Folder)

    def table(self, spec: SeriesTable, name: str) -> Series:
        if not is_from_folder(spec):
            return super().table(spec, name)
        table, words, unit = FolderTable(spec), name.replace("_", " "), ""
        scale = 1.0
        if isinstance(spec, AccumulationTable) and spec.value_unit:
            length, time = spec.value_unit.split("/")
            scale, unit = METRES[length] / YEARS[time], f", in {spec.value_unit}"
        value = _values(table, spec, f"Values: {{}}{unit}.") * scale
        if (at := first_true(value < 0 if name == "lock_in_depth" else value <= 0)) is not None:
            raise table.error(f"The {words} cannot be {value[at] / scale:.6g}.", "Correct it.", at)
        sigma = None
        if isinstance(spec, BackgroundTable) and spec.uncertainty_column:
            sigma = table.numbers(spec.uncertainty_column, "Relative 1σ: {}.", gaps=True)
            if (at := first_true(~(sigma >= 0) & ~np.isnan(value))) is not None:
                raise table.error("The relative uncertainty is missing or negative.", "Add it.", at)
        role = words if name == "density" else f"background {words}"
        return self._series(table, spec, value, role, sigma)

    def density(self, spec: DensityTable) -> Series:
        is_own = is_from_folder(spec) and spec.density_unit == "relative"
        return self.table(cast(SeriesTable, spec), "density") if is_own else super().density(spec)

    def isotopes(self, spec: IsotopeTable) -> tuple[Series, str]:
        if not is_from_folder(spec) or spec.proxy is None:
            return super().isotopes(spec)
        table = FolderTable(spec)
        value = _values(table, spec, f"{spec.proxy}: {{}}.")
        if self.folder.source_correction is not None:
            value = _corrected_deuterium(table, value, self.folder.source_correction)
        return self._series(table, spec, value, "isotopes"), spec.proxy

    def isotope_anomaly(self, record: Series, edges: Array) -> tuple[Array, float]:
        """Each value holds down to the next, and the first layer is the reference."""
        by_layer = cell_means(edges, record.depth, record.value, steps=True)
        return by_layer - by_layer[0], by_layer[0]

    def ice_equivalent_depth(self, edges: Array, density: Series, matters: bool) -> Array:
        """The integral of the density from its table's first row, or from `iedepth_top`."""
        if self.folder.top_ice_equivalent is not None:
            below_top = ice_equivalent(edges, density.at(middles(edges))) - edges[0]
            return self.folder.top_ice_equivalent + below_top
        if matters and density.depth[-1] < edges[-1] - 0.01 * (edges[-1] - edges[0]):
            self.warnings.append(
                f"The densities end at {density.depth[-1]:.6g} m. As in Paleochrono, the "
                "ice-equivalent depth does not grow below that, which makes the thinning or its σ "
                "wrong. Add a row at the bottom of the core."
            )
        at_rows = ice_equivalent(density.depth, middles(density.value))
        return np.interp(edges, density.depth, at_rows)

    def rows_with_sigma(self, table: Series, core: Core, correction: str) -> Series:
        """The lock-in depth's σ is taken only from rows that have a gas age."""
        if correction != "lock_in_depth" or table.sigma is None:
            return table
        dated = ~np.isnan(np.interp(table.depth, core.depth, profiles(core)["gas_age"]))
        if not dated.any():
            return table
        return Series(table.depth[dated], table.value[dated], table.sigma[dated])

    def _series(
        self,
        table: FolderTable,
        spec: SeriesTable,
        value: Array,
        role: str,
        sigma: Array | None = None,
    ) -> Series:
        depth, known = table.depths(spec.depth_column or 1), ~np.isnan(value)
        table.require_increasing(depth, "depth")
        if not known.any():
            raise InputError("The table has no values.", "Add some.", table.text.path)
        if not known.all():
            table.notes.append(f"Rows without a value, which are left out: {np.sum(~known):,}.")
        self.add(table.source(role), depth[known])
        return Series(depth[known], value[known], None if sigma is None else sigma[known])


def _values(table: FolderTable, spec: SeriesTable, what: str) -> Array:
    assert spec.value_column is not None
    return table.numbers(spec.value_column, what, gaps=True)


def _corrected_deuterium(table: FolderTable, deuterium: Array, source_correction: float) -> Array:
    """δD without the ocean's own change (Uemura et al. 2012, Eqs. 1 and 2) and the source's."""
    names = ("d18O", "d18Osw") if table.text.header else (2, 4)
    oxygen = table.numbers(names[0], "d18O: {}.", gaps=True)
    ocean = table.numbers(names[1], "d18O of sea water: {}.", gaps=True)
    oxygen = oxygen - ocean * (1000 + oxygen) / (1000 + ocean)
    deuterium = deuterium - 8 * ocean * (1000 + deuterium) / (1000 + 8 * ocean)
    return deuterium + source_correction * (deuterium - 8 * oxygen)
