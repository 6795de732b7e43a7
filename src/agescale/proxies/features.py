"""The depth and age of a feature: one that the user places, or one that is found in a record.

A feature is found by Bayesian regression on a grid, after the ramp fits of Erhardt et al. (2019),
Clim. Past 15, 811. Between two depths the n samples are

    y = β₀ + β₁ s(z; a, b) + e,

where e is red noise with a correlation φ between neighbours. The shape s is a linear ramp from
depth a down to b, or a Gaussian bump that has half its height at a and b. The priors of a, b and φ
are flat, and that of β₁ is broad in units of the noise's size over |s|. With β and that size
integrated out,

    p(a, b, φ | y) ∝ √(1 − φ²) |s| / (|W1| |Ws|) RSS^(−(n − 1) / 2),

where W whitens the noise, s and Ws are without their means, and RSS is the whitened residuals' sum
of squares.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy.special import logsumexp

from agescale.errors import InputError
from agescale.inference.streams import stream
from agescale.proxies.dated import DatedRecord
from agescale.results.ensemble import Ensemble
from agescale.results.members import Array

FeatureKind = Literal["onset", "midpoint", "end", "peak", "trough"]

_SHARE_OF_B = {"onset": 1.0, "midpoint": 0.5, "end": 0.0, "peak": 0.5, "trough": 0.5}
_FEWEST, _MOST = 10, 600  # samples; more are averaged in groups
_CELLS, _ZOOMS = 48, 3
_NEGLIGIBLE = 12.0  # in log probability, below the best cell
_CORRELATIONS = np.arange(-0.15, 1, 0.1)
_LEAST_ODDS = 25.0  # of the best cell against no feature, times n: a search gains some by chance


@dataclass(frozen=True)
class FeatureDraws:
    """A feature's depth and age in each member."""

    ensemble: Ensemble
    depth: Array
    age: Array
    gas: bool
    cautions: list[str]


def at_depth(ensemble: Ensemble, depth: float, sigma: float, gas: bool) -> FeatureDraws:
    """A feature at a depth that has a Gaussian error, which is cut off at the ends of the core."""
    if not np.isfinite(depth) or not 0 <= sigma <= np.ptp(ensemble.depth):
        cause = f"A feature cannot lie at {depth:g} ± {sigma:g} m."
        raise InputError(cause, "Give its depth, and that depth's 1σ error, in metres.")
    if not ensemble.covers(np.array(depth)):
        cause = f"{depth:.10g} m lies outside the chronology, {ensemble.extent()}."
        raise InputError(cause, "Give the feature's depth in metres.", ensemble.label)
    random = _stream(ensemble, float(depth), float(sigma), gas)
    depths = np.full(ensemble.size, np.nan)
    while (again := ~ensemble.covers(depths)).any():
        depths[again] = random.normal(depth, sigma, again.sum())
    return _dated(ensemble, depths, gas, [])


def find(dated: DatedRecord, kind: FeatureKind, top: float, bottom: float) -> FeatureDraws:
    """The one transition, peak or trough between two depths. An `onset` is the older end."""
    if kind not in get_args(FeatureKind):
        remedy = f"Choose among {', '.join(get_args(FeatureKind))}."
        raise InputError(f"`{kind}` is not a kind of feature.", remedy)
    record, window = dated.record, f"between {top:g} and {bottom:g} m"
    inside = dated.used & (record.depth >= top) & (record.depth <= bottom)
    depth, values = _grouped(record.depth[inside], record.values[inside])
    if len(depth) < _FEWEST:
        cause = f"There are {len(depth)} samples {window}, and {_FEWEST} are needed."
        raise dated.error(cause, "Give the top and bottom of a longer stretch, in metres.")
    tops = bottoms = np.linspace(depth[0], depth[-1], _CELLS + 1)
    for zoom in range(_ZOOMS):
        log_odds = _log_odds(depth, values, kind, tops, bottoms)
        if zoom < _ZOOMS - 1:
            likely = log_odds >= log_odds.max() - _NEGLIGIBLE
            tops, bottoms = _around(tops, likely.any(axis=1)), _around(bottoms, likely.any(axis=0))
    if not log_odds.max() > np.log(_LEAST_ODDS * len(depth)):
        what = kind if kind in ("peak", "trough") else "transition"
        cause = f"No {what} of {record.name} stands out from the noise {window}."
        remedy = "Choose a stretch with one such feature and some level record on each side of it."
        raise dated.error(cause, remedy)
    size = dated.ensemble.size
    # Not by `kind`, so that the onset and the end of one transition belong together.
    random = _stream(dated.ensemble, float(top), float(bottom), record.gas, values.sum())
    cells = random.choice(log_odds.size, size, p=np.exp(log_odds - logsumexp(log_odds)).ravel())
    a, b = np.sort(
        [
            random.uniform(edges[cell], edges[cell + 1])
            for edges, cell in zip((tops, bottoms), np.divmod(cells, _CELLS), strict=True)
        ],
        axis=0,
    )
    cautions = list(dated.cautions)
    if np.mean((a < depth[2]) | (b > depth[-3])) > 0.25:
        cautions.append(f"The feature may reach beyond the stretch {window}. Choose a longer one.")
    return _dated(dated.ensemble, a + _SHARE_OF_B[kind] * (b - a), record.gas, cautions)


def drawn_again(feature: FeatureDraws) -> FeatureDraws:
    """Another feature with the same distribution of depth, but an error of its own."""
    depths = _stream(feature.ensemble, "again").permutation(feature.depth)
    return _dated(feature.ensemble, depths, feature.gas, feature.cautions)


def _stream(ensemble: Ensemble, *question: object) -> np.random.Generator:
    """Different features get independent errors of depth."""
    origin = ensemble.provenance
    return stream(origin.seed, "feature", origin.site, *map(str, question))


def _dated(ensemble: Ensemble, depths: Array, gas: bool, cautions: list[str]) -> FeatureDraws:
    curves = ensemble.curves(
        "gas_age" if gas else "age", ensemble.nodes_around(depths.min(), depths.max())
    )
    depths = ensemble.within(depths, "error")
    ages = [
        np.nan if curve is None else curve.age_at(depth)[0]
        for curve, depth in zip(curves, depths[:, None], strict=True)
    ]
    if np.isnan(ages).any():
        cause = f"At {np.median(depths):.6g} m some members have no enclosed air yet."
        raise InputError(cause, "Choose a feature below the firn.", ensemble.label)
    return FeatureDraws(ensemble, depths, np.array(ages), gas, cautions)


def _grouped(depth: Array, values: Array) -> tuple[Array, Array]:
    """In order of depth, with replicates averaged, and neighbours too if there are very many."""
    distinct, places = np.unique(depth, return_inverse=True)
    groups = places // max(-(-len(distinct) // _MOST), 1)
    count = np.bincount(groups)
    return np.bincount(groups, depth) / count, np.bincount(groups, values) / count


def _around(edges: Array, likely: np.ndarray) -> Array:
    """A finer grid over the likely cells and their neighbours."""
    first, last = np.flatnonzero(likely)[[0, -1]]
    return np.linspace(edges[max(first - 1, 0)], edges[min(last + 2, _CELLS)], _CELLS + 1)


def _log_odds(depth: Array, values: Array, kind: str, tops: Array, bottoms: Array) -> Array:
    """Of each cell of (a, b) against a record with no feature."""
    a, b = np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in (tops, bottoms)), indexing="ij")
    # The share of a cell that has a above b is about a half on the diagonal.
    cell = (tops[1] - tops[0] + bottoms[1] - bottoms[0]) / 2
    share = (0.5 + (b - a) / cell).clip(0, 1)
    possible = share > 0
    width = np.maximum(b - a, cell / 3)[possible, None]
    offset = (depth - (a + b)[possible, None] / 2) / width
    sign = {"peak": 1, "trough": -1}.get(kind)
    shapes = np.exp2(-4 * offset**2) if sign else offset.clip(-0.5, 0.5)
    unwhitened = len(depth) * shapes.var(axis=1) + 1e-12
    power, with_feature, without = -(len(depth) - 1) / 2, [], []
    for phi in _CORRELATIONS:
        level = _whitened(np.ones(len(depth)), phi)
        y, s = (_whitened(each, phi) for each in (values - values.mean(), shapes))
        y, s = (each - (each @ level / (level @ level))[..., None] * level for each in (y, s))
        total, along = max(float(y @ y), 1e-300), s @ y
        along = (sign * along).clip(0) if sign else along
        size = np.einsum("ij,ij->i", s, s) + 1e-12
        left = np.maximum(1 - along**2 / size / total, 1e-12)
        without.append(np.log((1 - phi**2) / (level @ level)) / 2 + power * np.log(total))
        with_feature.append(without[-1] + power * np.log(left) - np.log(size / unwhitened) / 2)
    log_odds = np.full(a.shape, -np.inf)
    log_odds[possible] = logsumexp(with_feature, axis=0) + np.log(share[possible])
    return log_odds - logsumexp(without)


def _whitened(series: Array, phi: float) -> Array:
    first = np.sqrt(1 - phi**2) * series[..., :1]
    return np.concatenate([first, series[..., 1:] - phi * series[..., :-1]], axis=-1)
