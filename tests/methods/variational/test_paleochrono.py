"""A simulated experiment in Paleochrono's layout: what it means, what is refused, and its run."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from methods.variational.experiments import FILES, RELEASE, read, rows, write

from agescale.age_model.solve import solve
from agescale.cli.main import main
from agescale.errors import InputError
from agescale.paleochrono.output import write_output
from agescale.runner.load import load_project

FLOW = "thickness: 600\npprime: 1\nmuprime: -3\nsliding: 0"
# The header that Paleochrono writes for an ice core.
COLUMNS = """#depth iedepth ice_age sigma_ice_age air_age sigma_air_age sigma_delta_age deporate
sigma_deporate thinning sigma_thinning LID sigma_LID delta_depth sigma_delta_depth ice_age_model
air_age_model deporate_model sigma_deporate_model thinning_model sigma_thinning_model LID_model
sigma_LID_model icelayerthick sigma_icelayerthick airlayerthick sigma_airlayerthick"""


def experiment(folder, additions=None):
    return write(folder, FILES, additions)


def test_the_grids_and_units_are_paleochronos(tmp_path):
    ice, cave = read(experiment(tmp_path)).cores
    np.testing.assert_allclose(ice.depth, np.arange(0, 501, 5))  # whole steps only
    np.testing.assert_allclose(ice.thinning_nodes, [0, 200, 350, 450, 500])
    np.testing.assert_allclose(ice.lock_in_depth_nodes, np.arange(-50, 12000, 1000))
    np.testing.assert_allclose(cave.depth, np.arange(0, 0.301, 0.01))
    assert cave.background_age[-1] == pytest.approx(6000)


def test_output_txt_is_in_the_experiments_own_units(tmp_path):
    files = {
        "parameters.yml": "list_sites: [Cave]\nage_unit: kyr\nage_unit_ref: b2k\n",
        "Cave/parameters.yml": FILES["Cave/parameters.yml"].replace("3000.", "3.")
        + "corr_deporate_grid: {type: regular, start: 3, end: 3003, nb_steps: 3}\n"
        + "lambda_deporate: 2000\nage_top_sigma: 0.01\n",
        "Cave/age_horizons.txt": "depth age age_unc\n200 2300 0.5\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (site,) = solve(read(tmp_path), seed=1)
    assert site.core.top_age == 2950
    write_output(site, tmp_path / "output.txt")
    table = pd.read_csv(tmp_path / "output.txt", sep="\t", index_col=0)
    assert table.loc[[0, 200], "age"].tolist() == pytest.approx([3, 2300], abs=0.01)
    assert table.loc[[0, 200], "sigma_age"].tolist() == pytest.approx([0.01, 0.5], rel=0.01)
    np.testing.assert_allclose(table["deporate_model"], 0.1)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("Ice/parameters.yml", "tuning: {d18O: {}}", "`tuning.d18O.data_file` is required"),
        ("Ice/parameters.yml", "lambda_thinning_shape: thinning", "`lambda_thinning_shape: thi"),
        (
            "Ice/parameters.yml",
            "calc_thinning: 1\nsigma_thinning_shape: uiedepth\n" + FLOW,
            "`sigma_thinning_shape: uie",
        ),
        ("Ice/parameters.yml", "background_correlation_deporate: 0.1", "`background_correl"),
        (
            "Ice/parameters.yml",
            "calc_a: 1\nA0: 1\ncalc_a_method: steps",
            "`calc_a_method` is `steps`",
        ),
        ("Ice/parameters.yml", "lambda_LID: 0", "`lambda_LID` is 0, but must be positive"),
        ("Ice/parameters.yml", "depth_grid: {type: linear, start: 0, end: 9, nb_steps: 3}", "uneq"),
        ("Ice/parameters.yml", "lambda_lid: soon", "`lambda_lid` is 'soon'"),
        ("Ice/parameters.yml", "k: !!python/name:math.pi", "row 10: This is not plain YAML"),
        ("parameters.yml", "time_axis: true", "`time_axis: True` is a feature"),
        ("parameters.yml", "age_unit_ref: CE", "`age_unit_ref: CE` is a feature"),
        ("parameters.yml", "opt_method: none", "`opt_method: none` is a feature"),
        ("parameters.yml", "list_sites: [Ice, Lake]", "names Lake, which has no folder"),
        (
            "Cave/age_horizons_C14.txt",
            "depth age age_unc calib\n9 4000 50 intcal13",
            "`intcal13` was not",
        ),
        (
            "Ice/air_age_horizons.txt",
            "depth age sigma\n300 5000 50",
            "No column is called `age_unc",
        ),
        ("Ice/air_age_horizons.txt", "300 5000", "row 1: The row has no value in column 3"),
        ("Ice/air_age_horizons.txt", "300,5000,50", "has no header, and `,` in it"),
        ("Ice/air_age_horizons.txt", "5 0 50", "row 1: Ice has no gas age at 5 m"),
        ("Ice/delta_depths.txt", "1 300 30 1", "row 3: The row has 4 cells, but the header has 3"),
        ("Ice/delta_depths.txt", "300 ? 1", "row 3: “.” in column “Ddepth” is no number"),
        ("Ice/delta_depths.txt", "300 30 0", "row 3: The uncertainty is not positive"),
        ("Ice/thinning.txt", "400 0.5 0.1", "row 4: The depth is less than that of the row before"),
        ("Ice/thinning.txt", "600 0 0.1", "row 4: The thinning cannot be 0"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(experiment(tmp_path, {name: text}))


@pytest.mark.parametrize(
    "script",
    [
        "parameters_covariance_observations_all_sites.py",
        "parameters_covariance_observations_all_site_pairs.py",
        "Ice/parameters_covariance_observations.py",
        "Ice-Cave/parameters_covariance_observations.py",
        "Cave/parameters.py",
    ],
)
def test_python_files_are_refused_and_never_run(tmp_path, script):
    experiment(tmp_path, {script: f"open({str(tmp_path / 'ran')!r}, 'w').close()"})
    if script == "Cave/parameters.py":
        (tmp_path / "Cave/parameters.yml").unlink()
    with pytest.raises(InputError, match=f"{script}: .* never run"):
        load_project(tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    misplaced = {"Cave-Ice/ice_synchro_horizons.txt": "depth1 depth2 age_unc\n100 200 10\n"}
    folder = experiment(tmp_path_factory.mktemp("experiment"), misplaced)
    options = ["--cores", "1", "--config", "figures={dpi: 50}"]
    targets = ["results/Ice/report.html", "results/Cave/output.txt"]
    command = [sys.executable, "-m", "agescale", "run", str(folder), *targets, *options]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not list(folder.glob("*/output.txt"))
    return folder / "results"


def test_the_run_writes_output_txt_with_the_observations_met(results):
    ice, cave = (pd.read_csv(results / s / "output.txt", sep="\t") for s in ("Ice", "Cave"))
    assert list(ice) == COLUMNS.split()
    assert list(cave)[:3] == ["#depth", "age", "sigma_age"]
    ice, cave = ice.set_index("#depth"), cave.set_index("#depth")
    assert ice.loc[[100, 400], "ice_age"].tolist() == pytest.approx([2100, 8300], abs=2)
    assert ice.loc[200, "delta_depth"] == pytest.approx(30, abs=0.3)
    assert ice.loc[300, "air_age"] - cave.loc[200, "age"] == pytest.approx(150, abs=2)
    assert ice.loc[300, "sigma_air_age"] == pytest.approx(np.hypot(10, 10), rel=0.01)
    np.testing.assert_allclose(ice["icelayerthick"], ice["deporate"] * ice["thinning"])


def test_the_chronology_holds_the_optimum_and_members(results):
    table = pd.read_csv(results / "Ice/output.txt", sep="\t")
    with xr.open_dataset(results / "Ice/full/chronology.nc") as ice:
        assert (ice.attrs["method"], ice.attrs["converged"]) == ("variational", "yes")
        np.testing.assert_allclose(ice["age_mode"], table["ice_age"])
        np.testing.assert_allclose(ice["gas_age_mode_sd"], table["sigma_air_age"])
        np.testing.assert_allclose(ice["age_sd"], ice["age_mode_sd"], rtol=4 / np.sqrt(1000))
        gas = ice["gas_age"].sel(depth=300).values
    with xr.open_dataset(results / "Cave/full/chronology.nc") as cave:
        assert not {"thinning", "gas_age"} & set(cave)
        # Members of linked sites belong together: they differ only by the link's own error.
        lag = gas - cave["age"].sel(depth=0.2, method="nearest").values
    assert lag.std() == pytest.approx(10, rel=4 / np.sqrt(1000))


def test_the_report_has_the_check_and_names_the_unused_table(results):
    page = (results / "Ice/report.html").read_text()
    section = json.loads((results / "Ice/variational/section.json").read_text())
    assert section["good"] is True
    assert section["verdict"] in page
    assert "Cave-Ice/ice_synchro_horizons.txt was not used" in page
    assert (results / "Ice/figures/gaussian_check.png").is_file()
    residuals = pd.read_csv(results / "Ice/variational/residuals.csv")
    assert residuals["kind"].tolist() == ["tie_points", "tie_points", "delta_depths", "links"]


def test_check_names_the_keys_without_effect(tmp_path, capsys):
    additions = {"A/parameters.yml": "age_top_sigam: 3\n", "A/air_age_intervals-old.txt": "1 2 3 4"}
    assert main(["check", str(write(tmp_path, RELEASE, additions))]) == 0
    out, warnings = capsys.readouterr()
    first_site = out.partition("\nB: ")[0]
    listed = re.findall(r"Keys without effect here: (.*)\.", first_site)
    assert sorted(", ".join(listed).split(", ")) == [
        "accu_prior_rep",
        "age_top_sigam",
        "deporate_prior_sigma",
        "lambda_lid",
        "list_sites",
        "udepth_top",
    ]
    assert warnings.count("warning:") == 1
    assert "Did you mean `age_top_sigma`?" in warnings


def test_a_table_is_read_under_the_name_that_its_release_gives_it(tmp_path):
    files = {"B/ice_age_horizons.txt": "100 1200 20", "A/ice_age_horizons.txt": "# none\n"}
    inputs = read(write(tmp_path / "release", RELEASE, files))
    assert "B/ice_age_horizons.txt was used, but releases" in inputs.models[1].warnings[0]
    assert inputs.sites["A"].paleochrono.unused == ["A/ice_age.txt"]
    inputs = read(write(tmp_path / "present", FILES, {"Ice/air_age.txt": "300 5000 50"}))
    assert inputs.sites["Ice"].paleochrono.unused == ["Ice/air_age.txt"]


def test_only_the_column_phasing_is_an_offset(tmp_path):
    link = {"Ice-Cave/ice_synchro_horizons.txt": "depth1 depth2 age_unc offset\n250 200 10 99\n"}
    links = [table for table in read(experiment(tmp_path, link)).tables if table.kind == "links"]
    assert [table.value.tolist() for table in links] == [[0], [150]]


def test_each_radiocarbon_date_takes_its_own_curve(tmp_path):
    years = np.arange(0.0, 9000, 10)
    files = {
        "Cave/parameters.yml": "c14_cal: plain\n",
        "plain.14c": rows(years, years, 0 * years + 30, separator=","),
        "Cave/sea.14c": rows(years, years + 400, 0 * years + 30, separator=","),
        "Cave/age_horizons_C14.txt": "depth age age_unc res_age calib\n"
        "100 4100 40 100 default\n150 4900 40 0 sea.14c\n",
    }
    tables = read(experiment(tmp_path, files)).tables
    (dates,) = (table for table in tables if table.kind == "radiocarbon_dates")
    np.testing.assert_allclose([dates.value, dates.sigma], [[4000, 4500], [50, 50]], atol=0.1)
    assert not dates.robust
    (tmp_path / "parameters.yml").write_text("list_sites: [Cave]")
    assert read(tmp_path, radiocarbon_dates={"robust": True}).tables[-1].robust


def test_keys_of_config_yaml_can_be_added_to_a_folder(tmp_path):
    files = {name: text for name, text in FILES.items() if "Cave" not in name}
    folder = write(tmp_path, files, {"parameters.yml": "list_sites: [Ice]"})
    assert read(folder, tie_points={"robust": True, "sigma": 2}).tables[0].sigma.tolist() == [5, 10]
    assert read(folder, tie_points={"depth_range": [0, 200]}).tables[0].depth.tolist() == [100]


def test_a_sigma_of_zero_switches_a_correction_off(tmp_path):
    inputs = read(write(tmp_path, RELEASE, {"A/parameters.yml": "sigmap_corr_LID: 0"}))
    assert inputs.models[0].prior_sd["lock_in_depth"].max() < 1e-8
