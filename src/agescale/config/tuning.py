"""How the configuration names a record and the dated target to which it is tuned."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from agescale.config.base import Settings
from agescale.config.observations import Phase
from agescale.config.tables import Column, SeriesTable, Table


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


class Tuning(Settings):
    """A record that follows a dated target: record = slope × target(age) + offset + residual."""

    record: SeriesTable
    """The measurements, against depth in this core."""
    target: TargetTable
    """What they follow, against age. Its age scale is taken as exact."""
    label: str = ""
    """The record's name in figures and tables. By default that of its file."""
    phase: Phase = "ice"
    """Whether the record has the age of the `gas` or of the `ice` (or other solid)."""
    slope: float | None = None
    """In units of the record for one unit of the target. By default it is fitted."""
    slope_sign: Literal["positive", "negative"] | None = None
    """The sign of a fitted slope, if you know it. By default both are tried."""
    offset: float | None = None
    """In units of the record. By default it is fitted."""
    scatter: PositiveFloat | None = None
    """The 1σ of the residuals, in units of the record. By default it is fitted."""
    correlation_length: float | None = Field(None, ge=0)
    """The distance in metres over which the residuals' correlation falls to 1/e; 0 if they are
    independent. By default it is fitted."""
    starts: int = Field(12, ge=2, le=1000)
    """The starting points of the search for rival solutions. Linked sites share the largest."""

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.slope == 0:
            raise ValueError("With a `slope` of 0 the record dates nothing. Correct or remove it.")
        if self.slope is not None and self.slope_sign is not None:
            raise ValueError("`slope_sign` is for a fitted slope. Remove it, or `slope`.")
        return self


def _listed(given: Any) -> Any:
    if given is None:
        return []
    return given if isinstance(given, list | tuple) else [Tuning.model_validate(given)]


Tunings = Annotated[list[Tuning], BeforeValidator(_listed)]
