"""The list of error laws. Each wraps the one before it, if the table has use for it."""

from collections.abc import Sequence

from agescale.age_model.laws import limits, outliers, radiocarbon, thickness
from agescale.age_model.laws.surroundings import Surroundings
from agescale.inference.least_squares.laws import Law
from agescale.tables.observations import Observations

LAWS = [radiocarbon, limits, thickness, outliers]


def law_of(table: Observations, around: Surroundings) -> Law | None:
    """None for Gaussian errors."""
    law = gaussian = Law()
    for module in LAWS:
        if module.applies(table):
            law = module.law(law, table, around)
    return None if law is gaussian else law


def describe_laws(tables: Sequence[Observations], in_full: bool) -> list[str]:
    """Sentences for the methods paragraph. Unless `in_full`, a normal stood for each law."""
    chosen = ((module, [table for table in tables if module.applies(table)]) for module in LAWS)
    return [module.describe(own, in_full) for module, own in chosen if own]
