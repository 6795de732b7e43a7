"""A simulated sediment core whose record follows a target. The benchmark uses it too."""

import numpy as np
from scipy.signal import lfilter

from agescale.age_model.least_squares_fit import build_prior
from agescale.age_model.model.core import Scenario, profiles
from agescale.age_model.solve import solve
from agescale.methods.groups.steps import read_inputs
from agescale.runner.load import make_project

AGES = np.arange(0, 400_000, 500.0)
CYCLES = sum(
    size * np.sin(2 * np.pi * AGES / period + phase)
    for size, period, phase in ((1, 23_000, 0), (0.7, 19_000, 1), (0.6, 41_000, 2))
)
SITE = {
    "method": "variational",
    "archive": "marine",
    "simulated": True,
    "bottom": 6.0,
    "step": 0.05,
    "members": 200,
    "accumulation": {
        "background": 5e-5,
        "sigma": 0.25,
        "length": 15_000.0,
        "correlation": "exponential",
    },
}


def red_noise(rng, count, correlation):
    series = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=count + 200))
    return series[200:]


def write_columns(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.8g", ",", header=",".join(columns), comments="")
    return {"file": path.name}


def read(folder, links=(), **sites):
    config = make_project({"sites": sites, "links": list(links)}, folder / "config.yaml").config
    return read_inputs(config.sites, config.links)


def true_profiles(folder, site, rng):
    """The depths and the profiles of one draw from the site's prior."""
    inputs = read(folder, A=site)
    prior, (core,) = build_prior(inputs)[0], inputs.cores
    return core.depth, profiles(core, prior.times(rng.normal(size=(prior.size, 1)))[:, 0])


def tuning(folder, depth, value, target=CYCLES, ages=AGES, **keys):
    record = write_columns(folder / "record.csv", depth=depth, value=value)
    return {
        "record": record,
        "target": write_columns(folder / "target.csv", age=ages, value=target),
        **keys,
    }


def recover(folder, rng, residuals, target=CYCLES, strength=1.0, **keys):
    """Date a core whose record is 3 − 2 (strength × target + residuals).

    Returns the solution, its members' ages and the true ages, both below the top.
    """
    nodes, truth = true_profiles(folder, SITE, rng)
    depth = np.linspace(0.02, 5.98, len(residuals))
    signal = np.interp(np.interp(depth, nodes, truth["age"]), AGES, target)
    block = tuning(folder, depth, 3 - 2 * (strength * signal + residuals), target, **keys)
    (found,) = solve(read(folder, A=SITE | {"tuning": block}), seed=1)
    return found, Scenario(found.core, found.fit.members).age[:, 1:], truth["age"][1:]


def coverage(members, truth):
    """The share of the true ages that lie in the 80% band."""
    low, high = np.quantile(members, [0.1, 0.9], axis=0)
    return np.mean((low <= truth) & (truth <= high))
