"""The error of a layer count, which accumulates as that of any age scale (`age_scales`).

A core with a count is modelled in counted years, and its true age is that plus the error e. Below
the count, e keeps its last value. So every observation but the count itself sees e, and only those
can correct the count: alone, it gives back its own ages and σ, whatever the prior of the layers.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.grids import interpolation
from agescale.age_model.shared.age_scales import factor_of
from agescale.age_model.shared.error import SharedError
from agescale.tables.observations import Observations

_DESCRIPTION = "The error of the layer count accumulated with depth, to the σ that it states."


def errors(tables: Sequence[Observations], cores: Sequence[Core]) -> list[SharedError]:
    counts = (table for table in tables if table.kind == "counted_layers")
    return [_error(count, tables, cores[count.terms[0].core]) for count in counts]


def _error(count: Observations, tables: Sequence[Observations], core: Core) -> SharedError:
    """It is 0 at the top, and has an unknown at each row and at each node within the count."""
    assert count.scale is not None
    index, inside = (
        count.terms[0].core,
        (core.depth > count.depth[0]) & (core.depth < count.depth[-1]),
    )
    depth = np.union1d(count.depth, core.depth[inside])
    factor = factor_of(count.scale, np.interp(depth, count.depth, count.value))
    grid = np.append(core.depth[0], depth)
    lag = np.nan_to_num(profiles(core)["delta_depth"]) if core.has_gas else 0 * core.depth
    loadings: dict[int, sparse.csr_array] = {}
    for at, table in enumerate(tables):
        for term in table.terms if table is not count else []:
            if term.core == index and term.quantity in ("age", "gas_age"):
                up = np.interp(term.depth, core.depth, lag) if term.quantity == "gas_age" else 0
                loading = term.sign * interpolation(grid, term.depth - up)[:, 1:]
                loadings[at] = loadings[at] + loading if at in loadings else loading
    added = {index: interpolation(grid, core.depth)[:, 1:]}
    return SharedError(len(depth), factor, loadings, _DESCRIPTION, added_to_ages=added)
