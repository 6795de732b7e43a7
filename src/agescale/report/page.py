"""report.html: all that is known of a site, on one page that needs no network."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from agescale.config.datum import Datum
from agescale.report import date_tables, tables
from agescale.report.advice import advice_for
from agescale.report.answer import answer_of
from agescale.report.captions import FigureList, read_captions
from agescale.report.changes import change_of, dating_settings
from agescale.report.contributions import Contribution, Illustration, contributions, illustration
from agescale.report.downloads import LARGEST, Download, download
from agescale.report.labels import metres, years
from agescale.report.page_data import plot_data
from agescale.report.rendering import PLOT_SCRIPTS, render
from agescale.report.site_results import Reference, SiteFiles, SiteResults, StoredRun, read_site
from agescale.results.chronology_csv import csv_text
from agescale.results.provenance import FORMAT_VERSION
from agescale.system.files import write_text
from agescale.system.locks import file_lock
from agescale.tables.source import Source

_LEAST_CSV_ROW = 60  # bytes
_SCRIPTS = (*PLOT_SCRIPTS, "look_up.js", "layout.js", "page.js")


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
    for source in (each for run in runs for each in run.provenance.sources):
        distinct.setdefault((source.role, source.sha256), source)
    return [*distinct.values(), *captions.sources]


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


def _examples(run: StoredRun, datum: Datum) -> dict[str, str]:
    """A round depth and a round age in the middle of the core, for the look-up's empty fields."""
    middle = len(run.depth) // 2
    ages = run.quantile("age")
    examples = {"depth": (run.depth[middle], np.ptp(run.depth))}
    examples["age"] = datum.from_bp(ages[middle]), np.ptp(ages)
    return {
        name: f"{round(value, 1 - int(np.floor(np.log10(extent or 1)))):.12g}"
        for name, (value, extent) in examples.items()
    }


def _csv_file(run: StoredRun) -> Download:
    """Made anew from chronology.nc, since another rule writes the file itself."""
    path = f"{run.name}/chronology.csv"
    if len(run.depth) * _LEAST_CSV_ROW > LARGEST:
        return Download(path, "")
    return download(path, csv_text(run.path).encode())


def _content(site: SiteResults) -> dict[str, Any]:
    runs, main, datum = list(site.runs.values()), site.main, site.shown_datum
    captions = read_captions(site.folder / "figures")
    answer, sources = answer_of(runs, site.folder, site.datum), _sources(runs, captions)
    advice, parts = advice_for(main, datum), contributions(site.folder, datum)
    cited = [reference for run in runs for reference in run.provenance.references]
    cited += [source.citation for source in sources if source.citation]
    settings = _without_nulls(dating_settings(main.provenance))
    relative = answer.typical_relative_sd
    residuals = [
        date_tables.tie_table(main, datum),
        date_tables.interval_table(main),
        date_tables.link_table(main, datum),
    ]
    return {
        "site": site,
        "runs": runs,
        "answer": answer,
        "bottom": metres(answer.bottom),
        "typical_sd": years(answer.typical_sd),
        "typical_relative_sd": "" if relative is None else years(relative),
        "examples": _examples(main, datum),
        "csv_files": [_csv_file(run) for run in runs],
        "breaks": date_tables.break_table(main, datum),
        "rejected": date_tables.rejected_table(main, datum),
        "advice": advice,
        "reversing": [run for run in runs if run.attributes["age"].get("members_not_increasing")],
        "sources": sources,
        "settings": yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=np.inf),
        "figures": _figures(site, captions),
        "runs_table": tables.runs_table(site),
        "parameters": [table for run in runs if (table := tables.parameter_table(run))],
        "residuals": [table for table in residuals if table],
        "withheld": site.withheld and date_tables.withheld_table(site.withheld, datum),
        "changes": [change for run in runs if (change := change_of(run))],
        "contributions": parts,
        "passed_checks": _passed_checks(parts, main),
        "methods": _methods(runs).items(),
        "references": list(dict.fromkeys(cited)),
        "data": {
            **plot_data(runs, _references(site, captions), datum),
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
