"""The files that the workflow delivers, against weighted free runs of the reference model."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
import yaml
from ice_cores import THETA, log_weights, weighted_mean
from workflows import planned, snakemake

from agescale.errors import InputError
from agescale.flow import thinning
from agescale.inference.diagnostics import diagnose
from agescale.methods.particle import draws, inputs, members, outputs, settings, steps
from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.filtering.filters import Paths
from agescale.methods.particle.in_process import date
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.priors import prior_ranges
from agescale.methods.particle.settings import IceSite
from agescale.results.netcdf import open_raw
from agescale.results.result import write_result
from agescale.results.working_files import load_arrays

FREE = {"A0": (0.07, 0.13), "mu": (0.0, 1.0), "s": (0.0, 1.0)}
COEFFICIENTS = {"excess": 0.5, "dust": -0.3}
TRUTH = {name: THETA[name] for name in ("A0", "a", "b", "mu", "p", "s", "sigma_eta")}
TRUTH |= {"sigma_nu": 2.0, "sigma_w": 4.0, "c1": 0.5, "c2": -0.3}
CHAINS, DEPTHS = 4, np.array([5.0, 30.0, 45.3, 72.0])
SHORT = {"chains": 4, "burn_in": 100, "iterations": 400, "paths": 10}


def simulated_core():
    """With firn, two covariates, an interval, and ties on and between the metres."""
    rng, ties = np.random.default_rng(3), np.array([24.0, 45.3, 68.0])
    plan = simulate.blank_core(100.0, 72.0, 1.0, ties, np.array([50.0, 100.0, 200.0]))
    read = np.isfinite(plan.isotope)
    covariate = rng.standard_normal((2, len(read)))
    plan = replace(
        plan,
        surface_age=-50.0,
        density=np.interp((plan.depth[1:] + plan.depth[:-1]) / 2, [0, 18], [0.4, 1]),
        covariate=(covariate - covariate[:, read].mean(axis=1, keepdims=True)) * read,
        covariate_name=np.array(list(COEFFICIENTS), object),
        interval_top=np.array([10.0]),
        interval_bottom=np.array([33.0]),
        interval_sigma=np.array([50.0]),
    )
    path = simulate.simulate_paths(plan, ModelVariant(), TRUTH, 1, rng)
    return simulate.observe(plan, ModelVariant(), TRUTH, path.age[0], path.log_accumulation[0], rng)


def table(path, header, *columns):
    np.savetxt(path, np.transpose(columns), "%.8f", ",", header=header, comments="")
    return {"file": str(path)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("particle")


@pytest.fixture(scope="module")
def keys(folder):
    core = simulated_core()
    read = np.isfinite(core.isotope)
    middle = core.depth[read] + 0.5
    ties = core.tie_depth, core.tie_age, core.tie_sigma
    spans = core.interval_top, core.interval_bottom, core.interval_duration, core.interval_sigma
    fixed = {name: value for name, value in TRUTH.items() if name not in ("c1", "c2")}
    return {
        "simulated": True,
        "ice_thickness": 100,
        "surface_age": -50,
        "isotopes": table(folder / "isotopes.csv", "depth,d18O", middle, core.isotope[read]),
        "tie_points": table(folder / "ties.csv", "depth,age,1 sigma", *ties),
        "intervals": table(folder / "counts.csv", "top,bottom,duration,1 sigma", *spans),
        "density": table(folder / "density.csv", "depth,relative density", [0, 18], [0.4, 1]),
        "covariates": {
            name: table(folder / f"{name}.csv", f"depth,{name}", middle, values[read])
            for name, values in zip(COEFFICIENTS, core.covariate, strict=True)
        },
        "priors": fixed | {name: list(pair) for name, pair in FREE.items()} | {"c": COEFFICIENTS},
        "sampler": {"chains": CHAINS, "burn_in": 500, "iterations": 20_000, "paths": "all"},
    }


@pytest.fixture(scope="module")
def delivered(folder, keys):
    config = yaml.safe_dump({"seed": 7, "sites": {"core": keys}}, sort_keys=False)
    (folder / "config.yaml").write_text(config)
    snakemake(folder, "results/core/full/chronology.nc", "--cores", "2")
    return folder / "results/core/full"


def test_ages_accumulation_and_thinning_match_weighted_free_runs(delivered):
    core, rng, count = simulated_core(), np.random.default_rng(1), 40_000
    theta = TRUTH | {name: rng.uniform(*limits, count) for name, limits in FREE.items()}
    paths, nodes = (
        simulate.simulate_paths(core, ModelVariant(), theta, count, rng),
        core.node(DEPTHS),
    )
    log_weight = log_weights(core, ModelVariant(), TRUTH, paths)
    expected = {
        "age": paths.age[:, nodes],
        "accumulation": np.exp(paths.log_accumulation[:, nodes]),
        "thinning": thinning(DEPTHS, 100, theta["mu"][:, None], theta["p"], theta["s"][:, None]),
    }
    stored = xr.load_dataset(delivered / "chronology.nc")
    assert stored.converged == "yes"
    for name, values in expected.items():
        members = stored[name].sel(depth=DEPTHS).to_numpy().astype(float)
        size = np.array([diagnose(at.reshape(CHAINS, -1))["ess_bulk"] for at in members.T])
        mean = weighted_mean(log_weight, values)[0]
        for power in (1, 2):
            exact, error = weighted_mean(log_weight, (values - mean) ** power)
            found = (members - mean) ** power
            error = np.hypot(error, found.std(axis=0) / np.sqrt(size))
            assert (error < 0.1 * found.std(axis=0)).all(), "too rough to be a test"
            assert (abs(found.mean(axis=0) - exact) < 4 * error).all(), (name, power)


def test_dating_in_one_process_gives_the_workflows_files(delivered, keys, tmp_path):
    write_result(date("core", IceSite.model_validate(keys), 7), tmp_path / "chronology.nc")
    for name in ("chronology.nc", "posterior.nc"):
        ours, theirs = (xr.open_datatree(place / name).load() for place in (tmp_path, delivered))
        xr.testing.assert_equal(ours, theirs)
        assert ours.attrs["verdict"] == theirs.attrs["verdict"]


def test_chains_that_cannot_converge_stop_at_the_bound(delivered, keys, tmp_path, monkeypatch):
    """With 40 draws in all. The jobs' members must come from the filter of the last extension,
    and chains that go on in three processes must give the draws that one process gives."""
    monkeypatch.setattr(settings, "FIRST_ITERATIONS", 400)
    sampler = {"chains": CHAINS, "burn_in": 500, "thin": 10, "paths": "all"}
    site = IceSite.model_validate(keys | {"sampler": sampler})
    core, tuning = delivered.parent / "core.nc", delivered / "chains/tuning.npz"
    run, kernel = site.run("full", 7), site.sampler.kernel()
    chains = [tmp_path / f"{index}.npz" for index in range(CHAINS)]
    for index, out in enumerate(chains):
        burn_in = delivered / f"chains/burn_in_{index}.npz"
        steps.produce(core, tuning, burn_in, run, kernel, index, 100, 10, out)
    posterior, final, paths = (
        tmp_path / name for name in ("posterior.nc", "final.npz", "paths.npz")
    )
    draws.collect_posterior(core, tuning, chains, "core", site, run, posterior, final, threads=3)
    members.draw_paths(core, final, posterior, run, kernel, 40, 0, 1, paths)

    result = date("core", site, 7)
    ages = np.concatenate([batch["age"] for batch in result.members])
    np.testing.assert_array_equal(load_arrays(paths)["age"], ages)
    verdict = result.provenance.verdict
    assert not verdict.converged and "extended to 6,400 iterations" in verdict.summary
    assert "chains of 1,600 iterations thinned by 160" in result.provenance.methods
    assert not list(tmp_path.glob(".*.checkpoint"))


def test_members_from_jobs_of_their_own_are_those_that_the_writer_draws(delivered, keys, tmp_path):
    site = IceSite.model_validate(keys)
    files = delivered.parent / "core.nc", delivered / "chains/final_tuning.npz"
    files += (delivered / "posterior.nc",)
    given = site.run("full", 7), site.sampler.kernel(), 50
    shares = [tmp_path / f"{batch}.npz" for batch in range(3)]
    for batch, out in enumerate(shares):
        members.draw_paths(*files, *given, batch, len(shares), out)
    outputs.write(*files, shares, *given, tmp_path / "shared.nc")
    outputs.write(*files, [], *given, tmp_path / "alone.nc")
    xr.testing.assert_equal(*(xr.load_dataset(tmp_path / f"{n}.nc") for n in ("shared", "alone")))


def test_only_the_bootstrap_filter_has_jobs_that_draw_paths(keys, tmp_path):
    slow = keys | {"sampler": {"filter": "bootstrap", "paths": 500}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"sites": {"quick": keys, "slow": slow}}))
    jobs = planned(tmp_path)
    assert (jobs["draw_paths"], jobs["write_chronology"]) == (3, 2)


def test_an_accumulation_that_runs_away_is_stored_as_a_finite_number():
    core = simulated_core()
    zeros = np.zeros((2, len(core.depth)))
    engine = Mock(batch=16, paths=lambda *_: Paths(zeros, zeros + np.array([[-200], [200]]), zeros))
    theta = {name: np.full(2, value) for name, value in TRUTH.items()}
    (batch,) = members.replay(core, engine, theta, np.zeros(2, np.uint64), np.arange(2))
    np.testing.assert_allclose(np.log(batch["accumulation"][:, -1]), [-40, 40], rtol=1e-6)


def test_the_stored_configuration_has_the_prior_of_each_covariate(delivered, folder):
    file, provenance = open_raw(delivered / "chronology.nc")
    file.close()
    site = IceSite.model_validate(provenance.configuration)
    ranges = prior_ranges(load_core(folder / "results/core/core.nc"), site.model, site.priors)
    assert (ranges["c1"], ranges["c2"]) == ((0.5, 0.5), (-0.3, -0.3))


@pytest.mark.parametrize("used", [True, False])
def test_a_covariate_enters_only_a_run_that_uses_it(keys, used):
    changes = {"model": {"use_covariates": used}, "sampler": SHORT}
    changes["priors"] = keys["priors"] | {"c": None}
    provenance = date("core", IceSite.model_validate(keys | changes), 1).provenance
    said = [" ".join(source.understood).lower() for source in provenance.sources]
    assert sum("enters" in text for text in said) == (2 if used else 0)
    assert sum("does not use it" in text for text in said) == (0 if used else 2)
    assert ("excess, dust" in provenance.methods) == used
    assert set(provenance.configuration["priors"]["c"] or ()) == set(COEFFICIENTS if used else ())


@pytest.mark.parametrize(("intervals", "withheld"), [(False, 3), (False, 4), (True, 4)])
def test_a_job_refuses_to_withhold_more_ties_than_it_can(keys, tmp_path, intervals, withheld):
    changes = {"withhold_deepest": withheld} | ({} if intervals else {"intervals": []})
    site, core = IceSite.model_validate(keys | changes), tmp_path / "core.nc"
    inputs.bin_core(site.tables(), False, core)
    with pytest.raises(InputError, match="would leave none of the 3 ties"):
        steps.find_starts(core, site.run("withheld", 1), site.sampler.kernel(), tmp_path / "out")


def test_beside_an_empty_tie_table_the_intervals_date_the_core(keys, tmp_path):
    empty = table(tmp_path / "none.csv", "depth,age,1 sigma", [], [], [])
    site = IceSite.model_validate(keys | {"tie_points": empty, "sampler": SHORT})
    write_result(date("core", site, 1), tmp_path / "chronology.nc")
    stored = xr.load_dataset(tmp_path / "chronology.nc")
    assert "tie" not in stored.sizes and abs(stored["interval_z"].item()) < 2
    assert "none.csv" in stored.inputs and "constrained by 1 interval of" in stored.provenance
