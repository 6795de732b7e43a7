"""Whether tables that were each read correctly agree with the core and with each other."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from agescale.errors import InputError
from agescale.tables.observations import Observations, merged_intervals, merged_ties
from agescale.tables.records import Record

CONFLICT_SIGMAS = 4.0  # among a few rows; see `conflict_sigmas`
_FALSE_ALARMS = 1e-3  # the greatest share of honest tables that may be refused
MIN_ISOTOPE_DEPTHS = 10
_ROUNDING = 1e-6  # m
_RECONCILE = "Correct one of them, list it under `reject`, or widen their uncertainties."
_CALENDAR_YEARS = (1850, 2100)


def conflict_sigmas(comparisons: int) -> float:
    """By how many σ one of so many comparisons must fail: 4 for up to 30, and 6 for a million.

    Even if all the ages are equal, honest errors then pass but once in a thousand tables
    (Bonferroni's bound).
    """
    return max(CONFLICT_SIGMAS, -NormalDist().inv_cdf(_FALSE_ALARMS / max(comparisons, 1)))


def looks_like_a_year(surface_age: float) -> bool:
    return _CALENDAR_YEARS[0] <= surface_age <= _CALENDAR_YEARS[1]


def _surface_remedy(surface_age: float) -> str:
    if looks_like_a_year(surface_age):
        return f"If {surface_age:g} is a calendar year, write `surface_age: {surface_age:g} CE`."
    if surface_age:
        return "Check `surface_age` and the table's `age_datum`."
    return "Set `surface_age` (−60, or 2010 CE), or check `age_datum`."


def _in_use(table: Observations) -> Observations:
    return table if table.rejected is None else table.subset(~table.rejected)


def check_isotopes(isotopes: Record, bottom: float | None = None) -> None:
    """Refuse a record that is too short or constant above `bottom`, the deepest depth to date."""
    frame = isotopes.frame
    used = frame if bottom is None else frame[frame["depth"] <= bottom + _ROUNDING]
    count = used["depth"].nunique()
    if count < MIN_ISOTOPE_DEPTHS:
        depths = "1 depth" if count == 1 else f"{count} depths"
        where = "" if len(used) == len(frame) else f" above `bottom` ({bottom:.10g} m)"
        raise InputError(
            f"There are too few isotope values: {depths}{where}.",
            f"At least {MIN_ISOTOPE_DEPTHS} are needed.",
            isotopes.source.file,
        )
    if used["value"].nunique() == 1:
        cause = f"Every isotope value is {used['value'].iloc[0]:.10g}."
        raise InputError(cause, "Check `value_column`.", isotopes.source.file)


def check_within_ice(
    isotopes: Record | None, tables: Sequence[Observations], ice_thickness: float
) -> None:
    """Refuse an isotope value or an observation that lies below the bed."""
    deepest: list[tuple[Record | Observations, np.ndarray]] = []
    if isotopes is not None:
        frame = isotopes.frame
        deepest.append((isotopes, frame["bottom" if "bottom" in frame else "depth"].to_numpy()))
    deepest += [(table, table.terms[-1].depth) for table in map(_in_use, tables)]
    for table, depth in deepest:
        below = np.flatnonzero(depth > ice_thickness + _ROUNDING)
        if below.size:
            raise table.error(
                f"The depth {depth[below[0]]:.10g} m is below the ice thickness of "
                f"{ice_thickness:.10g} m.",
                "Correct `ice_thickness`, or set `depth_unit` if the depths are not in metres.",
                below[0],
            )


def check_observations(
    tables: Sequence[Observations],
    top: float,
    bottom: float,
    surface_age: float,
    surface_sigma: float = 0.0,
    robust_ties: bool = False,
) -> None:
    """Refuse one site's observations if they lie outside the core, date nothing, or conflict.

    The core runs from `top`, whose age is `surface_age` ± `surface_sigma`, to `bottom`.
    `robust_ties` says that the method's model expects outliers among all tie points.
    """
    for table in tables:
        check_inside(table, top, bottom)
    check_time_scale(tables, top, surface_age)
    trusted = [table for table in tables if not (robust_ties and table.is_tie_points)]
    conflict = next(conflicts(trusted, surface_age, surface_sigma), None)
    if conflict is not None:
        raise conflict


def check_inside(table: Observations, top: float, bottom: float) -> None:
    """Refuse a row of one site's table that lies above `top` or below `bottom`, unless rejected."""
    table = _in_use(table)
    upper, lower = table.terms[0].depth, table.terms[-1].depth
    outside = np.flatnonzero((upper < top - _ROUNDING) | (lower > bottom + _ROUNDING))
    if outside.size:
        at = outside[0]
        depth = upper[at] if upper[at] < top else lower[at]
        raise table.error(
            f"The {table.noun} at {depth:.10g} m is outside the core, which is dated from "
            f"{top:.10g} to {bottom:.10g} m.",
            "Correct its depth, `depth_unit` or `bottom`, or leave it out with `depth_range`.",
            at,
        )


def check_time_scale(tables: Sequence[Observations], top: float, surface_age: float) -> None:
    """Require an interval, or a date that is both deeper and older than the surface."""
    tables = [
        table if table.is_measured.all() else table.subset(table.is_measured) for table in tables
    ]
    if any(len(table) and table.is_durations for table in tables):
        return
    dates = [table for table in tables if len(table) and table.is_tie_points]
    if not dates:
        raise InputError(
            "There is nothing to date the core by.",
            "Give at least one tie point or interval of known duration.",
            tables[0].file if tables else None,
        )
    if not any(np.any((table.value > surface_age) & (table.depth > top)) for table in dates):
        cause = f"Every date below the top is no older than the surface, {surface_age:g} yr BP."
        raise dates[0].error(cause, _surface_remedy(surface_age), 0)


def conflicts(
    tables: Sequence[Observations], surface_age: float, surface_sigma: float = 0.0
) -> Iterator[InputError]:
    """Each contradiction among one site's observations that exceeds `conflict_sigmas`.

    Tables with robust errors may hold outliers, and are passed over; so are rejected rows and
    limits. The dates of the solid and those of the gas are compared among themselves only.
    """
    tables = [table for table in tables if not table.robust]
    if len({table.scale and table.scale.key for table in tables}) > 1:
        tables = [_with_scale_error(table) for table in tables]
    for tie_kind, interval_kind in (
        ("tie_points", "intervals"),
        ("gas_tie_points", "gas_intervals"),
    ):
        ties, intervals = merged_ties(tables, tie_kind), merged_intervals(tables, interval_kind)
        yield from _reversals(ties)
        yield from _younger_than_surface(ties, surface_age, surface_sigma)
        yield from _longer_than_enclosing(intervals)
        yield from _intervals_against_ties(intervals, ties)


def _with_scale_error(table: Observations) -> Observations:
    """Ages on two scales may differ by the errors of those scales."""
    if table.scale is None:
        return table
    return replace(table, sigma=np.hypot(table.sigma, table.scale.at(table.value)))


def _reversals(ties: Observations) -> Iterator[InputError]:
    # Oldest first at each depth, so that a disagreement there is a reversal too.
    ties = ties.subset(np.lexsort((-ties.value, ties.depth)))
    depth, age, sigma = ties.depth, ties.value, ties.sigma
    half = np.zeros(len(ties)) if ties.thickness is None else ties.thickness / 2
    level = conflict_sigmas(len(ties) * (len(ties) - 1) // 2)
    # hypot(a, b) >= (a + b) / √2, which clears nearly all pairs in one pass.
    margin = level * sigma / np.sqrt(2)
    for lower in np.flatnonzero(np.maximum.accumulate(age - margin) > age + margin).tolist():
        excess = (age[:lower] - age[lower]) / np.hypot(sigma[:lower], sigma[lower])
        excess[(depth + half)[:lower] > depth[lower] - half[lower] + _ROUNDING] = (
            0  # samples overlap
        )
        upper = int(np.argmax(excess))
        if excess[upper] > level:
            this, other = (
                f"{age[i]:.10g} ± {sigma[i]:.6g} yr at {depth[i]:.10g} m" for i in (lower, upper)
            )
            relation = "at the same depth" if depth[upper] == depth[lower] else "above it"
            yield ties.error(
                f"The {ties.noun} ({this}) is younger than one {relation} ({other}, "
                f"{_where(ties, upper, ties, lower)}) by {excess[upper]:.1f} times their joint 1σ.",
                _RECONCILE,
                lower,
            )


def _younger_than_surface(ties: Observations, age: float, sigma: float) -> Iterator[InputError]:
    oldest = ties.value + conflict_sigmas(len(ties)) * np.hypot(ties.sigma, sigma)
    for at in np.flatnonzero(oldest < age).tolist():
        cause = f"{ties.value[at]:g} yr BP is no older than the surface, {age:g}."
        yield ties.error(cause, _surface_remedy(age), at)


def _longer_than_enclosing(intervals: Observations) -> Iterator[InputError]:
    tops, bottoms = (term.depth for term in intervals.terms)
    duration, sigma = intervals.value, intervals.sigma
    level = conflict_sigmas(
        int(np.sum(np.searchsorted(tops, bottoms) - np.searchsorted(tops, tops) - 1))
    )
    for outer in range(len(tops)):
        within = np.arange(*np.searchsorted(tops, [tops[outer], bottoms[outer]]))
        within = within[bottoms[within] <= bottoms[outer]]
        excess = (duration[within] - duration[outer]) / np.hypot(sigma[within], sigma[outer])
        for inner in within[excess > level]:
            yield intervals.error(
                f"The interval lasts {duration[inner]:.10g} ± {sigma[inner]:.6g} yr, but one that "
                f"contains it ({_where(intervals, outer, intervals, inner)}) lasts only "
                f"{duration[outer]:.10g} ± {sigma[outer]:.6g} yr (1σ).",
                _RECONCILE,
                inner,
            )


def _intervals_against_ties(intervals: Observations, ties: Observations) -> Iterator[InputError]:
    """An interval is no longer than the time between ties around it, no shorter than within it."""
    depth, age = ties.depth.tolist(), ties.value
    level = conflict_sigmas(2 * len(intervals))
    spans = zip(*(t.depth for t in intervals.terms), intervals.value, intervals.sigma, strict=True)
    for at, (top, bottom, duration, sigma) in enumerate(spans):
        around = bisect_right(depth, top) - 1, bisect_left(depth, bottom)
        inside = bisect_left(depth, top), bisect_right(depth, bottom) - 1
        for (upper, lower), sign, where in ((around, 1, "around"), (inside, -1, "within")):
            if 0 <= upper < lower < len(depth):
                gap = age[lower] - age[upper]
                joint = np.sqrt(sigma**2 + ties.sigma[upper] ** 2 + ties.sigma[lower] ** 2)
                if sign * (duration - gap) > level * joint:
                    pair = " and ".join(_where(ties, i, intervals, at) for i in (upper, lower))
                    yield intervals.error(
                        f"The interval lasts {duration:.10g} ± {sigma:.6g} yr (1σ), but two tie "
                        f"points {where} it ({pair}) are {gap:.10g} yr apart.",
                        _RECONCILE,
                        at,
                    )


def _where(table: Observations, position: int, beside: Observations, other: int) -> str:
    """The row of an entry, with its file unless the message already names that."""
    file, row = table.place(position)
    return f"row {row}" if file == beside.place(other)[0] else f"row {row} of {file}"
