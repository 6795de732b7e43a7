"""Figures of the parameters' posterior."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import legend, parameter_label, wrapped
from agescale.report.labels import (
    capital,
    count,
    decimals_for,
    number,
    quantity,
    superscript,
)
from agescale.report.site_results import Array, SiteResults, StoredParameter, StoredRun
from agescale.report.style import COLOURS, PAGE_WIDTH, new_figure

_PAPERS_PAIRS = (("a", "b"), ("a", "sigma_eta"), ("b", "sigma_eta"))
_TRACE_POINTS = 2000


class _Ticks(ScalarFormatter):
    """Writes a common factor as ×10⁻⁵ rather than 1e-5."""

    def get_offset(self) -> str:
        return f"×10{superscript(str(self.orderOfMagnitude))}" if self.orderOfMagnitude else ""


def _few_ticks(axis: Axis, most: int) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_Ticks())


def _room_for_ticks(parameter: StoredParameter, characters: int) -> int:
    """How many labels fit along an axis that is `characters` long."""
    size = np.abs(parameter.draws).max()
    label = number(size, decimals_for(float(np.ptp(parameter.draws))))
    return int(np.clip(characters // (len(label) + 2), 2, 6))


def _varying(run: StoredRun) -> dict[str, StoredParameter]:
    return {name: parameter for name, parameter in run.parameters.items() if parameter.varies}


def _edges(samples: Sequence[Array], bins: int) -> Array:
    """Bins for all but the outermost 0.1% on each side, so that a long tail hides nothing."""
    low, high = np.transpose([np.quantile(draws, (0.001, 0.999)) for draws in samples])
    return np.histogram_bin_edges(samples[0], bins, (low.min(), high.max()))


def _density(draws: Array, edges: Array) -> Array:
    return np.histogram(draws, edges)[0] / (draws.size * np.diff(edges))


def _bins(parameter: StoredParameter) -> int:
    return int(np.clip(np.sqrt(parameter.draws.size) / 2, 10, 50))


def _marginal_panels(parameters: Sequence[StoredParameter]) -> tuple[Figure, list[Axes]]:
    columns = min(len(parameters), 3 if len(parameters) <= 12 else 4)
    rows = math.ceil(len(parameters) / columns)
    height = 0.4 + 1.7 * rows
    # Fixed margins, since measuring so many panels takes as long as drawing them.
    margins = {"left": 0.06, "right": 0.97, "bottom": 0.5 / height, "top": 1 - 0.75 / height}
    spacing = {"wspace": 0.15, "hspace": 1.1, **margins}
    size = (PAGE_WIDTH, height)
    figure, grid = new_figure(rows, columns, size, layout=None, squeeze=False, gridspec_kw=spacing)
    for spare in grid.flat[len(parameters) :]:
        spare.remove()
    for axes, parameter in zip(grid.flat, parameters, strict=False):
        words = capital(quantity(parameter.attributes))
        axes.set_title(wrapped(words, 104 // columns), fontsize=7.5)
        axes.xaxis.label.set(**parameter_label(parameter))
        _few_ticks(axes.xaxis, _room_for_ticks(parameter, 94 // columns))
        axes.yaxis.set_visible(False)
        axes.spines.left.set_visible(False)
    figure.supylabel("Probability density", x=0.012, fontsize="medium")
    return figure, list(grid.flat[: len(parameters)])


def _mark_known(axes: Axes, parameter: StoredParameter, edges: Array) -> set[str]:
    """Draw the prior and the truth where they are known and near, and name what was drawn."""
    drawn, reach = set(), 0.05 * np.ptp(edges)
    if parameter.prior is not None:
        coarse = np.linspace(edges[0], edges[-1], 13)
        axes.stairs(_density(parameter.prior, coarse), coarse, baseline=None, color="0.35")
        axes.patches[-1].set_label("Prior")
        drawn.add("The grey steps are the prior.")
    for key in ("prior_low", "prior_high"):
        if (
            edges[0] - reach
            <= (limit := parameter.attributes.get(key, np.nan))
            <= edges[-1] + reach
        ):
            axes.axvline(limit, color="0.35", linestyle=":", label="Limit of the prior")
            drawn.add("A dotted line is a limit of the prior.")
    if (truth := parameter.attributes.get("true_value")) is not None:
        axes.axvline(truth, color="black", linestyle="--", linewidth=0.9, label="Truth")
        drawn.add("The dashed line is the value that the core was simulated with.")
    return drawn


def marginals(site: SiteResults) -> Drawing | None:
    if not (parameters := list(_varying(site.main).values())):
        return None
    figure, panels = _marginal_panels(parameters)
    notes: set[str] = set()
    for axes, parameter in zip(panels, parameters, strict=True):
        edges = _edges([parameter.draws], _bins(parameter))
        heights = _density(parameter.draws, edges)
        axes.stairs(
            heights, edges, fill=True, color=COLOURS["vermilion"], alpha=0.7, label="Posterior"
        )
        notes |= _mark_known(axes, parameter, edges)
    legend(figure)
    caption = f"Probability densities from {parameters[0].draws.size:,} draws."
    title = "Posterior of each parameter"
    return Drawing(figure, title, " ".join([caption, *sorted(notes)]), [site.main])


def withheld_marginals(site: SiteResults) -> Drawing | None:
    if (run := site.withheld) is None:
        return None
    if not (parameters := [p for n, p in _varying(site.main).items() if n in run.parameters]):
        return None
    figure, panels = _marginal_panels(parameters)
    withheld = count(int((run["tie_used"] == 0).sum()), "tie point")
    notes: set[str] = set()
    for axes, parameter in zip(panels, parameters, strict=True):
        other = run.parameters[parameter.name].draws
        edges = _edges([parameter.draws, other], _bins(parameter))
        vermilion, blue = COLOURS["vermilion"], COLOURS["blue"]
        heights = _density(parameter.draws, edges)
        axes.stairs(
            heights, edges, fill=True, color=vermilion, alpha=0.5, label="With all tie points"
        )
        axes.stairs(_density(other, edges), edges, color=blue, label=f"Without {withheld}")
        notes |= _mark_known(axes, parameter, edges)
    legend(figure)
    caption = f"Probability densities without {withheld} (blue) and with all of them (vermilion)."
    caption = " ".join([caption, *sorted(notes)])
    return Drawing(figure, "Parameters with tie points withheld", caption, [run, site.main])


def pairs(site: SiteResults) -> Drawing | None:
    parameters = _varying(site.main)
    if len(parameters) < 3:
        return None
    matrix = np.corrcoef([parameter.draws.ravel() for parameter in parameters.values()])
    numbered = combinations(enumerate(parameters), 2)
    correlation = {frozenset((x, y)): matrix[i, j] for (i, x), (j, y) in numbered}
    shown: Sequence[tuple[str, str]] = _PAPERS_PAIRS
    which = "the parameters that link the isotopes to accumulation"
    if not all(frozenset(pair) in correlation for pair in shown):
        every = combinations(parameters, 2)
        shown = sorted(every, key=lambda pair: -abs(correlation[frozenset(pair)]))[:3]
        which = "the three most strongly correlated pairs"
    figure, panels = new_figure(1, 3, (PAGE_WIDTH, 2.4))
    for axes, pair, letter in zip(panels, shown, "abc", strict=True):
        x, y = (parameters[name] for name in pair)
        edges = [_edges([parameter.draws], _bins(parameter)) for parameter in (x, y)]
        counts = np.histogram2d(x.draws.ravel(), y.draws.ravel(), edges)[0].T
        image = axes.imshow(
            np.ma.masked_equal(counts, 0) / counts.max(),
            "viridis_r",
            vmin=0,
            vmax=1,
            origin="lower",
            extent=(*edges[0][[0, -1]], *edges[1][[0, -1]]),
            aspect="auto",
            interpolation="none",
        )
        axes.set_title(f"({letter})  r = {number(correlation[frozenset(pair)], 3)}")
        for axis, parameter in ((axes.xaxis, x), (axes.yaxis, y)):
            axis.label.set(**parameter_label(parameter))
            _few_ticks(axis, _room_for_ticks(parameter, 26) if axis is axes.xaxis else 5)
    figure.colorbar(image, ax=panels, label="Relative density", ticks=[0, 0.5, 1])
    caption = f"Two-dimensional histograms of {which}, with their correlation r."
    return Drawing(figure, "Joint posteriors", caption, [site.main])


def _diagnosis(parameter: StoredParameter) -> str:
    known = parameter.attributes
    lines = [f"R-hat {number(known['r_hat'], 3)}"] if "r_hat" in known else []
    if "ess_bulk" in known:
        lines.append(f"ESS {number(known['ess_bulk'])}")
    return "\n".join(lines)


def _draw_strip(
    axes: Axes, parameter: StoredParameter, x: Array, draws: Array, middle: int
) -> None:
    """The (chain, draw) `draws` within ±0.42 of `middle`, with their extremes and diagnostics."""
    low, high = np.nanmin(draws), np.nanmax(draws)
    y = middle + 0.84 * (draws - (low + high) / 2) / (high - low or 1)
    for start, colour in enumerate(("blue", "orange")):
        axes.plot(x[start::2].ravel(), y[start::2].ravel(), color=COLOURS[colour], lw=0.35)
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center"}
    places = decimals_for(high - low or abs(high))
    for value, offset in ((low, -0.35), (high, 0.35)):
        axes.text(-0.008, middle + offset, number(value, places), ha="right", size=7, **beside)
    name = axes.text(-0.125, middle, "", ha="center", size=8, **beside)
    name.set(**parameter_label(parameter, "\n"))
    axes.text(1.01, middle, _diagnosis(parameter), size=7, **beside)


def traces(site: SiteResults) -> Drawing | None:
    run = site.main
    # The draws of the other methods come in no order that could show anything.
    if run.provenance.method != "particle" or not (parameters := list(run.parameters.values())):
        return None
    chains, length = parameters[0].draws.shape
    every = max(chains * length // _TRACE_POINTS, 1)
    kept = np.arange(0, length, every)
    # A gap after each chain lets one line draw all that have the same colour.
    x = np.arange(chains)[:, None] + 0.5 + np.append(kept / length, np.nan)
    # Each parameter is a strip of one pair of axes, which is far quicker to draw than one for each.
    height = 0.5 + 0.62 * len(parameters)
    figure, axes = new_figure(size=(PAGE_WIDTH, height), layout=None)
    figure.subplots_adjust(left=0.16, right=0.89, bottom=0.45 / height, top=1 - 0.05 / height)
    for row, parameter in enumerate(parameters):
        draws = np.column_stack([parameter.draws[:, kept], np.full(chains, np.nan)])
        _draw_strip(axes, parameter, x, draws, middle=-row)
    axes.set(xlim=(0.5, chains + 0.5), ylim=(0.5 - len(parameters), 0.5), xlabel="Chain")
    axes.yaxis.set_visible(False)
    axes.spines.left.set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    caption = (
        f"{count(chains, 'chain')} of {length:,} draws after burn-in, side by side"
        f"{f'; one draw in {every} is shown' if every > 1 else ''}. Each strip spans the two "
        "values on its left. Chains that have converged look alike and have no trend or flat "
        "stretch. ESS is the effective sample size."
    )
    return Drawing(figure, f"Traces of run {run.name}", caption, [run])


FIGURES = [
    SiteFigure("fig02_parameters", "parameters", marginals),
    SiteFigure("fig03_joint_parameters", "parameters", pairs),
    SiteFigure("traces_{run}", "parameters", traces),
    SiteFigure("fig09_withheld_parameters", "withheld", withheld_marginals),
]
