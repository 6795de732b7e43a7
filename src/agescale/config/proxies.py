"""A record that was measured along the core, to be shown against age."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from agescale.config.tables import Column, SeriesTable, Table


class ProxyTable(SeriesTable):
    """A record to show against age. It takes no part in the dating."""

    label: str | None = None
    """Its name in figures, with its unit. By default the name of its column."""
    phase: Literal["ice", "gas"] = "ice"
    """`gas` for a measurement on the enclosed air, such as methane."""
    bin_width: float | None = Field(None, gt=0, allow_inf_nan=False)
    """The years over which to take means. By default there are about 50 bins."""
    max_gap: float | None = Field(None, gt=0)
    """Samples more metres apart are not joined. By default five times the spacing around them."""
    flux: bool = False
    """Whether the values are concentrations, whose flux is to be shown too."""
    bulk_density: float | None = Field(None, gt=0)
    """The dry bulk density for a flux, in g/cm³; 1 if the values are per cm³. Ice needs none."""
    bulk_density_column: Column | None = None
    """Instead of `bulk_density`: the column that has it."""

    @model_validator(mode="after")
    def _one_density(self) -> Self:
        if self.bulk_density is not None and self.bulk_density_column is not None:
            raise ValueError("Give either `bulk_density` or `bulk_density_column`.")
        return self


class PublishedTable(Table):
    """A record against the ages of another scale, with any other columns."""

    needs: ClassVar[tuple[str, ...]] = ("age",)
    keeps_every_row = True

    age_column: Column | None = None
    """The column of ages, by its name or its number counted from 1."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of age, if the file does not give it. Years otherwise."""
    age_datum: Literal["BP", "b2k", "CE"] | None = None
    """The datum of those ages, if the file does not give it. Before 1950 otherwise."""
