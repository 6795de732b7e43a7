"""Figures of the record, and of what is estimated along with age."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from agescale.report.breaks import gaps, missing_ages, without_a_rate
from agescale.report.dates import dates_of
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import (
    Scale,
    depth_panel,
    estimate,
    legend,
    panel,
    reference_line,
)
from agescale.report.figures.marks import draw_breaks, draw_missing_ages
from agescale.report.labels import capital, count, quantity, units, with_units
from agescale.report.site_results import Array, SiteResults, StoredRun
from agescale.report.style import COLOURS
from agescale.results.ensemble import WATER_PER_ICE

_ESTIMATE = "The median (vermilion) and the 10th to 90th percentile (shaded)."
_WIDTH = " The blue line is the width of that band."
_BY_AGE = "accumulation_by_age"


def _readings(run: StoredRun) -> Array | None:
    """The nodes that have an isotope reading."""
    observed = np.flatnonzero(np.isfinite(run.variables.get("isotope", np.nan)))
    return observed if len(observed) > 1 else None


def _draw_record(axes: Axes, run: StoredRun, observed: Array, x: Array) -> None:
    steps = np.diff(run.depth[observed])
    jumps_above = np.append(0, np.cumsum(gaps(run, run.quantile("age"))))[observed]
    starts = np.flatnonzero((steps > 10 * np.median(steps)) | (np.diff(jumps_above) > 0)) + 1
    x, y = x[observed], run["isotope"][observed]
    pieces = np.insert(x, starts, np.nan), np.insert(y, starts, np.nan)
    axes.plot(*pieces, color=COLOURS["blue"], linewidth=0.6)
    edges = np.concatenate([[0], starts, [len(x)]])
    dotted = edges[:-1][np.diff(edges) == 1] if len(x) > 500 else slice(None)
    axes.plot(x[dotted], y[dotted], ".", color=COLOURS["blue"], ms=2.5)
    stored = run.attributes["isotope"]
    axes.set_ylabel(with_units(capital(quantity(stored)), stored.get("units", "")))
    if run.provenance.archive == "sediment":
        axes.invert_yaxis()  # by custom, so that warm is up as it is for ice


def record(site: SiteResults) -> Drawing | None:
    run = site.main
    if (observed := _readings(run)) is None:
        return None
    figure, axes = depth_panel(run, "", height=3.0)
    _draw_record(axes, run, observed, run.depth)
    caption = f"The {len(observed):,} values that entered the fit, against depth."
    return Drawing(figure, "The isotope record", caption, [])


def dated_record(site: SiteResults) -> Drawing | None:
    run = site.main
    if (observed := _readings(run)) is None:
        return None
    scale = Scale.of_years(run.quantile("age"), site.shown_datum)
    ages = scale.age(run.quantile("age"))
    figure, axes = panel(ages, scale.age_label, "", height=3.0)
    _draw_record(axes, run, observed, ages)
    caption = "The values that entered the fit, each at the median age of its depth."
    return Drawing(figure, "The dated record", caption, [run])


def _axis(run: StoredRun, name: str) -> tuple[float, str, str]:
    """A member variable's factor for drawing, its name and its axis label."""
    stored = run.attributes[name]
    words = capital(quantity(stored, name))
    if stored.get("units") == "m yr-1" and run.provenance.archive != "ice":
        return 1e5, words, f"{words} ({units('cm kyr-1')})"
    return 1, words, with_units(words, stored.get("units", ""))


def _percentiles(run: StoredRun, name: str) -> Array:
    """The 10th, 50th and 90th; NaN for accumulation at a hiatus or in a slump."""
    table = np.array([run.quantile(name, level) for level in (0.1, 0.5, 0.9)], np.float64)
    if name == "accumulation":
        table[:, without_a_rate(run)] = np.nan
    elif name == _BY_AGE:
        ages = run["age_grid"]
        for young, old in missing_ages(run):
            table[:, (ages > young) & (ages < old)] = np.nan
        if without_a_rate(run).any():
            # Near the age of a hiatus or a slump, their rates of almost 0 or ∞ are mixed in.
            real = _percentiles(run, "accumulation")
            table[:, (table[1] < np.nanmin(real) / 2) | (table[2] > 2 * np.nanmax(real))] = np.nan
    return table


def _add_water_equivalent(axes: Axes, run: StoredRun) -> str:
    """Give accumulation of ice a second axis, and return the caption's sentence for it."""
    if "ice equivalent" not in run.attributes["accumulation"].get("long_name", ""):
        return ""
    water = WATER_PER_ICE
    to_water, to_ice = partial(np.multiply, water), partial(np.multiply, 1 / water)
    right = axes.secondary_yaxis("right", functions=(to_water, to_ice))
    right.set_ylabel(with_units("Water equivalent", run.attributes["accumulation"]["units"]))
    low, median, high = (f"{water * rates[0]:.3g}" for rates in _percentiles(run, "accumulation"))
    return (
        f" The right axis is in water equivalent, {water:g} of the ice's; at the top of the core "
        f"that is {median} m a year ({low} to {high})."
    )


def _draw_estimate(
    axes: Axes,
    run: StoredRun,
    name: str,
    x: Array,
    factor: float,
    colour: str = "vermilion",
    of: str = "",
) -> None:
    low, median, high = factor * _percentiles(run, name)
    estimate(axes, x, median, (low, high), colour, of)


def _draw_width(axes: Axes, run: StoredRun, name: str, x: Array, factor: float) -> None:
    low, _, high = factor * _percentiles(run, name)
    axes.plot(x, high - low, color=COLOURS["blue"], lw=0.6, label="Width of that band")


def by_depth(site: SiteResults, name: str) -> Drawing | None:
    run = site.main
    if f"{name}_quantile" not in run:
        return None
    factor, words, label = _axis(run, name)
    figure, axes = depth_panel(run, label)
    _draw_estimate(axes, run, name, run.depth, factor)
    caption = _ESTIMATE
    if name == "accumulation":
        _draw_width(axes, run, name, run.depth, factor)
        caption += _WIDTH + _add_water_equivalent(axes, run) + draw_breaks(axes, run)
    for other in site.references:
        if name in other.profiles:
            caption += reference_line(axes, other, other.depth, factor * other.profiles[name])
    if name in ("accumulation", "thinning"):
        axes.set_ylim(bottom=0)
    legend(figure)
    return Drawing(figure, f"{words.partition(',')[0]} against depth", caption, [run])


def accumulation_by_age(site: SiteResults) -> Drawing | None:
    run = site.main
    if f"{_BY_AGE}_quantile" not in run:
        return None
    factor, words, label = _axis(run, "accumulation")
    scale = Scale.of_years(run["age_grid"], site.shown_datum)
    ages = scale.age(run["age_grid"])
    figure, axes = panel(ages, scale.age_label, label)
    _draw_estimate(axes, run, _BY_AGE, ages, factor)
    _draw_width(axes, run, _BY_AGE, ages, factor)
    caption = f"{_ESTIMATE} They include the uncertainty of which depth has a given age.{_WIDTH}"
    caption += _add_water_equivalent(axes, run) + draw_missing_ages(axes, run, scale)
    for other in site.references:
        if {"age", "accumulation"} <= set(other.profiles):
            x, y = scale.age(other.profiles["age"]), factor * other.profiles["accumulation"]
            caption += reference_line(axes, other, x, y)
    axes.set_ylim(bottom=0)
    legend(figure)
    return Drawing(figure, f"{words.partition(',')[0]} against age", caption, [run])


def withheld_accumulation(site: SiteResults) -> Drawing | None:
    run, full = site.withheld, site.main
    if run is None or any(f"{_BY_AGE}_quantile" not in each for each in (run, full)):
        return None
    factor, words, label = _axis(run, "accumulation")
    ages = np.concatenate([run["age_grid"], full["age_grid"]])
    scale = Scale.of_years(ages, site.shown_datum)
    figure, axes = panel(scale.age(ages), scale.age_label, label)
    without = f"ithout {count(int(dates_of(run).withheld.sum()), 'tie point')}"
    for each, colour, name in (
        (full, "grey", "With all tie points"),
        (run, "vermilion", f"W{without}"),
    ):
        _draw_estimate(axes, each, _BY_AGE, scale.age(each["age_grid"]), factor, colour, name)
    axes.set_ylim(bottom=0)
    legend(figure)
    caption = (
        f"Medians (solid) and the 10th to 90th percentile (shaded) against age, w{without} "
        "(vermilion) and with all of them (grey)."
    )
    caption += _add_water_equivalent(axes, full)
    title = f"{words.partition(',')[0]} with tie points withheld"
    return Drawing(figure, title, caption, [run, full])


FIGURES = [
    SiteFigure("fig01_isotopes", "inputs", record),
    SiteFigure("dated_record", "chronology", dated_record),
    SiteFigure("fig06_thinning", "chronology", partial(by_depth, name="thinning")),
    SiteFigure("fig07_accumulation", "chronology", partial(by_depth, name="accumulation")),
    SiteFigure("fig08_accumulation_by_age", "chronology", accumulation_by_age),
    SiteFigure("ice_volume", "chronology", partial(by_depth, name="ice_volume")),
    SiteFigure("fig11_withheld_accumulation", "withheld", withheld_accumulation),
]
