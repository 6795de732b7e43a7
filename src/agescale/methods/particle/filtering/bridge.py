"""Exact ages at the nodes between two anchors, given the ages at the anchors."""

import numpy as np
from numpy.typing import NDArray

from agescale.methods.particle.filtering.equations import passage_time
from agescale.methods.particle.filtering.layout import AGE, YEARS, KernelLayout
from agescale.methods.particle.model.core import Array
from agescale.simd.jit import kernel
from agescale.simd.lane_math import maximum
from agescale.simd.lane_random import normal_pair, random_bits, uniform
from agescale.simd.lanes import convert, load, select, spread, sqrt, store

_STREAM = 2**40  # beyond the streams of the filter's particles


@kernel
def fill_ages(layout: KernelLayout, sigma_nu: Array, keys: NDArray[np.uint64], path: Array) -> None:
    """Replace the noise-free ages between anchors in `path` by a draw from their bridge."""
    sigma, stream = load(sigma_nu, 0), random_bits(load(keys, 0), _STREAM)
    top = 0
    for bottom in range(1, len(layout.anchor)):
        if not layout.anchor[bottom]:
            continue
        # Sums from below, so that the last thin layer is not the difference of two large numbers.
        below = np.empty((bottom - top + 1, sigma_nu.shape[0]))
        store(below, bottom - top, 0.0)
        for k in range(bottom - 1, top - 1, -1):
            store(below, k - top, load(below, k - top + 1) + load(path, (YEARS, k)))
        left = load(path, (AGE, bottom)) - load(path, (AGE, top))
        metres = layout.thickness[top:bottom].sum()
        for k in range(top, bottom - 1):
            here, rest = load(path, (YEARS, k)), load(below, k - top + 1)
            z = convert(normal_pair(stream, 2 * k)[0], np.float64)
            if layout.monotone:
                # With q = (time in the rest) / (time here), w = (here q − rest) / (σ √(left q)) has
                # density ∝ N(w) (1 + q) / (here q + rest): draw w, then choose between ±w.
                q = passage_time(z, rest / here, sigma * sqrt(left) / here)
                mirror = rest * rest / (here * here * q)
                odds = (1.0 + q) * (here * mirror + rest)
                chance = odds / (odds + (1.0 + mirror) * (here * q + rest))
                q = select(uniform(stream, 2 * k + 1) < chance, q, mirror)
                step, left = left / (1.0 + q), maximum(left * q / (1.0 + q), 1e-300)
            else:
                variance_scale = spread(layout.thickness[k]) if layout.per_metre else here
                share = (
                    spread(layout.thickness[k] / metres)
                    if layout.per_metre
                    else here / (here + rest)
                )
                step = (
                    here
                    + share * (left - here - rest)
                    + sigma * sqrt(variance_scale * (1.0 - share)) * z
                )
                left, metres = left - step, metres - layout.thickness[k]
            store(path, (AGE, k + 1), load(path, (AGE, k)) + step)
        top = bottom
