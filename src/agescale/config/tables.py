"""How the configuration names a table and says how to read it."""

from datetime import date
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    PositiveInt,
    PrivateAttr,
    StrictInt,
    StrictStr,
    field_validator,
    model_validator,
)

from agescale.config.base import Settings, suggestion
from agescale.public_data import registry

Column = str | int  # a name from the header, or a number counted from 1


class _InMemory:
    """Holds a data frame, which cannot itself be compared as settings are."""

    def __init__(self, frame: Any) -> None:
        self.frame = frame


class Table(Settings):
    """The keys of every table. Those about its form are needed only when the reader asks."""

    file: Path | None = None
    """Your own file, relative to the configuration."""
    public: str | None = None
    """Instead of `file`: a name from the registry of public data."""
    citation: str = ""
    """Recorded in the results."""
    sheet: str | int | None = None
    """The name or number of the sheet, if a workbook has tables on several."""
    table: str | int | None = None
    """The name or number of the table, if a zip, LiPD or NetCDF file holds several."""
    encoding: str | None = None
    """The encoding of a text file that is not Unicode, such as cp1251 or shift_jis."""
    separator: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None
    """What stands between the columns of a text file."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where numbers such as 12,390 leave it open."""
    header_row: int | None = Field(None, ge=0)
    """The row that names the columns, counted from 1; 0 if there is none. It also chooses among
    tables that follow one another."""
    missing_values: list[float | str] = Field(default_factory=list)
    """Codes for a missing value besides the usual ones (blank, NaN, NA, -999, -9999)."""
    where: dict[str, list[str]] = Field(default_factory=dict)
    """Read only the rows that have this value, or one of these, in a column: `{Core: B32}`."""

    # The quantities by which to choose among the tables of a LiPD or NetCDF file.
    needs: ClassVar[tuple[str, ...]] = ()
    # Whether the rows are handed back to the user, so that none may be left out.
    keeps_every_row: ClassVar[bool] = False
    _in_memory: _InMemory | None = PrivateAttr(None)

    @classmethod
    def from_frame(cls, frame: Any, name: str = "data frame", **keys: Any) -> Self:
        """The settings of a table that is a pandas data frame. Messages call it `<name>`.

        The frame stays with this object and its copies; it is not part of `model_dump()`.
        """
        spec = cls(file=Path(f"<{name}>"), **keys)
        spec._in_memory = _InMemory(frame)
        return spec

    @property
    def frame(self) -> Any:
        """The data frame given to `from_frame`, or None."""
        return self._in_memory.frame if self._in_memory else None

    @model_validator(mode="wrap")
    @classmethod
    def _frame_for_a_file(cls, given: Any, validate: Any) -> Self:
        """A data frame may stand for the whole table, or for its `file`."""
        keys = given if isinstance(given, dict) else {"file": given}
        if hasattr(keys.get("file"), "iloc"):  # pandas is too slow to import here
            spec = validate({**keys, "file": Path("<data frame>")})
            spec._in_memory = _InMemory(keys["file"])
            return spec
        return validate(given)

    @field_validator("where", mode="before")
    @classmethod
    def _cells_are_text(cls, given: Any) -> Any:
        def texts(value: Any) -> Any:
            if isinstance(value, list):
                return [text for each in value for text in texts(each)]
            if isinstance(value, bool):  # what YAML makes of Yes and No
                return ["true", "yes", "1"] if value else ["false", "no", "0"]
            return [str(value) if isinstance(value, int | float) else value]

        if not isinstance(given, dict):
            return given
        return {str(column): texts(value) for column, value in given.items()}

    @field_validator("missing_values", mode="before")
    @classmethod
    def _one_code_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int | float) else given

    @field_validator("separator", "decimal", mode="before")
    @classmethod
    def _mark_or_its_name(cls, given: Any) -> Any:
        names = {
            ".": "point",
            ",": "comma",
            ";": "semicolon",
            "\t": "tab",
            "|": "bar",
            " ": "space",
        }
        return names.get(given, given) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if self.file is None and self.public is None:
            raise ValueError("No table is named. Add `file:` with its path.")
        if self.public is not None and self.public not in registry():
            hint = suggestion(self.public, list(registry()))
            raise ValueError(f"`{self.public}` is not in the registry of public data. {hint}")
        return self


class RowSelection(Table):
    """The keys that choose rows by their place and by what they lack."""

    row_range: list[PositiveInt] | None = Field(None, min_length=2, max_length=2)
    """Read only these rows of the file, counted from 1 as in messages: `[12, 340]`."""
    depth_range: list[float] | None = Field(None, min_length=2, max_length=2)
    """Read only the rows between these two depths, in metres: `[0, 2500]`."""
    depth_offset: float = 0.0
    """Metres to add to each depth, such as half a sample's length where only its top is given."""
    every: int = Field(1, ge=1)
    """Keep one row in so many, from the top down, as for a layer count with a row a year."""
    skip_rows_without: list[Literal["depth", "age", "uncertainty"]] = Field(default_factory=list)
    """Leave out the rows that lack one of these. An uncertainty of 0 counts as none."""

    @field_validator("skip_rows_without", mode="before")
    @classmethod
    def _one_quantity_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("depth_range", "row_range")
    @classmethod
    def _top_comes_first(cls, given: list[float] | None) -> list[float] | None:
        if given and given[0] > given[1]:
            raise ValueError("Give the smaller number first.")
        return given


class UncertaintyKeys(Table):
    """The keys that supply uncertainties which a table lacks."""

    min_uncertainty: float | None = Field(None, gt=0)
    """Smaller uncertainties are raised to this: in years, at the σ level of the table."""
    constant_uncertainty: float | None = Field(None, gt=0)
    """The uncertainty of every row, in place of a column: in years, at the level of `sigma`."""


class Rejections(Table):
    """The keys that set rows and columns of a table of observations aside."""

    reject: list[StrictInt | StrictStr] = Field(default_factory=list)
    """Rows that are drawn and listed but not used, by label or by row: `[Poz-1234, 7]`."""
    ignore_columns: list[Column] = Field(default_factory=list)
    """Columns that change nothing about the rows, whatever they seem to say."""

    @field_validator("reject", "ignore_columns", mode="before")
    @classmethod
    def _one_name_or_several(cls, given: Any) -> Any:
        listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
        return [str(each) if isinstance(each, float | date) else each for each in listed]


class DepthKeys(Table):
    """The keys that say where a row lies: at a depth, or between two."""

    needs: ClassVar[tuple[str, ...]] = ("depth",)

    depth_column: Column | None = None
    """The column of depths, by its name or its number counted from 1."""
    top_column: Column | None = None
    """The column of top depths, where each row spans a range."""
    bottom_column: Column | None = None
    """The column of bottom depths, where each row spans a range."""
    depth_unit: Literal["m", "cm", "mm"] | None = None
    """The unit of depth, if the file does not give it. Metres otherwise."""


class DensityTable(RowSelection, DepthKeys):
    """The density of firn and ice against depth."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "density")

    value_column: Column | None = None
    """The column of values, by its name or its number counted from 1."""
    density_unit: Literal["relative", "kg/m3", "g/cm3"] | None = None
    """The unit of density, if the file does not give it. `relative` is the ratio to pure ice."""


class InCore(Table):
    """A table with depths of one core."""

    density: DensityTable | None = None
    """Converts depths in water or ice equivalent to true depths. By default the site's."""


class DepthTable(InCore, DepthKeys):
    """A table whose rows lie at a depth, or between two."""


class SampleTable(DepthTable):
    """Depths to date, with any other columns."""

    keeps_every_row = True


class SeriesTable(RowSelection, DepthTable):
    """One quantity against depth."""

    value_column: Column | None = None
    """The column of values, by its name or its number counted from 1."""


class IsotopeTable(SeriesTable):
    """δ18O or δD against depth, in per mil."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "isotopes")

    proxy: Literal["d18O", "dD"] | None = None
    """Which isotope to read, if the file has both or does not say."""


class AgeTable(RowSelection, DepthTable):
    """A table with ages."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "age")

    age_column: Column | None = None
    """The column of ages, by its name or its number counted from 1."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of age, if the file does not give it. Years otherwise."""
    age_datum: Literal["BP", "b2k", "CE"] | None = None
    """Whether ages are before 1950, before 2000 or calendar years, if the file does not say.
    Before 1950 otherwise."""


class TieTable(Rejections, UncertaintyKeys, AgeTable):
    """Dated horizons: depth, age, uncertainty and, if you like, a label."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "age", "uncertainty")

    sigma: Literal[1, 2] | None = None
    """Whether the uncertainties are 1σ or 2σ. Required unless their column's header says so."""
    uncertainty_column: Column | None = None
    """The column of uncertainties."""
    uncertainty_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of the uncertainties, if the file does not give it. As `age_unit` otherwise."""
    label_column: Column | None = None
    """The column of names for the tie points."""
    thickness_column: Column | None = None
    """The column of the samples' thicknesses. The dated thing lies anywhere in its sample."""
    thickness_unit: Literal["m", "cm", "mm"] | None = None
    """Their unit, if the file does not give it. That of the depths otherwise."""
    limit_column: Column | None = None
    """The column that marks minimum and maximum ages, with > and < or with those words."""


class IntervalTable(Rejections, UncertaintyKeys, RowSelection, InCore):
    """Intervals of known duration: top, bottom, duration, uncertainty and, if you like, a label."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "duration")

    sigma: Literal[1, 2] | None = None
    """Whether the uncertainties are 1σ or 2σ. Required unless their column's header says so."""
    top_column: Column | None = None
    """The column of top depths, by its name or its number counted from 1."""
    bottom_column: Column | None = None
    """The column of bottom depths."""
    duration_column: Column | None = None
    """The column of durations."""
    uncertainty_column: Column | None = None
    """The column of uncertainties."""
    uncertainty_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of the uncertainties, if the file does not give it. As `age_unit` otherwise."""
    label_column: Column | None = None
    """The column of names for the intervals."""
    depth_unit: Literal["m", "cm", "mm"] | None = None
    """The unit of depth, if the file does not give it. Metres otherwise."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of duration, if the file does not give it. Years otherwise."""


class ComparisonTable(AgeTable):
    """Another age scale."""

    label: str = "comparison"
    """Its name in figures."""
    accumulation_column: Column | None = None
    """The column of accumulation, in metres of ice a year unless its header names another unit."""
    thinning_column: Column | None = None
    """The column of the thinning factor."""


def with_density(block: Any, density: DensityTable) -> Any:
    """A copy of a site's key in which each table of that core has a `density`."""
    if isinstance(block, dict):
        return {key: with_density(part, density) for key, part in block.items()}
    if isinstance(block, list | tuple):
        return type(block)(with_density(part, density) for part in block)
    if not isinstance(block, Settings):
        return block
    copy = block.model_copy()
    if isinstance(block, InCore):
        vars(copy)["density"] = block.density or density
    elif not isinstance(block, Table):  # a table within a table is of another core
        vars(copy).update({key: with_density(part, density) for key, part in block})
    return copy
