"""The one route by which a figure becomes files: draw a `Drawing`, and save it with its stamps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from agescale.config.figures import Figures
from agescale.report.labels import brief
from agescale.report.section import Picture, Topic
from agescale.report.site_results import SiteResults, StoredRun
from agescale.report.style import write_figure
from agescale.results.provenance import Provenance


@dataclass(frozen=True)
class Drawing:
    """A figure with the words that go under it."""

    figure: Figure
    title: str
    caption: str
    runs: Sequence[StoredRun] | None = None
    """The runs that it shows, if not all. Only their failure to converge is stamped on it."""


@dataclass(frozen=True)
class SiteFigure:
    """An entry of a module's `FIGURES`, the list of what it draws for each site's report."""

    name: str
    """Of the files, without the suffix. With `{run}` in it, each run is drawn by itself."""
    topic: Topic
    """The part of the report that shows it."""
    draw: Callable[[SiteResults], Drawing | None]
    """Returns None if the results lack what the figure shows."""


def stamps(origins: Sequence[Provenance], runs: Sequence[StoredRun] | None = None) -> list[str]:
    """The warnings that a figure of these results carries. `runs` is as in `Drawing`."""
    found = ["SIMULATED DATA"] if any(origin.simulated for origin in origins) else []
    shown = origins if runs is None else [run.provenance for run in runs]
    failed = [origin.run for origin in shown if origin.verdict and not origin.verdict.converged]
    if failed:
        found.append(f"NOT CONVERGED: run {brief(', '.join(dict.fromkeys(failed)))}")
    return found


def save_drawings(
    drawings: Mapping[str, Drawing], folder: Path, settings: Figures, origins: Sequence[Provenance]
) -> list[Picture]:
    """Write each drawing to `folder` as <name>.png and <name>.pdf, and return them for a `Section`.

    `origins` are those of the results that are drawn. If one is simulated or has not converged,
    that is stamped on the figure and opens its caption.
    """
    pictures = []
    for name, drawing in drawings.items():
        warnings = stamps(origins, drawing.runs)
        write_figure(drawing.figure, folder / name, settings.dpi, warnings)
        caption = ". ".join([*warnings, drawing.caption]).strip()
        pictures.append(Picture(f"{name}.png", caption, drawing.title))
    return pictures
