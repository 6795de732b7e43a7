"""The real cores: EDC against a separate dense solution, and the settings of five cores."""

import numpy as np
import pytest
from methods.variational.experiments import read

from agescale.age_model.least_squares_fit import build_problem
from agescale.age_model.model.core import profiles
from agescale.age_model.model.uncertainty import standard_deviations
from agescale.age_model.outputs import result
from agescale.age_model.solve import solve
from agescale.inference.least_squares.gauss_newton import find_mode
from agescale.methods.groups.steps import read_inputs
from agescale.project import Project
from agescale.report.answer import read_answer
from agescale.results.result import write_result
from agescale.runner.load import load_project
from agescale.runner.settings import Config
from agescale.studies.base import read_sites_file
from agescale.system.sources import PACKAGE

# Age and σ at 1000, 2250 and 3000 m, by the correlation length of thinning.
CHECK_VALUES = {
    150: [(63_777, 2462), (232_775, 3684), (588_028, 2697)],
    50: [(63_772, 2442), (232_959, 4612), (582_030, 3344)],
}


def published(study):
    return read_sites_file(PACKAGE / "studies" / study / "sites.yaml")


def located(content, mirror):
    config = Config.model_validate(content | {"data_mirrors": [mirror]})
    project = Project(config, mirror / "config.yaml")
    return project.with_local_paths(project.config)


def solved(config):
    problem = build_problem(read_inputs(config.sites, config.links))
    optimum = find_mode(problem)
    assert optimum.converged
    parts = enumerate(
        zip(config.sites, [part.core for part in problem.parts], problem.unknowns, strict=True)
    )
    return optimum, {
        name: (
            core.depth,
            profiles(core, optimum.unknowns[span]),
            standard_deviations(optimum, at, core),
        )
        for at, (name, core, span) in parts
    }


@pytest.mark.parametrize("length", CHECK_VALUES)
def test_edc_gives_the_check_values(real_data, length):
    site = published("edc")["sites"]["standard" if length == 150 else "short"]
    optimum, sites = solved(located({"sites": {"EDC": site}}, real_data))
    depth, mode, sd = sites["EDC"]
    np.testing.assert_allclose(np.diff(depth), 0.55)
    assert len(optimum.residuals) == 62
    assert np.abs(optimum.residuals).max() < 1.4
    for place, (age, sigma) in zip((1000, 2250, 3000), CHECK_VALUES[length], strict=True):
        assert np.interp(place, depth, mode["age"]) == pytest.approx(age, abs=0.05 * sigma)
        assert np.interp(place, depth, sd["age"]) == pytest.approx(sigma, rel=0.03)


def test_the_target_aicc2023_has_the_settings_of_the_folder(real_data):
    def essentials(block):
        if isinstance(block, dict):
            ignored = ("public", "citation", "unused", "folder")
            return {key: essentials(value) for key, value in block.items() if key not in ignored}
        if isinstance(block, list):
            return [essentials(value) for value in block]
        return block.parts[-2:] if hasattr(block, "parts") else block

    target = located(published("aicc2023"), real_data).model_dump(include={"sites", "links"})
    folder = load_project(real_data / "aicc2023").config.model_dump(include={"sites", "links"})
    target, folder = essentials(target), essentials(folder)
    assert all(link in target["links"] for link in folder["links"])
    # The registry also holds tables without rows, which the folder's reader leaves out.
    target["sites"]["VK"]["gas_intervals"] = []
    assert target["sites"] == folder["sites"]


def test_a_lake_whose_dates_contradict_each_other_gets_finite_members_and_cautions(
    real_data, tmp_path
):
    (solution,) = solve(read(real_data / "paleochrono" / "EN18208", real_data), seed=1)
    write_result(result(solution), tmp_path / "chronology.nc")
    cautions = " ".join(each.text for each in read_answer(tmp_path / "chronology.nc").cautions)
    assert "set `robust: true`" in cautions
    assert read_answer(tmp_path / "chronology.nc").grade == "do not use"
