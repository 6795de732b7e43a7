"""How the configuration names tables of observations and backgrounds."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from agescale.config.base import Settings, suggestion
from agescale.config.tables import (
    AgeTable,
    Column,
    InCore,
    IntervalTable,
    Rejections,
    RowSelection,
    SeriesTable,
    Table,
    TieTable,
    UncertaintyKeys,
)

DepthUnit = Literal["m", "cm", "mm"]
Phase = Literal["ice", "gas"]
CURVES = {name: f"radiocarbon/{name}.14c" for name in ("intcal20", "marine20", "shcal20")}
BOMB_CURVES = {
    zone: f"radiocarbon/bomb_{zone}.14c" for zone in ("nh1", "nh2", "nh3", "sh1-2", "sh3")
}


def number_or(number: Any, table: Any) -> Any:
    """A key that takes a number or a table, and reports the faults of only the one given."""

    def kind(given: Any) -> str:
        return "[table]" if isinstance(given, dict | Table) else "[number]"

    either = Annotated[number, Tag("[number]")] | Annotated[table, Tag("[table]")]
    return Annotated[either, Discriminator(kind)]


def one_or_list(table: type[Table]) -> BeforeValidator:
    """Lets a key that holds a list of tables take a single table, or nothing."""

    def listed(given: Any) -> Any:
        if given is None:
            return []
        # Validated here, so that a fault is reported without a place in a list.
        return given if isinstance(given, list | tuple) else [table.model_validate(given)]

    return BeforeValidator(listed)


def _without_error_model(given: Any) -> Any:
    """For a method that has neither robust nor correlated errors, refuses the keys by name."""
    if isinstance(given, list | tuple):
        return [_without_error_model(table) for table in given]
    if not isinstance(given, dict):
        return given
    for key in ErrorModel.model_fields:
        if given.get(key):
            other = (
                " The particle method has `model.tie_errors: student`." if key == "robust" else ""
            )
            raise ValueError(
                f"This method has no `{key}` key. Use `method: empirical` (ice) or "
                f"`method: variational` (any archive), or remove it.{other}"
            )
    return {key: value for key, value in given.items() if key not in ErrorModel.model_fields}


class BackgroundTable(SeriesTable):
    """A background against depth. Its end values hold above and below it."""

    uncertainty_column: Column | None = None
    """The column of relative 1σ uncertainties (0.2 for 20%), to be used instead of `sigma`."""


class AccumulationTable(BackgroundTable):
    """Accumulation against depth, as solid ice or uncompacted sediment."""

    value_unit: Literal["m/yr", "cm/yr", "mm/yr", "m/ka", "cm/ka", "mm/ka"] | None = None
    """The unit of accumulation, if the file does not give it. Metres a year otherwise."""
    interpolation: Literal["linear", "steps"] = "linear"
    """With `steps`, each value holds from its depth down to the next row's."""


class ErrorModel(Settings):
    """The keys of a table whose errors need not be independent and Gaussian."""

    correlation: number_or(Annotated[float, Field(ge=0, lt=1)], Table) = 0.0  # type: ignore[valid-type]
    """The correlation between the errors of any two rows, or a table with the whole matrix: no
    header, and rows and columns in the order of this table's file."""
    robust: bool = False
    """Lets wrong rows be outvoted, and gives each row's probability of being an outlier."""

    @model_validator(mode="after")
    def _outliers_are_independent(self) -> Self:
        if self.robust and self.correlation != 0:
            raise ValueError("`robust` needs independent errors. Remove it, or `correlation`.")
        return self


class ScaleUncertainty(Table):
    """The uncertainty of a published age scale: age and uncertainty."""

    needs: ClassVar[tuple[str, ...]] = ("age", "uncertainty")

    age_column: Column | None = None
    """The column of ages, by its name or its number counted from 1."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of age, if the file does not give it. Years otherwise."""
    age_datum: Literal["BP", "b2k", "CE"] | None = None
    """The datum of the ages, if the file does not give it. Before 1950 otherwise."""
    uncertainty_column: Column | None = None
    """The column of uncertainties."""
    uncertainty_unit: Literal["yr", "ka", "Ma"] | None = None
    """Their unit, if the file does not give it. As `age_unit` otherwise."""
    sigma: Literal[1, 2] | None = None
    """Whether they are 1σ or 2σ, if the header does not say. A maximum counting error is 2σ."""


class ScaleTable(ScaleUncertainty, AgeTable):
    """An age scale: depth, age and the uncertainty of that age."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "age")


class CountedLayers(ScaleTable):
    """A layer count: depth, age, and the uncertainty that has accumulated down to each row."""

    needs: ClassVar[tuple[str, ...]] = ("depth", "age", "uncertainty")


class D15nTable(SeriesTable):
    """δ15N of the enclosed nitrogen against depth, in per mil."""

    uncertainty_column: Column | None = None
    """The column of uncertainties, if there is one."""
    sigma: Literal[1, 2] | None = None
    """Whether they are 1σ or 2σ. Required unless their column's header says so."""


class Ties(ErrorModel, TieTable):
    """Dated horizons: depth, age, uncertainty and, if you like, a label."""

    scale_uncertainty: ScaleUncertainty | None = None
    """The uncertainty of the age scale that the ages are on. All rows share that error."""
    reference_scale: ScaleTable | None = None
    """Another core's age scale. Each row then gives a depth in that core in place of an age. The
    scale's uncertainties, if it has any, are the `scale_uncertainty`."""
    reference_depth_column: Column | None = None
    """The column of depths in that other core. By default the second of two."""
    reference_depth_unit: DepthUnit | None = None
    """Their unit, if the file does not give it. That of this core's depths otherwise."""

    @model_validator(mode="after")
    def _has_ages_or_depths(self) -> Self:
        if self.reference_scale is None:
            if self.reference_depth_column is not None or self.reference_depth_unit:
                raise ValueError("Depths in another core need its ages. Add `reference_scale`.")
        elif self.age_column is not None:
            raise ValueError("The ages come from `reference_scale`. Remove it, or `age_column`.")
        return self


class Intervals(ErrorModel, IntervalTable):
    """Intervals of known duration: top, bottom, duration, uncertainty and, if you like, a label."""


def _by_name(public: dict[str, str]) -> BeforeValidator:
    """Lets the name of a published curve stand for its table."""

    def table(given: Any) -> Any:
        if not isinstance(given, str):
            return given
        if given.lower() not in public:
            hint = suggestion(given.lower(), list(public))
            raise ValueError(
                f"Unknown curve `{given}`. {hint} For your own, write `{{file: ...}}`."
            )
        return {"public": public[given.lower()]}

    return BeforeValidator(table)


CurveTable = Annotated[Table, _by_name(CURVES)]
BombCurveTable = Annotated[Table, _by_name(BOMB_CURVES)]


class RadiocarbonTable(TieTable):
    """Uncalibrated radiocarbon dates: depth, age and uncertainty, or Bacon's CSV file as it is."""

    age_unit: Literal["yr", "ka", "Ma", "F14C", "pMC"] | None = None  # type: ignore[assignment]
    """The unit of the dates, if the file does not give it. Radiocarbon years otherwise."""
    sigma: Literal[1, 2] | None = None
    """Whether the uncertainties are 1σ or 2σ. Unless the file says, 1σ, as laboratories report."""
    curve: CurveTable = Field(default_factory=lambda: Table(public=CURVES["intcal20"]))
    """The calibration curve of each row that names none: `intcal20` (the default), `marine20`,
    `shcal20`, or `{file: ...}` with calendar age BP, radiocarbon age and 1σ."""
    curves: dict[str, CurveTable] = Field(default_factory=dict)
    """Other curves that rows may name: a list of those three names, or `name: {file: ...}`.
    By default all three, or none if `curve` is given."""
    curve_column: Column | None = None
    """The column with each row's curve, as a name or as Bacon's `cc`: 0 for a calendar age,
    1 IntCal20, 2 Marine20, 3 SHCal20, 4 the file under `curve`."""
    bomb_curve: BombCurveTable | None = None
    """Continues the atmospheric curve past 1950: the zone `nh1`, `nh2`, `nh3`, `sh1-2` or `sh3` of
    Hua et al. (2022), or `{file: ...}` in the layout of `curve`."""
    reservoir_age: float = 0.0
    """Radiocarbon years to subtract from every date. With a marine curve this is ΔR."""
    reservoir_age_sigma: float = Field(0.0, ge=0)
    """Its 1σ uncertainty. It is one error that all the table's dates share."""
    reservoir_column: Column | None = None
    """The column with each row's reservoir age or ΔR, in place of `reservoir_age`."""
    reservoir_sigma_column: Column | None = None
    """The column with their uncertainties, at the level of `sigma`."""
    reduction: Literal["none", "moments", "paleochrono"] = "none"
    """`none` uses each date's whole calibrated density, if the method can. `moments` uses a
    Gaussian with its mean and standard deviation, and `paleochrono` computes those two as
    Paleochrono does."""

    @model_validator(mode="before")
    @classmethod
    def _curves_by_name(cls, given: Any) -> Any:
        # The workflow fetches the curves before it has read which of them the rows name.
        if not isinstance(given, dict):
            return given
        curves = given.get("curves", [] if "curve" in given else list(CURVES))
        curves = [curves] if isinstance(curves, str) else curves
        if isinstance(curves, list):
            curves = {str(name): name for name in curves}
        return given | {"curves": curves}


class Radiocarbon(RadiocarbonTable):
    """Uncalibrated radiocarbon dates: depth, age and uncertainty, or Bacon's CSV file as it is."""

    robust: bool = True
    """Lets wrong dates be outvoted, and gives each one's probability of being an outlier."""


class Uncertain(ErrorModel, Table):
    sigma: Literal[1, 2] | None = None
    """Whether the uncertainties are 1σ or 2σ. Required unless their column's header says so."""
    uncertainty_column: Column | None = None
    """The column of uncertainties, by its name or its number counted from 1."""
    label_column: Column | None = None
    """The column of names for the rows."""


class Markers(Uncertain, InCore):
    """A measured value at each of some depths: depth, value, uncertainty."""

    depth_column: Column | None = None
    """The column of depths."""
    value_column: Column | None = None
    """The column of values."""
    depth_unit: DepthUnit | None = None
    """The unit of depth and of Δdepth, if the file does not give it. Metres otherwise."""


class Link(Uncertain, Rejections, UncertaintyKeys, RowSelection):
    """Pairs of depths that have the same age in two cores: depth1, depth2, uncertainty.

    `depth_range`, `depth_offset` and `every` go by the depths in the first site.
    """

    sites: list[str] = Field(min_length=2, max_length=2)
    """The names of the two sites, in the order of the depth columns."""
    phases: list[Phase] = Field(["ice", "ice"], min_length=2, max_length=2)
    """For each site, whether the event is seen in the `gas` or in the `ice` (or other solid)."""
    depth_columns: list[Column] | None = Field(None, min_length=2, max_length=2)
    """The two columns of depths."""
    depth_units: list[DepthUnit] | None = Field(None, min_length=2, max_length=2)
    """Their two units, if the file does not give them. Metres otherwise."""
    offset_column: Column | None = None
    """The column of known offsets: the age in the first site minus that in the second."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of uncertainties and offsets, if the file does not give it. Years otherwise."""

    @field_validator("sites", mode="before")
    @classmethod
    def _names_are_text(cls, given: Any) -> Any:
        return [str(name) for name in given] if isinstance(given, list) else given

    @model_validator(mode="after")
    def _joins_two_records(self) -> Self:
        if self.sites[0] == self.sites[1] and self.phases[0] == self.phases[1]:
            raise ValueError("Both ends are the same record. Name two sites, or use `intervals`.")
        return self


# The types of the sites' keys. The first three are for methods with independent Gaussian errors.
_GAUSSIAN = BeforeValidator(_without_error_model)
IndependentTies = Annotated[list[TieTable], one_or_list(TieTable), _GAUSSIAN]
IndependentIntervals = Annotated[list[IntervalTable], one_or_list(IntervalTable), _GAUSSIAN]
IndependentRadiocarbon = Annotated[list[RadiocarbonTable], one_or_list(RadiocarbonTable), _GAUSSIAN]
TieTables = Annotated[list[Ties], one_or_list(Ties)]
IntervalTables = Annotated[list[Intervals], one_or_list(Intervals)]
CountTables = Annotated[list[CountedLayers], one_or_list(CountedLayers)]
MarkerTables = Annotated[list[Markers], one_or_list(Markers)]
RadiocarbonTables = Annotated[list[Radiocarbon], one_or_list(Radiocarbon)]
