"""The error of a reservoir age, which all radiocarbon dates of one table share."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from agescale.age_model.model.core import Core
from agescale.age_model.shared.error import SharedError
from agescale.inference.least_squares.covariance import independent
from agescale.tables.observations import Observations

_DESCRIPTION = "The dates of one table shared one unknown error of their reservoir age."


def errors(tables: Sequence[Observations], cores: Sequence[Core]) -> list[SharedError]:
    """One standard normal unknown for each file of each site."""
    loadings: dict[tuple[int, str], dict[int, sparse.csr_array]] = defaultdict(dict)
    for at, table in enumerate(tables):
        if table.shared_sigma is not None and table.shared_sigma.any():
            column = sparse.csr_array(table.shared_sigma[:, None])
            loadings[table.terms[0].core, table.file][at] = column
    return [SharedError(1, independent(np.ones(1)), own, _DESCRIPTION) for own in loadings.values()]
