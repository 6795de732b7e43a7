"""The named targets of the particle method, on a small simulated core."""

import numpy as np
import pytest
import xarray as xr
import yaml
from ice_cores import THETA
from workflows import snakemake

from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant

SITE = "a <b> core"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("studies"), np.random.default_rng(1)
    plan = simulate.blank_core(300.0, 200.0, 2.0, np.arange(30.0, 200, 32), np.full(6, 60.0))
    theta = {name: THETA[name] for name in list(THETA)[:9]} | {"sigma_w": 0.5}
    path = simulate.simulate_paths(plan, ModelVariant(), theta, 1, rng)
    core = simulate.observe(plan, ModelVariant(), theta, path.age[0], path.log_accumulation[0], rng)
    tables = {
        "isotopes": ("depth,d18O", [core.depth[:-1], core.isotope[:-1]]),
        "ties": ("depth,age,sigma", [core.tie_depth, core.tie_age, core.tie_sigma]),
    }
    for name, (header, columns) in tables.items():
        np.savetxt(folder / f"{name}.csv", np.transpose(columns), "%.2f", ",", header=header)
    site = {
        "simulated": True,
        "ice_thickness": 300,
        "bin_width": 2,
        "isotopes": {"file": "isotopes.csv"},
        "tie_points": {"file": "ties.csv", "sigma": 1},
        "sampler": {"chains": 4, "burn_in": 500, "iterations": 20_000, "paths": 200},
    }
    variants = {"paper": {}, "student": {"tie_errors": "student"}}
    studies = {
        "validation": {"members": 200, "block": 3},
        "comparison": {"members": 200, "block": 3, "evidence_draws": 2000, "variants": variants},
        "particle_study": {"particles": [30], "iterations": 1500},
    }
    config = {"sites": {SITE: site}, "studies": studies, "figures": {"dpi": 50}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    done = snakemake(folder, "validate", "compare", "particle_study", "--cores", "2")
    return folder / "results/a_b_core", done.stdout


def test_each_study_is_in_the_summary_and_the_report_marked_as_simulated(finished):
    results, printed = finished
    report = (results / "report.html").read_text(encoding="utf-8")
    for title in ("Can the error bars be believed?", "Which model do", "How many particles?"):
        assert title in report
        assert f"{SITE} (SIMULATED DATA): {title}" in printed


def test_every_tie_is_scored_in_both_schemes(finished):
    data = xr.load_dataset(finished[0] / "validation/validation.nc")
    assert data["z"].shape == (2, 2, 6) and data["crps"].notnull().all()
    assert abs(data["z"].sel(model="this model")).max() < 4


def test_the_two_estimates_of_each_evidence_agree(finished):
    data = xr.load_dataset(finished[0] / "comparison/comparison.nc")
    assert list(data["model"]) == ["paper", "student", "interpolation"]
    assert abs(data["log_evidence_estimates"].diff("replicate")).max() < 0.5


def test_the_guided_filter_is_quieter_than_the_bootstrap(finished):
    data = xr.load_dataset(finished[0] / "particle_study/particle_study.nc")
    noise = data["noise"].groupby(data["filter"]).mean()
    assert noise.sel(filter="guided") < noise.sel(filter="bootstrap")
