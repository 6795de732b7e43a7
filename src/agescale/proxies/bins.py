"""Means of a record over bins of age, and its fluxes, in each member.

With value v(z), a member's age t(z) and dry bulk density ρ(z), over the depths of a bin:

    mean = ∫ v dt / ∫ dt
    flux = ∫ v ρ dz / ∫ dt      in sediment
    flux = ρ ∫ v a dt / ∫ dt    in ice, where the accumulation a allows for the thinning

The integrals leave out gaps in the record, hiatuses and slumps. They are exact, since t is linear
between the depths at which the core is cut: the nodes, the bins' edges and the member's jumps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from agescale.config.datum import BP, Datum
from agescale.errors import InputError
from agescale.proxies.dated import DatedRecord
from agescale.proxies.record import DepthSeries
from agescale.results.ensemble import WATER_PER_ICE, MemberCurve
from agescale.results.members import Array, sorted_quantiles, spread
from agescale.results.summaries import LEVELS, named_columns, with_datum
from agescale.results.variables import QUANTILES

MOST_VALUES = 50_000_000  # members times bins: 400 MB
_USUAL_BINS = 50
_DENSEST = 8.0  # g/cm³; more is a density in kg/m³
_CM = 100.0


@dataclass(frozen=True)
class Binned:
    """A member has a value where the record covers half of the bin's time or more. The summaries
    are of those members, and NaN where they are fewer than half."""

    edges: Array
    """(bin + 1,), in years before 1950, increasing."""
    members: Array
    """(member, bin)"""
    quantiles: Array
    """(quantile, bin), at `QUANTILES`."""
    sd: Array
    coverage: Array
    """The share of the members that have a value."""
    unit: str

    def columns(self, name: str, datum: Datum | None) -> dict[str, Array]:
        """As a table: each bin's middle and ends, the summaries called `name`, and the coverage."""
        young, old = self.edges[:-1], self.edges[1:]
        ages = {"age": (young + old) / 2, "age_young": young, "age_old": old}
        median, *others = (self.quantiles[QUANTILES.index(level)] for level in LEVELS)
        columns = {with_datum(key, datum): (datum or BP).from_bp(ages[key]) for key in ages}
        columns |= named_columns(name, np.column_stack([median, self.sd, *others]))
        return columns | {"coverage": self.coverage}


def bin_edges(dated: DatedRecord, width: float | None = None, origin: float = 0.0) -> Array:
    """Edges that span the record, at multiples of `width` from the age `origin`."""
    youngest, oldest = dated.span()
    if width is None:
        count = min(_USUAL_BINS, len(dated.series.top))
        rough = max(oldest - youngest, 1e-3) / count
        widths = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
        width = float(widths[np.abs(np.log(widths / rough)).argmin()])
    if not 0 < width < np.inf:
        raise InputError(f"A bin cannot be {width:g} years wide.", "Give a width above 0.")
    first, last = np.floor((youngest - origin) / width), np.ceil((oldest - origin) / width)
    _require_room(last - first, dated.ensemble.size)
    return origin + width * np.arange(first, max(last, first + 1) + 1)


def means(dated: DatedRecord, edges: Array, count: int = 0) -> Binned:
    """The mean over time in each bin. `count` limits the number of members."""
    return _binned(dated, dated.series, edges, count, repeat(1.0), dated.record.name)


def fluxes(dated: DatedRecord, edges: Array, density: Array | None = None) -> Binned:
    """The amount that was laid down, per cm² and year, of something measured per gram.

    `density`, for each sample, takes the place of the record's own.
    """
    record, ensemble = dated.record, dated.ensemble
    density = record.bulk_density if density is None else density
    unit = f"{record.name} × g cm⁻² yr⁻¹"
    if record.gas:
        raise dated.error("The enclosed air has no flux.", "Take its means instead.")
    if ensemble.provenance.archive == "ice":
        if density is not None:
            cause = "The accumulation of ice allows for its density already."
            raise dated.error(cause, "Leave `bulk_density` out.")
        rates = (_CM * WATER_PER_ICE * row for row in ensemble.rows("accumulation", dated.nodes))
        return _binned(dated, dated.series, edges, 0, rates, unit)
    if density is None:
        remedy = "Set `bulk_density` in g/cm³; or to 1 if the values are per cm³."
        raise dated.error("A flux needs the dry bulk density.", remedy)
    if len(wrong := density[dated.used & ((density <= 0) | (density > _DENSEST))]):
        cause = f"A dry bulk density of {wrong[0]:g} g/cm³ is not possible."
        raise dated.error(cause, "Give it in g/cm³; 1000 kg/m³ is 1 g/cm³.")
    series = dated.series_of(_CM * record.values * density)
    return _binned(dated, series, edges, 0, repeat(None), unit)


def _require_room(bins: float, members: int) -> None:
    if bins * members > MOST_VALUES:
        cause = f"There would be {bins:,.0f} bins in each of {members:,} members."
        raise InputError(cause, f"Choose wider bins: at most {MOST_VALUES // members:,} fit.")


def _binned(
    dated: DatedRecord,
    series: DepthSeries,
    edges: Array,
    count: int,
    rates: Iterator[Array | float | None],
    unit: str,
) -> Binned:
    if len(edges) < 2 or not np.isfinite(edges).all() or np.any(np.diff(edges) <= 0):
        raise InputError("The bins' edges are not in order.", "Give two or more different ages.")
    size = len(dated.ensemble.chosen(count))
    _require_room(len(edges) - 1, size)
    members = np.full((size, len(edges) - 1), np.nan)
    curves = dated.ensemble.curves(dated.variable, dated.nodes, count)
    grid = dated.ensemble.depth[dated.nodes]
    for row, curve, rate in zip(members, curves, rates, strict=False):
        if curve is not None:
            curve = replace(curve, elapsed=np.sort(curve.elapsed)) if dated.backwards else curve
            row[:] = _in_member(series, curve, edges, grid, rate)
    quantiles, sd = (
        np.full((len(QUANTILES), len(edges) - 1), np.nan),
        np.full(len(edges) - 1, np.nan),
    )
    known = np.isfinite(members).sum(axis=0)
    for number in np.unique(known[2 * known >= size]):
        ordered = np.sort(members[:, known == number].T, axis=1)[:, :number]  # NaN sorts last
        quantiles[:, known == number] = sorted_quantiles(ordered, QUANTILES).T
        sd[known == number] = spread(ordered)
    return Binned(edges, members, quantiles, sd, known / size, unit)


def _in_member(
    series: DepthSeries, curve: MemberCurve, edges: Array, grid: Array, rate: Array | float | None
) -> Array:
    """∫ v rate dt / ∫ dt in each bin. `rate` is on `grid`; None stands for dz/dt."""
    bounds, _ = curve.depth_at(edges)
    # Nothing is interpolated across a hiatus.
    skipped = series.joins_across(curve.jump_depth)
    cuts = np.unique(np.concatenate([curve.depth, bounds, skipped.ravel()]))
    cuts = cuts[(cuts >= bounds[0]) & (cuts <= bounds[-1])]
    middle, years = (cuts[1:] + cuts[:-1]) / 2, np.diff(curve.elapsed_at(cuts))
    area, length = (np.diff(integral) for integral in series.integrals(cuts))
    kept = (years > 0) & ~((skipped[:, :1] < middle) & (middle < skipped[:, 1:])).any(axis=0)
    slowness = years / np.diff(cuts)
    if rate is not None:
        layer = np.searchsorted(grid, cuts[:-1], "right") - 1  # whose rate is given at its top
        area *= slowness * (rate if isinstance(rate, float) else rate[layer])
    bins = np.searchsorted(bounds, cuts[:-1][kept], "right") - 1
    amount = np.bincount(bins, area[kept], len(edges) - 1)
    time = np.bincount(bins, (length * slowness)[kept], len(edges) - 1)
    return amount / np.where(time >= np.diff(edges) / 2, time, np.nan)
