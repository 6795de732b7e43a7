"""What a reader wants first: the grade and its reasons, the age at the bottom, the uncertainty.

The terminal, the report, the index and a notebook all say it in these words. Nothing heavier than
NumPy and netCDF4 is imported.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from agescale.config.datum import BP, DATUMS, Datum, DatumName
from agescale.report.labels import count, decimals_for, metres, stated_age, years
from agescale.report.section import failed_sections
from agescale.report.site_results import Array, StoredRun, read_chronology
from agescale.results.misfit import misfit_warnings
from agescale.results.provenance import Provenance

Grade = Literal["fit to use", "use with care", "do not use"]
Trust = Literal["good", "caution", "bad"]
_TRUST: dict[Grade, Trust] = {"fit to use": "good", "use with care": "caution", "do not use": "bad"}


@dataclass(frozen=True)
class Caution:
    text: str
    details: str = ""  # the `id` of the part of the report that says more
    is_fault: bool = False  # whether it makes the ages unfit to use


@dataclass(frozen=True)
class Answer:
    """Of a site's main run, in metres and years before 1950. The texts are in `datum`."""

    provenance: Provenance
    bottom: float
    age: float
    """The median at the bottom."""
    band: tuple[float, float]
    """The 10th and 90th percentiles at the bottom."""
    typical_sd: float
    """The σ of age that half of the core's length stays within."""
    typical_relative_sd: float | None
    """The same without the error of the reference scale, if there is one."""
    cautions: list[Caution]
    """The faults come first."""
    datum: Datum = BP

    @property
    def grade(self) -> Grade:
        """That of the verdict, but no better than "use with care" if any check raised a doubt."""
        verdict = self.provenance.verdict
        if verdict is None or (verdict.grade == "fit to use" and self.cautions):
            return "use with care"
        return verdict.grade

    @property
    def trust(self) -> Trust:
        """The grade in one word, as the pages' style sheet knows it."""
        return _TRUST[self.grade]

    @property
    def failure(self) -> list[str]:
        """If the run has not converged: what went wrong, then what to change."""
        verdict = self.provenance.verdict
        return [verdict.summary, *verdict.advice] if verdict and not verdict.converged else []

    @property
    def grounds(self) -> str:
        """For the grade, in a few words; empty if it is "fit to use"."""
        faults = sum(caution.is_fault for caution in self.cautions)
        others = len(self.cautions) - faults
        parts = [
            "NOT CONVERGED" if self.failure else "",
            "convergence was not checked" if self.provenance.verdict is None else "",
            count(faults, "fault") if faults else "",
            count(others, "caution") if others else "",
        ]
        return ", ".join(filter(None, parts))

    @property
    def grade_text(self) -> str:
        return "Do not use these ages" if self.trust == "bad" else self.grade.capitalize()

    @property
    def trust_text(self) -> str:
        return f"{self.grade_text}: {self.grounds}" if self.grounds else self.grade_text

    @property
    def age_text(self) -> str:
        """Without its unit, which is `datum.suffix`."""
        return self._rounded(self.datum.from_bp(self.age))

    @property
    def band_text(self) -> str:
        return " to ".join(self._rounded(edge) for edge in self.datum.band(*self.band))

    def lines(self) -> list[str]:
        """The age, the uncertainty and the grade, a sentence each. The cautions are not listed."""
        uncertainty = f"±{years(self.typical_sd)} (1σ)"
        if self.typical_relative_sd is not None:
            relative = years(self.typical_relative_sd)
            uncertainty += f" absolute, and ±{relative} relative to the reference scale"
        return [
            f"Age at the bottom ({metres(self.bottom)}): {self.age_text} {self.datum.suffix}, "
            f"80% interval {self.band_text}.",
            f"Typical uncertainty: {uncertainty}.",
            f"{self.trust_text}.",
        ]

    def _rounded(self, stated: float) -> str:
        """To the second significant digit of half the band, since further digits mean nothing."""
        half = (self.band[1] - self.band[0]) / 2
        if half >= 100:
            stated = round(stated, 1 - int(np.log10(half)))
        return stated_age(stated, min(decimals_for(half), 3), self.datum)


def read_answer(
    chronology: Path, *other_runs: Path, site_folder: Path | None = None, datum: DatumName = "BP"
) -> Answer:
    """The answer in a chronology.nc.

    The cautions include those of the site's `other_runs` and, with `site_folder`, the failed
    verdicts of its sections.
    """
    runs = [read_chronology(path) for path in (chronology, *other_runs)]
    return answer_of(runs, site_folder, DATUMS[datum])


def answer_of(
    runs: Sequence[StoredRun], site_folder: Path | None = None, datum: Datum = BP
) -> Answer:
    """As `read_answer`, for runs that have been read. The main one comes first."""
    main = runs[0]
    low, median, high = (float(main.quantile("age", level)[-1]) for level in (0.1, 0.5, 0.9))
    relative = _typical(main, main["age_sd_relative"]) if "age_sd_relative" in main else None
    return Answer(
        main.provenance,
        float(main.depth[-1]),
        median,
        (low, high),
        _typical(main, main["age_sd"]),
        relative,
        _cautions(runs, site_folder),
        main.labelled(datum),
    )


def _typical(run: StoredRun, profile: Array) -> float:
    """The median along the core, whatever the spacing of its grid."""
    return float(np.median(run.at(np.linspace(run.depth[0], run.depth[-1], 1001), profile)))


def _cautions(runs: Sequence[StoredRun], site_folder: Path | None) -> list[Caution]:
    """Each once, though a verdict may repeat what the residuals or a section say."""
    verdict = runs[0].provenance.verdict
    faults = verdict.faults if verdict else []
    details = {text: _part_on(text, runs[0]) for text in [*faults, *_of_verdicts(runs)]}
    details |= dict.fromkeys(misfit_warnings(runs[0]), "ties")
    if site_folder is not None:
        for folder, section in failed_sections(site_folder).items():
            text = section.verdict if section.verdict in details else section.titled_verdict
            details[text] = f"section-{folder}"
    return [Caution(text, part, text in faults) for text, part in details.items()]


def _part_on(warning: str, run: StoredRun) -> str:
    """The `id` of the report's part on what the warning speaks of; empty if there is none."""
    if "hiatus_top" in run and "a hiatus" in warning.lower():
        return "breaks"
    has_residuals = any(name in run for name in ("tie_z", "interval_z", "link_depth"))
    return "ties" if has_residuals and ("outlier" in warning or "disagree" in warning) else ""


def _of_verdicts(runs: Sequence[StoredRun]) -> list[str]:
    """Other runs that failed, then each warning once, with its runs unless the main one has it."""
    texts = []
    warned: dict[str, list[str]] = {}
    for run in runs:
        verdict = run.provenance.verdict
        if verdict is None:
            continue
        if run is not runs[0] and run.failed:
            alarm = f"NOT CONVERGED: do not use the ages of run {run.name}."
            texts.append(" ".join([alarm, verdict.summary, *verdict.advice]))
        # Other runs miss the main run's bad dates too, in sentences that differ by a digit.
        repeated = misfit_warnings(run) if run is not runs[0] and misfit_warnings(runs[0]) else []
        for warning in verdict.warnings:
            if warning not in repeated:
                warned.setdefault(warning, []).append(run.name)
    for warning, names in warned.items():
        texts.append(warning if runs[0].name in names else f"Run {', '.join(names)}: {warning}")
    return texts
