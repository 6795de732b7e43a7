"""results/index.html: the answer for each of a project's sites, with a link to its report."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from agescale.report.answer import Answer, answer_of
from agescale.report.labels import metres, years
from agescale.report.rendering import render
from agescale.report.site_results import SiteFiles, StoredRun, read_run
from agescale.system.files import write_text


@dataclass(frozen=True)
class _Row:
    answer: Answer
    report: str  # a relative address
    bottom: str
    typical_sd: str
    outline: str  # the points of an SVG polygon


def _outline(run: StoredRun) -> str:
    """The 95% band of age against depth, in a box of 100 by 40."""
    x = np.linspace(0, 100, 41)
    depth = np.interp(x, (0, 100), run.depth[[0, -1]])
    low, high = (run.at(depth, edge) for edge in run.band("age", 0.95))
    y = np.interp(np.append(low, high[::-1]), (low.min(), high.max()), (40, 0))
    return " ".join(f"{a:g},{b:.1f}" for a, b in zip(np.append(x, x[::-1]), y, strict=True))


def write_index(sites: list[SiteFiles], out: Path) -> None:
    """List `sites`, whose folders lie below that of `out`, in the order given."""
    rows = []
    for site in sites:
        runs = [read_run(site.folder / run) for run in site.runs]
        answer = answer_of(runs, site.folder)
        report = quote((site.folder / "report.html").relative_to(out.parent).as_posix())
        sizes = metres(answer.bottom), years(answer.typical_sd)
        rows.append(_Row(answer, report, *sizes, _outline(runs[0])))
    write_text(out, render("index.html", rows=rows))
