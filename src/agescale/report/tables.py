"""The report's tables of runs and parameters, and what all its tables are made with."""

import re
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from agescale.report.labels import count, decimals_for, number, quantity, stated_age, symbol, units
from agescale.report.site_results import Array, SiteResults, StoredParameter, StoredRun

_NUMERIC = re.compile(r"–?$|[-−+<>±≥≤ ]*[\d∞].{0,24}$")


@dataclass(frozen=True)
class PageTable:
    caption: str
    header: list[str]
    rows: list[list[str]]
    marked: frozenset[int] = field(default_factory=frozenset)  # rows that need attention

    def numeric_columns(self) -> set[int]:
        """Those to align right."""
        worded = {i for row in self.rows for i, cell in enumerate(row) if not _NUMERIC.match(cell)}
        return set(range(len(self.header))) - worded


def from_columns(caption: str, columns: dict[str, list[str]], marked: list[int]) -> PageTable:
    """Columns that are empty in every row are left out."""
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*filled.values(), strict=True)]
    return PageTable(caption, list(filled), rows, frozenset(marked))


def depths_as_text(values: Array) -> list[str]:
    """With the same decimals for all, so that a column lines up."""
    most = 4 if np.abs(values).max(initial=0) < 1 else 3  # a speleothem is cut finer than a core
    exact = (n for n in range(most) if np.allclose(values, values.round(n), 0, 0.5 * 10.0**-most))
    places = next(exact, most)
    return [number(value, places) for value in values]


def runs_table(site: SiteResults) -> PageTable:
    main, datum, rows = site.main, site.shown_datum, []
    for run in site.runs.values():
        median, width = run.quantile("age"), np.ptp(run.band("age"), axis=0)
        apart = np.abs(median - main.at(run.depth, main.quantile("age")))
        places = decimals_for(float(np.median(width)))
        sizes = (np.median(width), width.max())
        difference = np.nanmax(apart) if run is not main and np.isfinite(apart).any() else np.nan
        rows.append(
            [
                run.name,
                number(run.member_count),
                " to ".join(depths_as_text(run.depth[[0, -1]])),
                stated_age(datum.from_bp(median[-1]), places, datum),
                *(number(value, places) for value in (*sizes, difference)),
            ]
        )
    header = ["Run", "Members", "Depths (m)", "Age at the bottom (yr)", "Typical 80% band (yr)"]
    header += ["Widest 80% band (yr)", f"Largest difference from {main.name} (yr)"]
    shown = slice(None if len(rows) > 1 else -1)
    caption = f"Ages are medians, in {datum.words}."
    return PageTable(caption, header[shown], [row[shown] for row in rows])


def _parameter_row(parameter: StoredParameter) -> dict[str, str]:
    known, draws = parameter.attributes, parameter.draws
    letter, below = symbol(parameter.name)
    low, median, high = np.quantile(draws, (0.1, 0.5, 0.9))
    places = decimals_for(min(draws.std(), high - low) if parameter.varies else abs(median) / 100)

    def stored(key: str, decimals: int = 0) -> str:
        return number(known[key], decimals) if key in known else ""

    limits = [known.get("prior_low", -np.inf), known.get("prior_high", np.inf)]
    prior = " to ".join(f"{limit:.3g}" for limit in limits).replace("inf", "∞").replace("-", "−")
    return {
        "Parameter": Markup('<span title="{}">{}<sub>{}</sub></span>').format(
            parameter.name, letter, below
        ),
        "Meaning": quantity(known),
        "Units": units(known.get("units", "")).replace(" ", "\N{NO-BREAK SPACE}"),
        "Median": number(median, places),
        "10%": number(low, places),
        "90%": number(high, places),
        "Truth": stored("true_value", places),
        "Prior range": prior if {"prior_low", "prior_high"} & set(known) else "",
        "R-hat": stored("r_hat", 3),
        "Bulk ESS": stored("ess_bulk"),
        "Tail ESS": stored("ess_tail"),
    }


def parameter_table(run: StoredRun) -> PageTable | None:
    if not (parameters := list(run.parameters.values())):
        return None
    rows = [_parameter_row(parameter) for parameter in parameters]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    caption = f"Run {run.name}: percentiles of {count(parameters[0].draws.size, 'draw')}."
    if any(columns["Bulk ESS"]):
        caption += " ESS is the effective sample size."
    return from_columns(caption, columns, [])
