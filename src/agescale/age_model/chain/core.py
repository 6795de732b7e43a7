"""What the chain engine is told of a core, besides its observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from agescale.age_model.model.grids import Array, middles
from agescale.errors import InputError
from agescale.results.hiatuses import THIN


@dataclass(frozen=True)
class GivenHiatus:
    top: float
    bottom: float
    """It lies between these depths (m), which are equal if its depth is known."""
    duration: float | None = None
    duration_sigma: float = 0.0
    """The mean and σ (yr) of a log-normal duration."""


@dataclass(frozen=True)
class DatedCore:
    nodes: Array
    """The depths (m) at which ages are wanted. They include the ends of each slump."""
    top_age: float
    top_sigma: float
    """UNKNOWN_SURFACE_SIGMA or more leaves the age of the top to the dates."""
    hiatuses: Sequence[GivenHiatus] = ()
    slumps: Sequence[tuple[float, float]] = ()
    has_unstated: bool = True
    """Whether there may be other hiatuses between the dates."""

    @cached_property
    def positions(self) -> Array:
        """Of each node: the metres above it that took time to grow, which leaves out slumps."""
        thickness, middle = np.diff(self.nodes), middles(self.nodes)
        for top, bottom in self.slumps:
            thickness[(top < middle) & (middle < bottom) & (thickness > 2 * THIN)] = 0
        return np.append(0, np.cumsum(thickness))

    def position(self, depth: Array) -> Array:
        return np.interp(depth, self.nodes, self.positions)

    def layers_of(self, hiatus: GivenHiatus) -> NDArray[np.bool_]:
        """The layers in which a stated hiatus may lie."""
        bottom = max(hiatus.bottom, hiatus.top + THIN)
        overlap = np.minimum(self.nodes[1:], bottom) - np.maximum(self.nodes[:-1], hiatus.top)
        layers = (overlap > THIN / 2) & (np.diff(self.positions) > 0)
        if not layers.any():
            cause = f"The hiatus from {hiatus.top:g} to {hiatus.bottom:g} m lies inside a slump."
            raise InputError(cause, "Give it the `depth` of the slump's top or bottom.")
        return layers
