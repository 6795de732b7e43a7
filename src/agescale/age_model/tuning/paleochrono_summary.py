"""What diagnostics.json says of the tuning of a Paleochrono folder, and the same in words."""

import numpy as np
from pydantic import BaseModel

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.records import TunedRecord
from agescale.report.labels import metres, years
from agescale.report.section import TextTable

_MAX_BEYOND = 0.02  # the share of a record that may lie beyond its target without a warning
_MAX_CORRELATION = 0.3  # between neighbouring residuals, which are taken as independent
_MAX_EXCESS = 1.3  # of the residuals over the given σ
_MAX_TARGET_ROWS = 20_000  # for the figure


class RecordFit(BaseModel):
    """One record at Paleochrono's minimum."""

    label: str
    phase: str
    scatter: float
    correlation: float
    """Of the record with the scaled target."""
    residual_rms: float
    residual_correlation: float
    """Between neighbouring samples."""
    beyond_target: int
    """The number of samples whose ages the target does not reach."""
    age: list[float]
    """Each sample's age; `value` has its value."""
    value: list[float]
    target_age: list[float]
    target_value: list[float]
    """In the record's units, by the slope and the offset."""

    @classmethod
    def of(cls, record: TunedRecord, age: Array) -> "RecordFit":
        assert record.settings.relation is not None
        slope, offset, scatter, _ = record.settings.relation
        value, ages, scaled = record.samples.value, record.target_age, record.target_value
        scaled = slope * scaled + offset
        inside = (age >= ages[0]) & (age <= ages[-1])
        target = np.interp(age[inside], ages, scaled)
        residual = value[inside] - target
        first, last = np.searchsorted(ages, [age.min(), age.max()])
        shown = slice(max(first - 1, 0), last + 1, 1 + (last - first) // _MAX_TARGET_ROWS)
        return cls(
            label=record.label,
            phase=record.settings.phase,
            scatter=scatter,
            correlation=_correlation(value[inside], target),
            residual_rms=np.sqrt(np.sum(residual**2) / max(len(residual), 1)),
            residual_correlation=_correlation(residual[1:], residual[:-1]),
            beyond_target=int(np.sum(~inside)),
            age=age.tolist(),
            value=value.tolist(),
            target_age=ages[shown].tolist(),
            target_value=scaled[shown].tolist(),
        )

    def warnings(self) -> list[str]:
        warnings, samples = [], len(self.age)
        if self.beyond_target > _MAX_BEYOND * samples:
            warnings.append(
                f"{self.beyond_target:,} of the {samples:,} samples of {self.label} lie beyond the "
                "ages of its target, and are not dated by it."
            )
        if self.residual_correlation > max(_MAX_CORRELATION, 3 / samples**0.5):
            warnings.append(
                f"The residuals of {self.label} are taken as independent, but neighbours have a "
                f"correlation of {self.residual_correlation:.2f}, so the ages are less certain "
                "than they seem. Tuning from a config.yaml allows for that."
            )
        if self.residual_rms > _MAX_EXCESS * self.scatter:
            warnings.append(
                f"The residuals of {self.label} have a root mean square of {self.residual_rms:.3g},"
                f" where {self.scatter:.3g} was given, so the ages are less certain than they seem."
            )
        return warnings


class Minimum(BaseModel):
    cost: float
    largest_difference: float = 0
    """Of this site's ages, from those at Paleochrono's minimum, in years."""
    depth: float = 0
    """Where that is."""

    @property
    def score(self) -> str:
        return f"cost {self.cost:,.1f}"


class TuningSummary(BaseModel):
    solutions: list[Minimum]
    """Paleochrono's minimum, then any other that was found."""
    records: list[RecordFit]
    """The site's own."""

    @property
    def rivals(self) -> list[Minimum]:
        return self.solutions[1:]

    def describe_members(self, members: int) -> str:
        return (
            f"The {members:,} members are approximate: they follow each target's tangents at the "
            "optimum, as its σ does."
        )

    def methods(self) -> str:
        return "Tuned records had the given slopes and offsets, as in Paleochrono."

    def warnings(self) -> list[str]:
        main = self.solutions[0]
        warnings = [
            "The tuning's cost has several minima. These ages are those that Paleochrono's search "
            f"reaches, at {main.score}. Another minimum, {'lower, ' * (rival.cost < main.cost)}at "
            f"{rival.score}, is {years(abs(rival.largest_difference))} "
            f"{'older' if rival.largest_difference > 0 else 'younger'} at {metres(rival.depth)}. "
            "Neither σ nor the members cover it."
            for rival in self.rivals
        ]
        return [*warnings, *(text for each in self.records for text in each.warnings())]

    def tables(self) -> list[TextTable]:
        header = ["Record", "In", "Samples", "Given σ", "RMS residual", "r with target"]
        rows = [
            [
                *(each.label, each.phase, f"{len(each.age):,}"),
                *(f"{each.scatter:.3g}", f"{each.residual_rms:.3g}", f"{each.correlation:.2f}"),
            ]
            for each in self.records
        ]
        return [TextTable("Tuned records.", header, rows)]


def _correlation(first: Array, second: Array) -> float:
    if len(first) < 3 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])
