"""Building the graph of jobs, for small projects and for large ones."""

import json
import re
import sys
from importlib.metadata import packages_distributions
from itertools import pairwise

import pytest
import yaml
from small_project import CONFIG, TIES
from workflows import planned, snakemake

from agescale.system.sources import PACKAGE

pytestmark = pytest.mark.slow


def files_in(folder):
    return {path for path in folder.rglob("*") if ".snakemake" not in path.parts}


def test_a_dry_run_leaves_no_file_whatever_the_target(fresh):
    before = files_in(fresh)
    assert {"write_report", "validate", "calibrate"} <= set(
        planned(fresh, "all", "validate", "calibrate")
    )
    assert files_in(fresh) == before


def test_a_chain_of_100_linked_sites_is_solved(fresh):
    """Their settings are longer than the 128 kB that Linux allows one argument of a command."""
    site = {
        key: CONFIG["sites"]["core"][key] for key in ("ice_thickness", "isotopes", "tie_points")
    }
    site |= {"method": "variational", "simulated": True, "step": 50, "members": 20}
    names = [f"core_{number}" for number in range(100)]
    links = [
        {"sites": [first, second], "file": "link.csv", "sigma": 1}
        for first, second in pairwise(names)
    ]
    (fresh / "ties.csv").write_text("".join(TIES.splitlines(keepends=True)[:3]))
    (fresh / "link.csv").write_text("depth1,depth2,uncertainty\n300,300,20\n")
    config = {"sites": dict.fromkeys(names, site), "links": links}
    (fresh / "config.yaml").write_text(yaml.safe_dump(config))

    snakemake(fresh, "results/core_99/full/chronology.nc")
    assert (fresh / "results/core_99/full/chronology.nc").is_file()
    (arguments,) = fresh.glob("logs/core_0/full/solve*.json")
    assert len(json.dumps(json.loads(arguments.read_bytes()), separators=",:")) > 128 * 1024


def test_snakemake_finds_no_lint_but_the_lack_of_conda_environments(fresh):
    done = snakemake(fresh, "--lint", check=False)
    found = set(re.findall(r"^ +\* (.*):$", done.stdout + done.stderr, re.MULTILINE))
    assert found == {"Specify a conda environment or container for each rule."}


def test_no_module_beside_a_rule_file_hides_a_library():
    """Snakemake puts the folder of each rule file first on Python's path."""
    beside = {path.stem for rules in PACKAGE.rglob("*.smk") for path in rules.parent.iterdir()}
    libraries = {*sys.stdlib_module_names, *packages_distributions()}
    assert beside & libraries <= {"__pycache__"}
