"""A table of radiocarbon dates as calibrated observations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from agescale.config.observations import CURVES, RadiocarbonTable
from agescale.config.tables import Table
from agescale.tables.observations import Observations, terms_of
from agescale.tables.parsing.words import listed_rows
from agescale.tables.radiocarbon.calibration import Curve, calibrate, paleochrono_moments
from agescale.tables.radiocarbon.curves import read_curve
from agescale.tables.radiocarbon.dates import read_dates
from agescale.tables.radiocarbon.row_curves import CALENDAR, curve_table
from agescale.tables.records import row_fields
from agescale.tables.source import Source
from agescale.tables.table import first_true
from agescale.tables.uncertainties import OLDEST, YOUNGEST

Warn = Callable[[str], None]

MAX_DATES = 10_000
_REACH = 2.0  # σ by which a date may be younger than all of its curve
_REDUCTIONS = {
    "moments": "Each date counts as a Gaussian, with the mean and σ of its calibrated density.",
    "paleochrono": "Each date counts as a Gaussian, with the mean and σ that Paleochrono gives it.",
}


def read_radiocarbon(spec: RadiocarbonTable, core: int = 0) -> list[Observations]:
    """For each curve a table of its dates and one of its limits, and one table of calendar ages.

    The first has the sources of all: the file, then its curves. There is always a first.
    """
    raw, frame = read_dates(spec)
    if len(frame) > MAX_DATES:
        cause = f"There are {len(frame):,} radiocarbon dates; the limit is {MAX_DATES:,}."
        raise raw.error(cause, "Select some with `where`, `depth_range` or `every`.")
    dates = Observations(
        terms_of("radiocarbon_dates", core, frame["depth"].to_numpy(float)),
        frame["age"].to_numpy(float),
        frame["sigma"].to_numpy(float),
        kind="radiocarbon_dates",
        file=spec.public or str(spec.file),
        robust=getattr(spec, "robust", False),
        **row_fields(frame),
    )
    is_calendar = frame["curve"].to_numpy() == CALENDAR
    is_limit = np.zeros(len(dates), bool) if dates.limit is None else dates.limit != 0
    curves = [None if name == CALENDAR else curve_table(spec, name) for name in frame["curve"]]
    tables, sources, used = [], [], []
    for chosen in curves:
        if chosen is None or chosen in used:
            continue
        used.append(chosen)
        curve, own = _whole_curve(spec, chosen, raw.warn)
        sources += [source for source in own if source not in sources]
        rows = np.array([each == chosen for each in curves])
        raw.note(f"Dates calibrated on {curve.name}: {rows.sum():,}.")
        lost = rows & ~is_limit & ~dates.is_measured & _beyond(dates, curve)
        if lost.any():
            which = listed_rows(frame["row"][lost].tolist())
            raw.note(f"Left out, as rejected and beyond {curve.name}: {which}.")
        if (measured := rows & ~is_limit & ~lost).any():
            tables.append(on_curve(dates.subset(measured), curve, spec.reduction, raw.warn))
        if (rows & is_limit).any():
            tables.append(_calendar_limits(dates.subset(rows & is_limit), curve))
    if tables and spec.reduction in _REDUCTIONS:
        raw.note(_REDUCTIONS[spec.reduction])
    if is_calendar.any():
        raw.note(f"Calendar ages, which are used as they are: {is_calendar.sum():,}.")
        tables.append(_calendar(dates.subset(is_calendar)))
    first, *others = tables or [dates.subset(np.arange(0))]
    return [replace(first, sources=[raw.source("radiocarbon dates"), *sources]), *others]


def _whole_curve(spec: RadiocarbonTable, chosen: Table, warn: Warn) -> tuple[Curve, list[Source]]:
    """A curve with its continuation past 1950, which the ocean's does not have."""
    curve, source = read_curve(chosen)
    if spec.bomb_curve is None or chosen.public == CURVES["marine20"]:
        return curve, [source]
    bomb, bomb_source = read_curve(spec.bomb_curve, is_bomb=True)
    if (curve.name, bomb.name[:9]) in (("IntCal20", "Bomb21 SH"), ("SHCal20", "Bomb21 NH")):
        warn(
            f"{curve.name} and {bomb.name} are of different hemispheres. "
            "Check `curve` and `bomb_curve`."
        )
    return curve.continued(bomb), [source, bomb_source]


def _calendar(dates: Observations) -> Observations:
    impossible = (dates.value < YOUNGEST) | (dates.value > OLDEST)
    if (
        at := first_true(impossible if dates.used is None else impossible & dates.used)
    ) is not None:
        cause = f"A calendar age of {dates.value[at]:.10g} years before 1950 is not possible."
        raise dates.error(cause, "Correct it, or `age_unit`.", at)
    return replace(dates, kind="tie_points")


def _calendar_limits(limits: Observations, curve: Curve) -> Observations:
    """Limits on the radiocarbon age as limits on the calendar age, by their calibrated mean and σ.

    A limit beyond the curve says no more than one at its end.
    """
    within = np.clip(limits.value, curve.radiocarbon_age.min(), curve.radiocarbon_age.max())
    calibrated = calibrate(curve, within, limits.sigma)
    return replace(limits, value=calibrated.mean, sigma=calibrated.sd, shared_sigma=None)


def on_curve(dates: Observations, curve: Curve, reduction: str, warn: Warn) -> Observations:
    """Calibrate dates whose values are ¹⁴C years BP, less any reservoir age."""
    if reduction == "paleochrono":
        return _as_paleochrono(dates, curve, warn)
    if (at := first_true(_beyond(dates, curve))) is not None:
        raise dates.error(*_beyond_message(dates, curve, at), at)
    calibrated = calibrate(curve, dates.value, dates.sigma)
    end = np.full((len(dates), 1), curve.age[-1])
    cut_off = calibrated.log_density(end)[:, 0] + np.log(calibrated.sd) > np.log(0.05)
    for at in np.flatnonzero(
        cut_off & dates.is_measured
    ).tolist():  # at 2σ a Gaussian's density is 0.05/σ
        warn(
            f"The date in row {dates.rows[at]} may be older than the end of {curve.name}, "
            f"{curve.age[-1]:,.0f} yr BP, where its density is cut off."
        )
    whole = calibrated if reduction == "none" else None
    shared = dates.shared_sigma
    if whole is None and shared is not None:  # the same share of the error, in calendar years
        shared = shared * calibrated.sd / dates.sigma
    return replace(
        dates, value=calibrated.mean, sigma=calibrated.sd, calibrated=whole, shared_sigma=shared
    )


def _as_paleochrono(dates: Observations, curve: Curve, warn: Warn) -> Observations:
    """Paleochrono takes any date within 5σ of the curve, so one beyond it only gets a warning."""
    mean, sd = paleochrono_moments(curve, dates.value, dates.sigma)
    if (at := first_true(~(sd > 0))) is not None:
        raise dates.error(*_beyond_message(dates, curve, at), at)
    for at in np.flatnonzero(_beyond(dates, curve)).tolist():
        cause, _ = _beyond_message(dates, curve, at)
        warn(f"Row {dates.rows[at]}: {cause} It is used, as in Paleochrono.")
    return replace(dates, value=mean, sigma=sd, shared_sigma=None)


def _beyond(dates: Observations, curve: Curve) -> np.ndarray:
    """Whether each date is older than all of the curve, or clearly younger."""
    youngest = np.argmin(curve.radiocarbon_age)
    reach = _REACH * np.hypot(dates.sigma, curve.sigma[youngest])
    too_young = dates.value < curve.radiocarbon_age[youngest] - reach
    return too_young | (dates.value > curve.radiocarbon_age.max())


def _beyond_message(dates: Observations, curve: Curve, at: int) -> tuple[str, str]:
    low, high = curve.radiocarbon_age.min(), curve.radiocarbon_age.max()
    cause = (
        f"The date, {dates.value[at]:.0f} ± {dates.sigma[at]:.0f} ¹⁴C yr BP after any reservoir "
        f"correction, is beyond {curve.name}, which runs from {low:,.0f} to {high:,.0f}."
    )
    if dates.value[at] > high:
        return cause, "It gives only a minimum age: write > before it, or list it under `reject`."
    if dates.value[at] >= low:
        cause = f"The uncertainty, {dates.sigma[at]:.4g} yr, is too small to calibrate the date."
        return cause, "Correct it, or `uncertainty_unit`."
    others = "Or list it under `reject`. A calendar age needs 0 in a column `cc`."
    if curve.age[0] < -5 or curve.name == "Marine20":
        return cause, f"Check `age_unit` and the reservoir age. {others}"
    return cause, (
        "A date from after 1950 needs the bomb peak: set `bomb_curve` to the site's zone (nh1 "
        f"north of about 40°N, nh2, nh3, sh3, or sh1-2 south of the tropical rain belt). {others}"
    )
