"""Backgrounds from the flow model, units, and the refusal of faulty settings and tables."""

import numpy as np
import pytest
import yaml
from methods.variational.simulated import middles, read, write_table

from agescale.age_model.model.core import profiles
from agescale.errors import InputError
from agescale.methods.groups import jobs
from agescale.methods.variational.method import check
from agescale.runner.load import load_project

CORE = {
    "method": "variational",
    "bottom": 500,
    "step": 5,
    "accumulation": {"background": 0.1},
    "thinning": {"background": 0.5, "growth": "none"},
}
GAS = {"lock_in_depth": {"background": 80.0}}
TABLE = {"file": "table.csv", "sigma": 1}
TIES = "depth,age,sigma\n100,2000,50\n200,4000,50\n"


def test_the_flow_model_is_fitted_to_the_dates(tmp_path):
    depth = np.arange(0, 2501.0, 5)
    isotope = -55 + 2 * np.sin(np.maximum(depth - 60, 0) / 150)
    sunk = middles(depth) / 3000
    shape = 1 - sunk - 0.9 / 4 * sunk * (1 - sunk**4)  # p = 3, s = 0.1
    accumulation = 0.03 * np.exp(0.125 * (middles(isotope) + 55))
    age = np.append(0, np.cumsum(5 / accumulation / ((shape + 0.01) / 1.01)))
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", depth[50::50], age[50::50], 100)
    site = {
        "ice_thickness": 3000,
        "step": 5,
        "isotopes": write_table(tmp_path / "i.csv", "depth,d18O", depth, isotope),
        "tie_points": ties | {"sigma": 1},
    }
    background = read({"site": site}).models[0]
    np.testing.assert_allclose(profiles(background.core)["age"], age, rtol=0.003)
    assert background.flow["accumulation"] == pytest.approx(0.03, rel=0.003)
    with pytest.raises(InputError, match="no tie point or interval to which the flow model"):
        read({"site": site | {"tie_points": []}})


def test_units_and_the_level_of_sigma_are_converted(tmp_path):
    rates = write_table(tmp_path / "a.csv", "depth (cm),accumulation (cm/ka)", [0, 200], 20)
    markers = write_table(tmp_path / "m.csv", "depth (cm),value (cm),sigma (cm)", [2e4], 2800, 400)
    link = write_table(tmp_path / "l.csv", "depth1,depth2 (cm),sigma (ka),offset", [9], 50, 0.2, 1)
    block = {"background": rates, "sigma": 0.3, "length": 500}
    sites = {
        "ice": CORE | GAS | {"delta_depths": markers | {"sigma": 2}},
        "mud": {"archive": "sediment", "accumulation": block},
    }
    inputs = read(sites, [link | {"sites": ["ice", "mud"], "sigma": 2}])
    assert inputs.cores[1].background_age[-1] == pytest.approx(10_000)
    found = [[*(t.depth[0] for t in o.terms), o.value[0], o.sigma[0]] for o in inputs.tables]
    assert found == [[200, 28, 2], [9, 0.5, 1000, 100]]


@pytest.mark.parametrize(
    ("site", "table", "message"),
    [
        ({"gas_tie_points": TABLE}, TIES, "`gas_tie_points` needs gas ages"),
        ({"archive": "other"}, "", "`thinning` is for ice only"),
        ({"thinning": {}}, "", "`ice_thickness` is required"),
        ({"ice_thickness": 400}, "", "goes below the bed"),
        ({"flow": {"p": 2}}, "", "`flow.p` has no effect"),
        ({"step": 1e-5}, "", "between 2 and 1,000,000 layers"),
        ({"tie_points": TABLE}, TIES + "600,9000,50\n", "row 4: 600 m is outside core"),
        (GAS | {"gas_tie_points": TABLE}, TIES + "10,5,5\n", "row 4: core has no gas age at 10 m"),
        (GAS | {"delta_depths": TABLE}, "depth,value,sigma\n99,-3,1\n", "row 2: Δdepth is not"),
        ({"thinning_markers": TABLE}, "depth,value,sigma\n99,0.1,0\n", "row 2: The uncertainty"),
        ({"thinning_markers": TABLE}, "depth,value,sigma\n99,,1\n", "row 2: The row has no value"),
        ({"thinning_markers": {"file": "table.csv"}}, "depth,value,error\n9,1,1\n", "1σ or 2σ"),
        (
            {"accumulation": {"background": {"file": "table.csv"}}},
            "depth,value\n0,0.1\n9,0\n",
            "row 3: The accumulation cannot be 0",
        ),
        (
            {"accumulation": {"background": {"file": "table.csv"}}},
            "depth,value\n0,0.1\n9,0.1\n9,0.2\n",
            "row 4: The depth 9 m is given twice",
        ),
        ({"tie_points": TABLE | {"correlation": 1}}, TIES, "less than 1"),
    ],
)
def test_a_faulty_site_is_refused(tmp_path, site, table, message):
    (tmp_path / "table.csv").write_text(table)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"sites": {"core": CORE | site}}))
    with pytest.raises(InputError, match=message):
        check(load_project(tmp_path), "core")


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("1,0,0\n0,1,0\n0,0,1\n", "3 by 3, but .* has 2 rows"),
        ("1,0.5\n0.2,1\n", "symmetric"),
        ("1,1.5\n1.5,1\n", "not positive definite"),
    ],
)
def test_a_faulty_correlation_matrix_is_refused(tmp_path, matrix, message):
    (tmp_path / "ties.csv").write_text(TIES)
    (tmp_path / "matrix.csv").write_text(matrix)
    ties = {"file": tmp_path / "ties.csv", "correlation": {"file": tmp_path / "matrix.csv"}}
    with pytest.raises(InputError, match=message):
        read({"core": CORE | {"tie_points": ties | {"sigma": 1}}})


def linked(folder, *links):
    sites = dict.fromkeys(["one", "two", "three", "four"], CORE)
    content = {"sites": sites, "links": [TABLE | link for link in links]}
    (folder / "config.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return load_project(folder)


def test_sites_are_solved_together_if_links_join_them(tmp_path):
    project = linked(tmp_path, {"sites": ["four", "two"]}, {"sites": ["two", "one"]})
    assert jobs.group(project, "four").folders == ["one", "two", "four"]
    assert jobs.group(project, "three") == jobs.Group(["three"], [])


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"sites": ["one", "tow"]}, "`tow` is not a site. Did you mean `two`"),
        ({"sites": ["one", "two"], "phases": ["ice", "gas"]}, "`two` has no gas ages"),
        ({"sites": ["one", "one"]}, "Both ends are the same record"),
    ],
)
def test_a_faulty_link_is_refused(tmp_path, link, message):
    with pytest.raises(InputError, match=message):
        jobs.group(linked(tmp_path, link), "one")
