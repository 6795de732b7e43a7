"""`agescale check --plot`: a site's isotopes and dates as they were read, before any fit."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from agescale.age_model.settings import AgeModelSite
from agescale.config.paleochrono import folder_of
from agescale.config.site import Site
from agescale.paleochrono.observations import read_folder_observations
from agescale.project import Project
from agescale.report.figures.elements import legend, line_width
from agescale.report.labels import brief, capital
from agescale.report.style import COLOURS, CYCLE, PAGE_WIDTH, new_figure, write_figure
from agescale.results import paths
from agescale.tables.observations import SITE_KEYS, Observations
from agescale.tables.read_observations import read_kind
from agescale.tables.records import Record, read_comparison, read_isotopes

_PROXIES = {"d18O": "δ¹⁸O (‰)", "dD": "δD (‰)"}
_MAX_LABELS = 15  # of dates; more would overlap


def plot_inputs(project: Project, folder: str) -> Path | None:
    """Draw the site's inputs, and return the PNG file; None if there is nothing to draw.

    The tables need only be readable, so that the figure can show why a check fails.
    """
    site = project.site(folder)
    spec = project.with_local_paths(getattr(site, "isotopes", None))
    isotopes = read_isotopes(spec) if spec else None
    tables = [table for table in _observations(project, site) if len(table)]
    dates = [table for table in tables if table.is_tie_points]
    intervals = [table for table in tables if table.is_durations]
    rows = sum(map(bool, (isotopes, dates, intervals)))
    if not rows:
        return None
    figure, grid = new_figure(rows, 1, (PAGE_WIDTH, 1 + 2.3 * rows), sharex=True, squeeze=False)
    panels = iter(grid[:, 0])
    if isotopes:
        _draw_isotopes(next(panels), isotopes, dates)
    if dates:
        axes = next(panels)
        if other := project.comparison(folder):
            frame = read_comparison(project.with_local_paths(other)).frame
            axes.plot(frame["depth"], frame["age"], color=COLOURS["grey"], label=brief(other.label))
        _draw_dates(axes, dates)
    if intervals:
        _draw_intervals(next(panels), intervals)
    grid[0, 0].set_title(f"{brief(project.name(folder))}: the inputs as they were read")
    grid[-1, 0].set_xlabel("Depth (m)")
    legend(figure, below=True)
    stem = project.workdir / paths.folder(folder) / "inputs"
    write_figure(
        figure, stem, project.config.figures.dpi, ["SIMULATED DATA"] if site.simulated else []
    )
    return stem.with_name("inputs.png")


def _observations(project: Project, site: Site) -> list[Observations]:
    if isinstance(site, AgeModelSite) and folder_of(site):
        return read_folder_observations(project.with_local_paths(site), 0)
    specs = {key: project.with_local_paths(getattr(site, key, [])) for key in SITE_KEYS}
    return [table for key in specs for table in read_kind(key, specs[key])]


def _draw_isotopes(axes: Axes, record: Record, dates: list[Observations]) -> None:
    depth, value = (record.frame[name].to_numpy(float) for name in ("depth", "value"))
    axes.plot(depth, value, color="black", linewidth=line_width(value))
    axes.set_ylabel(_PROXIES.get(record.proxy or "", "Isotope (‰)"))
    if sum(map(len, dates)) <= 4 * _MAX_LABELS:
        for level in (level for table in dates for level in table.depth):
            axes.axvline(level, color=COLOURS["grey"], linewidth=0.5, linestyle=":", zorder=0)


def _name(table: Observations) -> str:
    curve = f", {table.calibrated.curve.name}" if table.calibrated else ""
    return brief(f"{capital(table.noun)}s{curve}: {Path(table.file).name}", 60)


def _draw_dates(axes: Axes, dates: list[Observations]) -> None:
    for number, table in enumerate(dates):
        colour = CYCLE[number % len(CYCLE)]
        bars = (table.depth, table.value, 2 * table.sigma)
        axes.errorbar(*bars, fmt="o", ms=3, linewidth=0.8, color=colour, label=_name(table))
        if sum(map(len, dates)) <= _MAX_LABELS:
            for depth, age, label in zip(table.depth, table.value, table.labels, strict=False):
                text = brief(label, 20)
                axes.annotate(text, (depth, age), (4, -8), textcoords="offset points", fontsize=7)
    axes.set_ylabel("Age ± 2σ (yr before 1950)")


def _draw_intervals(axes: Axes, intervals: list[Observations]) -> None:
    for number, table in enumerate(intervals):
        top, bottom = (term.depth for term in table.terms)
        gaps = np.full(len(table), np.nan)
        depth = np.column_stack([top, bottom, gaps]).ravel()
        thickness = np.repeat((bottom - top) / table.value, 3)
        axes.plot(depth, thickness, color=CYCLE[-1 - number % len(CYCLE)], label=_name(table))
    axes.set_ylabel("Annual layer (m)")
    axes.set_ylim(bottom=0)
