"""Whether a table makes physical sense for its site, and which slip would explain it if not.

A wrong unit or datum changes every row alike, so the rows still agree with each other and the
checks in `checks.py` pass. The limits here are far beyond any known core.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agescale.config.observations import CURVES, RadiocarbonTable
from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.tables.checks import CONFLICT_SIGMAS, looks_like_a_year
from agescale.tables.observations import Array, Observations, merged_ties
from agescale.tables.records import Record
from agescale.tables.units import withdraw_doubt_of_years

# The greatest mean rate over a stretch of h metres is min(a, b / h) m/yr: rates fall with the
# stretch, since deep layers are thinned and no fast deposition lasts. These are (a, b).
_IMPOSSIBLE = (30.0, 3000.0)
_UNUSUAL = {"ice": (6.0, 600.0), "sediment": (0.5, 1.0)}
_UNUSUALLY_SLOW = {"ice": 5e-4, "sediment": 1e-7}  # m/yr
_SLOWEST_SNOW = 0.012  # m/yr; the driest drill sites get 0.02 m of ice
_UNTHINNED = 100.0  # m; ice that is thousands of years old is seldom thinned above this
_OLDEST_ICE = 1e7  # yr
_LATEST_YEAR = 2100
_NOUNS = {"ice": "glacier", "sediment": "sediment core", "other": "archive"}


@dataclass(frozen=True)
class Setting:
    """What a site's keys say of its core."""

    archive: str  # ice, sediment or other
    top: float  # m
    surface_age: float  # yr BP, at `top`
    surface_sigma: float
    ice_thickness: float | None
    latitude: float | None
    is_marine: bool

    @classmethod
    def of(cls, site: Any) -> "Setting":
        """From the settings of any method. One that does not name its archive dates ice."""
        return cls(
            site.archive_kind() if hasattr(site, "archive_kind") else "ice",
            getattr(site, "top", 0.0),
            getattr(site, "surface_age", 0.0),
            getattr(site, "surface_age_sigma", 0.0),
            getattr(site, "ice_thickness", None),
            getattr(site, "latitude", None),
            getattr(site, "archive", None) == "marine",
        )


def check_plausible(parts: Sequence[Observations], spec: Table, setting: Setting) -> None:
    """Refuse what is impossible in one file's observations, and warn of what is unusual.

    The warnings are added to the source of the first of the `parts`.
    """
    table, warnings = parts[0], parts[0].sources[0].warnings
    if len(parts) > 1:
        table = replace(merged_ties(parts), kind=table.kind, robust=table.robust)
    elif not table.is_measured.all():
        table = table.subset(table.is_measured)
    if table.is_tie_points:
        is_open = (
            not isinstance(spec, RadiocarbonTable) and getattr(spec, "age_datum", None) != "CE"
        )
        _refuse_falling_ages(table, may_be_years=is_open)
    if isinstance(spec, RadiocarbonTable) and (doubt := _doubt_of_curve(parts, spec, setting)):
        warnings.append(doubt)
    if table.is_tie_points and len(table) and _are_surely_years(table, setting):
        withdraw_doubt_of_years(parts[0].sources[0])
    if table.terms[0].quantity != "age" or not len(table):
        return
    if setting.ice_thickness and table.terms[-1].depth.max() > setting.ice_thickness:
        return  # `checks.check_within_ice` has the better message
    if fault := _rate_fault(table, setting, spec):
        error, is_impossible = fault
        insists = all(getattr(spec, key, None) for key in ("depth_unit", "age_unit"))
        if is_impossible and not insists:
            raise error
        warnings.append(f"Row {error.row}: {error.cause} {error.remedy}")


def doubts_of_surface(setting: Setting) -> list[str]:
    """A core's top may be 2,000 years old, so this is no error."""
    age = setting.surface_age
    if setting.top > 0 or not looks_like_a_year(age):
        return []
    return [
        f"`surface_age` is {age:g} years before 1950, but looks like a calendar year. For that "
        f"year, write `{age:g} CE` or {1950 - age:g}."
    ]


def _are_surely_years(dates: Observations, setting: Setting) -> bool:
    """Whether the ages give a usual rate as they are, and would not if they were in ka."""
    as_ka = _Spans.of(dates, setting, years=1e3)
    if not _Spans.of(dates, setting).are_usual(setting.archive):
        return False
    if setting.archive == "ice":
        slow = as_ka.thickness < _SLOWEST_SNOW * as_ka.years
        return bool(slow.all() or np.sum(slow & (as_ka.thickness < _UNTHINNED)) > 1)
    return not as_ka.are_usual(setting.archive)


def _falls(depth: Array, age: Array) -> bool:
    """Whether at least four in five of the steps down to a new depth lead to a lower age."""
    steps = np.diff(age)[np.diff(depth) > 0]
    return bool(len(steps)) and bool(np.mean(steps < 0) >= 0.8)


def _could_be_years(age: Array) -> bool:
    return bool(1000 <= age.max() <= _LATEST_YEAR)


def _refuse_falling_ages(dates: Observations, may_be_years: bool) -> None:
    if not _falls(dates.depth, dates.value):
        return
    drop = (dates.value[0] - dates.value[-1]) / np.hypot(dates.sigma[0], dates.sigma[-1])
    are_years = may_be_years and _could_be_years(dates.value)
    # One wrong date can reverse a short table, but it makes no run of falling ages.
    needed = 4 if dates.robust else 2 if are_years else 3
    if drop <= CONFLICT_SIGMAS or len(np.unique(dates.depth)) < needed:
        return
    cause = (
        f"The ages fall with depth, from {dates.value[0]:.6g} yr BP at {dates.depth[0]:.6g} m to "
        f"{dates.value[-1]:.6g} at {dates.depth[-1]:.6g} m."
    )
    if are_years:
        remedy = "They look like calendar years: set `age_datum: CE`."
    else:
        remedy = "Give depths from the top down, not heights, and check `age_column` and the datum."
    raise InputError(cause, remedy, dates.file)


@dataclass(frozen=True)
class _Spans:
    """For each row, a thickness (m), and the years in which it formed with their 1σ."""

    thickness: Array
    years: Array
    sigma: Array

    @classmethod
    def of(
        cls, table: Observations, setting: Setting, metres: float = 1.0, years: float = 1.0
    ) -> "_Spans":
        """With the table's depths multiplied by `metres`, and its ages by `years`."""
        depth, value, sigma = metres * table.depth, years * table.value, years * table.sigma
        if table.is_durations:
            return cls(metres * table.terms[1].depth - depth, value, sigma)
        if setting.surface_sigma > max(np.ptp(value), sigma[0]):  # the first date is the better top
            return cls(depth - depth[0], value - value[0], np.hypot(sigma, sigma[0]))
        sigma = np.hypot(sigma, setting.surface_sigma)
        return cls(depth - setting.top, value - setting.surface_age, sigma)

    @property
    def usable(self) -> np.ndarray:
        """A date that is not below and older than the surface says nothing of the rate."""
        return (self.thickness > 0) & (self.years > 0)

    def too_fast(self, limit: tuple[float, float]) -> np.ndarray:
        longest = self.years + 3 * self.sigma + 1  # a year's snow may fall in one month
        fastest = np.minimum(limit[0], limit[1] / np.maximum(self.thickness, 1e-9))
        return self.usable & (self.thickness > fastest * longest)

    def too_slow(self, archive: str) -> np.ndarray:
        slowest = _UNUSUALLY_SLOW.get(archive, 0.0)
        return self.usable & (self.thickness < slowest * (self.years - 3 * self.sigma))

    def are_usual(self, archive: str) -> bool:
        """Whether most rows give a rate that this archive often has."""
        odd = self.too_fast(_UNUSUAL.get(archive, _IMPOSSIBLE)) | self.too_slow(archive)
        return bool(self.usable.any()) and 2 * odd.sum() < self.usable.sum()


def _rate_fault(
    table: Observations, setting: Setting, spec: Table
) -> tuple[InputError, bool] | None:
    """The first row with an impossible or unusual rate, and whether it is impossible."""
    spans, archive = _Spans.of(table, setting), setting.archive
    impossible = spans.too_fast(_IMPOSSIBLE)
    if archive == "ice":
        impossible |= spans.years > _OLDEST_ICE
    # Robust errors allow for a few wrong rows.
    is_impossible = impossible.sum() > (spans.usable.sum() / 2 if table.robust else 0)
    if is_impossible:
        at = int(np.argmax(impossible))
    elif spans.usable.any() and not spans.are_usual(archive):
        odd = spans.too_fast(_UNUSUAL.get(archive, _IMPOSSIBLE)) | spans.too_slow(archive)
        at = int(np.argmax(odd))
    else:
        return None
    thickness, years = spans.thickness[at], spans.years[at]
    verdict = f"no {_NOUNS[archive]} has" if is_impossible else f"is rare in any {_NOUNS[archive]}"
    cause = (
        f"{thickness:.6g} m in {years:.6g} yr implies a mean accumulation of "
        f"{thickness / years:.2g} m a year, which {verdict} over such a stretch."
    )
    is_systematic = not spans.are_usual(archive)
    remedy = _likely_slips(table, setting, spec) if is_systematic else ""
    remedy = remedy or "Check this row's depth and age, and their units."
    return table.error(cause, remedy, at), bool(is_impossible)


def _likely_slips(table: Observations, setting: Setting, spec: Table) -> str:
    """The first two readings of the table that give a usual rate, as a remedy; or nothing."""
    present = [f"`{key}: {getattr(spec, key, None)}`" for key in ("age_unit", "depth_unit")]
    if _Spans.of(table, setting).too_slow(setting.archive).any():
        fits = _Spans.of(table, setting, years=1e-3).are_usual(setting.archive)
        return (
            "If the ages are in years, set `age_unit: yr`."
            if fits and "`age_unit: yr`" not in present
            else ""
        )
    readings = {}
    if table.is_tie_points and setting.surface_age == setting.surface_sigma == 0:
        advice = "the surface is younger than 1950, set `surface_age` (−60, or 2010 CE)"
        readings[advice] = _Spans.of(table, replace(setting, surface_age=-75.0))
    if table.kind != "radiocarbon_dates":
        readings["the ages are in ka, set `age_unit: ka`"] = _Spans.of(table, setting, years=1e3)
    for unit, metres in (("cm", 0.01), ("mm", 0.001)):
        advice = f"the depths are in {unit}, set `depth_unit: {unit}`"
        readings[advice] = _Spans.of(table, setting, metres)
    fitting = [advice for advice, spans in readings.items() if spans.are_usual(setting.archive)]
    fitting = [advice for advice in fitting if not any(key in advice for key in present)]
    return " ".join(f"If {advice}." for advice in fitting[:2])


def _doubt_of_curve(parts: Sequence[Observations], spec: RadiocarbonTable, setting: Setting) -> str:
    """IntCal20 is used unless a curve is named, but holds only for the northern atmosphere."""
    names = {part.calibrated.curve.name for part in parts if part.calibrated}
    if {name.split(" and ")[0] for name in names} != {
        "IntCal20"
    } or spec.curves.keys() != CURVES.keys():
        return ""
    if setting.is_marine:
        return "The core is marine, but IntCal20 is used. Set `curve` to marine20 or intcal20."
    if (setting.latitude or 0) < 0:
        return (
            "The site is in the southern hemisphere, but IntCal20 is used. Set `curve` to shcal20 "
            "or intcal20."
        )
    return ""


def check_comparison(comparison: Record, tables: Sequence[Observations], setting: Setting) -> None:
    """Refuse a comparison that is a thousand times off the dates, and warn if it is far off.

    The warnings are added to the comparison's source.
    """
    depth, age = (comparison.frame[name].to_numpy(float) for name in ("depth", "age"))
    warnings = comparison.source.warnings
    if _falls(depth, age):
        hint = "set `age_datum: CE`" if _could_be_years(age) else "check `age_column`"
        warnings.append(f"The ages fall with depth: {hint}.")
        return
    ties = merged_ties(tables)
    other = np.interp(ties.depth, depth, age, left=np.nan, right=np.nan)
    if np.any(np.abs(other - ties.value) < 0.5 * np.abs(ties.value) + 3 * ties.sigma):
        withdraw_doubt_of_years(comparison.source)
    # Near 1950 a small difference, or another datum, would make any ratio.
    usable = (np.minimum(ties.value, other) > 0) & (np.maximum(ties.value, other) > 500)
    usable &= ties.value > 3 * ties.sigma
    if not usable.any():
        if setting.ice_thickness and depth[-1] > 1.5 * setting.ice_thickness:
            warnings.append(
                f"The depths reach {depth[-1]:.6g} m, below the bed. Check `depth_unit`."
            )
        return
    ratios = ties.value[usable] / other[usable]
    at = np.flatnonzero(usable)[np.argsort(ratios)[len(ratios) // 2]]
    ratio = ties.value[at] / other[at]
    factor = max(ratio, 1 / ratio)
    cause = (
        f"The dates are about {factor:,.0f} times {'older' if ratio > 1 else 'younger'} than this "
        f"comparison: {ties.value[at]:.6g} against {other[at]:.6g} yr BP at {ties.depth[at]:.6g} m."
    )
    if 500 < factor < 2000:
        younger = "the comparison" if ratio > 1 else ties.place(at)[0]
        remedy = f"Set `age_unit: ka` for {younger} if its ages are in ka, or correct the other's."
        raise InputError(cause, remedy, comparison.source.file)
    if factor > 3:
        warnings.append(f"{cause} Check `depth_unit` and `age_unit` of both.")
