"""Hiatuses: years that pass in a layer of no thickness, with a log-normal prior.

The observations can tell only in which gap between observed depths a hiatus lies. So one of
uncertain depth is a mixture with an option for each gap, and its depth within the gap is uniform.
A hiatus that was not stated is a mixture of two options, with it and without.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array
from agescale.age_model.model.site_model import PriorTerm
from agescale.age_model.settings import AgeModelSite
from agescale.config.breaks import StatedHiatus
from agescale.config.paleochrono import folder_of
from agescale.errors import InputError
from agescale.results.hiatuses import THIN
from agescale.tables.observations import Observations, merged_ties

# A hiatus of unknown length lasts about this share of the core's years, with this σ of ln(years).
UNKNOWN_SHARE, UNKNOWN_SD = 0.1, 1.5
EXPECTED = 0.5  # hiatuses in a core that is not ice, before its dates are seen
ABSENT = -25.0  # ln(years / median) of a hiatus that is not there
_MAX_GAPS = 24  # options for a range of depths; it bounds the work
_MAX_SUSPECTS, _SUSPECT_RATIO, _SUSPECT_SIGMAS = 3, 4.0, 4.0


def terms(
    site: AgeModelSite, core: Core, index: int, tables: Sequence[Observations]
) -> list[PriorTerm]:
    ties = merged_ties([t for t in tables if t.kind != "links" and t.terms[0].core == index])
    span = np.ptp(np.append(core.background_age, np.clip(ties.value, core.top_age, None)))
    ends = [t.depth for table in tables for t in table.terms if t.core == index]
    observed = np.unique(np.concatenate([np.empty(0), *ends]))
    if site.hiatuses is not None:
        return [_stated(each, observed, UNKNOWN_SHARE * span) for each in site.hiatuses]
    if site.archive_kind() == "ice" or folder_of(site):
        return []
    found = []
    for top, bottom in _suspect_gaps(core, ties):
        probability = min(EXPECTED * (bottom - top) / np.ptp(core.depth), 0.5)
        gaps = _gaps(top, bottom, observed)
        options = [(np.log1p(-probability), np.full(len(gaps), ABSENT))]
        options += [(weight + np.log(probability), means) for weight, means in _options(gaps)]
        stretches, sd = _stretches(gaps, UNKNOWN_SHARE * span), np.full(len(gaps), UNKNOWN_SD)
        text = f"A hiatus was allowed for between {top:g} and {bottom:g} m."
        found.append(PriorTerm(stretches, sd, text, options, gaps, stated=False))
    return found


def _stated(hiatus: StatedHiatus, observed: Array, usual_years: float) -> PriorTerm:
    (top, bottom), years, sd = hiatus.ends, usual_years, UNKNOWN_SD
    length = "unknown length"
    if hiatus.duration and hiatus.duration_sigma:  # the log-normal with that mean and σ
        sd = np.sqrt(np.log1p((hiatus.duration_sigma / hiatus.duration) ** 2))
        years = hiatus.duration * np.exp(-(sd**2) / 2)
        length = f"{hiatus.duration:,g} ± {hiatus.duration_sigma:,g} yr"
    place = f"at {top:g} m" if top == bottom else f"between {top:g} and {bottom:g} m"
    gaps = (
        np.array([[top, top + THIN]]) if bottom - top < 4 * THIN else _gaps(top, bottom, observed)
    )
    options = _options(gaps) if len(gaps) > 1 else []
    text = f"There was a hiatus of {length} {place}."
    return PriorTerm(_stretches(gaps, years), np.full(len(gaps), sd), text, options, gaps)


def _gaps(top: float, bottom: float, observed: Array) -> Array:
    """The range, cut at the observed depths within it."""
    inside = observed[(observed > top + 4 * THIN) & (observed < bottom - 4 * THIN)]
    inside = inside[np.diff(inside, prepend=-np.inf) > 4 * THIN]
    if len(inside) >= _MAX_GAPS:
        cause = (
            f"{len(inside):,} observed depths lie in the range of a hiatus, {top:g} to"
            f" {bottom:g} m."
        )
        raise InputError(cause, f"Narrow its `depth_range`, to hold fewer than {_MAX_GAPS}.")
    edges = np.concatenate([[top], inside, [bottom]])
    return np.column_stack([edges[:-1], edges[1:]])


def _stretches(gaps: Array, years: float) -> Array:
    """A thin layer in the middle of each gap."""
    top = np.where(np.ptp(gaps, axis=1) < 2 * THIN, gaps[:, 0], gaps.mean(axis=1))
    return np.column_stack([top, top + THIN, np.full(len(top), years)])


def _options(gaps: Array) -> list[tuple[float, Array]]:
    shares = np.ptp(gaps, axis=1) / np.ptp(gaps)
    return list(zip(np.log(shares), ABSENT * (1 - np.eye(len(gaps))), strict=True))


def _suspect_gaps(core: Core, ties: Observations) -> Iterator[tuple[float, float]]:
    """The few gaps between dates that hold far more years than the background can explain.

    Elsewhere a hiatus would cost its prior probability and gain nothing. Each side of a gap counts
    by the nearer in age of its two nearest dates, so that one outlier makes no suspect.
    """
    if len(ties) < 2:
        return
    age, sigma = ties.value, np.hypot(ties.sigma[1:], ties.sigma[:-1])
    above = np.maximum(age, np.append(-np.inf, age[:-1]))[:-1]
    below = np.minimum(age, np.append(age[1:], np.inf))[1:]
    expected = np.diff(np.interp(ties.depth, core.depth, core.background_age))
    excess = below - above - _SUSPECT_RATIO * expected
    suspect = (excess > _SUSPECT_SIGMAS * sigma) & (np.diff(ties.depth) > 4 * THIN)
    for at in sorted(np.flatnonzero(suspect), key=lambda at: -excess[at])[:_MAX_SUSPECTS]:
        yield ties.depth[at], ties.depth[at + 1]
