"""The reference model: the state-space model of Nakano et al. (2016) in plain numpy.

It simulates cores, and the tests hold the kernels to it. With age ξ and ℓ = ln accumulation, a
layer of thickness Δz, relative density ρ and thinning Θ holds d = ρ Δz / (exp(ℓ) Θ) years, and

    ξ ← ξ + d + σ_ν √d ν        ℓ ← ℓ + σ_η √d η        isotope = a ℓ + b + σ_w w

with ν, η and w standard normal. docs/ice-model.md has the variants. A state's arrays are (member,),
and each parameter is a number or such an array.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from agescale.flow import thinning
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.variants import TIE_DEGREES_OF_FREEDOM, ModelVariant

Theta = Mapping[str, Any]


@dataclass(frozen=True)
class State:
    """An ensemble at one node."""

    age: Array
    log_accumulation: Array
    thinning_error: Array  # β, of unit variance
    thinning_drive: Array  # γ, the rough process that β smooths


def initial(core: BinnedCore, theta: Theta, members: int) -> State:
    """The state at the surface."""
    zero = np.zeros(members)
    return State(zero + core.surface_age, zero + np.log(theta["A0"]), zero, zero)


def thinning_at(core: BinnedCore, theta: Theta, depth: Any, error: Any) -> Array:
    """Θ at `depth`, with the thinning error β if the variant has one."""
    flow = thinning(depth, core.ice_thickness, theta["mu"], theta["p"], theta["s"])
    return flow ** (1 - theta["sigma_thinning"] * error) if "sigma_thinning" in theta else flow


def advance(
    core: BinnedCore,
    model: ModelVariant,
    theta: Theta,
    layer: int,
    state: State,
    rng: np.random.Generator,
) -> State:
    """Draw the state at node `layer + 1` from that at node `layer`."""
    top, bottom = core.depth[layer : layer + 2]
    error, drive, size = state.thinning_error, state.thinning_drive, len(state.age)
    flow = thinning_at(core, theta, (top + bottom) / 2, error)
    years = (bottom - top) * core.density[layer] / (np.exp(state.log_accumulation) * flow)
    variance_scale = years if model.noise_per == "year" else bottom - top

    if model.age_noise == "gaussian":
        elapsed = years + theta["sigma_nu"] * np.sqrt(variance_scale) * rng.standard_normal(size)
    elif model.age_noise == "monotone":
        elapsed = rng.wald(years, (years / theta["sigma_nu"]) ** 2)
    else:
        elapsed = years
        ar_coefficient = np.exp(-(bottom - top) / theta["thinning_length"])
        error = ar_coefficient * error + math.sqrt(2) * (1 - ar_coefficient) * drive
        drive = ar_coefficient * drive + np.sqrt(1 - ar_coefficient**2) * rng.standard_normal(size)

    mean = state.log_accumulation
    if model.accumulation == "mean_reverting":
        level, ratio = np.log(theta["A_mean"]), years / theta["tau"]
        mean = level + np.exp(-ratio) * (mean - level)
        variance_scale = variance_scale * -np.expm1(-2 * ratio) / (2 * ratio)
    noise = theta["sigma_eta"] * np.sqrt(variance_scale) * rng.standard_normal(size)
    return State(state.age + elapsed, mean + noise, error, drive)


def expected_isotope(
    core: BinnedCore, model: ModelVariant, theta: Theta, node: Any, log_a: Array
) -> Array:
    """Eq. 18 without its noise."""
    expected = theta["a"] * log_a + theta["b"]
    for index, name in enumerate(core.coefficient_names(model)):
        expected = expected + theta[name] * core.covariate[index, node]
    return expected


def normal_log_density(error: Any, sigma: Any) -> Array:
    return -0.5 * (error / sigma) ** 2 - np.log(sigma * math.sqrt(2 * math.pi))


def tie_noise(model: ModelVariant, rng: np.random.Generator, shape: Any) -> Array:
    """Errors of ties, in units of their σ."""
    if model.tie_errors == "student":
        return rng.standard_t(TIE_DEGREES_OF_FREEDOM, shape)
    return rng.standard_normal(shape)
