"""The columns that summarise members: their names, their order and their datum.

A table of summaries is (row, statistic): the median, σ, and the other quantiles in rising order.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agescale.config.datum import Datum, datum_named
from agescale.errors import InputError
from agescale.results.members import Array, sorted_quantiles, spread
from agescale.results.variables import QUANTILES

LEVELS = sorted(QUANTILES, key=lambda level: level != 0.5)


def quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"p{100 * level:g}"


def chosen_datum(name: str | None) -> Datum | None:
    """None stands for years before 1950, under names that do not say so."""
    return None if name is None else datum_named(name)


def with_datum(name: str, datum: Datum | None) -> str:
    return f"{name}_{datum.name}" if datum else name


def summarise(blocks: Iterable[tuple[NDArray[Any], Array]], length: int) -> Array:
    """The summaries of each (position, member) block, which it sorts; NaN where none came."""
    table = np.full((length, len(LEVELS) + 1), np.nan)
    for these, rows in blocks:
        rows.sort(axis=1)
        quantiles = sorted_quantiles(rows, LEVELS)
        table[these] = np.column_stack([quantiles[:, 0], spread(rows), quantiles[:, 1:]])
    return table


def summarise_one(members: Array) -> Array:
    return summarise([(np.array([0]), members[None].copy())], 1)


def named_columns(name: str, table: Array, datum: Datum | None = None) -> dict[str, Array]:
    """With a `datum`, the summaries are of ages, which are converted and named after it."""
    median, sd, others = table[:, 0], table[:, 1], table[:, 2:].T
    if datum:
        # The levels are symmetric, and calendar years run against ages.
        median, others = datum.from_bp(median), datum.from_bp(others[:: datum.sign])
    first, *names = (with_datum(f"{name}_{quantile_name(level)}", datum) for level in LEVELS)
    return {first: median, f"{name}_sd": sd, **dict(zip(names, others, strict=True))}


def as_numbers(given: ArrayLike, name: str) -> Array:
    """A caller's argument `name` as an array of one dimension."""
    try:
        values = np.ma.filled(np.ma.array(given, np.float64, ndmin=1), np.nan)
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim != 1:
        raise InputError(f"`{name}` is not a number or a list of numbers.", "Give one of those.")
    return values


def for_each_sample(given: ArrayLike, depth: Array, name: str) -> Array:
    """An argument that may be one number for all samples."""
    values = as_numbers(given, name)
    if len(values) not in (1, len(depth)):
        raise InputError(f"`{name}` has {len(values)} values.", "Give one, or one for each sample.")
    return np.broadcast_to(values, depth.shape)
