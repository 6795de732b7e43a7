"""The learning of the empirical method's constants, and its trial on cores of known age."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from workflows import planned

from agescale.age_model.priors.ice.column import Profile
from agescale.age_model.priors.ice.constants import LEARNT
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.config.figures import Figures
from agescale.methods.empirical.outputs import date
from agescale.runner.load import make_project
from agescale.studies.known_ages import learning, tables, trial
from agescale.studies.known_ages.cores import CASES, CORES, KnownCore, public_tables
from agescale.studies.known_ages.scores import mean, measure
from agescale.studies.known_ages.stored import Learnt, Scores
from agescale.studies.known_ages.summary import write_summary

pytestmark = pytest.mark.slow

MADE_UP = KnownCore("simulated", "simulated", 1000.0, -50.0, 0, 800)
DEPTH = np.arange(801.0)
AGES = Profile(DEPTH, -50 + 5 * DEPTH * np.exp((DEPTH / 600) ** 2) + 9 * np.sin(DEPTH / 20))


def test_the_likelihood_is_the_mixture_that_it_claims_to_be_and_has_its_gradient():
    record = Profile(DEPTH[:500], -35 + np.sin(DEPTH[:500] / 40))
    setting = learning.known_setting(MADE_UP, AGES, record)
    cells, values = learning.in_cells(MADE_UP, setting), LEARNT.model_dump()
    found, gradient = learning.log_likelihood(cells, values)

    ratio = 3.0  # 3000 m over the thickness
    centre = sum(values[name] * x for name, x in cells.regressors.items())
    centre -= 0.1 * cells.regressors["slope"]
    accumulation = sum(values[f"{name}_sd"] ** 2 * k for name, k in cells.accumulation.items())
    others = cells.fixed + (ratio * LEARNT.level_sd) ** 2
    others += ratio ** (2 * LEARNT.accumulation_exponent) * accumulation
    sizes = LEARNT.thinning_sd * ratio**LEARNT.thinning_exponent
    sizes *= np.exp(LEARNT.scale_sd * learning.ROUGHNESS)
    terms = [
        stats.multivariate_normal.logpdf(cells.y, centre + shift, others + size**2 * cells.thinning)
        for size, shift in zip(sizes, cells.stagnation, strict=True)
    ]
    expected = np.logaddexp.reduce(terms + learning.LOG_WEIGHTS)
    assert found - len(cells.y) / 2 * np.log(2 * np.pi) == pytest.approx(expected)
    for name, value in values.items():
        up, down = (
            learning.log_likelihood(cells, values | {name: value + d}) for d in (1e-5, -1e-5)
        )
        assert gradient[name] == pytest.approx((up[0] - down[0]) / 2e-5, rel=1e-3, abs=1e-3)


def test_an_error_is_in_percent_and_a_band_holds_only_what_it_holds():
    def stretched(factors):
        return lambda depth: -50 + np.outer(AGES.at(depth) + 50, factors)

    off = measure(MADE_UP, AGES, CASES[0], stretched([1.02, 1.02]))
    assert list(off.values()) == pytest.approx([2, 0, 2, 0])
    around = measure(MADE_UP, AGES, CASES[2], stretched(np.linspace(0.94, 1.06, 1001)))
    assert list(around.values()) == pytest.approx([1, 100, 1, 100], rel=0.01)  # width / 12


@pytest.fixture(scope="module")
def folder(real_data, tmp_path_factory):
    """The cores' tables, made from their sources, and the constants learnt from them."""
    folder = tmp_path_factory.mktemp("known_ages")
    site = {"method": "empirical", "ice_thickness": 100}
    project = make_project({"data_mirrors": [real_data], "sites": {"a": site}}, folder / "a.yaml")
    for core in CORES:
        sources = project.with_local_paths(public_tables(core))
        tables.write_core(core, sources, folder / core / "isotopes.csv")
    ages = [folder / core / "ages.csv" for core in CORES]
    learning.write_constants(ages, folder / "constants.json")
    return folder


def test_the_tables_are_those_that_another_program_made_from_the_sources(folder, real_data):
    for core in CORES:
        for name in ("isotopes", "ages"):
            (other,) = real_data.glob(f"*known_ages/{core}_{name}.csv")
            ours, theirs = (pd.read_csv(each) for each in (folder / core / f"{name}.csv", other))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=2e-4, err_msg=core)


def test_the_shipped_constants_are_the_learnt_ones(folder):
    learnt = Learnt.load(folder / "constants.json").constants
    # Another processor may round the third digit the other way.
    assert learnt.model_dump() == pytest.approx(LEARNT.model_dump(), rel=0.01)


def test_cores_left_out_of_the_learning_are_dated_well_and_their_bands_hold(folder):
    without, scores = Learnt.load(folder / "constants.json").without, []
    for name, core in CORES.items():
        truth = tables.load_table(folder / name, "ages")
        for case in CASES:
            coarse = {"step": core.bottom / 400, "members": 200}
            site = EmpiricalSite.model_validate(
                trial.least_keys(core, folder / name, case) | coarse
            )
            scores.append(
                trial.score_result(core, truth, case, date(name, site, 1, without[core.group]))
            )
    assert all(score.converged for score in scores)
    by_case = {case.name: [each for each in scores if each.case == case.name] for case in CASES}
    ends, usual = by_case["ends"], [each for each in scores if each.case != "ends"]
    assert mean(usual, "age_error") < 1.25 and mean(usual, "duration_error") < 7.9
    assert mean(usual[:27], "age_error") < 1.1 and mean(usual[:27], "duration_error") < 6.6
    assert mean(ends, "age_error") < 7 and max(each.age_error for each in ends) < 60
    for own in by_case.values():
        assert 72 < mean(own, "age_coverage") < 87 and 72 < mean(own, "duration_coverage") < 90


def test_the_target_tries_the_other_methods_on_nine_of_the_cores(real_data, tmp_path):
    site = {"method": "empirical", "ice_thickness": 100}
    config = {"data_mirrors": [str(real_data)], "sites": {"unused": site}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    jobs = planned(tmp_path, "known_ages")
    assert [jobs[f"try_{name}"] for name in ("empirical", "method", "spline")] == [22, 18, 22]


def test_the_summary_has_the_mean_of_the_scores_and_the_figure(folder):
    files = [folder / core / "scores_spline.json" for core in CORES]
    for core, file in zip(CORES, files, strict=True):
        trial.try_spline(core, file.with_name("ages.csv"), file)
    errors = [score.age_error for file in files for score in Scores.load(file).scores[:3]]
    write_summary(files, folder / "constants.json", Figures(dpi=50), folder / "summary.txt")
    summary = (folder / "summary.txt").read_text(encoding="utf-8")
    assert f"{stats.gmean(errors):.2f}" in summary and "are the same as" in summary
    assert (folder / "trial.png").exists()
