"""Figures of a site's `proxies`: each record against age, and its means and fluxes in bins."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from agescale.config.datum import Datum, DatumName, datum_named
from agescale.config.proxies import ProxyTable
from agescale.proxies.bins import Binned, bin_edges, fluxes, means
from agescale.proxies.dated import DatedRecord
from agescale.proxies.ghost import ghost
from agescale.proxies.record import ProxyRecord
from agescale.report.drawing import Drawing, SiteFigure
from agescale.report.figures.elements import PANEL_SIZE, Scale, legend, line_width, wrapped
from agescale.report.figures.marks import draw_missing_ages
from agescale.report.labels import count
from agescale.report.site_results import Array, SiteResults
from agescale.report.style import COLOURS, new_figure
from agescale.results.chronology_csv import cautions, comment
from agescale.results.ensemble import Ensemble
from agescale.results.netcdf import open_raw
from agescale.results.provenance import FORMAT_VERSION
from agescale.results.variables import QUANTILES

_GREYS = LinearSegmentedColormap.from_list("ghost", ["white", "0.1"])
_LABEL_WIDTH = 40  # characters in a line of an axis label
_ONLY_DATING = "The spread is that of the dating alone, without the error of measurement."


def _percentile(quantiles: Array, level: float) -> Array:
    return quantiles[QUANTILES.index(level)]


def _label(axes: Axes, scale: Scale, dated: DatedRecord, values: str) -> None:
    of_gas = "Gas " + scale.age_label[0].lower() + scale.age_label[1:]
    axes.set_xlabel(of_gas if dated.record.gas else scale.age_label)
    axes.set_ylabel(wrapped(values, _LABEL_WIDTH), parse_math=False)


def _draw_ghost(
    axes: Axes, dated: DatedRecord, scale: Scale, between: tuple[float, float] | None = None
) -> None:
    found = ghost(dated, between)
    edges = scale.age(found.age_edges)
    # A square root, so that the few members at the margins can be seen beside the many.
    shades = np.ma.masked_equal(np.sqrt(found.density), 0)
    darkest = np.quantile(shades.compressed(), 0.98)
    axes.pcolormesh(
        edges, found.value_edges, shades, cmap=_GREYS, vmin=0, vmax=darkest, rasterized=True
    )
    median = _percentile(found.quantiles, 0.5)
    middles, width = (edges[1:] + edges[:-1]) / 2, min(line_width(median), 0.8)
    axes.plot(middles, median, color=COLOURS["vermilion"], lw=width, label="Median at each age")
    _label(axes, scale, dated, dated.record.name)


def draw_ghost(
    axes: Axes,
    dated: DatedRecord,
    age_datum: DatumName = "BP",
    between: tuple[float, float] | None = None,
) -> None:
    """On a user's own axes, in years. `between` are two ages in years before 1950."""
    _draw_ghost(axes, dated, Scale(1, "yr", datum_named(age_datum)), between)


@contextmanager
def _dated(site: SiteResults, record: ProxyRecord) -> Iterator[DatedRecord]:
    file, provenance = open_raw(site.main.path)
    with file:
        yield DatedRecord(Ensemble(file, provenance, site.main.path), record, outside="nan")


def ghost_plot(site: SiteResults, record: ProxyRecord) -> Drawing:
    figure, axes = new_figure(size=PANEL_SIZE)
    with _dated(site, record) as dated:
        scale = Scale.of_years(np.array(dated.span()), site.shown_datum)
        _draw_ghost(axes, dated, scale)
    caption = (
        f"The {count(int(dated.used.sum()), 'sample')} on the ages of each member: the darker the "
        "grey, the more members have that value at that age. The median (vermilion) is smoother "
        f"than the record wherever the ages are uncertain. {_ONLY_DATING}"
    )
    caption += draw_missing_ages(axes, site.main, scale)
    legend(figure)
    caption = " ".join([caption, *dated.cautions])
    return Drawing(figure, f"{record.name} against age", caption, [site.main])


def _as_csv(site: SiteResults, binned: Binned, name: str, datum: Datum) -> str:
    notes = [
        *cautions(site.main.provenance),
        f"The {name} of each bin: {binned.unit}; format version {FORMAT_VERSION}",
        f"Ages are in {datum.words}. Coverage is the share of the members that have a value.",
        _ONLY_DATING,
    ]
    columns = binned.columns(name, datum)
    rows = np.column_stack(list(columns.values()))
    lines = [",".join("" if np.isnan(cell) else f"{cell:z.8g}" for cell in row) for row in rows]
    return "\n".join([*map(comment, notes), ",".join(columns), *lines]) + "\n"


def in_bins(
    site: SiteResults,
    record: ProxyRecord,
    width: float | None,
    name: str,
    take: Callable[[DatedRecord, Array], Binned],
) -> Drawing:
    """`name` is what `take` gives for each bin."""
    datum = site.shown_datum
    with _dated(site, record) as dated:
        binned = take(dated, bin_edges(dated, width, datum.to_bp(0)))
    scale = Scale.of_years(binned.edges, datum)
    x = np.repeat(scale.age(binned.edges), 2)[1:-1]
    level = {q: np.repeat(_percentile(binned.quantiles, q), 2) for q in QUANTILES}
    figure, axes = new_figure(size=PANEL_SIZE)
    colour = COLOURS["vermilion"]
    axes.plot(x, level[0.5], color=colour, linewidth=line_width(level[0.5]), label="Median")
    for low, high, alpha in ((0.1, 0.9, 0.35), (0.025, 0.975, 0.15)):
        label = f"{high - low:.0%} band"
        axes.fill_between(x, level[low], level[high], color=colour, alpha=alpha, lw=0, label=label)
    _label(axes, scale, dated, binned.unit)
    caption = (
        f"The {name} in bins of {np.diff(binned.edges)[0]:,.6g} yr, taken within each member: the "
        f"median (vermilion) with its 80% and 95% bands. {_ONLY_DATING} A bin is empty if the "
        "record covers less than half of its time in most members."
    )
    caption += draw_missing_ages(axes, site.main, scale)
    legend(figure)
    title = f"{name.capitalize()} of {record.name}"
    return Drawing(figure, title, caption, [site.main], _as_csv(site, binned, name, datum))


def figures_of(tables: Sequence[ProxyTable], records: Sequence[ProxyRecord]) -> list[SiteFigure]:
    """Named by the table's place in the site's list, since a label need not suit a file."""
    figures = []
    for number, (table, record) in enumerate(zip(tables, records, strict=True), 1):
        binned = partial(in_bins, record=record, width=table.bin_width)
        drawn = {
            "ghost": partial(ghost_plot, record=record),
            "means": partial(binned, name="mean", take=means),
        }
        if table.flux:
            drawn["fluxes"] = partial(binned, name="flux", take=fluxes)
        figures += [SiteFigure(f"proxy{number}_{kind}", "proxies", drawn[kind]) for kind in drawn]
    return figures
