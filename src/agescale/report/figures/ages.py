"""Figures of age and its uncertainty against depth."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import (
    PANEL_SIZE,
    Scale,
    depth_panel,
    estimate,
    flares,
    label_depth_panel,
    legend,
    reference_line,
    shade,
    span,
    tie_marks,
)
from agescale.report.labels import brief, count, metres, years
from agescale.report.previous import movement
from agescale.report.site_results import Array, Reference, SiteResults, StoredRun
from agescale.report.style import COLOURS, CYCLE, PAGE_WIDTH, new_figure
from agescale.results.misfit import residuals

BAND = "its 10th to 90th percentile"


def _with_ages(site: SiteResults) -> list[Reference]:
    return [reference for reference in site.references if "age" in reference.profiles]


def draw_age(axes: Axes, site: SiteResults, scale: Scale | None = None) -> str:
    """Draw the main run's ages, in `scale` or in units that suit, and return the caption."""
    run = site.main
    scale = scale or Scale.of_years(run.quantile("age"))
    label_depth_panel(axes, run, scale.age_label)
    low, high = run.band("age")
    median = scale.factor * run.quantile("age")
    estimate(axes, run.depth, median, (scale.factor * low, scale.factor * high))
    caption = f"The median age (vermilion) and {BAND} (shaded)."
    caption += tie_marks(axes, run, scale, from_median=False)
    for other in _with_ages(site):
        caption += reference_line(axes, other, other.depth, scale.factor * other.profiles["age"])
    return caption


def age(site: SiteResults) -> Drawing:
    figure, axes = new_figure(size=(PAGE_WIDTH, 4.2))
    caption = draw_age(axes, site)
    legend(figure)
    return Drawing(figure, "Age against depth", caption, [site.main])


def _around_median(
    axes: Axes, run: StoredRun, mass: float = 0.8, scale: Scale | None = None
) -> Scale:
    scale = scale or Scale.of_years(5 * np.ptp(run.band("age", mass), axis=0))
    label_depth_panel(axes, run, f"Age minus the median ({scale.units})")
    _band_around_median(axes, run, scale, mass)
    return scale


def _band_around_median(axes: Axes, run: StoredRun, scale: Scale, mass: float = 0.8) -> None:
    low, high = (scale.factor * (edge - run.quantile("age")) for edge in run.band("age", mass))
    if mass == 0.8:
        estimate(axes, run.depth, 0 * low, (low, high))
    else:
        shade(axes, run.depth, low, high, "vermilion", f"{mass:.0%} band")
        axes.axhline(0, color=COLOURS["vermilion"], label="Median")


def _departure(axes: Axes, run: StoredRun, scale: Scale, other: Reference) -> str:
    difference = other.profiles["age"] - run.at(other.depth, run.quantile("age"))
    sentence = reference_line(axes, other, other.depth, scale.factor * difference)
    if not sentence:
        return ""
    worst = np.nanargmax(np.abs(difference))
    where = f"{years(abs(difference[worst]))}, at {metres(other.depth[worst])}"
    return f"{sentence} It departs from the median by at most {where}."


def _cut_flare(axes: Axes, run: StoredRun, scale: Scale, mass: float = 0.8) -> str:
    """Let a flaring band leave the frame, and return the caption's sentence for that."""
    width = np.ptp(run.band("age", mass), axis=0)
    if not flares(width):
        return ""
    reach = 1.5 * np.quantile(width, 0.9)
    if ties := residuals(run):
        ends = np.abs(ties.residual) + ties.sigma
        reach = np.nanmax(1.05 * ends[~ties.gas], initial=reach)
    if reach > width.max() / 2:
        return ""
    axes.set_ylim(-scale.factor * reach, scale.factor * reach)
    widest = f"{years(width.max())} wide at {metres(run.depth[width.argmax()])}"
    return f" The band leaves the frame: it is {widest}."


def _from_zero(axes: Axes, sizes: Array) -> None:
    """Start the axis at zero, unless a flare calls for a logarithmic one."""
    if flares(sizes):
        axes.set(yscale="log", ylim=(max(np.nanmin(sizes), np.nanmax(sizes) / 1e4), None))
    else:
        axes.set_ylim(0, 1.1 * np.nanmax(sizes) or 1)


def draw_age_difference(axes: Axes, site: SiteResults, scale: Scale | None = None) -> str:
    """As `draw_age`, less the median."""
    run = site.main
    scale = _around_median(axes, run, scale=scale)
    caption = "The 10th to 90th percentile of age (shaded), less the median."
    caption += tie_marks(axes, run, scale, from_median=True)
    # A rival solution can lie so far off that the band would shrink to a line.
    others = [other for other in _with_ages(site) if other.kind != "rival"]
    caption += "".join(_departure(axes, run, scale, other) for other in others)
    return caption + _cut_flare(axes, run, scale)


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
    sentences = tie_marks(axes, run, scale, from_median=True)
    truths = [other for other in _with_ages(site) if other.kind == "truth"]
    return sentences + "".join(_departure(axes, run, scale, truth) for truth in truths)


def withheld_age(site: SiteResults) -> Drawing | None:
    if (run := site.withheld) is None or (ties := residuals(run)) is None:
        return None
    withheld = int((~ties.used).sum())
    held = int(run.within_band(ties.depth, ties.value)[~ties.used].sum())
    caption = (
        f"The 10th to 90th percentile of age (shaded) without {count(withheld, 'tie point')}, and "
        "the median (grey) and percentiles (grey, dotted) with all of them, each less the median "
        f"without them. The band holds {held} of the {withheld} withheld."
    )
    figure, axes = new_figure(size=PANEL_SIZE)
    scale = _around_median(axes, run)
    caption += _beside_full_run(axes, site, run, scale)
    top, bottom = run.depth[[0, -1]]
    unheld = bottom - ties.depth[ties.used].max(initial=top)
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
    first, *others = scale.factor * (sample - run.quantile("age"))
    for member in others:
        axes.plot(run.depth, member, color=COLOURS["sky"], linewidth=0.4, label="Other members")
    axes.plot(run.depth, first, color=COLOURS["blue"], linewidth=0.9, label="One member")
    caption = (
        f"{len(sample)} of the {run.member_count:,} members (blue) in the 95% band (shaded), "
        "less the median. Each member is one possible age scale, and is rougher than the median: "
        "use the members for durations and rates."
    )
    caption += tie_marks(axes, run, scale, from_median=True) + _cut_flare(axes, run, scale, 0.95)
    legend(figure)
    return Drawing(figure, "Members of the ensemble", caption, [run])


def band_width(site: SiteResults) -> Drawing:
    widths = {name: np.ptp(run.band("age"), axis=0) for name, run in site.runs.items()}
    scale = Scale.of_years(np.concatenate(list(widths.values())))
    figure, axes = depth_panel(site.main, f"Width of the 80% band ({scale.units})")
    span(axes, np.concatenate([run.depth for run in site.runs.values()]))
    looks = zip(site.runs.values(), cycle(CYCLE), cycle(("-", "--", "-.", ":")), strict=False)
    for run, colour, line in looks:
        label = f"Run {brief(run.name)}"
        axes.plot(run.depth, scale.factor * widths[run.name], line, color=colour, label=label)
    caption = "The 90th percentile of age minus the 10th."
    if ties := residuals(site.main):
        top, place = np.full(len(ties.depth), 0.98), axes.get_xaxis_transform()
        axes.plot(ties.depth, top, "k|", ms=6, mew=0.6, transform=place, label="Tie points")
        caption += " Ticks mark the depths of the tie points."
    _from_zero(axes, scale.factor * np.concatenate(list(widths.values())))
    legend(figure)
    return Drawing(figure, "Width of the band", caption, list(site.runs.values()))


def gas_age(site: SiteResults) -> Drawing | None:
    run = site.main
    if (gas := run.gas_age()) is None:
        return None
    figure, (upper, lower) = new_figure(2, size=(PAGE_WIDTH, 4.8), sharex=True)
    span(lower, run.depth)
    upper.plot(run.depth, run.quantile("age") - gas, color=COLOURS["black"])
    upper.set(title="(a)", ylabel="Ice age minus gas age (yr)")
    lower.plot(run.depth, run["age_sd"], color=COLOURS["vermilion"], label="Ice age")
    lower.plot(run.depth, run["gas_age_sd"], "--", color=COLOURS["blue"], label="Gas age")
    lower.set(title="(b)", xlabel="Depth (m)", ylabel="Standard deviation (yr)")
    _from_zero(lower, np.concatenate([run["age_sd"], run["gas_age_sd"]]))
    lower.legend(loc="upper left")
    caption = (
        "(a) Δage: how much older the ice is than the air that it encloses. "
        "(b) The standard deviation of each age."
    )
    return Drawing(figure, "Age of the enclosed air", caption, [run])


def change(site: SiteResults) -> Drawing | None:
    run = site.main
    if (moved := movement(run)) is None or len(moved.depth) < 2:
        return None
    before, now = moved.before - moved.before[1], moved.now - moved.before[1]
    scale = Scale.of_years(10 * np.concatenate([before, now]))
    figure, axes = depth_panel(run, f"Age minus the previous median ({scale.units})")
    for percentiles, colour, name in ((before, "grey", "Previous"), (now, "vermilion", "This")):
        low, median, high = scale.factor * percentiles
        estimate(axes, moved.depth, median, (low, high), colour, f"{name} result")
    legend(figure)
    caption = (
        f"The median and {BAND} now (vermilion) and in the result of {moved.previous.written} "
        "(grey), less the previous median."
    )
    return Drawing(figure, "Change since the previous result", caption, [run])


# A number in a name is that of the same figure in Nakano et al. (2016).
FIGURES = [
    SiteFigure("fig04_age", "chronology", age),
    SiteFigure("fig05_age_uncertainty", "chronology", age_difference),
    SiteFigure("members", "chronology", members),
    SiteFigure("band_width", "chronology", band_width),
    SiteFigure("gas_age", "chronology", gas_age),
    SiteFigure("fig10_withheld_age", "withheld", withheld_age),
    SiteFigure("change", "change", change),
]
