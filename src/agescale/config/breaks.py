"""The keys for breaks in a core's growth: hiatuses and slumps."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from agescale.config.base import Settings


def _increasing(depths: list[float]) -> list[float]:
    if depths[0] >= depths[1]:
        raise ValueError("The first depth must lie above the second.")
    return depths


def _apart(slumps: list[list[float]]) -> list[list[float]]:
    if any(upper[1] > lower[0] for upper, lower in pairwise(sorted(slumps))):
        raise ValueError("Two slumps overlap. Join them.")
    return slumps


DepthRange = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_increasing)]
Slumps = Annotated[list[DepthRange], AfterValidator(_apart)]


class StatedHiatus(Settings):
    """A time in which the core did not grow. A bare depth, or a pair of depths, is enough."""

    depth: float | None = None
    """In metres. A date at exactly this depth lies above the hiatus."""
    depth_range: DepthRange | None = None
    """Instead of `depth`: it lies anywhere between these two."""
    duration: PositiveFloat | None = None
    """In years. By default the dates tell."""
    duration_sigma: PositiveFloat | None = None
    """The 1σ uncertainty of `duration`."""

    @model_validator(mode="before")
    @classmethod
    def _from_depths(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return {"depth_range": list(given)}
        return given if isinstance(given, dict | cls) else {"depth": given}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.depth is None) == (self.depth_range is None):
            raise ValueError("Give a hiatus either `depth` or `depth_range`.")
        if (self.duration is None) != (self.duration_sigma is None):
            raise ValueError("Give both `duration` and `duration_sigma`, or neither.")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest depth that it may have."""
        top, bottom = self.depth_range or (self.depth, self.depth)
        assert top is not None and bottom is not None
        return top, bottom
