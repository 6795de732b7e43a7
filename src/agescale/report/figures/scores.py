"""The figure of the residuals of tie points, intervals and links."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from agescale.report.dates import DrawnDates, dates_of
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import depth_panel, legend
from agescale.report.labels import brief
from agescale.report.site_results import SiteResults
from agescale.report.style import COLOURS
from agescale.results.misfit import OUTLIER_SCORE, Residuals, residuals

_MOST_LABELS = 6


def _mark_outliers(axes: Axes, found: Residuals | DrawnDates) -> None:
    if not (outliers := np.flatnonzero(found.outlier)).size:
        return
    depth, score = found.depth[outliers], found.score[outliers]
    axes.plot(
        depth, score, "o", color=COLOURS["vermilion"], fillstyle="none", ms=10, label="Outliers"
    )
    if len(outliers) > _MOST_LABELS:
        return
    for x, y, label in zip(depth, score, found.label[outliers], strict=True):
        offset, side = (-8, "right") if x > np.mean(axes.get_xlim()) else (8, "left")
        place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
        axes.annotate(brief(label, 30), (x, y), (offset, 0), size=7, **place)


def scores(site: SiteResults) -> Drawing | None:
    run = site.main
    ties, intervals = residuals(run), residuals(run, "interval")
    dates = dates_of(run)
    links = dates.is_link & np.isfinite(dates.score)
    if not (ties or intervals or links.any()):
        return None
    figure, axes = depth_panel(run, "Score (standard deviations)")
    axes.axhspan(-2, 2, color="0.93", zorder=0, label="±2")
    for level in (-OUTLIER_SCORE, 0, OUTLIER_SCORE):
        axes.axhline(level, color="0.5", linestyle=":" if level else "-", linewidth=0.6)
    sentences = []
    if ties:
        for gas, marker, colour, label in ((0, "x", "black", "Tie"), (1, "+", "blue", "Gas tie")):
            if (these := ties.used & (ties.gas == gas)).any():
                x, y = ties.depth[these], ties.score[these]
                axes.plot(x, y, marker, color=COLOURS[colour], ms=5, label=f"{label} points")
        sentences.append(
            "A tie point's score estimates how much older it is than all the other data predict, "
            "in standard deviations of that difference."
        )
    if intervals:
        axes.hlines(intervals.score, intervals.top, intervals.bottom, COLOURS["green"])
        x, y = intervals.depth, intervals.score
        axes.plot(x, y, "s", color=COLOURS["green"], ms=2.5, label="Intervals")
        sentences.append("An interval's score is its duration minus the median, over its own σ.")
    if links.any():
        look: dict[str, Any] = {"color": COLOURS["green"], "fillstyle": "none", "ms": 5}
        axes.plot(dates.depth[links], dates.score[links], "D", label="Links", **look)
        sentences.append("A link's score is its distance from what the other data predict.")
    _mark_outliers(axes, dates)
    if intervals:
        _mark_outliers(axes, intervals)
    if some := ties or intervals:
        sentences.append(some.rule)
    legend(figure)
    return Drawing(figure, "Residuals", " ".join(sentences), [run])


FIGURES = [SiteFigure("tie_residuals", "ties", scores)]
