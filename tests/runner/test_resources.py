"""What jobs ask of a cluster, and which of them share a place in its queue."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import small_project
import yaml

from agescale.config.load import merged
from agescale.methods.groups import resources as variational
from agescale.methods.particle import resources as particle
from agescale.methods.sediment import resources as sediment
from agescale.runner.load import make_project
from agescale.runner.rules import Rules
from agescale.studies.filter_study import jobs as filter_study
from agescale.system.sources import PACKAGE, bundled

ICE = small_project.CONFIG["sites"]["core"] | {"bin_width": 1, "sampler": {}}
VARIATIONAL = {key: ICE[key] for key in ("ice_thickness", "isotopes", "tie_points")}
VARIATIONAL |= {"method": "variational", "step": 1}
SEDIMENT = {key: ICE[key] for key in ("isotopes", "tie_points")} | {"method": "sediment"}
BOOTSTRAP = {"sampler": {"filter": "bootstrap"}}
JOB = SimpleNamespace(site="core", case="halifax")
RULE_FILES = [*bundled("workflow/rules").iterdir(), *PACKAGE.rglob("*.smk")]
RULES = "".join(path.read_text(encoding="utf-8") for path in RULE_FILES)


def project(site, folder=Path(), **top):
    path = folder / "config.yaml"
    return make_project({"sites": {"core": site}, **top}, path)


def asked(project, work, attempt=1):
    needs = Rules(project).needs(work)
    return {key: needs[key](JOB, attempt) for key in ("mem_mb", "runtime")}


@pytest.mark.parametrize(
    ("work", "site", "larger"),
    [
        (particle.cost("find_starts"), ICE, {"bin_width": 0.01}),
        (particle.cost("burn_in"), ICE, BOOTSTRAP),
        (particle.cost("run_chain"), ICE, {"sampler": {"iterations": 10**8}}),
        (particle.cost("collect_posterior"), ICE, {"sampler": {"iterations": 10**8}}),
        (particle.cost("write_chronology"), ICE, {"bin_width": 0.01, "sampler": {"paths": "all"}}),
        (particle.cost("refits"), ICE, {"bin_width": 0.01}),
        (variational.solve, VARIATIONAL, {"step": 0.01}),
        (variational.members, VARIATIONAL, {"members": 100_000}),
        (sediment.fit, SEDIMENT, {"sampler": {"parameter_particles": 10_000}}),
    ],
)
def test_a_larger_problem_asks_for_more(work, site, larger):
    usual, large = asked(project(site), work), asked(project(merged(site, larger)), work)
    assert usual["mem_mb"] < 2000
    assert large["mem_mb"] > usual["mem_mb"]
    assert large["runtime"] > usual["runtime"]


def test_a_longer_record_and_a_larger_study_ask_for_more(tmp_path):
    minutes = []
    for rows in (100, 2000):
        (tmp_path / "d18o.csv").write_text("1,2\n" * rows)
        minutes.append(asked(project(SEDIMENT, tmp_path), sediment.fit)["runtime"])
    assert minutes[1] > minutes[0]
    large = project(ICE, studies={"filter_study": {"reference_size": 10**7, "repeats": 100}})
    for work in (filter_study.reference_cost, filter_study.comparison_cost):
        assert asked(large, work)["runtime"] > asked(project(ICE), work)["runtime"]


def test_a_second_attempt_asks_for_twice_as_much():
    first, second = (asked(project(ICE), particle.cost("run_chain"), attempt) for attempt in (1, 2))
    assert second == {key: 2 * value for key, value in first.items()}


def test_long_chains_get_jobs_of_their_own():
    def groups(site):
        steps = ("find_starts", "burn_in", "tune", "run_chain", "collect_posterior")
        return [particle.group(work)(project(site), JOB) for work in steps]

    assert groups(ICE) == ["sampling"] * 5
    assert groups(ICE | {"sampler": {"iterations": 10**8}}) == ["sampling"] * 3 + [None] * 2
    assert groups(ICE | BOOTSTRAP) == ["sampling"] + [None] * 4


def test_the_profile_names_only_rules_that_exist():
    profile = yaml.safe_load(bundled("workflow/profiles/slurm/config.yaml").read_bytes())
    assert set(profile["groups"]) <= set(re.findall(r"(?:rule|as) (\w+)(?: with)?:", RULES))
