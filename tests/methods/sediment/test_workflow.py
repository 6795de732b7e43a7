"""A short simulated core, from its tables to its report."""

import numpy as np
import pytest
import xarray as xr
import yaml
from workflows import snakemake

from agescale.config.figures import Figures
from agescale.methods.sediment.in_process import date
from agescale.methods.sediment.model.forcing import simulated_orbit
from agescale.methods.sediment.model.parameters import simulated_values
from agescale.methods.sediment.model.simulate import simulate_core
from agescale.methods.sediment.settings import SedimentSite
from agescale.methods.sediment.stored import Replicate, SedimentCore
from agescale.results.working_files import load
from agescale.runner.load import load_project
from agescale.studies.sediment.summary import write_summary

SIZES = {
    "parameter_particles": 192,
    "state_particles": 30,
    "max_state_particles": 64,
    "max_closing_particles": 128,
    "closing_moves": 8,
}
# One core cannot test a band: benchmarks/sediment_calibration.py does. This core and these
# sizes leave a margin, so that Monte Carlo error does not decide the checks below.
TRUTH = simulate_core(
    simulated_values(True), simulated_orbit(), np.arange(26) / 10, np.random.default_rng(10)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sediment")
    TRUTH[["depth", "d18O"]].to_csv(folder / "d18o.csv", index=False)
    age = TRUTH["true_age"] + 3000
    rows = f"1.05,{age[10:12].mean():.0f},900\n2.4,{age[24]:.0f},1500\n"
    (folder / "ties.csv").write_text(f"depth,age,sigma\n{rows}")
    site = {
        "method": "sediment",
        "isotopes": {"file": "d18o.csv"},
        "tie_points": {"file": "ties.csv", "sigma": 1},
        "surface_age": 3000,
        "simulated": True,
        "forcing": "simulated",
        "sampler": SIZES | {"replicates": 2},
        "fixed_age_draws": 1,
    }
    config = {"sites": {"short": site}, "figures": {"dpi": 50}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    snakemake(folder, "--cores", "1")
    return folder


def test_the_chronology_holds_the_true_ages(folder):
    with xr.open_dataset(folder / "results/short/full/chronology.nc") as chronology:
        assert chronology.attrs["simulated"] == "yes"
        assert dict(chronology["age"].sizes) == {"member": 384, "depth": 27}
        assert (chronology["age"].sel(depth=0) == 3000).all()
        assert (abs(chronology["tie_z"]) < 2).all()
        band = chronology["age_quantile"].sel(quantile=[0.025, 0.975], depth=TRUTH["depth"].values)
        truth = TRUTH["true_age"].to_numpy() + 3000
        assert ((band[0] <= truth) & (truth <= band[1])).mean() > 0.8
        signal = chronology["ice_volume"].mean("member").sel(depth=TRUTH["depth"].values)
        assert np.corrcoef(signal, TRUTH["true_ice_volume"])[0, 1] > 0.9


def test_the_report_and_the_summary_give_the_bayes_factor(folder):
    site = folder / "results/short"
    posteriors = [site / run / "posterior.nc" for run in ("full", "unforced")]
    trees = [xr.open_datatree(path) for path in posteriors]
    assert [len(tree["posterior"].data_vars) for tree in trees] == [17, 14]
    forced, unforced = (float(tree["sample_stats/pooled_log_evidence"]) for tree in trees)
    factor = f"{forced - unforced:z.1f} ±".replace("-", "−")
    page = (site / "report.html").read_text()
    assert factor in page and "Bayes factors with the ages fixed" in page
    assert "invented orbit" in page
    summary = folder / "summary.txt"
    write_summary(posteriors, [site / "fixed_ages/bayes_factors.nc"], Figures(dpi=50), summary)
    assert f"short (simulated)  {factor}" in summary.read_text()


def test_one_process_with_more_threads_gives_the_workflows_numbers(folder, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 3)
    project = load_project(folder)
    result = date("short", project.site("short"), project.config.seed)
    with xr.open_dataset(folder / "results/short/full/posterior.nc", group="posterior") as stored:
        for name, (draws, _) in result.draws.posterior.items():
            np.testing.assert_array_equal(draws, stored[name])
    with xr.open_dataset(folder / "results/short/full/chronology.nc") as stored:
        gap = np.abs(result.members[0]["age"] - stored["age"].to_numpy())
        assert np.all(gap <= 0.002 * stored["age_sd"].to_numpy())


def test_the_stored_configuration_has_the_priors_that_were_used(folder):
    with xr.open_dataset(folder / "results/short/full/chronology.nc") as stored:
        site = SedimentSite.model_validate_json(stored.attrs["configuration"])
    assert site.forcing is None
    assert site.priors.mu_s == load(folder / "results/short/core.npz", SedimentCore).priors["mu_s"]


def test_both_models_get_the_same_fixed_ages(folder):
    fits = folder / "results/short/fits"
    forced, unforced = (
        load(fits / f"{m}-at-draw-1.npz", Replicate).paths for m in ("forced", "unforced")
    )
    ages = np.concatenate([forced, unforced])[:, 0]
    assert np.ptp(ages, axis=0).max() == 0
    assert (
        np.abs(load(fits / "forced-1.npz", Replicate).paths[:, 0] - ages[0]).max(axis=1).min() < 0.1
    )


def test_offline_the_study_runs_simulated_cores_under_their_own_names(folder):
    done = snakemake(folder, "--dry-run", "--summary", "sediment")
    assert "Running SIMULATED cores instead of ODP677, ODP846, SS01, USS01" in done.stderr
    assert "simulated_unforced/report.html" in done.stdout
    assert "studies/sediment/ODP" not in done.stdout
