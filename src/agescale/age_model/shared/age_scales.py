"""The error of a reference scale, which all that is tied or tuned to it shares.

Papers state only σ at each age t. The error is taken as

    e(t) = σ(t) ξ(t),

where ξ has unit variance and a Gaussian correlation. So the scale alone gives back its stated σ.
ξ changes slowly: by about 1 while σ grows sevenfold, or while `MEMORY` years pass. The error
of a short duration is then about the growth of σ within it, as when counting errors accumulate.

The cores are modelled in the scale's years, and their true ages are those less e. So every
observation but the scale's own sees e, and only those can correct it: the prior of the layers does
not. Above the youngest row e falls to 0 at the top, and below the oldest it keeps its last value.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, interpolation
from agescale.age_model.shared.error import SharedError
from agescale.inference.least_squares.covariance import (
    Blocks,
    CovarianceFactor,
    gaussian,
    independent,
)
from agescale.tables.observations import Observations
from agescale.tables.scale_error import ScaleError

_DESCRIPTION = "All ages on a reference scale shared its stated error, so the bands are absolute."
MEMORY = 30_000.0  # yr
_LEAST_SIGMA = 0.5  # yr; a σ that grows from 0 is taken to grow from this
_ROOM = 4.0  # σ between the top and the youngest row, without which e cannot fall to 0
_EXTRA_NODES = 300  # besides the rows' own ages, so that the error is known between them too


def errors(tables: Sequence[Observations], cores: Sequence[Core]) -> list[SharedError]:
    """The scale with the most rows comes first."""
    on_scale: dict[bytes, list[tuple[int, ScaleError]]] = defaultdict(list)
    for at, table in enumerate(tables):
        if table.scale is not None and len(table) and table.kind != "counted_layers":
            on_scale[table.scale.key].append((at, table.scale))
    top = min(core.top_age for core in cores)
    found = []
    for users in on_scale.values():
        own, scale = [at for at, _ in users], users[0][1]
        ages = np.unique(np.concatenate([tables[at].value for at in own]))
        ages = np.union1d(ages, np.linspace(ages[0], ages[-1] + 1, _EXTRA_NODES))
        factor = factor_of(scale, ages)
        if ages[0] - top > _ROOM * scale.at(ages[:1])[0]:
            factor = Blocks([independent(np.zeros(1)), factor], [1, len(ages)])
            ages = np.append(top, ages)
        others = {at: table for at, table in enumerate(tables) if at not in own}
        loadings = {at: _loading(table, cores, ages) for at, table in others.items()}
        rows = sum(len(tables[at]) for at in own)
        found.append((rows, SharedError(len(ages), factor, loadings, _DESCRIPTION, ages)))
    return [error for _, error in sorted(found, key=lambda pair: -pair[0])]


def _loading(table: Observations, cores: Sequence[Core], ages: Array) -> sparse.csr_array:
    """What e, at `ages`, adds to each row of a table that is not on the scale."""
    if table.is_tie_points or table.kind == "counted_layers":
        return -interpolation(ages, table.value)
    total = sparse.csr_array((len(table), len(ages)))
    for term in table.terms if table.is_durations else []:  # in a link, e cancels
        core = cores[term.core]
        age = np.interp(term.depth, core.depth, core.background_age)
        total = total - term.sign * interpolation(ages, age)
    return total


def factor_of(scale: ScaleError, ages: Array) -> CovarianceFactor:
    """Of the covariance of e at increasing `ages`."""
    sigma = scale.at(ages)
    growth = np.abs(np.diff(np.log(np.maximum(sigma, _LEAST_SIGMA)))) / 2 + np.diff(ages) / MEMORY
    return gaussian(np.append(0, np.cumsum(growth)), sigma, 1.0)
