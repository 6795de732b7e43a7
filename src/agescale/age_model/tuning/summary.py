"""What a site's diagnostics.json says of its group's tuning, and the same in words."""

from pydantic import BaseModel

from agescale.report.labels import count, metres, years
from agescale.report.section import TextTable

REFERENCE = (
    "García-Fernández, Á. F., Svensson, L., Morelande, M. R. and Särkkä, S. (2015). Posterior "
    "linearization filter: principles and implementation using sigma points. IEEE Transactions on "
    "Signal Processing 63, 5561–5573."
)
_MAX_BEYOND = 0.02  # the share of a record that may lie beyond its target without a warning
_MAX_CORRELATION = 0.3  # between neighbouring residuals that are taken as independent
_MAX_EXCESS = 1.3  # of the residuals over a given scatter


class RecordFit(BaseModel):
    """One record in the main solution."""

    label: str
    phase: str
    slope: float
    offset: float
    scatter: float
    correlation_length: float
    fitted: list[str]
    """Which of the slope, offset, scatter and correlation length were fitted."""
    slope_drift: float
    """The σ of the slope's slow changes along the record; `offset_drift` is the offset's."""
    offset_drift: float
    correlation: float
    """The correlation of the record with slope × target."""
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


class SolutionSummary(BaseModel):
    """`solutions.Solution` explains the first four."""

    cost: float
    probability: float | None
    starts: int
    members: int
    slopes: list[float]
    """Of each record in the group; all are 0 if none follows its target."""
    largest_difference: float
    """Of this site's ages, from those of the main solution, in years."""
    depth: float
    """Where that is."""

    @property
    def is_unrelated(self) -> bool:
        return not any(self.slopes)

    @property
    def score(self) -> str:
        if self.probability is None:
            return f"cost {self.cost:,.1f}"
        return f"probability {_percent(self.probability)}"

    @property
    def difference(self) -> str:
        way = "older" if self.largest_difference > 0 else "younger"
        return f"{years(abs(self.largest_difference))} {way} at {metres(self.depth)}"


class TuningSummary(BaseModel):
    starts: int
    found: int
    """How many distinct solutions the search found. The best are among `solutions`."""
    settled: bool
    """False if it was still finding better ones when it ended."""
    solutions: list[SolutionSummary]
    """The main one, then its rivals."""
    records: list[RecordFit]
    """The site's own."""

    @property
    def as_paleochrono(self) -> bool:
        return self.solutions[0].probability is None

    @property
    def rivals(self) -> list[SolutionSummary]:
        return self.solutions[1:]

    def describe_search(self) -> str:
        text = f"Tuning from {self.starts} starts found {count(self.found, 'solution')}"
        if not self.rivals:
            return f"{text}."
        return f"{text}; the best rival has {self.rivals[0].score}."

    def describe_members(self, members: int) -> str:
        start = f"The {members:,} members are approximate"
        if self.as_paleochrono:
            return f"{start}: they follow each target's tangents at the optimum, as its σ does."
        used = sum(each.members > 0 for each in self.solutions)
        which = "the best solution" if used == 1 else f"each of {used} solutions"
        return f"{start}: the tuned records enter by a Gaussian approximation about {which}."

    def methods(self) -> str:
        search = f"Rival solutions were sought from {self.starts} starts."
        if self.as_paleochrono:
            return f"Tuned records had the given slopes and offsets, as in Paleochrono. {search}"
        fits = [
            f"{each.label} was tuned to its target with slope {each.slope:.3g}, offset "
            f"{each.offset:.3g}, and residuals of σ {each.scatter:.3g} correlated over "
            f"{each.correlation_length:.3g} m."
            for each in self.records
        ]
        return " ".join(
            [
                *fits,
                "Tuned records entered by iterated posterior linearisation (García-Fernández et "
                f"al., 2015), with their targets' ages taken as exact. {search}",
            ]
        )

    def warnings(self) -> list[str]:
        return [*self._rival_warnings(), *(w for each in self.records for w in _warnings(each))]

    def _rival_warnings(self) -> list[str]:
        main = self.solutions[0]
        if self.as_paleochrono and self.rivals:
            best = self.rivals[0]
            lower = "lower, " if best.cost < main.cost else ""
            return [
                f"The tuning's cost has several minima. These ages are those that Paleochrono's "
                f"search reaches, at {main.score}. Another minimum, {lower}at {best.score}, is "
                f"{best.difference}. Neither σ nor the members cover it."
            ]
        if main.is_unrelated:
            return [
                "The tuned records resemble their targets no more than chance allows, so they "
                "hardly change the ages. Check the columns, the units and the target's ages."
            ]
        warnings = []
        if shared := [each for each in self.rivals if each.members]:
            what = "is that the records do not follow their targets"
            if not shared[0].is_unrelated:
                what = f"is {shared[0].difference}"
            warnings.append(
                f"The tuning is ambiguous: the best solution has {main.score}. The next, with "
                f"{shared[0].score}, {what}. The members are drawn from {len(shared) + 1} "
                "solutions. A tie point where they differ would decide."
            )
        if not self.settled:
            warnings.append(
                "The tuning's search was still finding better solutions when it ended, so the "
                "bands may miss the true ages. Add tie points, or raise `starts`."
            )
        return [
            *warnings,
            "The tuned ages assume that each record follows its target with no lead or lag. On "
            "real cores of known age the bands were too narrow: check them against other dates.",
        ]

    def tables(self) -> list[TextTable]:
        header = ["Record", "In", "Samples", "Slope", "Offset", "Scatter", "Correlated over (m)"]
        records = [
            [
                each.label,
                each.phase,
                f"{len(each.age):,}",
                *(
                    f"{getattr(each, key):.4g}{' (fitted)' if key in each.fitted else ''}"
                    for key in ("slope", "offset", "scatter", "correlation_length")
                ),
                f"{each.correlation:.2f}",
            ]
            for each in self.records
        ]
        solutions = [
            [
                (f"Rival {at}" if at else "Main") + (" (no tuning)" if each.is_unrelated else ""),
                each.score.partition(" ")[2],
                each.difference if at else "",
                ", ".join(f"{slope:.3g}" for slope in each.slopes),
                str(each.starts),
                str(each.members),
            ]
            for at, each in enumerate(self.solutions)
        ]
        score = "Cost" if self.as_paleochrono else "Probability"
        columns = ["Solution", score, "Largest difference", "Slopes", "Starts", "Members"]
        return [
            TextTable("Tuned records.", [*header, "r with target"], records),
            TextTable(
                f"The best solutions of the tuning. {self.describe_search()}", columns, solutions
            ),
        ]


def _percent(probability: float) -> str:
    if probability < 1e-3:
        return "under 0.1%"
    return "over 99.9%" if probability > 0.999 else f"{probability:.1%}"


def _warnings(fit: RecordFit) -> list[str]:
    warnings, samples = [], len(fit.age)
    if fit.beyond_target > _MAX_BEYOND * samples:
        warnings.append(
            f"{fit.beyond_target:,} of the {samples:,} samples of {fit.label} lie beyond the ages "
            "of its target, and are not dated by it."
        )
    is_independent = fit.correlation_length == 0 and "correlation_length" not in fit.fitted
    if is_independent and fit.residual_correlation > max(_MAX_CORRELATION, 3 / samples**0.5):
        warnings.append(
            f"The residuals of {fit.label} are taken as independent, but neighbours have a "
            f"correlation of {fit.residual_correlation:.2f}, so the ages are less certain than "
            "they seem. A config.yaml without `correlation_length` allows for that."
        )
    if "scatter" not in fit.fitted and fit.residual_rms > _MAX_EXCESS * fit.scatter:
        warnings.append(
            f"The residuals of {fit.label} have a root mean square of {fit.residual_rms:.3g}, "
            f"where {fit.scatter:.3g} was given, so the ages are less certain than they seem."
        )
    return warnings
