"""The members of a stored chronology, as curves that jump at hiatuses.

The file holds each member at the nodes, and the years that it spends in each hiatus. Between the
nodes a member's age is

    age(z) = elapsed(z) + Σ_h years_h [z > depth_h],

where `elapsed`, the age with the hiatuses taken out, is linear. It is constant in a slump.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agescale.errors import InputError
from agescale.results.hiatuses import THIN
from agescale.results.members import Array, at_depths, block_width
from agescale.results.provenance import Provenance

Outside = Literal["error", "nan"]

ROUNDING = 1e-9  # m; 253.1 cm need not be the same float as 2.531 m
WATER_PER_ICE = 0.917  # the density of ice in g/cm³
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread evenly


@dataclass(frozen=True)
class MemberCurve:
    """One member's ages along part of the core."""

    depth: Array
    elapsed: Array
    jump_depth: Array
    """In increasing order."""
    jump_years: Array

    def age_at(self, depth: Array) -> Array:
        below = depth[:, None] > self.jump_depth + ROUNDING
        return self.elapsed_at(depth) + below @ self.jump_years

    def elapsed_at(self, depth: Array) -> Array:
        return np.interp(depth, self.depth, self.elapsed, left=np.nan, right=np.nan)

    def depth_at(self, age: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The depth of each age, and whether it falls in a hiatus, whose depth it then gets.

        An age beyond the curve gets the depth of that end.
        """
        years = self.jump_years
        ends = self.elapsed_at(self.jump_depth) + np.cumsum(years) - years
        into = age[:, None] - ends
        depth = np.interp(age - into.clip(0, years).sum(axis=1), self.elapsed, self.depth)
        rows, jumps = np.nonzero((into > 0) & (into < years))
        depth[rows] = self.jump_depth[jumps]
        return depth, np.bincount(rows, minlength=len(age)) > 0


@dataclass(frozen=True)
class _Jumps:
    """Arrays of (member, hiatus). `years` is 0 where a member does not have the hiatus."""

    layer: NDArray[np.intp]
    depth: Array
    years: Array


class Ensemble:
    """Reads the members of an open chronology.nc. Messages call it `label`.

    Besides the stored variables it has `delta_age`, and for ice `water_equivalent`, which is
    the accumulation in metres of water.
    """

    def __init__(self, file: Any, provenance: Provenance, label: str | Path) -> None:
        self.file, self.provenance, self.label = file, provenance, label
        self.depth: Array = file["depth"][:]
        self.depth.flags.writeable = False
        self.size: int = file["age"].shape[0]
        self.joint_fit: str | None = getattr(file["age"], "joint_fit", None)
        self.hiatuses, self.slumps = self._ranges("hiatus"), self._ranges("slump")
        self._located: dict[str, _Jumps] = {}

    def _ranges(self, kind: str) -> Array:
        """The top and bottom of each hiatus or slump, as (row, 2)."""
        if f"{kind}_top" not in self.file.variables:
            return np.empty((0, 2))
        return np.column_stack([self.file[f"{kind}_{end}"][:] for end in ("top", "bottom")])

    @cached_property
    def names(self) -> list[str]:
        variables = self.file.variables
        names = [key for key in variables if variables[key].dimensions == ("member", "depth")]
        if "gas_age" in names and "delta_age" not in names:
            names.append("delta_age")
        if "accumulation" in names and self.provenance.archive == "ice":
            names.append("water_equivalent")
        return names

    def require(self, name: str = "age") -> None:
        if not self.file.isopen():
            raise InputError("The chronology has been closed.", "Open it again.", self.label)
        if name not in self.names:
            remedy = f"It has them for {', '.join(self.names)}."
            if name in ("gas_age", "delta_age"):
                remedy += " Gas ages need the site's key `lock_in_depth`."
            raise InputError(f"The chronology has no members of `{name}`.", remedy, self.label)

    def extent(self) -> str:
        return f"{self.depth[0]:.10g} to {self.depth[-1]:.10g} m"

    def covers(self, depth: Array) -> NDArray[np.bool_]:
        return (depth >= self.depth[0] - ROUNDING) & (depth <= self.depth[-1] + ROUNDING)

    def in_slump(self, depth: Array) -> NDArray[np.bool_]:
        top, bottom = self.slumps.T
        return ((top + ROUNDING < depth[:, None]) & (depth[:, None] < bottom - ROUNDING)).any(1)

    def at_hiatus(self, top: Array, bottom: Array) -> NDArray[np.bool_]:
        """Whether a hiatus may lie in each sample. A slice that only ends at one does not count."""
        margin = np.where(top < bottom, 2 * THIN, -ROUNDING)[:, None]
        least, most = self.hiatuses.T
        return ((top[:, None] + margin < most) & (bottom[:, None] - margin > least)).any(axis=1)

    def within(self, depth: Array, outside: Outside) -> Array:
        """`depth`, with NaN for those beyond the grid if that is allowed."""
        beyond = ~self.covers(depth) & ~np.isnan(depth)
        judge(depth[beyond], outside, "m", f"the chronology, {self.extent()}", self.label)
        return np.where(beyond, np.nan, depth.clip(self.depth[0], self.depth[-1]))

    def on_grid(self, name: str, members: slice = slice(None), nodes: slice = slice(None)) -> Array:
        """The (member, depth) array of a variable."""
        self.require(name)
        if name in self.file.variables:
            return self.file[name][members, nodes].astype(np.float64, copy=False)
        if name == "delta_age":
            return self.on_grid("age", members, nodes) - self.on_grid("gas_age", members, nodes)
        return WATER_PER_ICE * self.on_grid("accumulation", members, nodes)

    def blocks(self, depths: Array, name: str) -> Iterator[tuple[NDArray[Any], Array]]:
        """Positions in `depths`, each time with their (depth, member) array.

        All `depths` must lie within the grid.
        """
        self.require(name)
        if name in self.file.variables:
            for these, block in at_depths(self.file[name], self.depth, depths):
                if name in ("age", "gas_age") and len(self.hiatuses):
                    self._make_steps(block, depths[these], self._jumps(name))
                yield these, block
        elif name == "delta_age":
            pairs = zip(self.blocks(depths, "age"), self.blocks(depths, "gas_age"), strict=True)
            yield from ((these, ice - gas) for (these, ice), (_, gas) in pairs)
        else:
            ice = self.blocks(depths, "accumulation")
            yield from ((these, WATER_PER_ICE * block) for these, block in ice)

    def at(self, depths: Array, name: str = "age") -> Array:
        """The (depth, member) array at `depths`, which lie within the grid or are NaN."""
        values = np.full((len(depths), self.size), np.nan)
        known = np.flatnonzero(~np.isnan(depths))
        for these, block in self.blocks(depths[known], name):
            values[known[these]] = block
        return values

    def nodes_around(self, top: float, bottom: float) -> slice:
        """The nodes of the layers that hold these depths and all between."""
        first = int((np.searchsorted(self.depth, top, "right") - 1).clip(0, len(self.depth) - 2))
        return slice(first, max(int(np.searchsorted(self.depth, bottom)), first + 1) + 1)

    def rows(self, name: str, nodes: slice = slice(None), count: int = 0) -> Iterator[Array]:
        """Each member at `nodes`; or `count` members, evenly spaced, if there are more."""
        chosen = self.chosen(count)
        step = max(self.file["age"].chunking()[0], block_width(len(self.depth[nodes])))
        for start in range(0, self.size, step):
            these = chosen[(chosen >= start) & (chosen < start + step)]
            if len(these):
                yield from self.on_grid(name, slice(start, start + step), nodes)[these - start]

    def chosen(self, count: int) -> NDArray[np.intp]:
        """The numbers of `count` members, evenly spaced so that every chain has its share."""
        count = min(count or self.size, self.size)
        return np.arange(count) * self.size // count

    def curves(
        self, name: str, nodes: slice = slice(None), count: int = 0
    ) -> Iterator[MemberCurve | None]:
        """The `rows` of "age" or "gas_age" as curves; None for one that lies wholly in the firn."""
        jumps = self._jumps(name)
        for member, ages in zip(self.chosen(count), self.rows(name, nodes, count), strict=True):
            known = ~np.isnan(ages)
            depth, elapsed = self.depth[nodes][known], ages[known]
            if not len(depth):
                yield None
                continue
            where, years = jumps.depth[member], jumps.years[member]
            own = np.flatnonzero((years > 0) & (where >= depth[0]) & (where < depth[-1]))
            own = own[np.argsort(where[own])]
            for jump in own:
                elapsed[depth > where[jump]] -= years[jump]
            yield MemberCurve(depth, elapsed, where[own], years[own])

    def running_backwards(self, name: str = "age") -> int:
        """How many members get younger with depth somewhere. A slump does not count."""
        self.require(name)
        counted = getattr(self.file[name], "members_not_increasing", None)
        if counted is not None and not (counted and len(self.slumps)):
            return int(counted)
        return sum(bool(np.any(ages[1:] < ages[:-1])) for ages in self.rows(name))

    def _jumps(self, name: str) -> _Jumps:
        if name not in self._located:
            self._located[name] = self._locate() if name == "age" else self._locate_in_gas()
        return self._located[name]

    def _locate(self) -> _Jumps:
        """A member jumps in its steepest layer among those that last long enough."""
        shape, members = (self.size, len(self.hiatuses)), np.arange(self.size)
        layer, years = np.zeros(shape, np.intp), np.zeros(shape)
        for jump, (top, bottom) in enumerate(self.hiatuses):
            nodes = self.nodes_around(top, bottom)
            steps = np.diff(self.on_grid("age", nodes=nodes))
            for earlier in range(jump):  # two hiatuses may share their range of depths
                at = layer[:, earlier] - nodes.start
                inside = (at >= 0) & (at < steps.shape[1])
                steps[inside, at[inside]] -= years[inside, earlier]
            duration = self.file["hiatus_duration"][:, jump]
            years[:, jump] = np.minimum(duration, steps.max(axis=1)).clip(0)
            slopes = steps / np.diff(self.depth[nodes])
            found = np.where(steps >= 0.99 * years[:, [jump]], slopes, -np.inf).argmax(axis=1)
            layer[:, jump] = nodes.start + found
            years[:, jump] = np.minimum(years[:, jump], steps[members, found]).clip(0)
        return self._placed(layer, years)

    def _locate_in_gas(self) -> _Jumps:
        """The air lacks the same years as the ice, but further down."""
        ice = self._jumps("age")
        layer, years = np.zeros_like(ice.layer), np.zeros_like(ice.years)
        if len(self.hiatuses):
            pairs = zip(self.rows("age"), self.rows("gas_age"), strict=True)
            for member, (ages, gas) in enumerate(pairs):
                middle = (ages[ice.layer[member]] + ages[ice.layer[member] + 1]) / 2
                passes = (gas[:-1] < middle[:, None]) & (middle[:, None] <= gas[1:])
                layer[member] = passes.argmax(axis=1)
                lasts = np.minimum(ice.years[member], np.diff(gas)[layer[member]])
                years[member] = np.where(passes.any(axis=1), lasts, 0)
        return self._placed(layer, years)

    def _placed(self, layer: NDArray[np.intp], years: Array) -> _Jumps:
        """The file does not say where in its layer a member jumps, so they spread over it."""
        thickness = np.diff(self.depth)[layer]
        share = (np.arange(1, self.size + 1) * _GOLDEN % 1)[:, None]
        depth = self.depth[layer] + np.where(thickness < 2 * THIN, 0, share * thickness)
        return _Jumps(layer, depth, years)

    def _make_steps(self, block: Array, depths: Array, jumps: _Jumps) -> None:
        """Turn the ramps of linear interpolation, in a (depth, member) block, into steps."""
        layers = (np.searchsorted(self.depth, depths, "right") - 1).clip(0, len(self.depth) - 2)
        share = (depths - self.depth[layers]) / (self.depth[layers + 1] - self.depth[layers])
        for layer, depth, years in zip(jumps.layer.T, jumps.depth.T, jumps.years.T, strict=True):
            rows, members = np.nonzero(layers[:, None] == layer)
            below = (depths[rows] > depth[members] + ROUNDING) | (share[rows] == 1)
            block[rows, members] += years[members] * (below - share[rows])


def judge(beyond: Array, outside: Outside, unit: str, span: str, label: str | Path | None) -> None:
    """Refuse the values that lie `beyond` a span, unless `outside` allows them."""
    if outside not in ("error", "nan"):
        raise InputError(f"`outside` is {outside!r}.", 'Choose "error" or "nan".')
    if outside == "error" and len(beyond):
        more = f" (and {len(beyond) - 1} more)" if len(beyond) > 1 else ""
        cause = f"{beyond[0]:.10g} {unit}{more} lies outside {span}."
        remedy = 'Nothing is extrapolated; pass outside="nan" to get NaN there.'
        raise InputError(cause, remedy, label)
