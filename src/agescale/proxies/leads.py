"""The years by which one feature or record leads another, in each pair of members.

Two records x and y are averaged in equal bins of age. The lead is the shift L at which x(t) and
y(t − L) are most strongly correlated; ages t grow into the past, so L > 0 if x changes first.
The records' noise also moves that peak, and in one core it is nearly all of the error. So each
member weights blocks of the record at random: the Bayesian bootstrap of Rubin (1981), in blocks.
"""

from dataclasses import dataclass

import numpy as np

from agescale.errors import InputError
from agescale.inference.streams import stream
from agescale.proxies.bins import means
from agescale.proxies.dated import DatedRecord
from agescale.proxies.features import FeatureDraws, drawn_again
from agescale.results.ensemble import Ensemble
from agescale.results.members import Array

_MEMBERS, _MOST_BINS, _BINS_PER_SAMPLE = 1000, 4000, 2
_FEWEST = 20  # samples of each record
_BLOCKS = 20
_INDEPENDENT = (
    "The two chronologies' errors are taken as independent. If they share tie points or a "
    "reference scale, the band is too wide."
)


@dataclass(frozen=True)
class Leads:
    years: Array
    """(member,); positive where the first is the older."""
    cautions: list[str]
    correlation: float | None = None
    """Of two records: its median at the best shift."""


def require_paired(first: Ensemble, second: Ensemble, independent: bool) -> bool:
    """Whether members of the same number belong together. If not, `independent` must be set."""
    linked = first.joint_fit is not None and first.joint_fit == second.joint_fit
    paired = first.size == second.size and (linked or _same_members(first, second))
    if paired and independent:
        cause = "These members are paired, so their errors are not independent."
        raise InputError(cause, "Leave `independent` out.")
    if not paired and not independent:
        raise InputError(
            f"The members of {first.label} and {second.label} are not paired: the files do not "
            "record one joint fit of linked sites.",
            "Link the sites and run both again. Or set `independent`, if their errors are.",
        )
    return paired


def _same_members(first: Ensemble, second: Ensemble) -> bool:
    if first is second or not np.array_equal(first.depth, second.depth):
        return first is second
    one, other = (each.on_grid("age", nodes=slice(-1, None)) for each in (first, second))
    return first.provenance == second.provenance and np.array_equal(one, other)


def _unrelated_order(ensemble: Ensemble, size: int) -> np.ndarray:
    """Two runs with one seed may have drawn members of the same number from the same numbers."""
    return stream(ensemble.provenance.seed, "unpaired members").permutation(size)


def between_features(first: FeatureDraws, second: FeatureDraws, independent: bool) -> Leads:
    cautions = first.cautions + second.cautions
    if first is not second and np.array_equal(first.depth, second.depth):
        second = drawn_again(second)
    if require_paired(first.ensemble, second.ensemble, independent):
        return Leads(first.age - second.age, cautions)
    count = min(len(first.age), len(second.age))
    one, other = (each.age[each.ensemble.chosen(count)] for each in (first, second))
    return Leads(one - other[_unrelated_order(first.ensemble, count)], [*cautions, _INDEPENDENT])


def between_records(
    first: DatedRecord,
    second: DatedRecord,
    between: tuple[float, float] | None,
    max_lead: float | None,
    independent: bool,
) -> Leads:
    """`between` are ages before 1950. `max_lead` is by default a tenth of the years in common."""
    paired = require_paired(first.ensemble, second.ensemble, independent)
    cautions = first.cautions + second.cautions + ([] if paired else [_INDEPENDENT])
    young, old, samples = _common_ages(first, second, between)
    reach = (old - young) / 10 if max_lead is None else max_lead
    if not 0 < reach <= (old - young) / 2:
        cause = f"A lead of {reach:g} years cannot be sought in {old - young:.6g} years of record."
        raise InputError(cause, "Set `max_lead` above 0, and to half of those years or less.")
    bins = min(_BINS_PER_SAMPLE * samples, _MOST_BINS)
    width = (old - young) / bins
    steps = max(int(np.ceil(reach / width)), 2)
    edges = young + width * np.arange(-steps, bins + steps + 1)
    count = min(_MEMBERS, first.ensemble.size, second.ensemble.size)
    x, y = means(first, edges[steps:-steps], count).members, means(second, edges, count).members
    y = y if paired else y[_unrelated_order(first.ensemble, count)]
    random = stream(first.ensemble.provenance.seed, "lead")
    # (member, shift), from the greatest lead of the first record to its greatest lag
    r = np.array([_correlations(*pair, _weights(bins, random)) for pair in zip(x, y, strict=True)])
    if not np.isfinite(r).any(axis=1).all():
        cause = "In some members the records are constant, or have too few ages in common."
        raise InputError(cause, "Choose other ages with `between`.")
    sign = 1 if np.nanmax(r, axis=1).mean() >= -np.nanmin(r, axis=1).mean() else -1
    place, height = _peaks(np.nan_to_num(sign * r, nan=-1.0))
    if (at_limit := np.mean((place == 0) | (place == 2 * steps))) > 0.025:
        cautions.append(
            f"In {at_limit:.0%} of the members the best lead is at the limit of the search, "
            f"{steps * width:.4g} years, so the band is too narrow. Raise `max_lead`."
        )
    if np.arctanh(np.median(height).clip(0, 0.9999)) < 3.5 * _chance(x[0], y[0, steps:-steps]):
        cautions.append(
            f"A correlation of {sign * np.median(height):.2f} could arise by chance between such "
            "records, so the lead may mean nothing."
        )
    return Leads((steps - place) * width, cautions, float(sign * np.median(height)))


def _common_ages(
    first: DatedRecord, second: DatedRecord, between: tuple[float, float] | None
) -> tuple[float, float, int]:
    """The youngest and oldest age to compare, and the samples that the finer record has there."""
    spans = np.array([first.span(), second.span(), *([sorted(between)] if between else [])])
    young, old = spans[:, 0].max(), spans[:, 1].min()
    counts = []
    for each in (first, second):
        ages = each.median_ages()[each.used]
        counts.append(int(np.sum((ages >= young) & (ages <= old))))
        if counts[-1] < _FEWEST or young == old:
            cause = f"{each.record.name} has {counts[-1]} samples among the ages to compare."
            raise each.error(cause, f"Give records with at least {_FEWEST} each, of the same time.")
    return young, old, max(counts)


def _weights(bins: int, random: np.random.Generator) -> Array:
    """One random weight for each block. The blocks' ends differ among the members."""
    block = (np.arange(bins) + random.integers(bins)) % bins * _BLOCKS // bins
    return random.exponential(size=_BLOCKS)[block]


def _correlations(x: Array, y: Array, weights: Array) -> Array:
    """The weighted correlation of `x` with each stretch of the longer `y`, skipping NaN."""
    has_x, has_y = np.isfinite(x), np.isfinite(y)
    if min(has_x.sum(), has_y.sum()) < 2:
        return np.full(len(y) - len(x) + 1, np.nan)
    x, y = (np.where(has, v - v[has].mean(), 0) for v, has in ((x, has_x), (y, has_y)))

    def total(of_x: Array | float, of_y: Array | float) -> Array:
        return np.correlate(has_y * of_y, weights * has_x * of_x)

    with np.errstate(invalid="ignore", divide="ignore"):
        n, sx, sy = total(1.0, 1.0), total(x, 1.0), total(1.0, y)
        variances = (total(x * x, 1.0) - sx * sx / n) * (total(1.0, y * y) - sy * sy / n)
        r = (total(x, y) - sx * sy / n) / np.sqrt(variances)
    shared = np.correlate(1.0 * has_y, 1.0 * has_x)
    return np.where((shared >= _FEWEST) & np.isfinite(r), r, np.nan)


def _peaks(r: Array) -> tuple[Array, Array]:
    """Where each row is highest, by a parabola through three values, and how high."""
    rows, best = np.arange(len(r)), r.argmax(axis=1)
    inner = best.clip(1, r.shape[1] - 2)
    before, at, after = (r[rows, inner + offset] for offset in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * at - before - after, 1e-15))
    return np.where(inner == best, best + shift, best), r[rows, best]


def _chance(x: Array, y: Array) -> float:
    """The σ of the correlation of unrelated records with these memories, by Bartlett's formula."""
    both = np.isfinite(x) & np.isfinite(y)
    if (n := int(both.sum())) < _FEWEST:
        return np.inf
    centred = (v[both] - v[both].mean() for v in (x, y))
    own, other = (np.correlate(v, v, "full") / max(v @ v, 1e-300) for v in centred)
    return float(np.sqrt(own @ other / n))
