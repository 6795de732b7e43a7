"""The figure of each tuned record against its target."""

from typing import Any

import numpy as np

from agescale.age_model.diagnostics import read_diagnostics
from agescale.report.drawing import Drawing
from agescale.report.figures.elements import legend, line_width, span
from agescale.report.labels import brief
from agescale.report.site_results import SiteResults
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure

_MAX_DOTS = 1000  # a record with more samples is drawn as a line


def records_on_targets(site: SiteResults) -> Drawing | None:
    run = site.main
    path = run.path.with_name("diagnostics.json")
    if not run.provenance.configuration.get("tuning") or not path.is_file():
        return None
    summary = read_diagnostics(path).tuning
    if summary is None:
        return None
    size = (PAGE_WIDTH, 0.8 + 2.2 * len(summary.records))
    figure, panels = new_figure(len(summary.records), size=size, squeeze=False)
    for axes, fit in zip(panels[:, 0], summary.records, strict=True):
        age, value, target = map(np.array, (fit.age, fit.value, fit.target_value))
        scale, unit = (1000, "ka") if np.abs(age).max() > 20_000 else (1, "yr")
        style: dict[str, Any] = {"color": COLOURS["blue"], "label": "Record"}
        if len(age) > _MAX_DOTS:
            axes.plot(age / scale, value, linewidth=line_width(value), **style)
        else:
            axes.plot(age / scale, value, ".", markersize=3, **style)
        style = {"color": COLOURS["vermilion"], "label": "Target, scaled", "alpha": 0.8}
        axes.plot(np.array(fit.target_age) / scale, target, linewidth=line_width(target), **style)
        axes.set_title(f"{brief(fit.label)} (r = {fit.correlation:.2f})", parse_math=False)
        axes.set_xlabel(f"{'Gas age' if fit.phase == 'gas' else 'Age'} ({unit} before 1950)")
        axes.set_ylabel("In the record's units")
        span(axes, age / scale)
    legend(figure)
    caption = (
        "Each record on the ages of the main solution, with slope × target + offset. Tuning makes "
        "the two alike, so their likeness is no test of the ages."
    )
    return Drawing(figure, "Tuned records and their targets", caption, [run])
