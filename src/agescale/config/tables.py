"""How the configuration names a table and says how to read it."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from agescale.config.base import Settings, suggestion
from agescale.io.registry import registry

Column = str | int


class Table(Settings):
    file: Path | None = None
    """Your own file, relative to the configuration."""
    public: str | None = None
    """Instead of `file`: a name from the registry of public data."""
    citation: str = ""
    """Recorded in the results."""

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if self.file is None and self.public is None:
            raise ValueError("No table is named. Add `file:` with its path.")
        if self.public is not None and self.public not in registry():
            hint = suggestion(self.public, list(registry()))
            raise ValueError(f"`{self.public}` is not in the registry of public data. {hint}")
        return self


class IsotopeTable(Table):
    proxy: Literal["d18O", "dD"] | None = None
    depth_column: Column | None = None
    value_column: Column | None = None


class TieTable(Table):
    sigma: Literal[1, 2] | None = None


class IntervalTable(Table):
    sigma: Literal[1, 2] | None = None


class SeriesTable(Table):
    depth_column: Column | None = None
    value_column: Column | None = None


class DensityTable(SeriesTable):
    pass


class ComparisonTable(Table):
    label: str = "comparison"
    depth_column: Column | None = None
    age_column: Column | None = None
    accumulation_column: Column | None = None
    thinning_column: Column | None = None
