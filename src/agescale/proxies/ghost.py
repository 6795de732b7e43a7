"""The density of a record's value at each age, for the "ghost" plot of Bacon and geoChronR."""

from dataclasses import dataclass

import numpy as np

from agescale.proxies.bins import means
from agescale.proxies.dated import DatedRecord
from agescale.results.members import Array

_AGES, _VALUES, _MEMBERS = 600, 150, 1000
_MARGIN = 0.02  # of the span, at each end


@dataclass(frozen=True)
class Ghost:
    age_edges: Array
    """(age + 1,), in years before 1950."""
    value_edges: Array
    """(value + 1,)"""
    density: Array
    """(value, age): the share of the members in each cell."""
    quantiles: Array
    """(quantile, age); NaN where fewer than half of the members have a value."""


def ghost(dated: DatedRecord, between: tuple[float, float] | None = None) -> Ghost:
    """Each member's mean in narrow bins, so that a dense record is averaged and not sampled."""
    youngest, oldest = dated.span()
    margin = _MARGIN * (oldest - youngest)
    ends = sorted(between) if between else (youngest - margin, oldest + margin)
    binned = means(dated, np.linspace(ends[0], ends[1], _AGES + 1), _MEMBERS)
    members, ages = np.nonzero(np.isfinite(binned.members))
    if not len(members):
        span = f"{youngest:.6g} to {oldest:.6g} years before 1950"
        raise dated.error("The record covers too few of these ages.", f"Choose some within {span}.")
    values = binned.members[members, ages]
    pad = max(_MARGIN * np.ptp(values), 1e-6 * np.abs(values).max()) or 1.0
    value_edges = np.linspace(values.min() - pad, values.max() + pad, _VALUES + 1)
    counts, *_ = np.histogram2d(values, ages, [value_edges, np.arange(_AGES + 1)])
    return Ghost(binned.edges, value_edges, counts / len(binned.members), binned.quantiles)
