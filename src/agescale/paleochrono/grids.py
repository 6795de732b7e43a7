"""Paleochrono's grids as a site's layers and nodes, still in the experiment's units."""

import math
from itertools import accumulate
from typing import NamedTuple

from agescale.paleochrono.keys import Parameters

MAX_STEPS = 1_000_000


class Grid(NamedTuple):
    start: float
    end: float
    steps: int
    ratio: float
    """The first step over the mean one. The steps change linearly from it."""


def read_grid(site: Parameters, key: str) -> Grid:
    """A grid given by its `resolution` ends at the last whole step."""
    block = site.block(key)
    start, end = block.number("start"), block.number("end")
    if block.has("nb_steps"):
        steps = int(block.number("nb_steps"))
    else:
        resolution = block.positive("resolution")
        steps = math.floor(min((end - start) / resolution, MAX_STEPS + 1))
        end = start + resolution * steps
    if not (1 <= steps <= MAX_STEPS and start < end):
        raise site.error(key, f"must increase, in 1 to {MAX_STEPS:,} steps.", "Correct it.")
    if not block.choice("type", {"regular": False, "linear": True}):
        return Grid(start, end, steps, 1.0)
    ratio = block.number("ratio", 2 / (steps + 1))
    if not 0 < ratio < 2:
        raise block.error("ratio", "must lie between 0 and 2.", "Correct it.")
    return Grid(start, end, steps, 2 - ratio if block.get("inverted") else ratio)


def read_age_grid(site: Parameters, key: str) -> Grid:
    """The nodes that `age_truncation` leaves. Their steps still change linearly."""
    start, end, steps, ratio = grid = read_grid(site, key)
    if not site.has("age_truncation"):
        return grid
    limits = site.block("age_truncation")
    mean, rise = (end - start) / steps, (2 - 2 * ratio) / max(steps - 1, 1)
    nodes = accumulate((mean * (ratio + rise * i) for i in range(steps)), initial=start)
    low, high = limits.number("inf", start), limits.number("sup", end)
    kept = [node for node in nodes if low - 1e-7 * mean <= node <= high + 1e-7 * mean]
    if len(kept) < 2:
        raise site.error("age_truncation", f"leaves `{key}` under two nodes.", "Widen it.")
    start, end, steps = kept[0], kept[-1], len(kept) - 1
    return Grid(start, end, steps, (kept[1] - start) * steps / (end - start))
