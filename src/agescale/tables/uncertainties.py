"""The uncertainties of ages and durations, from a column or from the keys."""

import re

import numpy as np
from numpy.typing import NDArray

from agescale.tables import units
from agescale.tables.columns import Columns
from agescale.tables.parsing import terms
from agescale.tables.parsing.words import simplified, stem, words
from agescale.tables.table import RawTable, first_true
from agescale.tables.units import Floats

YOUNGEST, OLDEST = -150.0, 4.6e9  # years before 1950
_OPPOSITES = [
    *(("pos", "neg"), ("positive", "negative"), ("plus", "minus"), ("old", "young")),
    *(("upper", "lower"), ("up", "down"), ("high", "low"), ("max", "min")),
]


def uncertainties(columns: Columns, of: int, unit: str, values: Floats) -> Floats:
    """1σ in years for each row, NaN where it has none.

    Args:
        of: the column of durations or ages.
        unit: the unit in which that column is written.
        values: its values in years.
    """
    if (constant := constant_sigma(columns.table)) is not None:
        return np.where(np.isnan(values), np.nan, constant)
    return units.uncertainties(columns.table, columns.uncertainty(of), unit, values)


def constant_sigma(table: RawTable) -> float | None:
    """The 1σ that `constant_uncertainty` gives, if it is set."""
    constant, level = (getattr(table.spec, key, None) for key in ("constant_uncertainty", "sigma"))
    if constant is None:
        return None
    if getattr(table.spec, "uncertainty_column", None) is not None:
        cause = "`constant_uncertainty` is set as well as `uncertainty_column`."
        raise table.error(cause, "Keep one of them.")
    if level is None:
        cause = "Nothing says whether `constant_uncertainty` is 1σ or 2σ."
        raise table.error(cause, "Set `sigma` to 1 or 2.")
    table.note(f"Uncertainty: {constant:g} yr ({level}σ) in all rows.")
    return float(constant / level)


def opposite_errors(columns: Columns, of: int) -> list[int]:
    """Take the two columns that give the error of column `of` upwards and downwards, if any.

    They may hold the errors, or the ages at their ends.
    """
    table = columns.table
    found = [] if "uncertainty" in columns.given else columns.uncertainties_of(of)
    if not found and "uncertainty" not in columns.given:
        is_end = r"(age|cal)?(limit|bound|range)?(older|younger|min|max|lower|upper)(cal)?(age)?"
        found = [
            n
            for n in columns.free()
            if re.fullmatch(is_end, simplified(stem(table.columns[n - 1])))
        ]
        found = [
            n for n in found if n in table.numeric and not terms.length_unit(table.columns[n - 1])
        ]
        kind = table.description(of).radiocarbon
        if any(terms.radiocarbon(table.columns[n - 1]) not in (None, kind) for n in found):
            return []
    if len(found) != 2 or not _are_opposite(*(table.columns[number - 1] for number in found)):
        return []
    columns.taken.update(found)
    columns.chosen["uncertainty"] = found[0]
    return found


def _are_opposite(first: str, second: str) -> bool:
    if set(words(first)) == set(words(second)):
        return first.count("+") != second.count("+")
    first, second = simplified(first), simplified(second)
    return any(
        first.replace(a, b) == second or first.replace(b, a) == second for a, b in _OPPOSITES
    )


def half_range(columns: Columns, pair: list[int], texts: list[list[str]], age: Floats) -> list[str]:
    """One column of errors from the `texts` of two opposite ones. `age` is as it is written."""
    table = columns.table
    ends = np.array([table.numbers(n, texts=own) for n, own in zip(pair, texts, strict=True)])
    low, high = np.sort(ends, axis=0)
    known = ~np.isnan(age + low + high) & (high != 0)
    around = (low <= age) & (age <= high)
    both = " and ".join(map(table.describe, pair))
    if known.any() and around[known].mean() > 0.5:
        table.note(f"The uncertainty is half the range between {both}.")
        error = (high - low) / 2
    elif all(columns.quantity_of(number) == "uncertainty" for number in pair):
        table.note(f"The uncertainty is the mean of {both}.")
        error = np.abs(ends).mean(axis=0)
    else:
        raise table.error(
            f"The ages do not lie between {both}, so nothing gives their uncertainty.",
            "Set `uncertainty_column`, or give one for all rows as `constant_uncertainty`.",
        )
    mark = table.decimal
    return ["" if np.isnan(each) else f"{each:.12e}".replace(".", mark) for each in error]


def checked_sigma(columns: Columns, sigma: Floats, optional: NDArray[np.bool_]) -> Floats:
    """Apply `min_uncertainty` and `skip_rows_without`, and refuse what cannot be a σ.

    In the `optional` rows, a σ of 0 counts as none.
    """
    table, spec = columns.table, columns.table.spec
    if least := getattr(spec, "min_uncertainty", None):
        column = columns.chosen.get("uncertainty")
        claims = table.description(column).claims("sigma") if column else []
        level = getattr(spec, "sigma", None) or next((claim.value for claim in claims), 1)
        small = (sigma >= 0) & (sigma < least / level)
        sigma = np.where(small, least / level, sigma)
        table.note(f"Uncertainties raised to the least, {least:g} yr: {small.sum():,}.")
    optional = optional | ("uncertainty" in getattr(spec, "skip_rows_without", ()))
    sigma = np.where(optional & (sigma == 0), np.nan, sigma)
    if (index := first_true(sigma == 0)) is not None:
        remedy = "Set `min_uncertainty` in years, or `skip_rows_without` to uncertainty."
        raise table.error("The uncertainty is zero.", remedy, index)
    if (index := first_true((sigma < 0) | (sigma > OLDEST))) is not None:
        cause = f"The uncertainty is {'negative' if sigma[index] < 0 else 'too large'}."
        raise table.error(cause, "Correct it, or list it under `missing_values`.", index)
    return sigma
