"""The model of a lake, peat or other core of which nothing is known but its dates.

The background is one constant accumulation, from the median slope between pairs of dates (the
Theil-Sen estimator). The logarithm of the years in each layer is a Gaussian process around it:

    α = level + s (fast + slow)

`fast` and `slow` have exponential correlations, over lengths that are fixed shares of the dated
stretch. The scale s takes a few values, among which the dates choose, so the prior is a mixture.
"""

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, layer_edges, middles
from agescale.age_model.model.site_model import Prior, SiteModel
from agescale.age_model.priors.background.background import MAX_LAYERS
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.background.site import REFERENCE
from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA
from agescale.errors import InputError
from agescale.inference.least_squares.covariance import Exponential
from agescale.inference.least_squares.sums import Sum, WithLevel
from agescale.tables import checks
from agescale.tables.observations import Observations, merged_intervals, merged_ties, sources_of

LEVEL_SD = 1.0  # so wide that the dates alone set the mean rate
TERMS = ((0.02, 0.4), (0.2, 0.4))  # the correlation length over the dated stretch, and the σ
SCALE_SD = 0.5  # of ln s
_SCALE_NODES = np.arange(-2.0, 3.0)  # ln s, in units of that σ
_MAX_DEFAULT_LAYERS = 500
_RECENT = 300.0  # yr BP
_MAX_PAIRED_DATES = 300


def site_model(name: str, site: VariationalSite, tables: list[Observations]) -> SiteModel:
    """The core and the prior of a site whose own observations are `tables`."""
    is_free = site.surface_age_sigma >= UNKNOWN_SURFACE_SIGMA
    ties = merged_ties(tables)
    depth, age = ties.depth, ties.value
    if not is_free:
        depth, age = np.append(site.top, depth), np.append(site.surface_age, age)
    pace = _years_per_metre(name, depth, age, merged_intervals(tables))
    deepest = max(table.terms[-1].depth.max() for table in tables if len(table))
    edges = _edges(name, site, deepest if site.bottom is None else site.bottom)
    for table in tables:
        checks.check_inside(table, site.top, edges[-1])
    top_age = site.surface_age
    if is_free:
        top_age = float(np.median(age[:3] - pace * (depth[:3] - site.top)))
    source = sources_of(tables)[0]
    source.understood.append(f"The dates give a background accumulation of {pace / 100:.3g} yr/cm.")
    if is_free:
        source.understood.append("The age of the top is left to the dates (see `surface_age`).")
        source.warnings.extend(_doubts_of_top(site, depth, top_age))
    layers = len(edges) - 1
    stretch = np.ptp(depth) or deepest - site.top
    return SiteModel(
        Core(edges, top_age, np.ones(layers), np.full(layers, 1 / pace)),
        _mixture(middles(edges), stretch),
        _description(name, layers, pace, stretch, is_free),
        references=[REFERENCE],
        misfit_remedy="If they are right, the core may have a hiatus: date each part by itself, "
        "with `top`, `bottom` and `depth_range`.",
    )


def _years_per_metre(name: str, depth: Array, age: Array, intervals: Observations) -> float:
    if not len(depth):
        cause = f"{name} has no date, and the age of its top is not known."
        remedy = "Give `radiocarbon_dates` or `tie_points`, or `intervals` with `surface_age`."
        raise InputError(cause, remedy)
    some = np.linspace(0, len(depth) - 1, min(len(depth), _MAX_PAIRED_DATES)).astype(int)
    rise, run = (np.subtract.outer(values[some], values[some]) for values in (age, depth))
    tops, bottoms = (term.depth for term in intervals.terms)
    slopes = np.append(rise[run > 0] / run[run > 0], intervals.value / (bottoms - tops))
    if not len(slopes) or np.median(slopes) <= 0:
        raise InputError(
            f"The dates of {name} give no accumulation: they must grow older with depth.",
            "Give dates at two depths or more, or `surface_age`, or `accumulation.background`.",
        )
    return float(np.median(slopes))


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


def _mixture(depth: Array, stretch: float) -> list[Prior]:
    priors = []
    for node in _SCALE_NODES:
        scale = np.full(len(depth), np.exp(SCALE_SD * node))
        terms = [Exponential(depth, sd * scale, share * stretch) for share, sd in TERMS]
        priors.append(Prior({"accumulation": WithLevel(Sum(terms), LEVEL_SD)}, -(node**2) / 2))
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


def _description(name: str, layers: int, pace: float, stretch: float, is_free: bool) -> str:
    terms = " and ".join(f"σ = {sd:g} over {share * stretch:.2g} m" for share, sd in TERMS)
    top = " The age of the top was left free." if is_free else ""
    return (
        f"{name} was dated on {layers:,} layers by the variational method of Lemieux-Dudon et al. "
        f"(2009). The background was a constant {pace / 100:.3g} yr/cm, the median slope between "
        f"the dates. Its logarithm had a Gaussian prior: an offset (σ = {LEVEL_SD:g}) and two "
        f"exponentially correlated terms ({terms}), whose common scale was inferred from the "
        f"dates under a log-normal prior (σ = {SCALE_SD:g}).{top}"
    )
