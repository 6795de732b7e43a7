"""What a site's diagnostics.json says of each tuned record, and the same in words."""

import csv
import io

from pydantic import BaseModel

from agescale.report.labels import count, metres, number, years
from agescale.report.section import TextTable

REFERENCE = (
    "Rabiner, L. R. (1989). A tutorial on hidden Markov models and selected applications in "
    "speech recognition. Proceedings of the IEEE 77, 257–286."
)
MATCHED, AMBIGUOUS, UNMATCHED, BEYOND = "matched", "ambiguous", "not matched", "beyond the target"
FIRST_TIE_ROW = 4  # the line of a matches file on which its ties start
_GRADES = {"outline": "outline only", "none": "no match"}
_MAX_BEYOND = 0.05  # the share of a record that may lie beyond its target without a warning


class Stretch(BaseModel):
    top: float
    bottom: float
    status: str
    """`MATCHED`, `AMBIGUOUS`, `UNMATCHED` or `BEYOND`."""
    ties: int


class MatchedTie(BaseModel):
    depth: float
    age: float
    sigma: float
    scale: str
    """Whether it comes from the `whole` record, its `detail` or its `outline`."""
    outvoted: bool
    """Whether the fit finds it more likely wrong than right."""


class MatchSummary(BaseModel):
    label: str
    target: str
    """Its file's name."""
    phase: str
    file: str
    """Where the ties are exported, from the site's folder."""
    grade: str
    """`firm`, `tentative`, `outline`, `ambiguous` or `none`."""
    log_evidence: float
    sign: int
    has_scale_uncertainty: bool
    stretches: list[Stretch]
    ties: list[MatchedTie]
    depth: list[float]
    """The middle of each cell; `value` has the record's mean there."""
    value: list[float]
    target_value: list[float | None]
    """Over the years that the chronology gives to the cell, scaled to the record."""

    def share(self, status: str) -> float:
        """Of the record's length."""
        own = sum(each.bottom - each.top for each in self.stretches if each.status == status)
        return own / (self.stretches[-1].bottom - self.stretches[0].top)

    @property
    def grade_in_words(self) -> str:
        return _GRADES.get(self.grade, self.grade)

    @property
    def key(self) -> str:
        return "gas_tie_points" if self.phase == "gas" else "tie_points"

    def describe(self) -> str:
        if self.grade == "none":
            return f"The record {self.label} has no match in {self.target}."
        if self.grade == "ambiguous":
            return f"The match of {self.label} to {self.target} is ambiguous."
        what = "The outline of " if self.grade == "outline" else "The record "
        return (
            f"{what}{self.label} is matched to {self.target} over {self.share(MATCHED):.0%} of its "
            f"length, which gives {count(len(self.ties), 'tie point')}."
        )

    def warnings(self) -> list[str]:
        warnings = []
        if self.grade == "none":
            warnings.append(
                f"{self.describe()} The two are no more alike than chance allows, so the ages and "
                "their bands are the untuned ones. Check the columns and the target's ages, or "
                "add a tie point where you recognise a feature."
            )
        elif self.grade == "ambiguous":
            warnings.append(
                f"{self.describe()} They are alike, but at more than one set of ages, so the ages "
                "and their bands are the untuned ones. A tie point, or a known sign of the slope, "
                "may decide."
            )
        elif self.grade == "tentative":
            warnings.append(
                f"The match of {self.label} to {self.target} is tentative: the evidence is modest, "
                "and there is no finer detail to test it on. The ages assume that it is real. "
                f"Check the ties in {self.file}."
            )
        elif self.grade == "outline":
            warnings.append(
                f"The record {self.label} shares only its outline with {self.target}, no detail. "
                "The ages assume that the slow changes of the two were nearly simultaneous. Check "
                f"the ties in {self.file}."
            )
        if outvoted := [tie.depth for tie in self.ties if tie.outvoted]:
            warnings.append(
                f"The fit outvotes {len(outvoted)} of the {len(self.ties)} ties from the match of "
                f"{self.label}, between {metres(min(outvoted))} and {metres(max(outvoted))}. The "
                "match there disagrees with the dates or the prior, and may be wrong."
            )
        if self.share(BEYOND) > _MAX_BEYOND:
            warnings.append(
                f"{self.share(BEYOND):.0%} of the record {self.label} lies beyond the ages of "
                f"{self.target}, and is not dated by it."
            )
        if self.ties and not self.has_scale_uncertainty:
            warnings.append(
                f"The bands are relative to the age scale of {self.target}: they leave out that "
                "scale's own error. Give the target a `scale_uncertainty` for absolute bands."
            )
        return warnings

    def methods(self) -> str:
        text = (
            f"The record {self.label} was compared with {self.target} by summing over all "
            "alignments in a hidden Markov model (Rabiner, 1989)"
        )
        if not self.ties:
            return f"{text}, which gave no tie point."
        sigmas = [tie.sigma for tie in self.ties]
        scale = "includes" if self.has_scale_uncertainty else "does not include"
        return (
            f"{text}. The match ({self.grade_in_words}) "
            f"gave {count(len(self.ties), 'tie point')} for the "
            f"{'gas' if self.phase == 'gas' else 'core'}, with a σ of {years(min(sigmas))} to "
            f"{years(max(sigmas))} that allows for leads and lags. The chronology's uncertainty "
            f"{scale} that of the target's age scale."
        )

    def as_csv(self, simulated: bool) -> str:
        """The ties as a table that `tie_points` or `gas_tie_points` reads."""
        text = io.StringIO()
        about = " ".join(self.describe().split())
        text.write(f"# {'SIMULATED DATA. ' * simulated}{about}\n")
        text.write(f"# To use it in place of `tuning`, give a copy as `{self.key}`.\n")
        writer = csv.writer(text, lineterminator="\n")
        age = "gas age" if self.phase == "gas" else "age"
        writer.writerow(["depth (m)", f"{age} (yr BP)", "uncertainty (1σ, yr)", "label"])
        for at, tie in enumerate(self.ties, 1):
            numbers = (f"{each:.10g}" for each in (tie.depth, tie.age, tie.sigma))
            writer.writerow([*numbers, tie_label(at, tie.scale)])
        return text.getvalue()


def tie_label(number: int, scale: str) -> str:
    return f"match {number} ({scale})"


def match_tables(matches: list[MatchSummary]) -> list[TextTable]:
    records = [
        [
            each.label,
            each.target,
            each.grade_in_words,
            number(each.log_evidence, 1),
            "" if each.grade == "none" else "positive" if each.sign > 0 else "negative",
            f"{len(each.ties)} in {each.file}" if each.ties else "none",
        ]
        for each in matches
    ]
    stretches = [
        [each.label, f"{metres(part.top)} to {metres(part.bottom)}", part.status, str(part.ties)]
        for each in matches
        for part in each.stretches
    ]
    return [
        TextTable(
            "Tuned records. The evidence is the natural logarithm of the odds that the record "
            "follows its target.",
            ["Record", "Target", "Match", "Evidence", "Slope", "Tie points"],
            records,
        ),
        TextTable(
            "Stretches of the tuned records. An ambiguous one resembles the target at more than "
            "one set of ages. Between tie points, the ages come from the model.",
            ["Record", "Depths", "Status", "Tie points"],
            stretches,
        ),
    ]
