"""The constants of the prior for cores that have only dates. `learnt` has their values.

Lengths are in units of the dated stretch, and durations in units of its span.
"""

from typing import NamedTuple

LEVEL_SD = 2.0  # of ln pace at the top; so wide that the dates alone set it
FAST_LENGTH = 0.02  # over which the fast variation of ln pace is correlated
BLUNDER_SHARE = 0.001  # of the rows of a robust table, which may have any age at all


class DatesScales(NamedTuple):
    pace: float
    """Years per metre: the median slope between pairs of dates (the Theil-Sen estimator)."""
    stretch: float
    """The metres between the first date and the last, but at least half of the core."""
    span: float
    """The years in that stretch, with any hiatuses."""


class DatesConstants(NamedTuple):
    fast_sd: float
    """The σ of the fast variation of ln pace."""
    drift_sd: float
    """The σ of its slow drift over the whole stretch."""
    roughness_sd: float
    """The σ of the logarithm of a core's own factor on both, and on the shifts' σ."""
    shift_rate: float
    """The mean number of abrupt shifts of ln pace."""
    shift_sd: float
    """Their σ."""
    hiatus_rate: float
    """The mean number of hiatuses that nobody has stated."""
    hiatus_median: float
    """The median duration of a hiatus."""
    hiatus_sd: float
    """The σ of its logarithm."""
    radiocarbon_scatter: float
    """The median extra scatter of a robust table of radiocarbon dates, over the stated σ."""
    calendar_scatter: float
    """The same for any other robust table."""
    scatter_sd: float
    """The σ of its logarithm."""
