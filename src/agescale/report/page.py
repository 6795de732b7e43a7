"""report.html: all that is known of a site, on one page that needs no network."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from agescale.report import tables
from agescale.report.advice import advice_for
from agescale.report.answer import answer_of
from agescale.report.captions import FigureList, read_captions
from agescale.report.changes import change_of
from agescale.report.contributions import Contribution, Illustration, contributions, illustration
from agescale.report.labels import metres, years
from agescale.report.page_data import plot_data
from agescale.report.rendering import render
from agescale.report.site_results import Reference, SiteFiles, SiteResults, StoredRun, read_site
from agescale.results.provenance import FORMAT_VERSION
from agescale.system.files import write_text
from agescale.system.locks import file_lock
from agescale.tables.source import Source

_SCRIPTS = ("chart.js", "age_plot.js", "look_up.js", "page.js")


def _figures(site: SiteResults, captions: FigureList) -> dict[str, list[Illustration]]:
    """The site's figures, by topic."""
    figures: dict[str, list[Illustration]] = defaultdict(list)
    for entry in captions.figures:
        png = site.folder / "figures" / f"{entry.name}.png"
        figures[entry.topic].append(illustration(site.folder, png, entry.caption, entry.title))
    return figures


def _sources(runs: list[StoredRun], captions: FigureList) -> list[Source]:
    """Each table once, though several runs read it."""
    distinct: dict[tuple[str, str], Source] = {}
    for source in [*(s for run in runs for s in run.provenance.sources), *captions.sources]:
        distinct.setdefault((source.role, source.sha256), source)
    return list(distinct.values())


def _methods(runs: list[StoredRun]) -> dict[str, str]:
    """Each different methods paragraph, with the first run that it describes."""
    paragraphs: dict[str, str] = {}
    for run in runs:
        if run.provenance.methods:
            paragraphs.setdefault(run.provenance.methods, run.name)
    return paragraphs


def _passed_checks(parts: list[Contribution], main: StoredRun) -> list[tuple[Contribution, str]]:
    """The sections that raise no caution, each with what its verdict adds to the run's own."""
    said = main.provenance.verdict.summary if main.provenance.verdict else ""
    found = []
    for part in parts:
        sentences = re.split(r"(?<=\.) ", part.section.verdict)
        news = " ".join(sentence for sentence in sentences if sentence not in said)
        if news and part.section.good is not False:
            found.append((part, news))
    return found


def _without_nulls(block: Any) -> Any:
    if isinstance(block, dict):
        return {key: _without_nulls(value) for key, value in block.items() if value is not None}
    return [_without_nulls(value) for value in block] if isinstance(block, list) else block


def _references(site: SiteResults, captions: FigureList) -> list[Reference]:
    if (other := captions.comparison) is None:
        return site.references
    comparison = Reference(other.label, np.array(other.depth), {"age": np.array(other.age)})
    return [comparison, *site.references]


def _content(site: SiteResults) -> dict[str, Any]:
    runs, main = list(site.runs.values()), site.main
    captions = read_captions(site.folder / "figures")
    answer, sources = answer_of(runs, site.folder), _sources(runs, captions)
    advice, parts = advice_for(main), contributions(site.folder)
    cited = [reference for run in runs for reference in run.provenance.references]
    cited += [source.citation for source in sources if source.citation]
    settings = _without_nulls(main.provenance.configuration)
    return {
        "site": site,
        "runs": runs,
        "answer": answer,
        "bottom": metres(answer.bottom),
        "typical_sd": years(answer.typical_sd),
        "advice": advice,
        "reversing": [run for run in runs if run.attributes["age"].get("members_not_increasing")],
        "sources": sources,
        "settings": yaml.safe_dump(settings, sort_keys=False, allow_unicode=True),
        "figures": _figures(site, captions),
        "runs_table": tables.runs_table(site),
        "parameters": [table for run in runs if (table := tables.parameter_table(run))],
        "residuals": [t for k in ("tie", "interval") if (t := tables.residual_table(main, k))],
        "withheld": site.withheld and tables.withheld_table(site.withheld),
        "changes": [change for run in runs if (change := change_of(run))],
        "contributions": parts,
        "passed_checks": _passed_checks(parts, main),
        "methods": _methods(runs).items(),
        "references": list(dict.fromkeys(cited)),
        "data": {
            **plot_data(runs, _references(site, captions)),
            "advice": [each.curve for each in advice],
        },
    }


def write_report(site: SiteFiles, out: Path, in_index: bool = False) -> None:
    """Write the page from the site's results, its `figures` folder and every section it has.

    With `in_index`, the page links to the project's index of sites.
    """
    # Two studies may finish together; the page written last must have seen both sections.
    with file_lock(site.folder / ".report.lock"):
        content = _content(read_site(site))
        write_text(out, render("page.html", _SCRIPTS, in_index=in_index, **content))


def rewrite_report(site: SiteFiles, page: Path, marker: Path, in_index: bool = False) -> None:
    """Bring `page` up to date with a study's section, and tell the workflow by `marker`."""
    write_report(site, page, in_index)
    write_text(marker, f"format_version: {FORMAT_VERSION}\n")
