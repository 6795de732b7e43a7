"""The simulated example: a deep core at a site like those of East Antarctica."""

from pathlib import Path

import numpy as np

from agescale.inference.streams import stream
from agescale.methods.example import write_tables
from agescale.methods.particle.model import reference, simulate
from agescale.methods.particle.model.variants import ModelVariant

ICE_THICKNESS = 3000.0
THETA = {
    "A0": 0.03, "a": 10.0, "b": -19.0, "mu": 0.01, "p": 3.0, "s": 0.1,
    "sigma_nu": 10.0, "sigma_eta": 0.001, "sigma_w": 0.6,
}  # fmt: skip


def write_example(folder: Path, seed: int) -> None:
    """isotopes.csv, tie_points.csv (1σ), and the truth behind them in truth.csv."""
    rng, model = stream(seed, "example"), ModelVariant()
    tie_depth = np.round(2400 * np.linspace(0.02, 1, 20) ** 0.5 - 3, 1)
    plan = simulate.blank_core(
        ICE_THICKNESS, 2400, 1.0, tie_depth, np.round(200 + tie_depth / 4, -1)
    )
    # A random walk can stray to rates that no ice sheet has: take the tamest of a few.
    paths = simulate.simulate_paths(plan, model, THETA, 16, rng)
    tamest = np.ptp(paths.log_accumulation, axis=1).argmin()
    age, log_a = paths.age[tamest], paths.log_accumulation[tamest]
    core = simulate.observe(plan, model, THETA, age, log_a, rng)

    read = np.isfinite(core.isotope)
    write_tables(
        folder,
        isotopes=(core.depth[read] + 0.5, core.isotope[read]),
        tie_points=(core.tie_depth, core.tie_age, core.tie_sigma),
        truth=(core.depth, age, np.exp(log_a), reference.thinning_at(core, THETA, core.depth, 0)),
    )
