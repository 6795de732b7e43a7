"""One core: its background scenario, and the ages that follow from corrections to it.

The model is that of Lemieux-Dudon et al. (2009), with gas ages as in Paleochrono:

    age(z) = age at the top + Σ Δz D exp(α + β) / (S T)

Δz, D  (layers,)  each layer's thickness and relative density
S, T   (layers,)  the background accumulation and thinning
α, β   (layers,)  ln(background / corrected) of those two
γ      (nodes,)   the same for the lock-in depth

A core's unknowns are, in this order, the shift of the age at its top, the values of α, β and γ,
each on its own grid, and one for each of its `stretches`. Depths are in metres and ages in years
before 1950.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from agescale.age_model.model.grids import (
    Array,
    Indices,
    bracket,
    interpolation,
    middles,
)
from agescale.inference.least_squares.arrays import spans

CORRECTIONS = ("accumulation", "thinning", "lock_in_depth")
_SAME_DEPTH = 1e-8  # m


def _none() -> Array:
    return np.empty(0)


@dataclass(frozen=True)
class Core:
    """Depths, ages and the lock-in depth belong to the nodes, all else to the layers between them.

    The `*_nodes` are coarser grids for the corrections, on the axes of `places`. A correction
    without one has a value of its own at every layer or node.
    """

    depth: Array
    top_age: float
    density: Array
    accumulation: Array
    thinning: Array = field(default_factory=_none)  # empty in an archive that does not thin
    lock_in_depth: Array = field(default_factory=_none)  # empty in a core without gas ages
    firn_density: float = 0.7
    accumulation_nodes: Array = field(default_factory=_none)
    thinning_nodes: Array = field(default_factory=_none)
    lock_in_depth_nodes: Array = field(default_factory=_none)
    ice_equivalent_depth: Array = field(default_factory=_none)  # at the nodes, in variational ice
    lock_in_response: Array = field(default_factory=_none)
    """By node: γ gains this times the mean α of the firn in which the gas was locked in."""
    stretches: Array = field(default_factory=_none)
    """Rows of top, bottom and years. Such a stretch lasts those years times exp(its own unknown),
    whatever the accumulation. Its ends are nodes."""
    counted: Array = field(default_factory=_none)
    """Rows of top and bottom, between which the background has the pattern of a layer count."""
    unsplit: "Core | None" = None
    """The core before layers were split for the stretches. The corrections stay on its grid."""

    @property
    def has_gas(self) -> bool:
        return len(self.lock_in_depth) > 0

    @property
    def corrections(self) -> list[str]:
        return [name for name in CORRECTIONS if len(getattr(self, name))]

    @cached_property
    def unthinned(self) -> Array:
        """Each layer's thickness when it was deposited, as solid ice, in the background."""
        solid = np.diff(self.depth) * self.density
        return solid / self.thinning if len(self.thinning) else solid

    @cached_property
    def background_age(self) -> Array:
        """Without the stretches."""
        return self.top_age + np.append(0, np.cumsum(self.unthinned / self.accumulation))

    def places(self, correction: str) -> Array:
        """Where a correction is needed, on the axis along which its errors are correlated."""
        if correction == "accumulation":
            return middles(self.background_age)
        if correction == "thinning":
            return middles(self.depth)
        total = np.append(0, np.cumsum(self.unthinned))
        return np.interp(total - self.firn_density * self.lock_in_depth, total, self.background_age)

    def nodes(self, correction: str) -> Array:
        """Where the unknowns of a correction lie, on the same axis."""
        if self.unsplit:
            return self.unsplit.nodes(correction)
        nodes = getattr(self, f"{correction}_nodes")
        return nodes if len(nodes) else self.places(correction)

    @cached_property
    def unknowns(self) -> dict[str, slice]:
        """Where `top`, each correction and any `stretches` lie in the vector of unknowns."""
        sizes = {"top": 1, **{name: len(self.nodes(name)) for name in self.corrections}}
        if len(self.stretches):
            sizes["stretches"] = len(self.stretches)
        return dict(zip(sizes, spans(list(sizes.values())), strict=True))

    @property
    def size(self) -> int:
        return max(span.stop for span in self.unknowns.values())

    @cached_property
    def interpolation(self) -> dict[str, sparse.csr_array]:
        """The matrices that take the unknowns to each correction's layers or nodes."""
        if self.unsplit:
            widen = sparse.eye_array(self.unsplit.size, self.size, format="csr")
            matrices = self.unsplit.interpolation.items()
            return {name: self.from_unsplit(matrix) @ widen for name, matrix in matrices}
        found = {}
        for name in self.corrections:
            span = self.unknowns[name]
            own = sparse.eye_array(span.stop - span.start, self.size, k=span.start, format="csr")
            if len(getattr(self, f"{name}_nodes")):
                own = interpolation(self.nodes(name), self.places(name)) @ own
            found[name] = own
        if self.lock_in_response.any():
            found["lock_in_depth"] = (
                found["lock_in_depth"] + self._firn_mean @ found["accumulation"]
            )
        return found

    @property
    def _firn_mean(self) -> sparse.csr_array:
        """The matrix from layers to `lock_in_response` × their mean over each node's firn."""
        total, shares = np.append(0, np.cumsum(self.unthinned)), np.linspace(0.1, 0.9, 5)
        places = total[:, None] - np.outer(self.firn_density * self.lock_in_depth, shares)
        layers, starts = bracket(total, places.ravel())[0], len(shares) * np.arange(len(total) + 1)
        weights = np.repeat(self.lock_in_response / len(shares), len(shares))
        return sparse.csr_array((weights, layers, starts), (len(total), len(self.unthinned)))

    @cached_property
    def stretch_of_layer(self) -> Indices:
        """−1 for an ordinary layer. Where stretches overlap, the last counts."""
        found, middle = np.full(len(self.density), -1), middles(self.depth)
        for at, (top, bottom, _) in enumerate(self.stretches):
            found[(middle > top) & (middle < bottom)] = at
        return found

    @cached_property
    def years(self) -> Array:
        """In each layer, when all unknowns are 0."""
        years = self.unthinned / self.accumulation
        for at, (top, bottom, total) in enumerate(self.stretches):
            own = self.stretch_of_layer == at
            years[own] = total * np.diff(self.depth)[own] / (bottom - top)
        return years

    @cached_property
    def log_duration(self) -> sparse.csr_array:
        """The matrix that takes the unknowns to α + β by layer, or to a stretch's own unknown."""
        matrix = self.interpolation["accumulation"]
        if len(self.thinning):
            matrix = matrix + self.interpolation["thinning"]
        if not len(self.stretches):
            return matrix
        own = np.flatnonzero(self.stretch_of_layer >= 0)
        columns = self.unknowns["stretches"].start + self.stretch_of_layer[own]
        ordinary = sparse.diags_array(1.0 * (self.stretch_of_layer < 0), format="csr")
        return ordinary @ matrix + sparse.csr_array(
            (np.ones(len(own)), (own, columns)), matrix.shape
        )

    def with_stretches(self, stretches: Array, more_nodes: Array) -> "Core":
        """This core with its layers split at the stretches' ends and at `more_nodes`."""
        new = np.unique(np.append(stretches[:, :2], more_nodes))
        is_apart = np.abs(self.depth[:, None] - new).min(axis=1, initial=1) > _SAME_DEPTH
        split = replace(self, depth=np.union1d(self.depth[is_apart], new), unsplit=self)
        names = ("density", "accumulation", "thinning", "lock_in_depth", "ice_equivalent_depth")
        profiles: dict[str, Any] = {name: split.from_unsplit(getattr(self, name)) for name in names}
        return replace(split, stretches=stretches, **profiles)

    def from_unsplit(self, values: Any) -> Any:
        """Values, or the rows of a matrix, by layer or by node of the `unsplit` core."""
        if self.unsplit is None or not values.shape[0]:
            return values
        if values.shape[0] == len(self.unsplit.depth):
            return interpolation(self.unsplit.depth, self.depth) @ values
        return values[bracket(self.unsplit.depth, middles(self.depth))[0]]

    @cached_property
    def compressed(self) -> dict[str, tuple[Indices, Indices, Array]]:
        """`log_duration`, and the matrix of the thinning, as the kernels take them."""
        matrices = {"log_duration": self.log_duration, **self.interpolation}
        return {
            name: (m.indptr.astype(np.intp), m.indices.astype(np.intp), m.data)
            for name, m in matrices.items()
        }


@dataclass(frozen=True)
class Gas:
    """The gas at some nodes. It is as old as the ice that lies `fraction` into `layer`."""

    lock_in_depth: Array
    layer: Indices
    fraction: Array
    age: Array
    delta_depth: Array

    @property
    def enclosed(self) -> np.ndarray:
        """False where that ice would lie above the top; the ages there are extrapolated."""
        return self.fraction >= 0


class Scenario:
    """A core corrected by (unknowns, sets). Its results are (sets, layers) or (sets, nodes)."""

    def __init__(self, core: Core, unknowns: Array) -> None:
        self.core, self._unknowns = core, np.ascontiguousarray(unknowns, float)
        self.count = unknowns.shape[1]
        self._elapsed = self._integral(core.years, "log_duration")

    def _integral(self, amounts: Array, matrix: str) -> Array:
        from agescale.age_model.model import kernels  # so that reading does not wait for Numba

        return kernels.integrate(amounts, self.core.compressed[matrix], self._unknowns)

    def age_at(self, nodes: Indices | slice) -> Array:
        return (self._elapsed[nodes] + (self.core.top_age + self._unknowns[0])).T

    @cached_property
    def age(self) -> Array:
        return self.age_at(slice(None))

    @cached_property
    def duration(self) -> Array:
        return np.diff(self._elapsed, axis=0).T

    @cached_property
    def _unthinned_depth(self) -> Array:
        return self._integral(self.core.unthinned, "thinning")

    @cached_property
    def unthinned(self) -> Array:
        return np.diff(self._unthinned_depth, axis=0).T

    def correction(self, name: str) -> Array:
        """α, β or γ."""
        return (self.core.interpolation[name] @ self._unknowns).T

    def corrected(self, name: str) -> Array:
        """The accumulation, thinning or lock-in depth after its correction."""
        return getattr(self.core, name) * np.exp(-self.correction(name))

    def gas(self, nodes: Indices) -> Gas:
        """The gas at some nodes. Unthinned, its distance to ice of its age is the firn column."""
        from agescale.age_model.model import kernels

        core = self.core
        correction = core.interpolation["lock_in_depth"][nodes] @ self._unknowns
        lock_in = core.lock_in_depth[nodes, None] * np.exp(-correction)
        column = core.firn_density * lock_in
        layer, fraction = kernels.trace_up(self._unthinned_depth, nodes, column)
        above, below = (np.take_along_axis(self._elapsed, at, 0) for at in (layer, layer + 1))
        age = core.top_age + self._unknowns[0] + above + fraction * (below - above)
        ice_depth = core.depth[layer] + fraction * np.diff(core.depth)[layer]
        return Gas(lock_in.T, layer.T, fraction.T, age.T, core.depth[nodes] - ice_depth.T)

    def profiles(self) -> dict[str, Array]:
        """Every quantity at every node or layer, NaN where there is no gas age."""
        core = self.core
        values = {"age": self.age, "accumulation": self.corrected("accumulation")}
        if len(core.thinning):
            values["thinning"] = self.corrected("thinning")
        if core.has_gas:
            gas = self.gas(np.arange(len(core.depth)))
            values["lock_in_depth"] = gas.lock_in_depth
            values["gas_age"] = np.where(gas.enclosed, gas.age, np.nan)
            values["delta_depth"] = np.where(gas.enclosed, gas.delta_depth, np.nan)
        return values


def profiles(core: Core, unknowns: Array | None = None) -> dict[str, Array]:
    """The profiles for one set of unknowns; by default, the background."""
    unknowns = np.zeros(core.size) if unknowns is None else unknowns
    return {name: rows[0] for name, rows in Scenario(core, unknowns[:, None]).profiles().items()}


def ice_equivalent(depth: Array, density: Array) -> Array:
    """Depths with the air taken out of the firn; what lies above the top counts as solid."""
    return depth[0] + np.append(0, np.cumsum(np.diff(depth) * density))


def at_nodes(core: Core, values: Array) -> Array:
    """A layer's value is given at its top; the last node repeats the last layer's."""
    if values.shape[-1] == len(core.depth):
        return values
    return np.concatenate([values, values[..., -1:]], axis=-1)
