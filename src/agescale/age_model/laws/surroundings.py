"""What a law may ask of the problem that its table is in."""

from collections.abc import Callable
from dataclasses import dataclass

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array


@dataclass(frozen=True)
class Surroundings:
    """Each function takes all unknowns of the problem, in columns."""

    core: Core
    """Of the table's first term."""
    unknowns: slice
    """Where that core's lie among all."""
    shared: Callable[[Array], Array]
    """What shared errors add to each of the table's rows, in its own unit."""
