"""The error of a reference scale, which all that is tied or tuned to it shares.

Papers state only σ at each age t. The error is taken as

    e(t) = σ(t) ξ(t),

where ξ has unit variance and a Gaussian correlation. So the scale alone gives back its stated σ.
ξ changes slowly: by about 1 while σ grows sevenfold, or while `MEMORY` years pass. The error
of a short duration is then about the growth of σ within it, as when counting errors accumulate.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, interpolation
from agescale.age_model.shared.error import SharedError
from agescale.inference.least_squares.covariance import CovarianceFactor, gaussian
from agescale.tables.observations import Observations
from agescale.tables.scale_error import ScaleError

_DESCRIPTION = "All ages on a reference scale shared its stated error, so the bands are absolute."
MEMORY = 30_000.0  # yr
_LEAST_SIGMA = 0.5  # yr; a σ that grows from 0 is taken to grow from this
_EXTRA_NODES = 300  # besides the rows' own ages, so that the error is known between them too


def errors(tables: Sequence[Observations], cores: Sequence[Core]) -> list[SharedError]:
    on_scale: dict[bytes, list[tuple[int, ScaleError]]] = defaultdict(list)
    for at, table in enumerate(tables):
        if table.scale is not None and len(table) and table.kind != "counted_layers":
            on_scale[table.scale.key].append((at, table.scale))
    found = []
    for users in on_scale.values():
        scale = users[0][1]
        rows = np.linspace(0, len(scale.age) - 1, _EXTRA_NODES).astype(int)
        ages = np.concatenate([scale.age[rows], *(tables[at].value for at, _ in users)])
        ages = np.union1d(ages, np.linspace(ages.min(), ages.max() + 1, _EXTRA_NODES))
        loadings = {at: interpolation(ages, tables[at].value) for at, _ in users}
        found.append(SharedError(len(ages), factor_of(scale, ages), loadings, _DESCRIPTION, ages))
    return found


def factor_of(scale: ScaleError, ages: Array) -> CovarianceFactor:
    """Of the covariance of e at increasing `ages`."""
    sigma = scale.at(ages)
    growth = np.abs(np.diff(np.log(np.maximum(sigma, _LEAST_SIGMA)))) / 2 + np.diff(ages) / MEMORY
    return gaussian(np.append(0, np.cumsum(growth)), sigma, 1.0)
