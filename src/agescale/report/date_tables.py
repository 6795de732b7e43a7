"""The report's tables of dates, intervals, links, hiatuses and slumps."""

import numpy as np

from agescale.config.datum import BP, Datum
from agescale.report.breaks import hiatuses_of, slumps_of
from agescale.report.dates import DrawnDates, dates_of
from agescale.report.labels import decimals_for, number, stated_age
from agescale.report.site_results import Array, StoredRun
from agescale.report.tables import PageTable, depths_as_text, from_columns
from agescale.results.misfit import OUTLIER_SCORE, residuals

_RESIDUAL = "The residual is how much older the date is than the median."
_CALIBRATED = " Radiocarbon dates are calibrated: age and σ are those of the calibrated density."


def _numbers(values: Array, places: int) -> list[str]:
    return [number(value, places) if np.isfinite(value) else "" for value in values]


def _ages(ages: Array, places: int, datum: Datum) -> list[str]:
    return [stated_age(datum.from_bp(age), places, datum) for age in ages]


def _places(sigma: Array) -> int:
    known = sigma[sigma > 0]
    return decimals_for(float(np.median(known))) if len(known) else 0


def _date_columns(dates: DrawnDates, rows: Array, datum: Datum) -> dict[str, list[str]]:
    """What is known of a date before the fit."""
    places, thickness = _places(dates.sigma[rows]), dates.thickness[rows]
    signs = np.array(["", "> ", "< "])[datum.sign * dates.limit[rows].astype(int)]
    age = "Calibrated age" if dates.calibrated[rows].all() else "Age"
    return {
        "Depth (m)": depths_as_text(dates.depth[rows]),
        "Thickness (m)": [f"{each:.3g}" if each > 0 else "" for each in thickness],
        "Other site": [str(site) for site in dates.site[rows]],
        "Label": [str(label) for label in dates.label[rows]],
        f"{age} ({datum.suffix})": [
            f"{sign}{text}"
            for sign, text in zip(signs, _ages(dates.age[rows], places, datum), strict=True)
        ],
        "1σ (yr)": _numbers(dates.sigma[rows], places),
    }


def _date_table(dates: DrawnDates, chosen: Array, caption: str, datum: Datum) -> PageTable | None:
    if not len(rows := np.flatnonzero(chosen)):
        return None
    calibrated = dates.calibrated[rows]
    notes = [dates.notes(row) for row in rows.tolist()]
    if not calibrated.all():  # or the heading says so
        for position in np.flatnonzero(calibrated):
            notes[position].append("calibrated")
    columns = _date_columns(dates, rows, datum) | {
        "Residual (yr)": _numbers(dates.residual[rows], _places(dates.sigma[rows])),
        "Score": _numbers(dates.score[rows], 1),
        "Outlier probability": _numbers(dates.probability[rows], 2),
        "Note": [", ".join(note) for note in notes],
    }
    caption = f"{caption} {_RESIDUAL}{_CALIBRATED if calibrated.any() else ''}"
    # A date that the model believes may still be far from what the others predict.
    doubtful = dates.outlier | (~dates.withheld & (np.abs(dates.score) > OUTLIER_SCORE))
    return from_columns(caption, columns, np.flatnonzero(doubtful[rows]).tolist())


def tie_table(run: StoredRun, datum: Datum = BP) -> PageTable | None:
    dates = dates_of(run)
    return _date_table(
        dates, ~dates.is_link & ~dates.rejected, f"Tie points in run {run.name}.", datum
    )


def rejected_table(run: StoredRun, datum: Datum = BP) -> PageTable | None:
    dates = dates_of(run)
    caption = "The settings or the table reject these dates, so they did not enter the fit."
    return _date_table(dates, dates.rejected, caption, datum)


def link_table(run: StoredRun, datum: Datum = BP) -> PageTable | None:
    dates = dates_of(run)
    caption = "Links to other sites. The age is the one that the other site gives."
    return _date_table(dates, dates.is_link, caption, datum)


def interval_table(run: StoredRun) -> PageTable | None:
    if (found := residuals(run, "interval")) is None:
        return None
    places = _places(found.sigma)
    ends = zip(depths_as_text(found.top), depths_as_text(found.bottom), strict=True)
    flags = np.transpose([found.outlier, ~found.used])
    columns = {
        "Depth (m)": [" to ".join(pair) for pair in ends],
        "Label": [str(label) for label in found.label],
        "Duration (yr)": _numbers(found.value, places),
        "1σ (yr)": _numbers(found.sigma, places),
        "Residual (yr)": _numbers(found.residual, places),
        "Score": _numbers(found.score, 1),
        "Outlier probability": _numbers(found.probability, 2),
        "Note": [", ".join(np.array(["outlier", "withheld"])[row]) for row in flags],
    }
    caption = (
        f"Intervals of known duration in run {run.name}. "
        "The residual is the given value minus the median."
    )
    return from_columns(caption, columns, np.flatnonzero(found.outlier).tolist())


def withheld_table(run: StoredRun, datum: Datum = BP) -> PageTable | None:
    dates = dates_of(run)
    if not len(rows := np.flatnonzero(dates.withheld)):
        return None
    depth, places = dates.depth[rows], _places(dates.sigma[rows])
    inside = run.within_band(depth, dates.age[rows])
    columns = _date_columns(dates, rows, datum)
    for name, level in (("Median", 0.5), ("10%", 0.1), ("90%", 0.9)):
        ages = run.quantile("age", level if datum.sign > 0 else 1 - level)
        columns[name] = _ages(run.at(depth, ages), places, datum)
    columns["In the 80% band"] = ["yes" if held else "no" for held in inside]
    caption = f"What run {run.name} predicts for the tie points that it was not given."
    return from_columns(caption, columns, np.flatnonzero(~inside).tolist())


def break_table(run: StoredRun, datum: Datum = BP) -> PageTable | None:
    """The hiatuses and slumps, from the top down."""
    places = min(decimals_for(float(np.median(run["age_sd"]))), 3)

    def row(kind: str, top: float, bottom: float, is_sharp: bool = False) -> dict[str, str]:
        ends = np.array([top, bottom])
        above, below = _ages(run.at(ends, run.quantile("age")), places, datum)
        depths = " to ".join(depths_as_text(ends[: 1 if is_sharp else 2]))
        return {"Kind": kind, "Depth (m)": depths, "Age above": above, "Age below": below}

    rows = [(top, row("Slump", top, bottom)) for top, bottom in slumps_of(run)]
    for hiatus in hiatuses_of(run):
        low, median, high = (number(years, places) for years in hiatus.duration)
        cells = row(hiatus.name, hiatus.top, hiatus.bottom, hiatus.is_sharp)
        cells |= {"Duration (yr)": median, "80% interval (yr)": f"{low} to {high}"}
        if not hiatus.stated:
            cells["Probability"] = number(hiatus.probability, 2)
        rows.append((hiatus.top, cells))
    if not rows:
        return None
    ordered = [cells for _, cells in sorted(rows, key=lambda pair: pair[0])]
    names = (*row("", 0, 0), "Duration (yr)", "80% interval (yr)", "Probability")
    columns = {name: [cells.get(name, "") for cells in ordered] for name in names}
    caption = f"Ages are medians at the ends of the depths, in {datum.words}."
    if any(columns["Probability"]):
        caption += (
            " A hiatus with a probability was found from the dates; its duration is that of the "
            "members which have it. If the core shows it, state it under `hiatuses`."
        )
    return from_columns(caption, columns, [])
