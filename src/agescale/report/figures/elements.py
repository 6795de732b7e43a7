"""The pieces that a site's figures are made of."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from agescale.report.labels import brief, symbol, units
from agescale.report.site_results import Array, Reference, StoredParameter, StoredRun
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure
from agescale.results.misfit import residuals

PANEL_SIZE = (PAGE_WIDTH, 3.6)
_LEGEND_CHARACTERS = 118  # across the page, with 7 for each entry's key
# By a reference's kind: its colour, its line, and the caption's sentence.
_REFERENCES = {
    "comparison": ("grey", "-", "The grey line, “{}”, did not enter the fit."),
    "truth": ("black", "--", "The dashed line is the truth from which the core was simulated."),
    "rival": ("purple", "-.", "A purple line is another optimum of the fit: “{}”."),
}


@dataclass(frozen=True)
class Scale:
    """How stored values appear on an axis."""

    factor: float
    units: str

    @classmethod
    def of_years(cls, values: Array) -> "Scale":
        large = np.nanmax(np.abs(values), initial=0) >= 5000
        return cls(1e-3, "kyr") if large else cls(1, "yr")

    @property
    def age_label(self) -> str:
        return f"Age ({self.units} before 1950)"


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


def estimate(
    axes: Axes,
    x: Array,
    median: Array,
    band: tuple[Array, Array],
    colour: str = "vermilion",
    of: str = "",
) -> None:
    """A median in its 80% band. Where there are several, `of` names this one."""
    width = line_width(median)
    axes.plot(x, median, color=COLOURS[colour], lw=width, label=of or "Median", zorder=2.5)
    shade(axes, x, *band, colour, "" if of else "10th to 90th percentile")
    for edge in band if width > 1 else ():
        axes.plot(x, edge, ":", color=COLOURS[colour], linewidth=0.7)


def reference_line(axes: Axes, reference: Reference, x: Array, y: Array) -> str:
    """Draw what lies beside the result, and return the caption's sentence for it."""
    low, high = axes.dataLim.intervalx
    shown = np.isfinite(y) & (x >= low) & (x <= high)
    if not shown.any():
        return ""
    colour, line, sentence = _REFERENCES[reference.kind]
    axes.plot(
        x[shown],
        y[shown],
        line,
        color=COLOURS[colour],
        linewidth=min(line_width(y[shown]), 0.9),
        marker="." if shown.sum() < 3 else "",
        label=brief(reference.label),
        zorder=2.6 if reference.kind == "truth" else 2.2,
    )
    return " " + sentence.format(reference.label)


def tie_marks(axes: Axes, run: StoredRun, scale: Scale, from_median: bool) -> str:
    """Draw the tie points of the run's own age, and return the caption's sentence for them."""
    ties = residuals(run)
    if ties is None or ties.gas.all():
        return ""
    y = scale.factor * (ties.residual if from_median else ties.value)
    sentence = _density_marks(axes, run, scale, from_median)
    radiocarbon = np.isin(np.arange(len(y)), list(run.tie_densities()))
    for used, marker, label, words in (
        (True, "x", "Tie points", " Crosses are the tie points"),
        (False, "o", "Withheld tie points", " Circles are the withheld tie points"),
    ):
        these = (ties.used == used) & ~ties.gas & ~(radiocarbon & used)
        if not these.any():
            continue
        size = 5 if len(y) < 80 else 3
        style: dict[str, Any] = {"color": "black", "fillstyle": "none", "markeredgewidth": 0.9}
        if from_median:
            label += " ±1σ"
        axes.plot(ties.depth[these], y[these], marker, ms=size, label=label, zorder=3, **style)
        if from_median:
            reach = scale.factor * ties.sigma[these]
            bars = (ties.depth[these], y[these] - reach, y[these] + reach)
            axes.vlines(*bars, color="black", linewidth=0.5, zorder=3)
        sentence += words + (", with bars of ±1σ." if from_median else ".")
    if (these := ties.outlier & ~ties.gas).any():
        ring: dict[str, Any] = {"color": COLOURS["vermilion"], "fillstyle": "none", "ms": 10}
        axes.plot(ties.depth[these], y[these], "o", label="Outliers", zorder=3, **ring)
        sentence += " Rings mark the outliers."
    return sentence


def _density_marks(axes: Axes, run: StoredRun, scale: Scale, from_median: bool) -> str:
    """Draw each radiocarbon date's calibrated density on both sides of its depth."""
    densities = run.tie_densities()
    if not densities:
        return ""
    depth = run["tie_depth"]
    zero = run.at(depth, run.quantile("age")) if from_median else np.zeros(len(depth))
    reach = np.ptp(run.depth) * np.clip(0.25 / len(densities), 0.004, 0.012)
    outlines = [
        np.column_stack(
            [
                depth[tie] + reach * np.append(heights, -heights[::-1]),
                scale.factor * (np.append(ages, ages[::-1]) - zero[tie]),
            ]
        )
        for tie, (ages, heights) in densities.items()
    ]
    style: dict[str, Any] = {
        "color": COLOURS["blue"],
        "alpha": 0.7,
        "linewidth": 0.6,
        "zorder": 2.8,
    }
    axes.add_collection(PolyCollection(outlines, label="Calibrated radiocarbon", **style))
    axes.autoscale_view(scalex=False)
    return " The blue shapes are the calibrated densities of the radiocarbon dates."


def legend(figure: Figure, below: bool = False) -> None:
    """Add a legend outside the panels, where it hides no data, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = entries | dict(zip(labels, handles, strict=True))
    widths = [len(label) + 7 for label in entries]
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
