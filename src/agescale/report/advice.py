"""The report's part on where to date next, for each of several errors of the new horizon."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agescale.config.datum import BP, Datum
from agescale.report.dates import dates_of
from agescale.report.labels import decimals_for, metres, number, stated_age, years
from agescale.report.next_horizon import MIN_MEMBERS, Design
from agescale.report.page_data import listed
from agescale.report.site_results import Array, StoredRun
from agescale.report.tables import PageTable

_SUGGESTIONS = 3
_ROUND_SIGMAS = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 5]).ravel()  # yr
_EITHER_SIDE = 4  # how many of these are offered below and above the typical one
_PERCENTAGES = np.array([0.2, 0.5, 1, 2, 5])
_WORTHWHILE = 0.5  # percent of narrowing


@dataclass(frozen=True)
class Advice:
    """For a horizon of one σ."""

    sigma: str
    is_typical: bool  # of the run's own tie points; the page shows this one first
    sentence: str
    table: PageTable
    curve: dict[str, Any]  # the narrowing in percent against depth, and the suggested depths


def advice_for(run: StoredRun, datum: Datum = BP) -> list[Advice]:
    """For errors in years, then as shares of the age. Empty if the members are few or all alike."""
    if run.member_count < MIN_MEMBERS:
        return []
    with run.stored_ages() as ages:
        design = Design(ages, run.depth)
    if design.mean_sd == 0:
        return []
    dates = dates_of(run)
    ties = (dates.sigma > 0) & ~dates.is_loose & ~dates.is_link
    tie_sigma = dates.sigma[ties] if ties.any() else np.array([design.mean_sd / 2])
    tie_age = dates.age[ties] if ties.any() else run.quantile("age")[-1:]
    offered = _ROUND_SIGMAS[_EITHER_SIDE:-_EITHER_SIDE]
    middle = int(np.abs(np.log(offered / np.median(tie_sigma))).argmin())
    choices = [(sigma, 0.0) for sigma in _ROUND_SIGMAS[middle : middle + 2 * _EITHER_SIDE + 1]]
    choices += [(0.0, percent) for percent in _PERCENTAGES]
    misfits = [np.abs(np.log(_sigma(run, *each, tie_age) / tie_sigma)).mean() for each in choices]
    typical = np.argmin(misfits)
    return [_advice(run, design, *each, i == typical, datum) for i, each in enumerate(choices)]


def _sigma(run: StoredRun, in_years: float, percent: float, age: Array) -> Array:
    """A share is of the age since the top, if that is after 1950, and of one year at least."""
    since = np.maximum(age - min(run.quantile("age")[0], 0), 1)
    return in_years + percent / 100 * since


def _advice(
    run: StoredRun, design: Design, in_years: float, share: float, is_typical: bool, datum: Datum
) -> Advice:
    depth = design.nodes
    median, sd = run.at(depth, run.quantile("age")), run.at(depth, run["age_sd"])
    gains = design.search(_sigma(run, in_years, share, median))
    percent, after = 100 * gains.narrowing, design.mean_sd * (1 - gains.narrowing)
    peaks = gains.peaks(run.used_tie_depths())[:_SUGGESTIONS]
    best = [i for i in peaks if percent[i] >= _WORTHWHILE]
    places = min(decimals_for(design.mean_sd), 3)
    header = ["Depth (m)", "Narrower by", "Mean σ after (yr)", f"Age there ({datum.suffix})"]
    rows = [
        [
            metres(depth[i]).removesuffix(" m"),
            f"{number(percent[i], int(percent.max() < 10))}%",
            number(after[i], places),
            f"{stated_age(datum.from_bp(median[i]), places, datum)} ± {number(sd[i], places)}",
        ]
        for i in best
    ]
    sentence = "No single horizon of this precision would narrow the chronology by 1%."
    if best:
        sentence = (
            f"A horizon near {metres(depth[best[0]])} would help most. It would narrow the "
            f"chronology by about {rows[0][1]}, from a mean σ of {years(design.mean_sd)} to "
            f"{years(after[best[0]])}."
        )
    curve = {"depth": listed(depth, 6), "percent": listed(percent, 2), "best": best}
    label = f"{share:g}% of its age" if share else f"{in_years:,.10g} yr"
    return Advice(label, bool(is_typical), sentence, PageTable("", header, rows), curve)
