"""Rounding members, so that they compress, to a precision far below their uncertainty.

A value is rounded to a multiple of a power of two, which turns its last bits to zero. That step is
chosen for each depth, so that no value moves by more than `PRECISION` times the σ of the members
there. For ages, the same holds for the σ of the durations of the layers above and below.
Arrays of members are (member, depth).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

PRECISION = 0.001
AGES = ("age", "gas_age")
_CACHED_VALUES = 1 << 15  # so few at a time stay in the processor's cache


def rounding_steps(name: str, members: NDArray[Any]) -> NDArray[Any]:
    """The step at each depth for the variable `name`; 0 where it is not to be rounded."""
    sigma = members.std(axis=0, dtype=np.float64)
    if name in AGES:
        # A duration has a rounding error at each end.
        of_layers = np.diff(members, axis=1).std(axis=0, dtype=np.float64) / 2
        sigma[1:] = np.minimum(sigma[1:], of_layers)
        sigma[:-1] = np.minimum(sigma[:-1], of_layers)
    largest = 2 * PRECISION * sigma
    # A step near the type's own resolution saves nothing. NaN fails the comparison too.
    useful = largest > np.finfo(members.dtype).eps * np.abs(members).max(axis=0)
    steps = np.zeros(len(sigma), members.dtype)
    steps[useful] = 2.0 ** np.floor(np.log2(largest[useful]))
    return steps


def rounded(name: str, members: NDArray[Any], steps: NDArray[Any]) -> NDArray[Any]:
    """The members as they are stored. Ages keep their order, and other values their sign."""
    result, rows = np.empty_like(members), max(_CACHED_VALUES // len(steps), 1)
    for first in range(0, len(members), rows):
        result[first : first + rows] = _rounded_rows(name, members[first : first + rows], steps)
    return result


def _rounded_rows(name: str, members: NDArray[Any], steps: NDArray[Any]) -> NDArray[Any]:
    divisor = np.where(steps > 0, steps, 1).astype(members.dtype)
    with np.errstate(over="ignore"):  # a value far beyond those from which the steps were chosen
        result = np.rint(members / divisor) * divisor
    exact = (steps == 0) | np.isinf(result)
    if name in AGES:
        close = np.abs(np.diff(members, axis=1)) <= steps[1:] + steps[:-1]
        exact[:, 1:] |= close
        exact[:, :-1] |= close
    else:
        exact |= np.abs(members) < 64 * steps  # so that a small rate moves by less than 1%
    np.copyto(result, members, where=exact)
    return result
