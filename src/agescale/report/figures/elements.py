"""The pieces that a site's figures are made of."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agescale.config.datum import BP, Datum
from agescale.report.breaks import broken
from agescale.report.labels import brief, symbol, units
from agescale.report.site_results import Array, Reference, StoredParameter, StoredRun
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure

PANEL_SIZE = (PAGE_WIDTH, 3.6)
_LEGEND_CHARACTERS = 120  # across the page, with 9 for each entry's key
# By a reference's kind: its colour, its line, and the caption's sentence.
_REFERENCES = {
    "comparison": ("grey", "-", "The grey line, “{}”, did not enter the fit."),
    "truth": ("black", "--", "The dashed line is the truth from which the core was simulated."),
    "rival": ("purple", "-.", "A purple line is another optimum of the fit: “{}”."),
}


@dataclass(frozen=True)
class Scale:
    """How stored years appear on an axis: durations times `factor`, and ages through `age`."""

    factor: float
    units: str
    datum: Datum = BP

    @classmethod
    def of_years(cls, values: Array, datum: Datum = BP) -> "Scale":
        large = np.nanmax(np.abs(values), initial=0) >= 5000 and datum.name != "CE"
        return cls(1e-3, "kyr", datum) if large else cls(1, "yr", datum)

    def age(self, before_1950: Array) -> Array:
        return self.factor * self.datum.from_bp(before_1950)

    @property
    def age_label(self) -> str:
        name = "Year" if self.datum.name == "CE" else "Age"
        return f"{name} ({self.datum.suffix.replace('yr', self.units)})"


def panel(x: Array, xlabel: str, ylabel: str, height: float = PANEL_SIZE[1]) -> tuple[Figure, Axes]:
    figure, axes = new_figure(size=(PAGE_WIDTH, height))
    axes.set(xlabel=xlabel, ylabel=ylabel)
    span(axes, x)
    return figure, axes


def depth_panel(run: StoredRun, ylabel: str, height: float = PANEL_SIZE[1]) -> tuple[Figure, Axes]:
    return panel(run.depth, "Depth (m)", ylabel, height)


def label_depth_panel(axes: Axes, run: StoredRun, ylabel: str) -> None:
    """As `depth_panel`, for axes that exist already."""
    axes.set(xlabel="Depth (m)", ylabel=ylabel)
    span(axes, run.depth)


def span(axes: Axes, x: Array) -> None:
    """Fit the x axis to `x`, with room for a marker at either end."""
    low, high = np.nanmin(x), np.nanmax(x)
    if high > low:
        axes.set_xlim(low - 0.008 * (high - low), high + 0.008 * (high - low))


def shade(axes: Axes, x: Array, low: Array, high: Array, colour: str, label: str = "") -> None:
    # Matplotlib simplifies lines but not areas, so a fine grid would make a huge PDF.
    style: dict[str, Any] = {"alpha": 0.25, "linewidth": 0, "rasterized": len(x) > 10_000}
    axes.fill_between(x, low, high, color=COLOURS[colour], label=label, **style)


def line_width(y: Array) -> float:
    """Thin for a curve so rough that it would merge into a blot."""
    y = y[np.isfinite(y)]
    return 0.5 if len(y) and np.abs(np.diff(y)).sum() > 30 * np.ptp(y) else 1.1


def flares(widths: Array) -> bool:
    """Whether a short stretch, such as the ice below the last tie point, dwarfs all the rest."""
    return bool(np.nanmax(widths) > 8 * np.nanquantile(widths, 0.9) > 0)


def from_zero(axes: Axes, sizes: Array) -> None:
    """Start the axis at zero, unless a flare calls for a logarithmic one."""
    if flares(sizes):
        axes.set(yscale="log", ylim=(max(np.nanmin(sizes), np.nanmax(sizes) / 1e4), None))
    else:
        axes.set_ylim(0, 1.1 * np.nanmax(sizes) or 1)


def line(axes: Axes, x: Array, y: Array, blank: Array | None, *form: str, **style: Any) -> None:
    """`axes.plot`, with the layers of `blank` left out."""
    axes.plot(broken(x, blank), broken(y, blank), *form, **style)


def estimate(
    axes: Axes,
    x: Array,
    median: Array,
    band: tuple[Array, Array],
    colour: str = "vermilion",
    of: str = "",
    blank: tuple[Array | None, ...] = (None, None, None, None),
) -> None:
    """A median in its 80% band. Where there are several, `of` names this one.

    `blank` holds the gaps of the median, the band, and the band's lower and upper edge.
    """
    width, tint = line_width(median), COLOURS[colour]
    of_median, of_band, *of_edges = blank
    line(axes, x, median, of_median, color=tint, lw=width, label=of or "Median", zorder=2.5)
    area, low, high = (broken(values, of_band) for values in (x, *band))
    shade(axes, area, low, high, colour, "" if of else "10th to 90th percentile")
    if width > 1:
        for edge, of_edge in zip(band, of_edges, strict=True):
            line(axes, x, edge, of_edge, ":", color=tint, linewidth=0.7)


def reference_line(axes: Axes, reference: Reference, x: Array, y: Array) -> str:
    """Draw what lies beside the result, and return the caption's sentence for it."""
    low, high = axes.dataLim.intervalx
    shown = np.isfinite(y) & (x >= low) & (x <= high)
    if not shown.any():
        return ""
    colour, dashes, sentence = _REFERENCES[reference.kind]
    axes.plot(
        x[shown],
        y[shown],
        dashes,
        color=COLOURS[colour],
        linewidth=min(line_width(y[shown]), 0.9),
        marker="." if shown.sum() < 3 else "",
        label=brief(reference.label),
        zorder=2.6 if reference.kind == "truth" else 2.2,
    )
    return " " + sentence.format(reference.label)


def legend(figure: Figure, below: bool = False) -> None:
    """Add a legend outside the panels, where it hides no data, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = entries | dict(zip(labels, handles, strict=True))
    widths = [len(label) + 9 for label in entries]
    if not widths:
        return
    one_row = sum(widths) <= _LEGEND_CHARACTERS
    columns = len(widths) if one_row else max(_LEGEND_CHARACTERS // max(widths), 1)
    side = "lower" if below else "upper"
    place: Any = f"outside {side} center" if figure.get_layout_engine() else f"{side} center"
    figure.legend(entries.values(), entries, loc=place, ncols=columns, columnspacing=1.2)


def parameter_label(parameter: StoredParameter, between: str = " ") -> dict[str, Any]:
    """A text's properties for the symbol and units. Only letters and digits become mathtext."""
    letter, below = symbol(parameter.name)
    unit = units(parameter.attributes.get("units", "")).replace("$", "")
    text = (f"{letter}$_{{{below}}}$" if below else letter) + (f"{between}({unit})" if unit else "")
    return {"text": text, "parse_math": bool(below)}


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="…"))
