import numpy as np
import pytest
import yaml

from agescale.errors import InputError
from agescale.methods.sediment.inputs import read_core
from agescale.methods.sediment.method import check
from agescale.methods.sediment.stored import SedimentCore
from agescale.results.working_files import load as load_file
from agescale.results.working_files import save
from agescale.runner.load import load_project

SITE = {
    "method": "sediment",
    "isotopes": {"file": "d18o.csv"},
    "tie_points": {"file": "ties.csv", "sigma": 1},
    "forcing": "simulated",
    "simulated": True,
}


def load(folder, ties="9,90000,2000", offset=4.0, **changes):
    rows = [f"{depth},{offset + 0.1 * (depth % 3):.1f}" for depth in [*range(1, 13), 4]]
    (folder / "d18o.csv").write_text("\n".join(["depth,d18O", *rows]))
    (folder / "ties.csv").write_text(f"depth,age,sigma\n{ties}\n")
    site = {key: value for key, value in (SITE | changes).items() if value is not None}
    (folder / "config.yaml").write_text(yaml.safe_dump({"sites": {"core": site}}))
    return read_core(load_project(folder).site("core").tables())


def test_levels_hold_replicates_and_dates_between_samples(tmp_path):
    core = load(tmp_path, "2.5,30000,500\n9,90000,2000", bottom=11, surface_age=1000)
    levels = core.levels
    assert levels["depth"].tolist() == [11, 10, 9, 8, 7, 6, 5, 4, 3, 2.5, 2, 1]
    assert levels["readings"].tolist() == [1, 1, 1, 1, 1, 1, 1, 2, 1, 0, 1, 1]
    assert levels["next_tie"].tolist() == [2, 2, *[9] * 7, -1, -1, -1]
    np.testing.assert_allclose(levels["tie_age"][[2, 9]], [89_000, 29_000])


def test_the_sedimentation_prior_comes_from_the_core_unless_given(tmp_path):
    core = load(tmp_path)
    rate = (9 + 1e-3 * 81) / 90_000
    assert core.priors["mu_s"].mean == pytest.approx(rate)
    assert core.priors["sigma_s"].mean == pytest.approx(2e-3 * rate / 4.5e-5)
    assert any("10.1 cm/kyr" in line for line in core.sources[0].understood)
    given = {"mu_s": {"distribution": "uniform", "low": 5e-5, "high": 2e-4}}
    assert load(tmp_path, priors=given).priors["mu_s"].support() == (5e-5, 2e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tie_points": None}, "nothing to date the core by"),
        ({"simulated": False}, "invented orbit cannot date a real core"),
        ({"forcing": "berger"}, "simulated"),
        ({"models": "forced", "fixed_age_draws": 2}, "compares two models"),
        ({"models": ["forced", "forced"]}, "given twice"),
        ({"reversal": {"depth": 1100}}, "below the core"),
        ({"reversal": {"depth": 11, "age": 780}}, "reversal.age"),
        ({"reversal": {"depth": 5}}, "younger than one above it"),
        ({"ties": "0,100,10\n9,90000,2000"}, "row 2.*surface_age"),
        ({"ties": "20,90000,2000"}, "outside the core"),
        ({"surface_age": 95_000}, "no older than the surface"),
        ({"offset": -1.5}, "priors.psi"),
        ({"bottom": 3}, "too few"),
        ({"priors": {"sigma_1": {"distribution": "normal", "mean": 1, "sd": 1}}}, "negative"),
        ({"priors": {"phi": {"distribution": "exponential", "mean": 0.5}}}, "between 0 and 1"),
        ({"priors": {"alpha": {"distribution": "gamma", "mean": 9}}}, "`mean` and `sd`"),
        ({"priors": {"phi": {"distribution": "beta", "mean": 0.5, "sd": 0.6}}}, "below 0.5"),
        ({"priors": {"mu_s": {"distribution": "exponential", "mean": 4.5}}}, "metres a year"),
        ({"priors": {"lamda": {}}}, "Did you mean `lambda`"),
    ],
)
def test_faults_are_explained(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **changes)


def test_radiocarbon_dates_count_by_their_calibrated_mean_and_σ(tmp_path):
    (tmp_path / "curve.14c").write_text("0,0,0\n50000,100000,0\n")
    (tmp_path / "dates.csv").write_text("depth,14C age,error\n2,40000,600\n")
    dates = {"file": "dates.csv", "curve": {"file": "curve.14c"}}
    core = load(tmp_path, radiocarbon_dates=dates)
    (level,) = core.levels[core.levels["depth"] == 2]
    assert (level["tie_age"], level["tie_precision"] ** -0.5) == pytest.approx((20_000, 300))
    assert any("as a Gaussian" in line for source in core.sources for line in source.understood)
    save(tmp_path / "core.npz", core)
    assert load_file(tmp_path / "core.npz", SedimentCore).observations[
        1
    ].calibrated.sd == pytest.approx(300)
    with pytest.raises(InputError, match="`method: variational`"):
        load(tmp_path, radiocarbon_dates=dates | {"robust": True})


@pytest.fixture
def project(tmp_path, real_data):
    whole = {"public": "sediment/ODP846.txt", "value_column": "d18Oforams-b"}
    site = {"method": "sediment", "isotopes": whole, "reversal": {"depth": 28.7}}
    config = {"data_mirrors": [str(real_data)], "sites": {"whole": site}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    return load_project(tmp_path)


def test_a_core_older_than_the_orbital_solution_is_refused(project):
    with pytest.raises(InputError, match="Set `bottom`"):
        check(project, "whole")


@pytest.mark.parametrize(
    ("name", "readings", "depths", "mean"),
    [("ODP677", 363, 319, 4.385), ("ODP846", 308, 308, 4.233), ("SS01", 321, 321, None)],
)
def test_the_study_reads_the_papers_samples(project, name, readings, depths, mean):
    site = project.site(f"studies/sediment/{name}")
    levels = read_core(project.with_local_paths(site.tables())).levels
    assert (levels["readings"].sum(), len(levels)) == (readings, depths)
    if mean:
        assert np.average(levels["mean"], weights=levels["readings"]) == pytest.approx(mean, 2e-4)
