"""The scales of a core that has only dates, which are the units of its prior."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.ndimage import median_filter

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.dates.constants import DatesScales
from agescale.errors import InputError
from agescale.tables.observations import Observations, merged_intervals, merged_ties

_MAX_PAIRED_DATES = 300


def scales_of(
    name: str,
    tables: Sequence[Observations],
    top_age: float | None,
    bottom: float,
    position: Callable[[Array], Array],
) -> DatesScales:
    """`position` turns depths into metres below the top. A known top counts as a date."""
    ties, intervals = merged_ties(tables), merged_intervals(tables)
    place, age = position(ties.depth), ties.value
    if top_age is not None:
        place, age = np.append(0, place), np.append(top_age, age)
    if not len(place):
        cause = f"{name} has no date, and the age of its top is not known."
        remedy = "Give `radiocarbon_dates` or `tie_points`, or `intervals` with `surface_age`."
        raise InputError(cause, remedy)
    some = np.linspace(0, len(place) - 1, min(len(place), _MAX_PAIRED_DATES)).astype(int)
    tops, bottoms = (position(term.depth) for term in intervals.terms)
    rise = np.append(np.subtract.outer(age[some], age[some]), intervals.value)
    run = np.append(np.subtract.outer(place[some], place[some]), bottoms - tops)
    slopes = rise[run > 0] / run[run > 0]
    if not len(slopes) or np.median(slopes) <= 0:
        raise InputError(
            f"The dates of {name} give no accumulation: they must grow older with depth.",
            "Give dates at two depths or more, or `surface_age`, or `accumulation.background`.",
        )
    pace, length = float(np.median(slopes)), float(position(np.array([bottom]))[0])
    stretch = max(float(np.ptp(np.concatenate([place, tops, bottoms]))), length / 2)
    # The running median keeps one wrong date from setting the span.
    span = np.ptp(median_filter(age, 3, mode="mirror"))
    return DatesScales(pace, stretch, max(pace * stretch, float(span)))
