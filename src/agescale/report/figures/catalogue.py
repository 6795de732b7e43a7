"""Drawing all of a site's figures: those that every method gets, and its method's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from agescale.config.figures import Figures
from agescale.config.proxies import ProxyTable
from agescale.config.tables import ComparisonTable
from agescale.report.captions import AgeScale, Entry, FigureList, write_captions
from agescale.report.drawing import Drawing, SiteFigure, save_drawings
from agescale.report.figures import ages, gas, parameters, profiles, scores
from agescale.report.figures.proxies import figures_of
from agescale.report.previous import remember
from agescale.report.section import Topic
from agescale.report.site_results import SiteFiles, SiteResults, read_site
from agescale.system.processes import map_in_processes
from agescale.tables.source import Source


@dataclass(frozen=True)
class Planned:
    """One figure of one site, not yet drawn."""

    figure: SiteFigure
    results: SiteResults

    @property
    def topic(self) -> Topic:
        return self.figure.topic

    def draw(self) -> Drawing | None:
        return self.figure.draw(self.results)


def catalogue(
    site: SiteResults, method_figures: str | None = None, further: Sequence[SiteFigure] = ()
) -> dict[str, Planned]:
    """A site's figures by name. Within a topic, their order is that of the report."""
    figures = [*ages.FIGURES, *gas.FIGURES, *profiles.FIGURES, *parameters.FIGURES, *scores.FIGURES]
    if method_figures is not None:
        figures += import_module(method_figures).FIGURES
    planned = {}
    for figure in [*figures, *further]:
        if "{run}" in figure.name:
            for run in site.runs:
                planned[figure.name.format(run=run)] = Planned(figure, site.only(run))
        else:
            planned[figure.name] = Planned(figure, site)
    return planned


@dataclass(frozen=True)
class _DrawAndSave:
    site: SiteResults
    method_figures: str | None
    further: list[SiteFigure]
    out: Path
    settings: Figures

    def __call__(self, name: str) -> Entry | None:
        planned = catalogue(self.site, self.method_figures, self.further)[name]
        drawing = planned.draw()
        if drawing is None:
            return None
        origins = [run.provenance for run in planned.results.runs.values()]
        (picture,) = save_drawings({name: drawing}, self.out, self.settings, origins)
        return Entry(name=name, title=picture.title, caption=picture.caption, topic=planned.topic)


def draw_figures(
    site: SiteFiles,
    out: Path,
    settings: Figures,
    comparison: ComparisonTable | None = None,
    edition: int = 0,
    threads: int = 1,
    method_figures: str | None = None,
    proxies: Sequence[ProxyTable] = (),
) -> None:
    """Write each figure to `out` as PNG and PDF, and their captions to `out/captions.json`.

    `method_figures` names a module whose list `FIGURES` holds the method's own `SiteFigure`s.
    `edition` is stored with the captions: see `next_edition`.
    """
    results = read_site(site, comparison)
    for run in results.runs.values():
        remember(run)
    of_proxies, proxy_sources = _of_proxies(proxies)
    planned = catalogue(results, method_figures, of_proxies)
    # Figures with a panel for each parameter take longest, so they start first.
    order = sorted(planned, key=lambda name: "traces" not in name and "parameters" not in name)
    task = _DrawAndSave(results, method_figures, of_proxies, out, settings)
    entries = dict(zip(order, map_in_processes(task, order, threads), strict=True))
    figures = [entry for name in planned if (entry := entries[name]) is not None]
    sources = [reference.source for reference in results.references if reference.source]
    sources += proxy_sources
    scale = _comparison_ages(results)
    write_captions(
        out, FigureList(edition=edition, figures=figures, sources=sources, comparison=scale)
    )


def _of_proxies(tables: Sequence[ProxyTable]) -> tuple[list[SiteFigure], list[Source]]:
    if not tables:
        return [], []
    from agescale.proxies.reading import read_proxy  # pandas, which most sites' figures do without

    records = [read_proxy(table) for table in tables]
    return figures_of(tables, records), [record.source for record in records if record.source]


def _comparison_ages(site: SiteResults) -> AgeScale | None:
    for other in site.references:
        if other.kind == "comparison" and "age" in other.profiles:
            known = np.isfinite(other.profiles["age"])
            depth, age = other.depth[known], other.profiles["age"][known]
            order = np.argsort(depth, kind="stable")
            return AgeScale(label=other.label, depth=depth[order].tolist(), age=age[order].tolist())
    return None
