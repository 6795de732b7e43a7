"""The figures of Carson et al. (2019), for any sediment core."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agescale.methods.sediment.read_results import BayesFactor, ModelRun
from agescale.report.figures.elements import legend, parameter_label, shade, wrapped
from agescale.report.labels import brief, capital, quantity
from agescale.report.site_results import Array, StoredRun
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure
from agescale.results.netcdf import open_raw

_COLOURS = {"forced": "vermilion", "unforced": "blue"}
Curves = Mapping[str, tuple[Array, Array]]


def priors_and_posteriors(runs: Sequence[ModelRun]) -> Figure:
    fullest = max(runs, key=lambda each: len(each.run.parameters)).run.parameters
    figure, grid = new_figure(math.ceil(len(fullest) / 4), 4, (PAGE_WIDTH, 7.2))
    for spare in grid.flat[len(fullest) :]:
        spare.remove()
    for axes, (name, parameter) in zip(grid.flat, fullest.items(), strict=False):
        prior = np.asarray(parameter.prior)
        drawn = {r.model: r.run.parameters[name].draws for r in runs if name in r.run.parameters}
        ends = np.array([np.quantile(x, (0.002, 0.998)) for x in drawn.values()])
        ends = np.append(ends, np.quantile(prior, (0.02, 0.9)))
        for model, draws in drawn.items():
            heights, edges = np.histogram(draws, 16, density=True)
            colour, label = COLOURS[_COLOURS[model]], f"{model.capitalize()} model"
            axes.stairs(heights, edges, fill=True, color=colour, alpha=0.5, label=label)
        # Bins of equal probability give a smooth curve that stops at the prior's bounds.
        edges = np.quantile(prior, [0, 0.02, *np.linspace(0.08, 0.92, 8), 0.98, 1])
        middles = (edges[1:] + edges[:-1]) / 2
        heights = np.histogram(prior, edges, density=True)[0]
        axes.plot(middles, heights, "--", color="0.3", linewidth=0.9, label="Prior")
        if (truth := parameter.attributes.get("true_value")) is not None:
            axes.axvline(truth, color="black", linewidth=0.9, label="Truth")
            ends = np.append(ends, truth)
        margin = 0.03 * np.ptp(ends)
        axes.set_xlim(ends.min() - margin, ends.max() + margin)
        axes.xaxis.label.set(**parameter_label(parameter))
        axes.xaxis.labelpad = 1
        axes.set_title(wrapped(capital(quantity(parameter.attributes)), 28), fontsize=7.5, y=1)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], min_n_ticks=2))
        axes.yaxis.set_visible(False)
        axes.spines.left.set_visible(False)
    legend(figure)
    return figure


def ages_less_trend(runs: Sequence[ModelRun], others: Curves) -> Figure:
    """`others` are age scales, as depth and age."""
    main = runs[0].run
    figure, (record, axes) = new_figure(2, 1, (PAGE_WIDTH, 4.8), sharex=True, height_ratios=[1, 2])
    read = np.isfinite(main["isotope"])
    record.plot(main.depth[read], main["isotope"][read], color="black", linewidth=0.7)
    record.set_ylabel("δ¹⁸O (‰)")
    record.invert_yaxis()
    ends = main.depth[[0, -1]], main.quantile("age")[[0, -1]]

    def residual(depth: Array, age: Array) -> Array:
        return (age - np.interp(depth, *ends)) / 1e3

    for each in runs[::-1]:
        colour, depth = _COLOURS[each.model], each.run.depth
        low, high = (residual(depth, edge) for edge in each.run.band("age", 0.95))
        shade(axes, depth, low, high, colour, f"{each.model.capitalize()} model, 95%")
        median = residual(depth, each.run.quantile("age"))
        axes.plot(depth, median, color=COLOURS[colour], linewidth=0.7)
    for label, (depth, age) in others.items():
        inside = (depth >= main.depth[0]) & (depth <= main.depth[-1])
        y = residual(depth, age)[inside]
        axes.plot(depth[inside], y, color="black", linewidth=0.9, label=brief(label))
    ties = main["tie_depth"], residual(main["tie_depth"], main["tie_age"])
    axes.errorbar(*ties, main["tie_sigma"] / 1e3, fmt="x", color="black", label="Dates, ±1σ")
    axes.set(xlabel="Depth (m)", ylabel="Age minus a linear trend (kyr)")
    axes.margins(x=0.01)
    legend(figure)
    return figure


def _against_age(axes: Axes, run: StoredRun, name: str, colour: str, standard: bool) -> Array:
    """Draw the 95% band of a state, with each member at its own ages. Returns the ages (kyr)."""
    file, _ = open_raw(run.path)
    with file:
        ages, states = file["age"][:] / 1e3, file[name][:]
    grid = np.linspace(np.median(ages[:, 0]), np.median(ages[:, -1]), 800)
    members = np.array([np.interp(grid, *member) for member in zip(ages, states, strict=True)])
    if standard:
        members = (members - members.mean(1, keepdims=True)) / members.std(1, keepdims=True)
    low, median, high = np.quantile(members, (0.025, 0.5, 0.975), axis=0)
    shade(axes, grid, low, high, colour, "95% band")
    axes.plot(grid, median, color=COLOURS[colour], linewidth=0.7, label="Median")
    axes.set_xlim(grid[0], grid[-1])
    return grid


def climate(main: ModelRun, stacks: Curves) -> Figure:
    """`stacks` are δ18O against age in kyr. Beside them, every curve has mean 0 and variance 1."""
    run, colour = main.run, _COLOURS[main.model]
    figure, panels = new_figure(2, 1, (PAGE_WIDTH, 4.6), sharex=True, height_ratios=[3, 2])
    labels = ("Normalised ice volume" if stacks else "Ice volume, X₁", "Switch, X₂")
    for axes, name, label in zip(panels, ("ice_volume", "switch"), labels, strict=True):
        grid = _against_age(axes, run, name, colour, bool(stacks) and name == "ice_volume")
        if f"true_{name}" in run:
            truth = run["true_age"] / 1e3, run[f"true_{name}"]
            axes.plot(*truth, ".", color="black", markersize=2, label="Truth")
        axes.set_ylabel(label)
    styles = (("black", "-"), (COLOURS["blue"], "--"))
    for (label, stack), (ink, dashes) in zip(stacks.items(), styles, strict=False):
        value = np.interp(grid, *stack)
        value = (value - value.mean()) / value.std()
        panels[0].plot(grid, value, dashes, color=ink, linewidth=0.8, label=f"{label} stack")
    panels[1].set_xlabel("Age (kyr before 1950)")
    legend(figure)
    return figure


def bayes_factors(
    joint: Mapping[str, BayesFactor],
    fixed: Mapping[str, Sequence[BayesFactor]],
    published: Mapping[str, tuple[float, Sequence[float]]],
) -> Figure:
    """A row for each core. `published` holds the paper's ln factors, joint and at fixed ages."""
    figure, axes = new_figure(size=(PAGE_WIDTH, 1.2 + 0.6 * len(joint)))
    axes.axvline(0, color=COLOURS["grey"], linewidth=0.7)
    for row, (core, factor) in enumerate(joint.items()):
        for factors, marker, colour, label in (
            (fixed.get(core, []), "o", "blue", "Ages fixed at a draw"),
            ([factor], "D", "vermilion", "Ages estimated jointly"),
        ):
            if factors:
                x, error = [f.log for f in factors], [2 * f.error for f in factors]
                y = np.full(len(x), row - 0.14 if core in published else row)
                style = {"fmt": marker, "color": COLOURS[colour], "ms": 4.5, "label": label}
                axes.errorbar(x, y, xerr=error, linewidth=0.9, **style)
        if core in published:
            whole, draws = published[core]
            style = {"color": "0.3", "fillstyle": "none", "ms": 4.5}
            axes.plot(whole, row + 0.14, "D", label="Paper, jointly", **style)
            if core in fixed and draws:
                axes.plot(draws, [row + 0.14] * len(draws), "o", label="Paper, fixed", **style)
    axes.set_yticks(range(len(joint)), [brief(core, 30) for core in joint])
    axes.set(ylim=(len(joint) - 0.5, -0.5), xlabel="ln Bayes factor, forced over unforced (±2σ)")
    legend(figure)
    return figure
