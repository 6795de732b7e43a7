"""What the observations say against a site's ages. One cause gives one finding."""

from pathlib import Path

import numpy as np
from scipy.special import chdtrc

from agescale.age_model.diagnostics import Diagnostics
from agescale.age_model.inputs import used_rows
from agescale.age_model.model.grids import Array
from agescale.inference.least_squares.laws import WIDTHS
from agescale.report.labels import count
from agescale.results import misfit
from agescale.results.hiatuses import Hiatus
from agescale.results.misfit import Finding, Residuals
from agescale.tables.observations import Observations

SIGNIFICANCE = 0.001  # of the test that the prior can meet the observations
MIN_EXCESS = 1.2  # of the cost over its expectation; with many observations, less is harmless
DISAGREEMENT = ("The data disagree", "The observations and the prior disagree", "The fit outvotes")
"""How the findings begin that make a failed check of the error bars old news."""
_SLIP_TOLERANCE = 0.08  # in log10, or a fifth


def noun_of(tables: list[Observations]) -> str:
    nouns = {table.noun for table in tables}
    if len(nouns) == 1:
        return nouns.pop()
    return "date" if all(table.is_tie_points for table in tables) else "observation"


def misfits(
    tables: list[Observations], misses: Array, index: int, found: Diagnostics, remedy: str
) -> list[Finding]:
    """Of the `tables` that the site at `index` is in. `remedy` says how to widen its prior.

    `misses` has each used row's median residual over the σ of its whole error.
    """
    tables = [used_rows(table) for table in tables]
    if not sum(map(len, tables)):
        return (
            []
            if found.tuning or any(match.ties for match in found.matches)
            else [Finding("Nothing dates this core: its ages are those of the background.")]
        )
    rows, noun = _residuals(tables, misses, index), noun_of(tables)
    doubted = ~rows.robust & (np.abs(rows.score) > misfit.OUTLIER_SCORE)
    if doubted.any() or not rows.robust.any():
        remedy = f"If some rows may be wrong, set `robust: true` on their table. {remedy}"
    outvoted, missed = misfit.outvoted(rows, noun), misfit.missed(rows, noun, remedy)
    if outvoted and outvoted.is_fault:
        return [outvoted]
    return [each for each in (outvoted, missed or _overstretched(found, remedy)) if each]


def _overstretched(found: Diagnostics, remedy: str) -> Finding | None:
    """If the priors and every σ are right, twice the cost is χ² with a degree for each row."""
    outvoted = [each.z for each in found.outliers if each.outlier_probability is not None]
    rows = found.observations
    squares = 2 * (found.cost or 0) - np.sum(np.square(outvoted)) / WIDTHS[-1] ** 2
    if squares <= MIN_EXCESS * rows or chdtrc(rows, squares) >= SIGNIFICANCE:
        return None
    return Finding(
        "The observations and the prior disagree: the dates are met only by a chronology that the "
        f"prior finds very unlikely, so the ages are less certain than they seem. {remedy}".strip()
    )


def probable_hiatuses(hiatuses: list[Hiatus]) -> list[Finding]:
    places = [
        f"between {each.top:.6g} and {each.bottom:.6g} m (probability {np.mean(lasts):.0%}, about "
        f"{float(f'{np.median(each.durations[lasts]):.2g}'):,.0f} yr)"
        for each in hiatuses
        if not each.stated and np.mean(lasts := each.durations > 0) > 0.5
    ]
    if not places:
        return []
    text = (
        f"The dates suggest a hiatus {', and one '.join(places)}. An age there may lie on either"
        " side of it. If you can see it in the core, give its depth in `hiatuses`."
    )
    return [Finding(text)]


def moved_counts(tables: list[Observations], depth: Array, age: Array) -> list[Finding]:
    """A count's own rows are always met, so only its shared error shows when it is strained."""
    found = []
    for table in tables:
        if table.kind == "counted_layers" and table.scale is not None:
            sigma = np.hypot(table.scale.at(table.value), 1.0)
            score = np.abs(np.interp(table.depth, depth, age) - table.value) / sigma
            if score.max() > misfit.OUTLIER_SCORE:
                text = (
                    f"{DISAGREEMENT[0]} by more than their stated errors: the other data move the "
                    f"count in {Path(table.file).name} by {score.max():.1f}σ at "
                    f"{table.depth[score.argmax()]:.6g} m. Check the datums of both, and their σ."
                )
                found.append(Finding(text, bool(score.max() > misfit.UNFIT_MISS)))
    return found


def inversions(found: Diagnostics) -> list[Finding]:
    if not found.inversions:
        return []
    largest = max(found.inversions, key=lambda each: each.years)
    text = (
        f"The gas gets younger with depth in {count(len(found.inversions), 'place')}, by up to "
        f"{largest.years:,.0f} yr ({largest.top:.6g} to {largest.bottom:.6g} m)."
    )
    return [Finding(text)]


def _residuals(tables: list[Observations], misses: Array, index: int) -> Residuals:
    def joined(name: str) -> Array:
        columns = ((table, getattr(table, name)) for table in tables)
        return np.concatenate([np.full(len(t), np.nan) if c is None else c for t, c in columns])

    own = [[term.depth for term in table.terms if term.core == index] for table in tables]
    top, bottom = (np.concatenate([depths[end] for depths in own]) for end in (0, -1))
    score, probability = joined("score"), joined("outlier_probability")
    is_far = (np.abs(score) > misfit.OUTLIER_SCORE) | (probability > 0.5)
    names = [f"{Path(table.file).name}, row {row}" for table in tables for row in table.rows]
    unused, every = np.empty(0), np.ones(len(top), bool)
    value, slip = joined("value"), _slips(tables, top, joined("value"), is_far, probability > 0.5)
    return Residuals(
        top,
        bottom,
        value,
        1.0 * every,
        misses,
        score,
        unused,
        every,
        ~every,
        probability,
        names,
        slip,
    )


def _slips(
    tables: list[Observations], depth: Array, age: Array, is_far: np.ndarray, outvoted: np.ndarray
) -> Array:
    """The power of ten by which each far date differs from the line through its two neighbours."""
    is_date = np.concatenate([table.is_measured & table.is_tie_points for table in tables])
    places = [(table, at) for table in tables for at in range(len(table))]
    slip = np.zeros(len(age))
    for row in np.flatnonzero(is_far & is_date)[:200]:
        others = np.flatnonzero(is_date & ~outvoted & (np.arange(len(age)) != row))
        known, first = np.unique(depth[others], return_index=True)
        if len(known) < 2:
            continue
        below = int(np.clip(np.searchsorted(known, depth[row]), 1, len(known) - 1))
        pair = others[first[below - 1 : below + 1]]
        share = (depth[row] - depth[pair[0]]) / (depth[pair[1]] - depth[pair[0]])
        expected, written = age[pair] @ [1 - share, share], age[row]
        table, at = places[row]
        if dates := table.calibrated:
            expected, written = dates.curve.at(expected)[0], dates.radiocarbon_age[at]
        if expected > 0 and written > 0:
            power = np.log10(written / expected)
            slip[row] = np.rint(power) if abs(power - np.rint(power)) < _SLIP_TOLERANCE else 0
    # A wrong date also spoils the line for its neighbours, which then seem off by other powers.
    worst = np.abs(slip) * np.abs(age) if not outvoted.any() else np.zeros(len(age))
    return np.where(outvoted | (worst == worst.max()), slip, 0)
