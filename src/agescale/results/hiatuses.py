"""Hiatuses and slumps, as a chronology stores them.

A member's ages jump within one layer. A hiatus of known depth has a layer of its own, `THIN` metres
thick, below that depth. One of uncertain depth falls into another ordinary layer in each member.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agescale.results.variables import QUANTILES

THIN = 1e-6  # m


@dataclass(frozen=True)
class Hiatus:
    top: float
    bottom: float
    """It lies between these depths, which are nodes."""
    durations: NDArray[np.float64]
    """The years that it lasts in each member; 0 in a member that does not have it."""
    stated: bool
    """Whether the site's settings name it."""


def hiatus_variables(
    hiatuses: Sequence[Hiatus], slumps: Sequence[tuple[float, float]]
) -> dict[str, tuple[tuple[str, ...], Any]]:
    """The dimensions and the values of each variable of chronology.nc."""
    found: dict[str, tuple[tuple[str, ...], Any]] = {}
    if hiatuses:
        for name in ("top", "bottom", "stated"):
            found[f"hiatus_{name}"] = ("hiatus",), [getattr(each, name) for each in hiatuses]
        durations = np.column_stack([each.durations for each in hiatuses])
        quantiles = [np.quantile(years[years > 0], QUANTILES) for years in durations.T]
        found["hiatus_probability"] = ("hiatus",), (durations > 0).mean(axis=0)
        found["hiatus_duration"] = ("member", "hiatus"), durations
        found["hiatus_duration_quantile"] = ("quantile", "hiatus"), np.column_stack(quantiles)
    if slumps:
        for name, depths in zip(("top", "bottom"), np.transpose(slumps), strict=True):
            found[f"slump_{name}"] = ("slump",), depths
    return found
