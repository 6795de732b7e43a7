"""Dates, links, hiatuses and slumps on a figure. Each function returns its caption's sentences."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from agescale.report.breaks import hiatuses_of, missing_ages, slumps_of
from agescale.report.dates import dates_of
from agescale.report.figures.elements import Scale, flares
from agescale.report.labels import count, metres, years
from agescale.report.site_results import Array, StoredRun
from agescale.report.style import COLOURS

# The share by which limits and rejected dates may widen a frame on each side. Those that lie
# further off are drawn at its edge.
_MARGIN = 0.5


@dataclass(frozen=True)
class _Look:
    marker: str
    colour: str
    label: str
    sentence: str
    weight: float = 0.9


_TIE = _Look("x", "black", "Tie points", "Crosses are the tie points")
_WITHHELD = _Look("o", "black", "Withheld tie points", "Circles are the withheld tie points")
_LINK = _Look("D", "green", "Links", "Diamonds are the ages that linked sites give")
_MINIMUM = _Look("^", "black", "Minimum ages", "Triangles that point up are minimum ages")
_MAXIMUM = _Look("v", "black", "Maximum ages", "Triangles that point down are maximum ages")
_REJECTED = _Look("x", "grey", "Rejected", "Bold grey crosses are the rejected dates", 2)


class DateMarks:
    """The dates of the ice or sediment, or with `gas` those of the enclosed air.

    They are drawn as ages, or with `from_median` as residuals with their error bars.
    """

    def __init__(
        self, axes: Axes, run: StoredRun, scale: Scale, from_median: bool, gas: bool = False
    ) -> None:
        self._axes, self._run, self._scale, self._from_median = axes, run, scale, from_median
        self._dates = dates = dates_of(run)
        self._y = scale.factor * dates.residual if from_median else scale.age(dates.age)
        self._shown = (dates.gas == gas) & np.isfinite(self._y)

    def draw_firm(self) -> str:
        """All but the limits and the rejected dates."""
        dates = self._dates
        firm = self._shown & ~dates.is_loose
        ties = firm & ~dates.is_link
        caption = self._densities(ties & dates.calibrated)
        for look, these in (
            (_TIE, ties & ~dates.withheld & ~dates.calibrated),
            (_WITHHELD, ties & dates.withheld),
            (_LINK, firm & dates.is_link),
        ):
            caption += self._points(look, these, self._y, bars=self._from_median)
        if (self._shown & (dates.thickness > 0)).any():
            self._thicknesses(firm, self._y)
            caption += " A level bar spans the thickness of a sample."
        self._rings(firm, self._y)
        return caption + (" Rings mark the outliers." if dates.outlier[self._shown].any() else "")

    def cut_flare(self, width: Array) -> str:
        """Let a band of this `width` leave the frame where it flares, but keep the firm dates."""
        if not flares(width):
            return ""
        dates, widest = self._dates, np.nanmax(width)
        ends = (np.abs(dates.residual) + dates.sigma)[self._shown & ~dates.is_loose]
        reach = np.nanmax(1.05 * ends, initial=1.5 * np.nanquantile(width, 0.9))
        if reach > widest / 2:
            return ""
        self._axes.set_ylim(-self._scale.factor * reach, self._scale.factor * reach)
        depth = self._run.depth[np.nanargmax(width)]
        return f" The band leaves the frame: it is {years(widest)} wide at {metres(depth)}."

    def draw_loose(self) -> str:
        """The limits and the rejected dates. Call it last, since it keeps them near the frame."""
        dates = self._dates
        loose = self._shown & dates.is_loose
        if not loose.any():
            return ""
        low, high = sorted(self._axes.get_ylim())
        beyond = loose & (np.abs(self._y - (low + high) / 2) > (0.5 + _MARGIN) * (high - low))
        ends = np.append(self._y[loose & ~beyond], (low, high))
        y = self._y.clip(ends.min(), ends.max())
        caption = ""
        for look, these in (
            (_MINIMUM, loose & ~dates.rejected & (dates.limit > 0)),
            (_MAXIMUM, loose & ~dates.rejected & (dates.limit < 0)),
            (_REJECTED, loose & dates.rejected),
        ):
            caption += self._points(look, these, y, bars=False)
        self._thicknesses(loose & ~beyond, y)
        self._rings(loose, y)
        room = 0.04 * (high - low)
        self._axes.set_ylim(min(low, y[loose].min() - room), max(high, y[loose].max() + room))
        if beyond.any():
            for depth, edge in zip(dates.depth[beyond], y[beyond], strict=True):
                side, offset = ("right", -5) if depth > np.mean(self._run.depth) else ("left", 5)
                place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
                self._axes.annotate("off scale", (depth, edge), (offset, 0), size=6, **place)
            caption += f" The frame is too small for {count(int(beyond.sum()), 'date')}."
        return caption

    def _points(self, look: _Look, these: Array, y: Array, bars: bool) -> str:
        if not these.any():
            return ""
        depth, colour = self._dates.depth[these], COLOURS[look.colour]
        style: dict[str, Any] = {"color": colour, "fillstyle": "none", "mew": look.weight}
        size = 5 if len(y) < 80 else 3
        label = f"{look.label} ±1σ" if bars else look.label
        self._axes.plot(depth, y[these], look.marker, ms=size, label=label, zorder=3, **style)
        if bars:
            reach = self._scale.factor * self._dates.sigma[these]
            self._axes.vlines(depth, y[these] - reach, y[these] + reach, colour, lw=0.5, zorder=3)
        return f" {look.sentence}{', with bars of ±1σ' if bars else ''}."

    def _thicknesses(self, these: Array, y: Array) -> None:
        these = these & (self._dates.thickness > 0)
        if these.any():
            depth, half = self._dates.depth[these], self._dates.thickness[these] / 2
            style: dict[str, Any] = {"color": "black", "linewidth": 0.9, "zorder": 3}
            self._axes.hlines(
                y[these], depth - half, depth + half, label="Sample's thickness", **style
            )

    def _rings(self, these: Array, y: Array) -> None:
        if (these := these & self._dates.outlier).any():
            ring: dict[str, Any] = {"color": COLOURS["vermilion"], "fillstyle": "none", "ms": 10}
            depth = self._dates.depth[these]
            self._axes.plot(depth, y[these], "o", label="Outliers", zorder=3, **ring)

    def _densities(self, these: Array) -> str:
        """Each radiocarbon date's calibrated density, on both sides of its depth."""
        if not these.any():
            return ""
        dates, scale, densities = self._dates, self._scale, self._run.tie_densities()
        reach = np.ptp(self._run.depth) * np.clip(0.25 / these.sum(), 0.004, 0.012)
        outlines = []
        for tie in np.flatnonzero(these).tolist():
            ages, heights = densities[tie]
            median = dates.age[tie] - dates.residual[tie]
            y = scale.factor * (ages - median) if self._from_median else scale.age(ages)
            x = dates.depth[tie] + reach * np.append(heights, -heights[::-1])
            outlines.append(np.column_stack([x, np.append(y, y[::-1])]))
        style: dict[str, Any] = {"color": COLOURS["blue"], "alpha": 0.7, "lw": 0.6, "zorder": 2.8}
        self._axes.add_collection(PolyCollection(outlines, label="Calibrated radiocarbon", **style))
        self._axes.autoscale_view(scalex=False)
        return " The blue shapes are the calibrated densities of the radiocarbon dates."


def draw_breaks(axes: Axes, run: StoredRun) -> str:
    """Mark the hiatuses and slumps on an axis of depth."""
    sentences = []
    purple = COLOURS["purple"]
    for hiatus in hiatuses_of(run):
        if hiatus.is_sharp:
            axes.axvline(hiatus.top, color=purple, ls="--", lw=0.8, label="Hiatus", zorder=1)
            sentences.append(" A dashed upright line marks a hiatus.")
        else:
            look: dict[str, Any] = {"color": purple, "alpha": 0.15, "linewidth": 0, "zorder": 0}
            axes.axvspan(hiatus.top, hiatus.bottom, label="Range of a hiatus", **look)
            sentences.append(" A purple stripe spans the depths at which a hiatus may lie.")
    for top, bottom in slumps_of(run):
        axes.axvspan(top, bottom, color="0.88", linewidth=0, label="Slump", zorder=0)
        sentences.append(" A grey stripe is a slump.")
    return "".join(dict.fromkeys(sentences))


def draw_missing_ages(axes: Axes, run: StoredRun, scale: Scale) -> str:
    """Mark the hiatuses on an axis of age."""
    look: dict[str, Any] = {"color": COLOURS["purple"], "alpha": 0.15, "linewidth": 0, "zorder": 0}
    spans = missing_ages(run)
    for ends in spans:
        axes.axvspan(*scale.age(np.array(ends)), label="Hiatus", **look)
    return " A purple stripe is the time that the median age jumps at a hiatus." if spans else ""
