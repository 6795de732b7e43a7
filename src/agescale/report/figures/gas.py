"""Figures of the enclosed air: Δage, and the gas age with its own dates."""

import numpy as np

from agescale.report.breaks import gaps
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import (
    Scale,
    depth_panel,
    estimate,
    from_zero,
    legend,
    span,
)
from agescale.report.figures.marks import DateMarks, draw_breaks
from agescale.report.labels import metres, years
from agescale.report.site_results import SiteResults
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure


def delta_age(site: SiteResults) -> Drawing | None:
    run = site.main
    if (gas := run.gas_age()) is None:
        return None
    figure, axes = depth_panel(run, "Δage: ice age minus gas age (yr)")
    blank = gaps(run, *run.band("age"))
    caption = "How much older the ice is than the air that it encloses"
    if "delta_age_quantile" in run:
        median, band = run.quantile("delta_age"), run.band("delta_age")
        estimate(axes, run.depth, median, band, blank=(blank,) * 4)
        most = np.nanargmax(median)
        caption += (
            ": the median (vermilion) and the 10th to 90th percentile (shaded), taken within each "
            f"member. It is greatest at {metres(run.depth[most])}, {years(median[most])} "
            f"({years(band[0][most])} to {years(band[1][most])})."
        )
    else:
        axes.plot(run.depth, run.quantile("age") - gas, label="Difference of the medians")
        caption += ", as the difference of their medians."
    caption += draw_breaks(axes, run)
    legend(figure)
    return Drawing(figure, "Δage", caption, [run])


def gas_age(site: SiteResults) -> Drawing | None:
    run = site.main
    if (gas := run.gas_age()) is None:
        return None
    figure, (upper, lower) = new_figure(2, size=(PAGE_WIDTH, 4.8), sharex=True)
    span(lower, run.depth)
    low, high = (edge - gas for edge in run.band("gas_age"))
    scale = Scale.of_years(5 * (high - low))
    band, blank = (scale.factor * low, scale.factor * high), gaps(run, *run.band("gas_age"))
    estimate(upper, run.depth, 0 * gas, band, "blue", blank=(blank,) * 4)
    upper.set(title="(a)", ylabel=f"Gas age minus its median ({scale.units})")
    marks = DateMarks(upper, run, scale, from_median=True, gas=True)
    caption = "(a) The 10th to 90th percentile of gas age (shaded), less the median."
    caption += marks.draw_firm() + marks.cut_flare(high - low) + marks.draw_loose()
    lower.plot(run.depth, run["age_sd"], color=COLOURS["vermilion"], label="σ of ice age")
    lower.plot(run.depth, run["gas_age_sd"], "--", color=COLOURS["blue"], label="σ of gas age")
    lower.set(title="(b)", xlabel="Depth (m)", ylabel="Standard deviation (yr)")
    from_zero(lower, np.concatenate([run["age_sd"], run["gas_age_sd"]]))
    legend(figure)
    caption += " (b) The standard deviation of each age."
    return Drawing(figure, "Age of the enclosed air", caption, [run])


FIGURES = [
    SiteFigure("delta_age", "chronology", delta_age),
    SiteFigure("gas_age", "chronology", gas_age),
]
