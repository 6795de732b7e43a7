"""The list of shared errors."""

from collections.abc import Sequence

from agescale.age_model.model.core import Core
from agescale.age_model.shared import age_scales, counting, reservoir
from agescale.age_model.shared.error import SharedError
from agescale.tables.observations import Observations

SHARED = [reservoir.errors, age_scales.errors, counting.errors]


def shared_errors(tables: Sequence[Observations], cores: Sequence[Core]) -> list[SharedError]:
    return [error for find in SHARED for error in find(tables, cores)]
