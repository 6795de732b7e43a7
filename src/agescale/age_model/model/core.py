"""One core: its background scenario, and the ages that follow from corrections to it.

The model is that of Lemieux-Dudon et al. (2009), with gas ages as in Paleochrono:

    age(z) = age at the top + Σ Δz D exp(α + β) / (S T)

Δz, D  (layers,)  each layer's thickness and relative density
S, T   (layers,)  the background accumulation and thinning
α, β   (layers,)  ln(background / corrected) of those two
γ      (nodes,)   the same for the lock-in depth

A core's unknowns are, in this order, the shift of the age at its top and the values of α, β and γ,
each on its own grid. Depths are in metres and ages in years before 1950.
"""

from dataclasses import dataclass, field
from functools import cached_property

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
        nodes = getattr(self, f"{correction}_nodes")
        return nodes if len(nodes) else self.places(correction)

    @cached_property
    def unknowns(self) -> dict[str, slice]:
        """Where `top` and each correction lie in the vector of unknowns."""
        sizes = [1, *(len(self.nodes(name)) for name in self.corrections)]
        return dict(zip(["top", *self.corrections], spans(sizes), strict=True))

    @property
    def size(self) -> int:
        return max(span.stop for span in self.unknowns.values())

    @cached_property
    def interpolation(self) -> dict[str, sparse.csr_array]:
        """The matrices that take the unknowns to each correction's layers or nodes."""
        matrices = {}
        for name in self.corrections:
            span = self.unknowns[name]
            own = sparse.eye_array(span.stop - span.start, self.size, k=span.start, format="csr")
            if len(getattr(self, f"{name}_nodes")):
                own = interpolation(self.nodes(name), self.places(name)) @ own
            matrices[name] = own
        return matrices

    @cached_property
    def log_duration(self) -> sparse.csr_array:
        """The matrix that takes the unknowns to α + β, by layer."""
        matrix = self.interpolation["accumulation"]
        return matrix + self.interpolation["thinning"] if len(self.thinning) else matrix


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
        self.core, self._unknowns = core, np.ascontiguousarray(unknowns)
        self.count = unknowns.shape[1]
        self._factors: dict[str, Array] = {}
        if len(core.thinning):
            self.unthinned = self._factor("thinning") * core.unthinned
        else:
            self.unthinned = np.tile(core.unthinned, (self.count, 1))
        self.duration = self._factor("accumulation") * self.unthinned
        self.duration /= core.accumulation
        self.age = _accumulated(self.duration)
        self.age += core.top_age + unknowns[0][:, None]

    def correction(self, name: str) -> Array:
        """α, β or γ."""
        return (self.core.interpolation[name] @ self._unknowns).T

    def _factor(self, name: str) -> Array:
        if name not in self._factors:
            self._factors[name] = np.exp(np.ascontiguousarray(self.correction(name)))
        return self._factors[name]

    def corrected(self, name: str) -> Array:
        """The accumulation, thinning or lock-in depth after its correction."""
        return getattr(self.core, name) / self._factor(name)

    def gas(self, nodes: Indices) -> Gas:
        """The gas at some nodes. Unthinned, its distance to ice of its age is the firn column."""
        core = self.core
        correction = (core.interpolation["lock_in_depth"][nodes] @ self._unknowns).T
        lock_in = core.lock_in_depth[nodes] * np.exp(-correction)
        total = _accumulated(self.unthinned)
        targets = total[:, nodes] - core.firn_density * lock_in
        found = [bracket(row, target) for row, target in zip(total, targets, strict=True)]
        layer, fraction = (np.array(part) for part in zip(*found, strict=True))
        age = np.take_along_axis(self.age, layer, 1)
        age += fraction * np.take_along_axis(self.duration, layer, 1)
        ice_depth = core.depth[layer] + fraction * np.diff(core.depth)[layer]
        return Gas(lock_in, layer, fraction, age, core.depth[nodes] - ice_depth)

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


def _accumulated(layers: Array) -> Array:
    total = np.zeros((len(layers), layers.shape[1] + 1))
    np.cumsum(layers, axis=1, out=total[:, 1:])
    return total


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
