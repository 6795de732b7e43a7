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
from agescale.system.files import write_text


@dataclass(frozen=True)
class Drawing:
    """A figure with the words that go under it."""

    figure: Figure
    title: str
    caption: str
    runs: Sequence[StoredRun] | None = None
    """The runs that it shows, if not all. Only their being unfit to use is stamped on it."""
    csv: str = ""
    """The numbers that it shows, if they are in no other file."""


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
    unfit: dict[str, dict[str, None]] = {}
    for origin in shown:
        if (verdict := origin.verdict) and verdict.grade == "do not use":
            alarm = "DO NOT USE" if verdict.converged else "NOT CONVERGED"
            unfit.setdefault(alarm, {})[origin.run] = None
    found += [f"{alarm}: run {brief(', '.join(names))}" for alarm, names in unfit.items()]
    return found


def save_drawings(
    drawings: Mapping[str, Drawing], folder: Path, settings: Figures, origins: Sequence[Provenance]
) -> list[Picture]:
    """Write each drawing to `folder` as <name>.png, .pdf and any .csv; return them for a `Section`.

    `origins` are those of the results that are drawn. If one is simulated or unfit to use,
    that is stamped on the figure and opens its caption.
    """
    pictures = []
    for name, drawing in drawings.items():
        warnings = stamps(origins, drawing.runs)
        write_figure(drawing.figure, folder / name, settings.dpi, warnings)
        if drawing.csv:
            write_text(folder / f"{name}.csv", drawing.csv)
        caption = ". ".join([*warnings, drawing.caption]).strip()
        pictures.append(Picture(f"{name}.png", caption, drawing.title))
    return pictures
