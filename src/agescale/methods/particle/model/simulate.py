"""Cores simulated from the model."""

from dataclasses import replace

import numpy as np

from agescale.methods.particle.model import reference
from agescale.methods.particle.model.core import Array, BinnedCore, place_nodes
from agescale.methods.particle.model.reference import State, Theta
from agescale.methods.particle.model.variants import ModelVariant


def simulate_paths(
    core: BinnedCore, model: ModelVariant, theta: Theta, members: int, rng: np.random.Generator
) -> State:
    """Free runs of the model, as (member, node) arrays."""
    states = [reference.initial(core, theta, members)]
    for layer in range(len(core.depth) - 1):
        states.append(reference.advance(core, model, theta, layer, states[-1], rng))
    return State(
        *(np.stack([vars(state)[name] for state in states], axis=1) for name in vars(states[0]))
    )


def residuals(
    core: BinnedCore, model: ModelVariant, theta: Theta, members: int, rng: np.random.Generator
) -> Array:
    """The isotopes' scatter, as (member, reading)."""
    depth = core.depth[np.isfinite(core.isotope)]
    noise = rng.standard_normal((len(depth), members))
    if model.isotope_residual == "autocorrelated":
        for k, gap in enumerate(np.diff(depth), 1):
            correlation = np.exp(-gap / theta["residual_length"])
            noise[k] = correlation * noise[k - 1] + np.sqrt(1 - correlation**2) * noise[k]
    return (noise * theta["sigma_w"]).T


def observe(
    core: BinnedCore,
    model: ModelVariant,
    theta: Theta,
    age: Array,
    log_a: Array,
    rng: np.random.Generator,
) -> BinnedCore:
    """`core` with its isotopes and dates replaced by noisy readings of one path."""
    observed = np.flatnonzero(np.isfinite(core.isotope))
    isotope = core.isotope.copy()
    isotope[observed] = reference.expected_isotope(core, model, theta, observed, log_a[observed])
    isotope[observed] += residuals(core, model, theta, 1, rng)[0]
    errors = core.tie_sigma * reference.tie_noise(model, rng, len(core.tie_sigma))
    duration = age[core.node(core.interval_bottom)] - age[core.node(core.interval_top)]
    return replace(
        core,
        isotope=isotope,
        tie_age=age[core.node(core.tie_depth)] + errors,
        interval_duration=rng.normal(duration, core.interval_sigma),
    )


def blank_core(
    ice_thickness: float, bottom: float, bin_width: float, tie_depth: Array, tie_sigma: Array
) -> BinnedCore:
    """The plan of a core with a reading in every bin, for `observe` to fill."""
    depth, bins = place_nodes(bottom, bin_width, tie_depth)
    isotope = np.full(len(depth), np.nan)
    isotope[bins] = 0.0
    ties = len(tie_depth)
    return BinnedCore(
        ice_thickness,
        0.0,
        bin_width,
        "d18O",
        depth,
        np.ones(len(depth) - 1),
        isotope,
        tie_depth,
        np.zeros(ties),
        tie_sigma,
        np.full(ties, "simulated", object),
        np.ones(ties, bool),
    )
