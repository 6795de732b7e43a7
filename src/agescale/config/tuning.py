"""How the configuration names a record and the dated target to which it is tuned."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from agescale.config.base import Settings
from agescale.config.observations import Phase, ScaleUncertainty
from agescale.config.tables import Column, SeriesTable, Table

TIES_FILE = "tuning/matches_{number}.csv"  # in a site's results, for each record from 1


class TargetTable(Table):
    """One quantity against age, such as insolation or another core's isotopes."""

    age_column: Column | None = None
    """The column of ages, by its name or its number counted from 1."""
    value_column: Column | None = None
    """The column of values."""
    age_unit: Literal["yr", "ka", "Ma"] | None = None
    """The unit of age, if the file does not give it. Years otherwise."""
    age_datum: Literal["BP", "b2k", "CE"] | None = None
    """Whether ages are before 1950, before 2000 or calendar years, if the file does not say.
    Before 1950 otherwise."""
    scale_uncertainty: ScaleUncertainty | None = None
    """A table of age and σ of the scale that the target is on. Without it, the bands are relative
    to the target."""


class Tuning(Settings):
    """A record that is matched to a dated target, to give tie points where the match is sure."""

    record: SeriesTable
    """The measurements, against depth in this core."""
    target: TargetTable
    """What they follow, against age."""
    label: str = ""
    """The record's name in figures and tables. By default that of its file."""
    phase: Phase = "ice"
    """Whether the record has the age of the `gas` or of the `ice` (or other solid)."""
    slope: float | None = None
    """In units of the record for one unit of the target. Without `offset` and `scatter`, only its
    sign is used."""
    slope_sign: Literal["positive", "negative"] | None = None
    """The sign of the slope, if you know it. By default both are tried."""
    offset: float | None = None
    """In units of the record. It is used together with `slope` and `scatter`."""
    scatter: PositiveFloat | None = None
    """The 1σ of the residuals, in units of the record. It is used with `slope` and `offset`."""
    correlation_length: float | None = Field(None, ge=0)
    """With those three, the metres over which the residuals' correlation falls to 1/e; 0 if they
    are independent."""
    starts: int = Field(12, ge=2, le=1000)
    """Has no effect, since all alignments are summed and none is searched for."""

    @property
    def sign(self) -> int | None:
        """Of the slope, if it is known."""
        if self.slope is None and self.slope_sign is None:
            return None
        return 1 if self.slope_sign == "positive" or (self.slope or 0) > 0 else -1

    @property
    def relation(self) -> tuple[float, float, float, float | None] | None:
        """The slope, offset, scatter and correlation length, if the first three are given."""
        if self.slope is None or self.offset is None or self.scatter is None:
            return None
        return self.slope, self.offset, self.scatter, self.correlation_length

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.slope == 0:
            raise ValueError("With a `slope` of 0 the record dates nothing. Correct or remove it.")
        if self.slope is not None and self.slope_sign is not None:
            raise ValueError("`slope_sign` is for an unknown slope. Remove it, or `slope`.")
        return self


def _listed(given: Any) -> Any:
    if given is None:
        return []
    return given if isinstance(given, list | tuple) else [Tuning.model_validate(given)]


Tunings = Annotated[list[Tuning], BeforeValidator(_listed)]
