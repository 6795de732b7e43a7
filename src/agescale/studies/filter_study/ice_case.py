"""The ice model at fixed parameters, on Dome Fuji or on the simulated core."""

from pathlib import Path

import numpy as np

from agescale.config.tables import ComparisonTable
from agescale.methods.particle import example
from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.variants import ModelVariant
from agescale.studies.filter_study.case import FilterCase, Quantity
from agescale.studies.filter_study.ice_state_space import IceModel
from agescale.tables.records import read_comparison

# Near the middle of the posterior under the model of Nakano et al. (2016).
DOME_FUJI = {
    "A0": 0.031, "a": 10.0, "b": -19.8, "mu": 0.006, "p": 2.7, "s": 0.05,
    "sigma_nu": 11.0, "sigma_eta": 0.0016, "sigma_w": 0.61,
}  # fmt: skip
_AGE = Quantity("age", "age", "yr")


def ice_case(path: Path, truth: Path | None = None) -> FilterCase:
    """The core in `path` is the simulated one if its `truth` is given, and otherwise Dome Fuji."""
    core, real = load_core(path), truth is None
    variant, theta = (
        (ModelVariant(age_noise="gaussian"), DOME_FUJI) if real else (ModelVariant(), example.THETA)
    )
    model = IceModel(core, variant, theta)
    return FilterCase(
        name="dome_fuji" if real else "simulated_core",
        title="Dome Fuji" if real else "simulated ice core",
        model=model,
        observations=model.observations,
        axis=Quantity("depth", "depth", "m"),
        positions=core.depth,
        states=(_AGE, Quantity("log_accumulation", "log accumulation", "ln m/yr")),
        components=(Quantity("isotope", core.proxy, "‰"), _AGE),
        # Over thousands of steps the copies that MCMC makes would leave a poor reference.
        reference_filter="sir_systematic",
        scored=slice(10, None, 10),  # the state at the surface is known
        truth=None if truth is None else _true_states(truth, core.depth),
        simulated=not real,
        settings={**variant.model_dump(), **theta},
        sources=list(core.sources),
    )


def _true_states(path: Path, depth: Array) -> Array:
    frame = read_comparison(ComparisonTable(file=path)).frame
    states = frame["age"], np.log(frame["accumulation"])
    return np.transpose([np.interp(depth, frame["depth"], values) for values in states])
