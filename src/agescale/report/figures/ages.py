"""Figures of age and its uncertainty against depth."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from agescale.report.breaks import between_gaps, broken, gaps
from agescale.report.dates import dates_of
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import (
    PANEL_SIZE,
    Scale,
    depth_panel,
    estimate,
    from_zero,
    label_depth_panel,
    legend,
    line,
    reference_line,
    shade,
    span,
)
from agescale.report.figures.marks import DateMarks, draw_breaks
from agescale.report.labels import brief, count, metres, years
from agescale.report.previous import movement
from agescale.report.site_results import Array, Reference, SiteResults, StoredRun
from agescale.report.style import COLOURS, CYCLE, PAGE_WIDTH, new_figure

BAND = "its 10th to 90th percentile"


def _with_ages(site: SiteResults) -> list[Reference]:
    return [reference for reference in site.references if "age" in reference.profiles]


def draw_age(axes: Axes, site: SiteResults, scale: Scale | None = None) -> str:
    """Draw the main run's ages, in `scale` or in units that suit, and return the caption."""
    run = site.main
    scale = scale or Scale.of_years(run.quantile("age"), site.shown_datum)
    label_depth_panel(axes, run, scale.age_label)
    span(axes, np.append(run.depth, dates_of(run).depth))  # a rejected date may lie beyond the core
    median, (low, high) = run.quantile("age"), run.band("age")
    blank = gaps(run, median), gaps(run, low, high), gaps(run, low), gaps(run, high)
    estimate(axes, run.depth, scale.age(median), (scale.age(low), scale.age(high)), blank=blank)
    marks = DateMarks(axes, run, scale, from_median=False)
    caption = f"The median age (vermilion) and {BAND} (shaded)." + marks.draw_firm()
    for other in _with_ages(site):
        caption += reference_line(axes, other, other.depth, scale.age(other.profiles["age"]))
    caption += marks.draw_loose() + draw_breaks(axes, run)
    if scale.datum.sign < 0:
        axes.yaxis.set_inverted(True)  # older is up, as in the figures of differences
    return caption


def age(site: SiteResults) -> Drawing:
    figure, axes = new_figure(size=(PAGE_WIDTH, 4.2))
    caption = draw_age(axes, site)
    legend(figure)
    return Drawing(figure, "Age against depth", caption, [site.main])


def _around_median(
    axes: Axes, run: StoredRun, mass: float = 0.8, scale: Scale | None = None
) -> Scale:
    scale = scale or Scale.of_years(5 * _drawn_width(run, mass))
    label_depth_panel(axes, run, f"Age minus the median ({scale.units})")
    _band_around_median(axes, run, scale, mass)
    return scale


def _band_around_median(axes: Axes, run: StoredRun, scale: Scale, mass: float = 0.8) -> None:
    median, edges = run.quantile("age"), run.band("age", mass)
    low, high = (scale.factor * (edge - median) for edge in edges)
    of_band = gaps(run, median, *edges)
    if mass == 0.8:
        blank = (gaps(run, median), of_band, of_band, of_band)
        estimate(axes, run.depth, 0 * low, (low, high), blank=blank)
    else:
        depth, low, high = (broken(values, of_band) for values in (run.depth, low, high))
        shade(axes, depth, low, high, "vermilion", f"{mass:.0%} band")
        axes.axhline(0, color=COLOURS["vermilion"], label="Median")


def _departure(axes: Axes, run: StoredRun, scale: Scale, other: Reference) -> str:
    difference = other.profiles["age"] - run.at(other.depth, run.quantile("age"))
    sentence = reference_line(axes, other, other.depth, scale.factor * difference)
    if not sentence:
        return ""
    worst = np.nanargmax(np.abs(difference))
    where = f"{years(abs(difference[worst]))}, at {metres(other.depth[worst])}"
    return f"{sentence} It departs from the median by at most {where}."


def _drawn_width(run: StoredRun, mass: float = 0.8) -> Array:
    """Of the band; NaN where it would span a hiatus."""
    edges = run.band("age", mass)
    return np.where(between_gaps(gaps(run, *edges)), np.nan, np.ptp(edges, axis=0))


def draw_age_difference(axes: Axes, site: SiteResults, scale: Scale | None = None) -> str:
    """As `draw_age`, less the median."""
    run = site.main
    scale = _around_median(axes, run, scale=scale)
    marks = DateMarks(axes, run, scale, from_median=True)
    caption = "The 10th to 90th percentile of age (shaded), less the median; older is up."
    caption += marks.draw_firm()
    # A rival solution can lie so far off that the band would shrink to a line.
    others = [other for other in _with_ages(site) if other.kind != "rival"]
    caption += "".join(_departure(axes, run, scale, other) for other in others)
    caption += marks.cut_flare(_drawn_width(run))
    return caption + marks.draw_loose() + draw_breaks(axes, run)


def age_difference(site: SiteResults) -> Drawing:
    figure, axes = new_figure(size=PANEL_SIZE)
    caption = draw_age_difference(axes, site)
    legend(figure)
    return Drawing(figure, "Uncertainty of age", caption, [site.main])


def _beside_full_run(axes: Axes, site: SiteResults, run: StoredRun, scale: Scale) -> str:
    """Draw the main run, the tie points and any truth, less the median of `run`."""
    full = site.main
    for level in (0.5, 0.1, 0.9):
        style = ("-", 1.1, "With all tie points") if level == 0.5 else (":", 0.8, "")
        y = scale.factor * (full.at(run.depth, full.quantile("age", level)) - run.quantile("age"))
        axes.plot(run.depth, y, style[0], color="0.4", linewidth=style[1], label=style[2])
    sentences = DateMarks(axes, run, scale, from_median=True).draw_firm()
    truths = [other for other in _with_ages(site) if other.kind == "truth"]
    return sentences + "".join(_departure(axes, run, scale, truth) for truth in truths)


def withheld_age(site: SiteResults) -> Drawing | None:
    if (run := site.withheld) is None or not len(ties := dates_of(run)):
        return None
    withheld = int(ties.withheld.sum())
    held = int(run.within_band(ties.depth, ties.age)[ties.withheld].sum())
    caption = (
        f"The 10th to 90th percentile of age (shaded) without {count(withheld, 'tie point')}, and "
        "the median (grey) and percentiles (grey, dotted) with all of them, each less the median "
        f"without them. The band holds {held} of the {withheld} withheld."
    )
    figure, axes = new_figure(size=PANEL_SIZE)
    scale = _around_median(axes, run)
    caption += _beside_full_run(axes, site, run, scale)
    top, bottom = run.depth[[0, -1]]
    unheld = bottom - run.used_tie_depths().max(initial=top)
    if 0 < unheld < (bottom - top) / 8:
        grid = figure.add_gridspec(1, 2, width_ratios=(2, 1))
        axes.set_subplotspec(grid[0])
        detail = figure.add_subplot(grid[1], sharey=axes, xlabel="Depth (m)")
        _band_around_median(detail, run, scale)
        _beside_full_run(detail, site, run, scale)
        detail.set_xlim(bottom - 1.3 * unheld, bottom + 0.05 * unheld)
        detail.tick_params(labelleft=False)
        caption += " The right panel enlarges the bottom of the core."
    legend(figure)
    return Drawing(figure, "Age with tie points withheld", caption, [run, site.main])


def members(site: SiteResults) -> Drawing:
    run = site.main
    figure, axes = new_figure(size=PANEL_SIZE)
    scale = _around_median(axes, run, 0.95)
    sample = run.sample_members()
    median = run.quantile("age")
    looks = [("blue", 0.9, "One member"), *[("sky", 0.4, "Other members")] * (len(sample) - 1)]
    for member, (colour, width, label) in reversed(list(zip(sample, looks, strict=True))):
        y, blank = scale.factor * (member - median), gaps(run, member, median)
        line(axes, run.depth, y, blank, color=COLOURS[colour], linewidth=width, label=label)
    caption = (
        f"{len(sample)} of the {run.member_count:,} members (blue) in the 95% band (shaded), "
        "less the median. Each member is one possible age scale, and is rougher than the median: "
        "use the members for durations and rates."
    )
    marks = DateMarks(axes, run, scale, from_median=True)
    caption += marks.draw_firm() + marks.cut_flare(_drawn_width(run, 0.95)) + draw_breaks(axes, run)
    legend(figure)
    return Drawing(figure, "Members of the ensemble", caption, [run])


def band_width(site: SiteResults) -> Drawing:
    widths = {name: _drawn_width(run) for name, run in site.runs.items()}
    scale = Scale.of_years(np.concatenate(list(widths.values())))
    figure, axes = depth_panel(site.main, f"Width of the 80% band ({scale.units})")
    span(axes, np.concatenate([run.depth for run in site.runs.values()]))
    looks = zip(site.runs.values(), cycle(CYCLE), cycle(("-", "--", "-.", ":")), strict=False)
    for run, colour, dashes in looks:
        label = f"Run {brief(run.name)}"
        y, blank = scale.factor * widths[run.name], gaps(run, *run.band("age"))
        line(axes, run.depth, y, blank, dashes, color=colour, label=label)
    caption = "The 90th percentile of age minus the 10th." + draw_breaks(axes, site.main)
    if len(ties := site.main.used_tie_depths()):
        top, place = np.full(len(ties), 0.98), axes.get_xaxis_transform()
        axes.plot(ties, top, "k|", ms=6, mew=0.6, transform=place, label="Tie points")
        caption += " Ticks mark the depths of the tie points."
    from_zero(axes, scale.factor * np.concatenate(list(widths.values())))
    legend(figure)
    return Drawing(figure, "Width of the band", caption, list(site.runs.values()))


def relative_error(site: SiteResults) -> Drawing | None:
    run = site.main
    if "age_sd_relative" not in run:
        return None
    figure, axes = depth_panel(run, "Standard deviation of age (yr)")
    axes.plot(run.depth, run["age_sd"], color=COLOURS["vermilion"], label="Absolute")
    relative = run["age_sd_relative"]
    axes.plot(run.depth, relative, "--", color=COLOURS["blue"], label="On the reference scale")
    from_zero(axes, np.append(run["age_sd"], relative))
    legend(figure)
    caption = (
        "The absolute error (vermilion) includes that of the reference scale, and is the one in "
        "every band. The relative error (blue, dashed) leaves it out: use it only to compare with "
        "records on the same scale."
    )
    return Drawing(figure, "Absolute and relative error", caption, [run])


def change(site: SiteResults) -> Drawing | None:
    run = site.main
    if (moved := movement(run)) is None or len(moved.depth) < 2:
        return None
    before, now = moved.before - moved.before[1], moved.now - moved.before[1]
    in_a_jump = run.depth[between_gaps(gaps(run, *run.band("age")))]
    for percentiles in (before, now):
        percentiles[:, np.isin(moved.depth, in_a_jump)] = np.nan
    scale = Scale.of_years(10 * np.concatenate([before, now]))
    figure, axes = depth_panel(run, f"Age minus the previous median ({scale.units})")
    for percentiles, colour, name in ((before, "grey", "Previous"), (now, "vermilion", "This")):
        low, median, high = scale.factor * percentiles
        estimate(axes, moved.depth, median, (low, high), colour, f"{name} result")
    breaks = draw_breaks(axes, run)
    legend(figure)
    caption = (
        f"The median and {BAND} now (vermilion) and in the result of {moved.previous.written} "
        f"(grey), less the previous median.{breaks}"
    )
    return Drawing(figure, "Change since the previous result", caption, [run])


# A number in a name is that of the same figure in Nakano et al. (2016).
FIGURES = [
    SiteFigure("fig04_age", "chronology", age),
    SiteFigure("fig05_age_uncertainty", "chronology", age_difference),
    SiteFigure("members", "chronology", members),
    SiteFigure("band_width", "chronology", band_width),
    SiteFigure("relative_error", "chronology", relative_error),
    SiteFigure("fig10_withheld_age", "withheld", withheld_age),
    SiteFigure("change", "change", change),
]
