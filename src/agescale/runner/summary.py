"""What a run prints at its end: each site's answer, and where to read more."""

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from agescale.project import Project
from agescale.results import paths
from agescale.results.outdated import outdated
from agescale.runner.environment import PROJECT_FOLDER

if TYPE_CHECKING:
    from agescale.report.answer import Answer

_ALARM = "!" * 100
_MAX_IN_FULL = 5  # sites; more get a line each
_MAX_LISTED = 20
_MAX_CAUTIONS = 4


def _wrapped(text: str, indent: int = 2) -> str:
    return textwrap.fill(
        text, 100, initial_indent=" " * indent, subsequent_indent=" " * (indent + 2)
    )


def _answer(project: Project, site: str) -> "Answer | None":
    """None if the site's main run has not been made."""
    from agescale.report.answer import read_answer  # netCDF4, which a dry run does without

    main, *others = map(Path, project.chronologies(site))
    if not main.exists():
        return None
    folder, datum = Path(paths.folder(site)), project.shown(site).output_datum
    return read_answer(main, *filter(Path.exists, others), site_folder=folder, datum=datum)


def _title(answer: "Answer") -> str:
    return answer.provenance.site + (" (SIMULATED DATA)" if answer.provenance.simulated else "")


def _in_full(project: Project, site: str, answer: "Answer") -> str:
    *result, trust = answer.lines()
    lines = [_title(answer), *map(_wrapped, result)]
    faults = [caution.text for caution in answer.cautions if caution.is_fault]
    cautions = [caution.text for caution in answer.cautions if not caution.is_fault]
    if answer.trust == "bad":
        reasons = [_wrapped(text, 4) for text in (*answer.failure, *faults)]
        lines += [_ALARM, _wrapped(trust), *reasons, _ALARM]
    else:
        lines.append(_wrapped(trust))
    lines += [_wrapped(f"- {text}", 4) for text in cautions[:_MAX_CAUTIONS]]
    if further := len(cautions[_MAX_CAUTIONS:]):
        lines.append(_wrapped(f"- The report has {further} more.", 4))
    places = {
        "Report": paths.report(site),
        "Ages": paths.chronology_csv(site, project.site(site).runs()[0]),
        "Figures": paths.figures(site),
    }
    lines += [f"  {what}: {_place(path)}" for what, path in places.items() if Path(path).exists()]
    return "\n".join(lines)


def _in_brief(answers: list["Answer"]) -> str:
    """A line for each site, with the doubtful ones first."""
    ranked = sorted(answers, key=lambda answer: ("bad", "caution", "good").index(answer.trust))
    lines = [
        f"{_title(answer)}: {answer.age_text} {answer.datum.suffix} at the bottom "
        f"({answer.band_text}). {answer.trust_text}."
        for answer in ranked[:_MAX_LISTED]
    ]
    if rest := ranked[_MAX_LISTED:]:
        failed = sum(answer.trust == "bad" for answer in rest)
        lines.append(f"And {len(rest)} more sites, of which {failed} must not be used.")
    return "\n".join(lines)


def _place(path: object) -> str:
    """From the folder in which the user typed the command."""
    return os.path.normpath(Path(os.environ.get(PROJECT_FOLDER, ""), str(path)))


def of_run(project: Project, sites: set[str], started: float) -> str:
    """The answers of the `sites` that the targets involve, and what was written after `started`."""

    def is_new(path: Path) -> bool:
        return path.exists() and path.stat().st_mtime >= started

    asked = [site for site in project.folders() if site in sites]
    answers = {site: answer for site in asked if (answer := _answer(project, site))}
    if len(answers) <= _MAX_IN_FULL:
        blocks = [_in_full(project, site, answer) for site, answer in answers.items()]
    else:
        blocks = [_in_brief(list(answers.values()))]
    for site, answer in answers.items():  # after `--touch`, or an edit during the run
        if caution := outdated(project.chronologies(site)[0], answer.provenance):
            blocks.append(_wrapped(f"{answer.provenance.site}: {caution}", 0))
    if is_new(paths.INDEX):
        blocks.append(f"All sites: {_place(paths.INDEX)}")
    for path in filter(is_new, sorted(paths.RESULTS.glob("*/*/summary.txt"))):
        blocks.append(path.read_text(encoding="utf-8").strip())
    return "".join(f"\n{block}\n" for block in blocks)
