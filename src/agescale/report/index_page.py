"""results/index.html: the answer for each of a project's sites, with a link to its report."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import numpy as np

from agescale.config.datum import DATUMS
from agescale.report.answer import Answer, answer_of
from agescale.report.breaks import gaps, stretches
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
    outlines: list[str]  # the points of SVG polygons


def _outlines(run: StoredRun) -> list[str]:
    """The 95% band of age against depth, in a box of 100 by 40; a piece between two hiatuses."""
    low, high = run.band("age", 0.95)
    top, bottom = run.depth[[0, -1]]
    ends = [top, *np.ravel(stretches(run.depth, gaps(run, low, high))), bottom]
    found = []
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        depth = np.linspace(start, end, 2 + int(40 * (end - start) / (bottom - top)))
        x = np.interp(np.append(depth, depth[::-1]), (top, bottom), (0, 100))
        ages = np.append(run.at(depth, low), run.at(depth, high)[::-1])
        y = np.interp(ages, (low.min(), high.max()), (40, 0))
        found.append(" ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)))
    return found


def write_index(sites: list[SiteFiles], out: Path) -> None:
    """List `sites`, whose folders lie below that of `out`, in the order given."""
    rows = []
    for site in sites:
        runs = [read_run(site.folder / run) for run in site.runs]
        answer = answer_of(runs, site.folder, DATUMS[site.datum])
        report = quote((site.folder / "report.html").relative_to(out.parent).as_posix())
        sizes = metres(answer.bottom), years(answer.typical_sd)
        rows.append(_Row(answer, report, *sizes, _outlines(runs[0])))
    write_text(out, render("index.html", rows=rows))
