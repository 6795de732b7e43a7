"""The figure of each tuned record against its target."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from agescale.age_model.diagnostics import read_diagnostics
from agescale.age_model.tuning.paleochrono_summary import RecordFit
from agescale.age_model.tuning.summary import AMBIGUOUS, MATCHED, MatchSummary
from agescale.report.drawing import Drawing
from agescale.report.figures.elements import Scale, legend, line_width, span
from agescale.report.labels import brief
from agescale.report.site_results import SiteResults
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure

_MAX_DOTS = 150  # a record with more values is drawn as a line
_SHADES = {MATCHED: ("green", "Matched"), AMBIGUOUS: ("yellow", "Ambiguous")}
_CIRCULAR = "Tuning makes the two alike, so their likeness is no test of the ages."


def records_on_targets(site: SiteResults) -> Drawing | None:
    run = site.main
    path = run.path.with_name("diagnostics.json")
    if not run.provenance.configuration.get("tuning") or not path.is_file():
        return None
    found = read_diagnostics(path)
    fits = found.tuning.records if found.tuning else []
    if not (count := len(fits) + len(found.matches)):
        return None
    figure, panels = new_figure(count, size=(PAGE_WIDTH, 0.8 + 2.2 * count), squeeze=False)
    for axes, match in zip(panels[:, 0], found.matches, strict=False):
        _draw_match(axes, match)
    for axes, fit in zip(panels[len(found.matches) :, 0], fits, strict=True):
        _draw_fit(axes, fit, site)
    legend(figure)
    caption = "Each record on the chronology, with slope × target + offset."
    if found.matches:
        caption = (
            "Each record, and its target put on the core's depths by the chronology. Where there "
            "is no shading, no match was found."
        )
    return Drawing(figure, "Tuned records and their targets", f"{caption} {_CIRCULAR}", [run])


def _draw_match(axes: Axes, match: MatchSummary) -> None:
    depth = np.array(match.depth)
    for stretch in match.stretches:
        if stretch.status in _SHADES:
            colour, label = _SHADES[stretch.status]
            style: dict[str, Any] = {"color": COLOURS[colour], "alpha": 0.15, "linewidth": 0}
            axes.axvspan(stretch.top, stretch.bottom, label=label, **style)
    _draw_pair(axes, depth, np.array(match.value), depth, np.array(match.target_value, float))
    if ties := [tie.depth for tie in match.ties]:
        style = {"color": COLOURS["black"], "markersize": 4, "label": "Tie point"}
        axes.plot(ties, [0.02] * len(ties), "^", transform=axes.get_xaxis_transform(), **style)
    title = f"{brief(match.label, 35)} on {brief(match.target, 35)}: {match.grade_in_words}"
    axes.set(title=title, xlabel="Depth (m)")


def _draw_fit(axes: Axes, fit: RecordFit, site: SiteResults) -> None:
    age, target_age = np.array(fit.age), np.array(fit.target_age)
    scale = Scale.of_years(age, site.shown_datum)
    value, target = np.array(fit.value), np.array(fit.target_value)
    _draw_pair(axes, scale.age(age), value, scale.age(target_age), target)
    label = f"{scale.age_label}{', of the gas' * (fit.phase == 'gas')}"
    axes.set(title=f"{brief(fit.label)} (r = {fit.correlation:.2f})", xlabel=label)


def _draw_pair(
    axes: Axes, x: np.ndarray, value: np.ndarray, target_x: np.ndarray, target: np.ndarray
) -> None:
    style: dict[str, Any] = {"color": COLOURS["blue"], "label": "Record"}
    if len(x) > _MAX_DOTS:
        axes.plot(x, value, linewidth=line_width(value), **style)
    else:
        axes.plot(x, value, ".", markersize=3, **style)
    style = {"color": COLOURS["vermilion"], "label": "Target, scaled", "alpha": 0.8}
    axes.plot(target_x, target, linewidth=line_width(target), **style)
    axes.set_ylabel("In the record's units")
    span(axes, x)
