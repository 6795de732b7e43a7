"""A folder's table as numbers. Nothing is guessed: its settings give every column and unit."""

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.config.tables import Column, Table
from agescale.errors import InputError
from agescale.paleochrono.text import FolderText
from agescale.system.files import sha256
from agescale.tables.source import Source
from agescale.tables.table import first_true, shortened
from agescale.tables.units import METRES, YEARS

_ROUNDING = 1e-6  # m
_SET_BY_FOLDERS = """file citation depth_column age_column value_column top_column bottom_column
duration_column uncertainty_column depth_columns offset_column depth_unit depth_units age_unit
age_datum value_unit density_unit interpolation proxy sigma sites phases robust correlation curve
curves curve_column reservoir_column reservoir_sigma_column reduction density"""


def is_from_folder(spec: Table) -> bool:
    """False for a table that `--config` has added, or given keys that only the usual reader has."""
    keys = spec.model_dump(exclude_defaults=True)
    measured = "uncertainty_column" if "sigma" in type(spec).model_fields else "value_column"
    placed = keys.keys() & {"depth_unit", "depth_units", "age_datum"}
    return bool(placed) and measured in keys and keys.keys() <= set(_SET_BY_FOLDERS.split())


class FolderTable:
    """Its methods convert to metres and years before 1950, and note what they did."""

    def __init__(self, spec: Table) -> None:
        assert spec.file is not None
        self.spec, self.text = spec, FolderText.open(spec.file)
        self.rows = np.array(self.text.rows, dtype=int)
        self.warnings: list[str] = []
        header = "a header" if self.text.header else "no header"
        self.notes = [f"Read by Paleochrono's rules, with {header}. Rows: {len(self.rows):,}."]

    def error(self, cause: str, remedy: str, index: int) -> InputError:
        return self.text.error(cause, remedy, index)

    def numbers(self, column: Column, what: str, gaps: bool = False) -> Array:
        """With `gaps`, an empty cell or NaN is allowed, and gives NaN."""
        name = f"column {column}" if isinstance(column, int) else f"column “{column}”"
        self.notes.append(what.format(name))
        values = np.empty(len(self.rows))
        for index, cell in enumerate(self.text.text(column)):
            try:
                values[index] = float(cell or "nan")
            except ValueError:
                cause = f"“{shortened(cell)}” in {name} is no number."
                raise self.error(cause, "Correct it, or put # before a comment.", index) from None
        if (at := first_true(np.isinf(values) if gaps else ~np.isfinite(values))) is not None:
            remedy = "Fill it in, or start the row with # to leave it out."
            raise self.error(f"The row has no value in {name}.", remedy, at)
        return values

    def depths(self, column: Column, what: str = "Depth", unit: str | None = None) -> Array:
        unit = unit or getattr(self.spec, "depth_unit", None) or "m"
        values = self.numbers(column, f"{what}: {{}}, in {unit}.")
        return values if unit == "m" else np.round(values * METRES[unit], 12)

    def depths_within(
        self,
        column: Column,
        top: float,
        bottom: float,
        what: str = "Depth",
        unit: str | None = None,
    ) -> Array:
        """Paleochrono gives a depth beyond the grid the age of the grid's end."""
        depth = self.depths(column, what, unit)
        beyond = np.maximum(top - depth, depth - bottom)
        if count := int(np.sum(beyond > _ROUNDING)):
            worst = int(np.argmax(beyond))
            others = f" So do {count - 1:,} more." if count > 1 else ""
            self.warnings.append(
                f"Row {self.rows[worst]}, at {depth[worst]:.10g} m, lies {beyond[worst]:.3g} m "
                "beyond `depth_grid` and counts as lying at its end, as in Paleochrono." + others
            )
        return np.clip(depth, top, bottom)

    def durations(self, column: Column, what: str = "Duration") -> Array:
        unit = getattr(self.spec, "age_unit", None) or "yr"
        return self.numbers(column, f"{what}: {{}}, in {unit}.") * YEARS[unit]

    def ages(self, column: Column) -> Array:
        datum = getattr(self.spec, "age_datum", None) or "BP"
        ages = self.durations(column, f"Age ({datum})")
        return {"BP": ages, "b2k": ages - 50, "CE": 1950 - ages}[datum]

    def uncertainties(self, column: Column, in_depth: bool = False) -> Array:
        """As 1σ."""
        level = getattr(self.spec, "sigma", None) or 1
        read = self.depths if in_depth else self.durations
        values = read(column, f"Uncertainty ({level}σ)") / level
        if (at := first_true(values <= 0)) is not None:
            raise self.error("The uncertainty is not positive.", "Correct it.", at)
        return values

    def require_increasing(self, values: Array, what: str) -> None:
        """Refuse rows out of order: Paleochrono interpolates without sorting them."""
        if (at := first_true(np.diff(values) < 0)) is not None:
            cause = f"The {what} is less than that of the row before."
            raise self.error(cause, f"Correct it, or sort the rows by {what}.", at + 1)

    def source(self, role: str) -> Source:
        return Source(
            role=role,
            file=str(self.text.path),
            sha256=sha256(self.text.path),
            citation=self.spec.citation,
            understood=self.notes,
            warnings=self.warnings,
        )
