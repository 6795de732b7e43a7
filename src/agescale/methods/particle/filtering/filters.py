"""The two particle filters, as estimators of the likelihood and as sources of paths.

An estimate is a pure function of θ and a key. Replaying the key of an accepted estimate gives the
path that belongs to it, which is an exact joint draw with θ; a path from a fresh run is not.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agescale.methods.particle.filtering import bootstrap_kernel, guided_kernel
from agescale.methods.particle.filtering.bridge import fill_ages
from agescale.methods.particle.filtering.guide import BLOCK, Guide
from agescale.methods.particle.filtering.layout import (
    AGE,
    ERROR,
    INTERCEPT,
    LOG_A,
    SIGMA_NU,
    SLOPE,
    KernelLayout,
    as_rows,
    lay_out,
)
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.reference import Theta
from agescale.methods.particle.model.variants import ModelVariant
from agescale.simd.lanes import WIDTH

Keys = NDArray[np.uint64]


@dataclass(frozen=True)
class Paths:
    """(member, node) arrays."""

    age: Array
    log_accumulation: Array
    thinning_error: Array


def _lanes(*shape: int, dtype: Any = np.float64) -> NDArray[Any]:
    """Zeros with a last axis of lanes, aligned to cache lines."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + 8, dtype)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(*shape, WIDTH)


def _paths(rows: Array, monotone: bool, has_error: bool) -> Paths:
    """From a (row, node, member) array."""
    age = rows[AGE].T.copy()
    # A step of under 1e-16 of the age is lost in the sum; the smallest step there is replaces it.
    while monotone and (stalled := age[:, 1:] <= age[:, :-1]).any():
        age[:, 1:][stalled] = np.nextafter(age[:, :-1][stalled], np.inf)
    return Paths(age, rows[LOG_A].T.copy(), rows[ERROR].T * has_error)


def first_reference(core: BinnedCore) -> Array:
    """A path to linearise about before anything has been fitted."""
    years = core.typical_years(0.0)
    age = core.surface_age + np.append(0, np.cumsum(years)) / core.fitting_factor(years)
    age[core.node(core.tie_depth)] = core.tie_age
    return np.array([age, core.smoothed_isotopes(), np.zeros_like(age)])


class GuidedFilter:
    """`passes` is the number of linearisations, the first of them about `reference`."""

    batch = WIDTH  # estimates that cost no more than one

    def __init__(
        self,
        core: BinnedCore,
        model: ModelVariant,
        particles: int = 1,
        passes: int = 1,
        reference: Array | None = None,
    ) -> None:
        self.particles, self.passes = particles, passes
        self.reference = first_reference(core) if reference is None else reference
        self._layout = layout = lay_out(core, model)
        nodes, n = len(core.depth), layout.size
        blocks, error_layers = math.ceil(nodes / BLOCK), nodes if layout.thinning_error else 0
        self._guide = Guide(
            root_ice=_lanes(nodes),
            amplitude=_lanes(error_layers),
            accumulation_row=_lanes(nodes, n + 1),
            drive_row=_lanes(error_layers, n + 1),
            age_row=_lanes(layout.anchor.sum(), n + 1),
            date_precision=_lanes(len(layout.date)),
            block_psi=_lanes(blocks, n, n + 1),
            roots=_lanes(nodes),
            psi=_lanes(n, n + 1),
        )
        self._work = guided_kernel.Workspace(
            particles=_lanes(particles, n + 3),
            spare=np.empty((particles, n + 3)),
            normals=_lanes(BLOCK),
            log_twist=_lanes(particles),
            chances=np.empty(particles),
            parents=np.zeros((blocks, WIDTH, particles), np.int64),
            lineage=_lanes(blocks, dtype=np.int64),
            path=_lanes(4, nodes),
        )

    def _batches(self, theta: Theta, keys: Keys) -> tuple[Array, Keys]:
        rows = as_rows(theta, self._layout.covariate.shape[1])
        # The last batch is filled up with copies of the last estimate.
        padded = np.arange(math.ceil(len(keys) / WIDTH) * WIDTH).clip(max=len(keys) - 1)
        padded = padded.reshape(-1, WIDTH)
        thetas = _lanes(len(padded), len(rows))
        thetas[:] = np.broadcast_to(rows, (len(rows), len(keys)))[:, padded].transpose(1, 0, 2)
        return thetas, keys[padded]

    def _run(self, thetas: Array, keys: Keys, passes: int, noise: float, record: bool) -> Array:
        estimates = np.empty(keys.shape)
        guided_kernel.run(
            self._layout,
            thetas,
            keys,
            self.reference,
            passes,
            noise,
            record,
            self._guide,
            self._work,
            estimates,
        )
        return estimates.ravel()

    def log_likelihood(self, theta: Theta, keys: Keys) -> Array:
        """One estimate for each key; parameters are numbers or have one value for each key."""
        return self._run(*self._batches(theta, keys), self.passes, 1.0, False)[: len(keys)]

    def paths(self, theta: Theta, keys: Keys) -> Paths:
        """The path that belongs to each key's estimate."""
        layout, path = self._layout, self._work.path

        def batches() -> Iterator[Array]:
            for thetas, lane_keys in zip(*self._batches(theta, keys), strict=True):
                self._run(thetas[None], lane_keys[None], self.passes, 1.0, True)
                if not layout.thinning_error:
                    fill_ages(layout, thetas[SIGMA_NU], lane_keys, path)
                yield path[:3].copy()

        rows = np.concatenate(list(batches()), axis=2)[:, :, : len(keys)]
        return _paths(rows, layout.monotone, bool(layout.thinning_error))

    def reference_at(self, theta: Theta) -> Array:
        """The noise-free path for one θ, after linearising many times; or the present one."""
        thetas, keys = self._batches(theta, np.zeros(1, np.uint64))
        estimate = self._run(thetas, keys, 8, 0.0, True)[0]
        path = self._work.path[:3, :, 0].copy()
        path[LOG_A] = thetas[0, SLOPE, 0] * path[LOG_A] + thetas[0, INTERCEPT, 0]
        path[ERROR] *= bool(self._layout.thinning_error)
        return path if np.isfinite(estimate) and np.isfinite(path).all() else self.reference


class BootstrapFilter:
    """The paper's filter, with the methods of `GuidedFilter`."""

    batch = 1

    def __init__(self, core: BinnedCore, model: ModelVariant, particles: int = 5000) -> None:
        self.particles = particles
        self._layout = lay_out(core, model)
        self._no_ancestry = np.empty((0, particles), np.int32)
        self._no_lineage = np.empty(0, np.int32)

    def _each(
        self, theta: Theta, keys: Keys
    ) -> Iterator[tuple[KernelLayout, Array, np.uint64, int]]:
        rows = as_rows(theta, self._layout.covariate.shape[1])
        for column, key in zip(np.broadcast_to(rows.T, (len(keys), len(rows))), keys, strict=True):
            yield self._layout, np.repeat(column[:, None], WIDTH, axis=1), key, self.particles

    def log_likelihood(self, theta: Theta, keys: Keys) -> Array:
        nothing = self._no_ancestry, self._no_lineage, np.empty((3, 0))
        return np.array([bootstrap_kernel.run(*each, *nothing) for each in self._each(theta, keys)])

    def paths(self, theta: Theta, keys: Keys) -> Paths:
        layout, nodes = self._layout, len(self._layout.isotope)
        ancestry = np.zeros((nodes, self.particles), np.int32)
        lineage, rows = np.empty(nodes, np.int32), np.empty((len(keys), 3, nodes))
        for path, each in zip(rows, self._each(theta, keys), strict=True):
            bootstrap_kernel.run(*each, ancestry, self._no_lineage, path)
            particle = 0
            for node in reversed(range(nodes)):
                particle = lineage[node] = ancestry[node, particle]
            bootstrap_kernel.run(*each, self._no_ancestry, lineage, path)
        return _paths(rows.transpose(1, 2, 0), layout.monotone, bool(layout.thinning_error))
