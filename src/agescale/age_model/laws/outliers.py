"""Robust errors: any row of the table may be an outlier."""

from collections.abc import Sequence

from agescale.age_model.laws.surroundings import Surroundings
from agescale.inference.least_squares.laws import OUTLIER_SHARE, Law, Robust
from agescale.report.labels import count
from agescale.tables.observations import Observations


def applies(table: Observations) -> bool:
    return table.robust


def law(inner: Law, table: Observations, around: Surroundings) -> Law:
    return Robust(inner)


def describe(tables: Sequence[Observations], in_full: bool) -> str:
    return (
        f"Each of {count(sum(map(len, tables)), 'observation')} had a prior probability of "
        f"{OUTLIER_SHARE:g} of being an outlier, with 5, 25 or 125 times its stated σ."
    )
