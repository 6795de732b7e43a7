"""Warnings about fits that miss their observations, and the limits on a solve's size."""

import csv

import numpy as np
import pytest
import xarray as xr
from methods.variational.simulated import Case, read, write_table

from agescale.age_model import inputs
from agescale.age_model.outputs import result, write_solution
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.solve import solve
from agescale.errors import InputError
from agescale.methods.groups.steps import date_site
from agescale.report.answer import read_answer
from agescale.report.section import read_section
from agescale.results.result import write_result


def cave(folder, depths, ages, errors, sigma=0.1, **keys):
    """A metre of a thousand years."""
    ties = write_table(folder / "t.csv", "depth,age,sigma", depths, ages, errors) | {"sigma": 1}
    accumulation = {"background": 1e-3, "sigma": sigma, "length": 300.0}
    site = {"archive": "other", "bottom": 1, "step": 0.02, "accumulation": accumulation}
    return site | {"tie_points": ties, "members": 200} | keys


@pytest.mark.parametrize(("sigma", "trust"), [(0.05, "caution"), (0.5, "good")])
def test_dates_that_are_met_only_by_overstretching_the_prior_get_a_caution(tmp_path, sigma, trust):
    site = cave(tmp_path, [0.5, 1], [750, 1400], 1, sigma)
    (solution,) = solve(read({"site": site}), seed=1)
    assert all(abs(each.z) < 1 for each in solution.diagnostics.residuals)
    write_result(result(solution), tmp_path / "chronology.nc")
    answer = read_answer(tmp_path / "chronology.nc")
    assert answer.trust == trust
    assert any("the prior disagree" in c.text for c in answer.cautions) == (trust == "caution")


@pytest.mark.parametrize("robust", [False, True])
def test_a_wrong_link_is_named_and_with_robust_errors_outvoted(tmp_path, robust):
    sites, links = Case("linear", 6, layers=30).configuration(tmp_path)
    table = np.loadtxt(links[0]["file"], delimiter=",", skiprows=1)
    table = np.vstack([table, table[1] + [1, 1, 0, 0], table[1] + [2, 2, 900, 0]])
    write_table(links[0]["file"], "depth1,depth2,offset,sigma", *table.T)
    links[0]["robust"] = robust
    solution = solve(read(sites, links), seed=1)[0]
    files = [tmp_path / "A" / name for name in ("c.nc", "d.json", "v/section.json", "v/r.csv")]
    write_solution(solution, *files)
    verdict = xr.load_dataset(files[0]).attrs["verdict"]
    assert f"{links[0]['file'].name}, row 5" in verdict
    assert ("is probably an outlier" in verdict) == robust
    assert ("the other data contradict" in verdict) == (not robust)
    assert solution.provenance.verdict.grade == ("use with care" if robust else "do not use")
    if robust:
        rows = csv.DictReader(files[3].read_text().splitlines()[1:])
        probabilities = [float(p) for row in rows if (p := row["outlier_probability"])]
        assert np.round(probabilities).tolist() == [0, 0, 0, 1]
        (outliers,) = (t for t in read_section(files[2]).tables if "Outliers" in t.caption)
        assert outliers.rows[0][-1] == "1.00"


def test_dating_in_process_gives_the_members_of_the_solve(tmp_path):
    site = cave(tmp_path, [0.5, 1], [520, 990], 10)
    dated = date_site("site", VariationalSite.model_validate(site), 3)
    solved = result(solve(read({"site": site}), seed=3)[0])
    ages = (np.concatenate([batch["age"] for batch in each.members]) for each in (dated, solved))
    np.testing.assert_array_equal(*ages)


def test_thirty_thousand_ties_are_refused_with_advice_that_works(tmp_path):
    depths = np.linspace(0.001, 1, 30_000)
    site = cave(tmp_path, depths, 1000 * depths, 5)
    with pytest.raises(InputError, match=r"30,000 observations.*at most 10,000") as refusal:
        read({"site": site})
    assert "`every: 60`" in str(refusal.value)
    site["tie_points"]["every"] = 60
    assert len(read({"site": site}).tables[0]) == pytest.approx(500, abs=1)


def test_the_limits_count_the_whole_group_and_the_layers(tmp_path, monkeypatch):
    sites, links = Case("linear", 6, layers=30).configuration(tmp_path)
    monkeypatch.setattr(inputs, "MAX_OBSERVATIONS", 18)
    with pytest.raises(InputError, match="there are 19 observations"):
        read(sites, links)
    monkeypatch.undo()
    monkeypatch.setattr(inputs, "MAX_COVARIANCES", 200)
    with pytest.raises(InputError, match=r"A has 22 unknowns and 13 observations(.|\n)*`step`"):
        read(sites, links)


def test_an_outlier_in_a_robust_table_does_not_bend_the_fitted_flow_model(tmp_path):
    depths = np.linspace(100, 900, 9)
    site = {"ice_thickness": 1000, "bottom": 900, "step": 10, "accumulation": {"background": 0.1}}
    true = read({"site": site | {"flow": {"mu": 0.01, "p": 3, "s": 0.1}}}).cores[0]
    ages = np.interp(depths, true.depth, true.background_age)
    wrong = ages * np.where(depths == 900, 2.5, 1)
    ties = write_table(tmp_path / "t.csv", "depth,age,sigma", depths, wrong, 0.01 * ages)
    errors = []
    for robust in (False, True):
        fitted = read({"site": site | {"tie_points": ties | {"sigma": 1, "robust": robust}}})
        errors.append(abs(fitted.cores[0].background_age[-1] / ages[-1] - 1))
    assert errors[0] > 0.3
    assert errors[1] < 0.1
