"""Counted layers as observations.

The stated error of a count is one that all its rows share (`shared.counting`), so each row has
almost none of its own. Some of the core's nodes observe the count. Between them, the background
and the members take the count's pattern of thick and thin layers.
"""

from dataclasses import replace

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.age_model.settings import AgeModelSite
from agescale.tables.observations import Observations, Term
from agescale.tables.scale_error import ScaleError
from agescale.tables.scales import read_counted_layers

MAX_ROWS = 120  # that the solver gets of one count
_OWN_SIGMA = 0.2  # yr: a row's own error
_LEAST_YEARS = 3.0  # since the top, so that a surface age that is half a year off does no harm
_TOUCHING = 10  # intervals that are taken for a count


def read_counts(site: AgeModelSite, core: int) -> list[Observations]:
    """Each count's rows within the core, with their stated σ."""
    found = []
    for spec in site.counted_layers:
        record = read_counted_layers(spec)
        depth, age, sigma = (record.frame[n].to_numpy(float) for n in ("depth", "age", "sigma"))
        if (
            age[0] < site.surface_age - 1 - 4 * np.hypot(sigma[0], site.surface_age_sigma)
            and depth[0] >= site.top
        ):
            cause = (
                f"The count starts at {age[0]:g} yr BP, after the surface's {site.surface_age:g}."
            )
            raise record.error(cause, "Set `surface_age`, or check `age_datum`.", 0)
        inside = (depth > site.top) & (depth <= (site.bottom or np.inf))
        if inside.sum() < 2:
            cause = "Fewer than two rows of the count lie between `top` and `bottom`."
            raise record.error(cause, "Check `depth_unit`, `top` and `bottom`.", 0)
        table = Observations(
            [Term(core, "age", depth)],
            age,
            np.hypot(sigma, _OWN_SIGMA),
            kind="counted_layers",
            file=record.source.file,
            rows=record.frame["row"].tolist(),
            labels=[""] * len(age),
            scale=ScaleError(age, sigma, record.source),
            sources=[record.source],
        )
        found.append(table.subset(inside))
    return found


def as_rough_ties(count: Observations) -> Observations:
    """A few rows as tie points, from which a prior can make its background."""
    rows = np.unique(np.linspace(0, len(count) - 1, 25)[1:].round().astype(int))
    return replace(count.subset(rows), kind="tie_points")


def on_nodes(count: Observations, core: Core) -> tuple[Observations, Core]:
    """The rows that the solver gets, and the core with the count's pattern between them."""
    age = np.interp(core.depth, count.depth, count.value, left=np.nan, right=np.nan)
    nodes = np.flatnonzero(age > core.top_age + _LEAST_YEARS)
    if len(nodes) < 2:  # the count is shorter than the layers
        count = count.subset(np.array([len(count) - 1]))
        return _with_own_errors(count, count.depth, count.value), core
    # A sparse count knows nothing between its rows, so it is observed at the rows themselves.
    if len(count) <= min(MAX_ROWS, len(nodes)):
        return _with_own_errors(count, count.depth, count.value), core
    kept = nodes[_spread(age[nodes] - core.top_age, core.depth[nodes])]
    layers = np.arange(kept[0], kept[-1])
    ratio, years = np.diff(age)[layers] / core.years[layers], core.years[layers]
    stretch = np.searchsorted(kept, layers, side="right") - 1
    accumulation = core.accumulation.copy()
    mean = np.bincount(stretch, ratio * years) / np.bincount(stretch, years)
    accumulation[layers] *= mean[stretch] / ratio
    nearest = np.minimum(np.searchsorted(count.depth, core.depth[kept]), len(count) - 1)
    table = _with_own_errors(count.subset(nearest), core.depth[kept], age[kept])
    counted = np.column_stack([core.depth[kept[:-1]], core.depth[kept[1:]]])
    counted = np.vstack([core.counted.reshape(-1, 2), counted])
    return table, replace(core, accumulation=accumulation, counted=counted)


def with_counted_pattern(core: Core, age: Array) -> Array:
    """Members' ages, (members, nodes), which follow the count between the nodes that observe it."""
    background = core.background_age
    for top, bottom in np.searchsorted(core.depth, core.counted):
        if (core.stretch_of_layer[top:bottom] < 0).all():
            share = (background[top:bottom] - background[top]) / (
                background[bottom] - background[top]
            )
            age[:, top:bottom] = age[:, [top]] + share * (age[:, [bottom]] - age[:, [top]])
    return age


def _with_own_errors(count: Observations, depth: Array, age: Array) -> Observations:
    sigma = np.full(len(age), _OWN_SIGMA)
    return replace(count, terms=[replace(count.terms[0], depth=depth)], value=age, sigma=sigma)


def _spread(years: Array, depth: Array) -> np.ndarray:
    """Positions that are closer together in young layers, where the stated σ is small."""
    place = sum((axis - axis[0]) / np.ptp(axis) for axis in (np.log(years), np.sqrt(years), depth))
    wanted = np.linspace(0, 3, MAX_ROWS)
    return np.unique(np.rint(np.interp(wanted, place, np.arange(len(years)))).astype(int))


def touching_intervals(tables: list[Observations]) -> list[str]:
    """A warning for each table of intervals that looks like a layer count."""
    warnings = []
    for table in tables:
        if table.is_intervals and table.correlation_root is None:
            tops, bottoms = (np.round(term.depth, 6) for term in table.terms)
            if (touching := np.isin(tops, bottoms).sum() + 1) >= _TOUCHING:
                warnings.append(
                    f"{table.file}: {touching:,} intervals touch, and their errors count as "
                    "independent, so they cancel. If they are counted layers, whose errors add up, "
                    "the bands are far too narrow: give the count as `counted_layers`."
                )
    return warnings
