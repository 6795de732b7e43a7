"""The layers of a core of which nothing is known but its dates, and a Gaussian form of its prior.

`chain.model` has the full prior. Sites that are linked, or whose errors are correlated, go
to the least-squares solver, and for it the logarithm of the years in each layer is a Gaussian
process around a constant background:

    α = level + s (fast + slow)

`fast` is as in the full prior. `slow` has an exponential correlation over the dated stretch, and
steps of the same variance as the drift and the shifts together. The roughness s takes a few values,
among which the dates choose, so the prior is a mixture.
"""

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, layer_edges, middles
from agescale.age_model.model.site_model import Prior, SiteModel
from agescale.age_model.priors.background.background import MAX_LAYERS
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.background.site import REFERENCE
from agescale.age_model.priors.dates.constants import FAST_LENGTH
from agescale.age_model.priors.dates.learnt import LEARNT, for_archive
from agescale.age_model.priors.dates.scales import scales_of
from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA
from agescale.errors import InputError
from agescale.inference.least_squares.covariance import Exponential
from agescale.inference.least_squares.sums import Sum, WithLevel
from agescale.tables import checks
from agescale.tables.observations import Observations, merged_ties, sources_of

Terms = list[tuple[float, float]]  # the correlation length (m) and the σ of `fast` and of `slow`
_LEVEL_SD = 1.0  # so wide that the dates alone set the mean rate
_SCALE_NODES = np.arange(-2.0, 3.0)  # ln s, in units of its σ
_MAX_DEFAULT_LAYERS = 500
_MAX_DATED_NODES = 100
_REMEDY = "If they are right, the core may have a break: see `hiatuses` and `slumps`."
_RECENT = 300.0  # yr BP


def site_model(name: str, site: VariationalSite, tables: list[Observations]) -> SiteModel:
    """The core and the prior of a site whose own observations are `tables`."""
    is_free = site.surface_age_sigma >= UNKNOWN_SURFACE_SIGMA
    ties, known_top = merged_ties(tables), None if is_free else site.surface_age
    bottom = _deepest(tables, site.top) if site.bottom is None else site.bottom
    pace, stretch, _ = scales_of(name, tables, known_top, bottom, lambda depth: depth - site.top)
    edges = _edges(name, site, bottom)
    if site.step is None:
        edges = _with_precise_dates(edges, ties, pace)
    for table in tables:
        checks.check_inside(table, site.top, edges[-1])
    top_age = site.surface_age
    source = sources_of(tables)[0]
    source.understood.append(f"The dates give a background accumulation of {pace / 100:.3g} yr/cm.")
    if is_free:
        top_age = float(np.median(ties.value[:3] - pace * (ties.depth[:3] - site.top)))
        source.understood.append("The age of the top is left to the dates (see `surface_age`).")
        source.warnings.extend(_doubts_of_top(site, ties.depth, top_age))
    layers, terms = len(edges) - 1, _terms(site, stretch)
    return SiteModel(
        Core(edges, top_age, np.ones(layers), np.full(layers, 1 / pace)),
        _mixture(middles(edges), terms),
        _description(name, layers, pace, terms, is_free),
        references=[REFERENCE],
        misfit_remedy="" if site.hiatuses else _REMEDY,
    )


def _deepest(tables: list[Observations], top: float) -> float:
    return max((table.terms[-1].depth.max(initial=top) for table in tables), default=top)


def _with_precise_dates(edges: Array, ties: Observations, pace: float) -> Array:
    """Ages are linear in a layer, so a date far more precise than a layer's years needs a node."""
    step = edges[1] - edges[0]
    depth = np.unique(ties.depth[ties.sigma < pace * step / 4].round(9))
    depth = depth[(edges[0] < depth) & (depth < edges[-1])]
    if len(depth) > _MAX_DATED_NODES:
        return edges
    return np.union1d(edges, depth[np.abs(depth[:, None] - edges).min(axis=1) > step / 100])


def _edges(name: str, site: VariationalSite, bottom: float) -> Array:
    if bottom <= site.top:
        raise InputError(f"No date of {name} lies below `top`.", "Correct `top`, or set `bottom`.")
    least = (bottom - site.top) / _MAX_DEFAULT_LAYERS
    decade = 10.0 ** np.floor(np.log10(least))
    step = site.step or next(m * decade for m in (1, 2, 5, 10) if m * decade >= least)
    if not 2 <= (bottom - site.top) / step <= MAX_LAYERS:
        cause = f"Layers of {step:.6g} m do not give {name} between 2 and {MAX_LAYERS:,} layers."
        raise InputError(cause, "Correct `step`, or remove it.")
    return np.round(layer_edges(site.top, bottom, step), 9)


def _terms(site: VariationalSite, stretch: float) -> Terms:
    constants = for_archive(LEARNT, site.archive_kind() == "sediment")
    slow_sd = ((constants.drift_sd**2 + constants.shift_rate * constants.shift_sd**2) / 2) ** 0.5
    return [(FAST_LENGTH * stretch, constants.fast_sd), (stretch, slow_sd)]


def _mixture(depth: Array, terms: Terms) -> list[Prior]:
    priors = []
    for node in _SCALE_NODES:
        scale = np.full(len(depth), np.exp(LEARNT.roughness_sd * node))
        parts = [Exponential(depth, sd * scale, length) for length, sd in terms]
        priors.append(Prior({"accumulation": WithLevel(Sum(parts), _LEVEL_SD)}, -(node**2) / 2))
    return priors


def _doubts_of_top(site: VariationalSite, depth: Array, top_age: float) -> list[str]:
    """Warn if a top of unknown age lies far above the first date; sooner if it is recent."""
    share = (depth[0] - site.top) / (np.ptp(depth) or depth[0] - site.top or 1)
    if share <= (0.1 if top_age > _RECENT else 0.02):
        return []
    return [
        f"The ages above the first date, at {depth[0]:.6g} m, are extrapolated, and nothing keeps "
        "them out of the future. Set `surface_age` (−70 for the year 2020) if the core starts at "
        f"the surface, or else `top: {depth[0]:.6g}`."
    ]


def _description(name: str, layers: int, pace: float, terms: Terms, is_free: bool) -> str:
    listed = " and ".join(f"σ = {sd:.2g} over {length:.2g} m" for length, sd in terms)
    top = " The age of the top was left free." if is_free else ""
    return (
        f"{name} was dated on {layers:,} layers by the variational method of Lemieux-Dudon et al. "
        f"(2009). The background was a constant {pace / 100:.3g} yr/cm, the median slope between "
        f"the dates. Its logarithm had a Gaussian prior: an offset (σ = {_LEVEL_SD:g}) and two "
        f"exponentially correlated terms ({listed}), whose common scale was inferred from the "
        f"dates under a log-normal prior (σ = {LEARNT.roughness_sd:g}).{top}"
    )
