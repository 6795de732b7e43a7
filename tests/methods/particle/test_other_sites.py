"""Simulated sites unlike Dome Fuji, from their tables to ages, with no setting tuned."""

from dataclasses import replace

import numpy as np
import pytest

from agescale.errors import InputError
from agescale.inference.diagnostics import diagnose
from agescale.inference.streams import streams_of
from agescale.methods.particle.inputs import read_core
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import IceSite, Sampler

FLOW = {"mu": 0.05, "p": 4.0, "s": 0.2}
SITES = {
    "Greenland, counted intervals only": {
        "theta": {"A0": 0.25, "a": 7, "b": -25, "sigma_nu": 0.5, "sigma_eta": 0.004, "sigma_w": 1},
        "keys": {"ice_thickness": 3000, "bottom": 1500, "bin_width": 5},
        "intervals": True,
    },
    "δD, from 100 m, with a long gap": {
        "theta": {"A0": 0.03, "a": 80, "b": -120, "sigma_nu": 8, "sigma_eta": 0.001, "sigma_w": 5},
        "keys": {"ice_thickness": 3200, "bottom": 2800, "bin_width": 8},
        "proxy": "dD",
        "missing": [(0, 100), (900, 1700)],
    },
    "a coastal firn core": {
        "theta": {"A0": 1.2, "a": 5, "b": -20, "sigma_nu": 0.1, "sigma_eta": 0.02, "sigma_w": 1.5},
        "keys": {"ice_thickness": 400, "bottom": 110, "bin_width": 0.275, "surface_age": -60},
        "firn": True,
    },
}


def table(folder, name, header, *columns):
    np.savetxt(folder / name, np.transpose(columns), "%.6f", ",", header=header, comments="")
    return {"file": folder / name}


def simulated_site(folder, theta, keys, proxy="d18O", missing=(), firn=False, intervals=False):
    """The site's settings, and the true depths and ages."""
    rng, bottom, width = np.random.default_rng(1), keys["bottom"], keys["bin_width"]
    marks = np.round(bottom * np.linspace(0.13, 0.97, 8), 2)
    plan = simulate.blank_core(keys["ice_thickness"], bottom, width, marks, np.ones(8))
    plan = replace(plan, surface_age=keys.get("surface_age", 0))
    site = dict(keys)
    if firn:
        middle = (plan.depth[1:] + plan.depth[:-1]) / 2
        plan = replace(plan, density=np.interp(middle, [0, 80], [0.4, 1]))
        site["density"] = table(folder, "density.csv", "depth,relative density", [0, 80], [0.4, 1])
    path = simulate.simulate_paths(plan, ModelVariant(), theta | FLOW, 1, rng)
    age = path.age[0]
    core = simulate.observe(plan, ModelVariant(), theta, age, path.log_accumulation[0], rng)

    read = np.isfinite(core.isotope)
    for top, end in missing:
        read &= (core.depth < top) | (core.depth > end)
    depth = core.depth[read] + width / 2
    site["isotopes"] = table(folder, "isotopes.csv", f"depth,{proxy}", depth, core.isotope[read])
    elapsed = age[plan.node(marks)] - age[0]
    if intervals:
        spans = np.diff(elapsed, prepend=0)
        columns = np.append(0, marks[:-1]), marks, rng.normal(spans, spans / 100), spans / 100
        site["intervals"] = table(folder, "counts.csv", "top,bottom,duration,1 sigma", *columns)
    else:
        columns = marks, age[0] + rng.normal(elapsed, elapsed / 100), elapsed / 100
        site["tie_points"] = table(folder, "ties.csv", "depth,age,1 sigma", *columns)
    return site, plan.depth, age


@pytest.mark.parametrize("name", SITES)
def test_the_defaults_converge_on_the_truth(name, tmp_path):
    settings, depth, truth = simulated_site(tmp_path, **SITES[name])
    site = IceSite.model_validate(settings)
    core = read_core(site.tables())
    problem = IceProblem(core, site.model, prior_ranges(core, site.model, site.priors))
    for key, value in SITES[name]["theta"].items():
        assert problem.ranges[key][0] < value < problem.ranges[key][1]

    sampler = Sampler(chains=4, burn_in=1500, iterations=40_000, thin=10)
    sampled = stages.sample(problem, sampler, streams_of(1))
    theta = sampled.theta()
    for values in theta.values():
        diagnosis = diagnose(values.reshape(sampler.chains, -1))
        assert diagnosis["r_hat"] < 1.01 and diagnosis["ess_bulk"] > 400, diagnosis
    age = sampled.posterior.filter.paths(theta, sampled.draws().keys).age[:, 1:]
    np.testing.assert_allclose(core.depth, depth)
    z = (age.mean(axis=0) - truth[1:]) / age.std(axis=0)
    assert abs(z).max() < 4
    deepest = core.node(np.append(core.tie_depth, core.interval_bottom).max())
    assert age[:, deepest - 1].std() < 0.012 * (truth[deepest] - truth[0])  # dates are good to 1%
    assert (np.diff(age) > 0).all()


def test_bins_are_means_and_an_empty_bin_has_no_reading(tmp_path):
    depth = np.array([0.0, 0.9, 0.9, 2.5, *np.arange(3.0, 13)])
    isotopes = table(tmp_path, "isotopes.csv", "depth,d18O", depth, -50 + np.arange(14) ** 2 / 10)
    ties = table(tmp_path, "ties.csv", "depth,age,1 sigma", [2.25, 12], [70, 400], [5, 10])
    core = read_core(IceSite(ice_thickness=100, isotopes=isotopes, tie_points=ties).tables())
    np.testing.assert_allclose(core.depth[:5], [0, 1, 2, 2.25, 3])
    np.testing.assert_allclose(core.isotope[:5], [-50 + 0.5 / 3, np.nan, -49.1, np.nan, -48.4])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bin_width": 20}, "Only 6 bins of 20 m have a value"),
        ({"bin_width": 0.0001}, "the limit is 200,000"),
        ({"surface_age": 100}, "is no older than the surface"),
    ],
)
def test_a_core_that_cannot_be_dated_is_refused(change, message, tmp_path):
    settings = simulated_site(tmp_path, **SITES["a coastal firn core"])[0]
    with pytest.raises(InputError, match=message):
        read_core(IceSite.model_validate(settings | change).tables())
