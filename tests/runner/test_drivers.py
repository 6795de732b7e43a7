"""However Snakemake is driven, a result belongs to its tables and settings."""

import re
import subprocess
import sys

import pytest
import xarray as xr
import yaml
from small_project import TIES
from two_sites import (
    CHRONOLOGY,
    FIRST_AGE,
    LATER_AGE,
    SITE,
    WITH_LATER_TIES,
    configure,
    deepest_tie,
    edit_ties,
)
from workflows import jobs_in, planned, snakemake

import agescale
from agescale.cli.main import main
from agescale.system.sources import bundled

pytestmark = pytest.mark.slow
OURS = repr(str(bundled("workflow/Snakefile")))
HOOKS = """
onstart:
    print("my start")
onsuccess:
    print("my success")
onerror:
    print("my error")
"""


def drive(folder, snakefile, *options, status=0):
    """Plain `snakemake` in the folder, with this Snakefile if one is given. Gives its output."""
    if snakefile:
        (folder / "Snakefile").write_text(snakefile)
    command = [sys.executable, "-m", "snakemake", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_with_hooks_of_the_users_own(dated):
    configure(dated, **WITH_LATER_TIES)
    said = drive(dated, f"include: {OURS}\n{HOOKS}", CHRONOLOGY, "--cores", "1")
    assert deepest_tie(dated) == LATER_AGE
    assert re.search("my start.*Age at the bottom.*my success", said, re.DOTALL)


def test_as_a_module_without_hooks(dated):
    configure(dated, **WITH_LATER_TIES)
    snakefile = f"""
module ages:
    snakefile: {OURS}
use rule * from ages
use rule write_csv from ages with:
    priority: 3
{HOOKS}"""
    said = drive(dated, snakefile, CHRONOLOGY, "--cores", "1", "--no-hooks")
    assert deepest_tie(dated) == LATER_AGE
    assert "my start" not in said


def test_a_module_takes_the_configuration_that_it_is_given(dated):
    """Its rules have other names here, and config.yaml, which it must not read, is unchanged."""
    site = SITE | {"tie_points": {"file": "later.csv", "sigma": 1}}
    (dated / "mine.yaml").write_text(yaml.safe_dump({"ages": {"sites": {"core": site}}}))
    snakefile = f"""
configfile: "mine.yaml"
module ages:
    snakefile: {OURS}
    config: config["ages"]
use rule * from ages as ages_*
"""
    said = drive(dated, snakefile, CHRONOLOGY, "--cores", "1", "--dry-run", "--printshellcmds")
    assert jobs_in(said) == {"ages_date_empirical": 1}
    assert '"file":"later.csv"' in said.partition("agescale.runner.job")[2]

    moved = snakefile.replace("    config:", '    prefix: "ages"\n    config:')
    assert "cannot move its files" in drive(dated, moved, "--dry-run", status=2)


def test_with_timestamps_as_the_only_trigger(dated):
    """That choice still holds for the user's own rule."""
    snakefile = f"""
include: {OURS}
rule mine:
    output: "mine.txt"
    params: number=%d
    shell: "touch {{output}}"
"""
    options = ["mine.txt", CHRONOLOGY, "--cores", "1", "--rerun-triggers", "mtime"]
    edit_ties(dated)
    drive(dated, snakefile % 1, *options)
    assert deepest_tie(dated) == LATER_AGE
    configure(dated, members=50)
    assert jobs_in(drive(dated, snakefile % 2, *options, "--dry-run")) == {"date_empirical": 1}


def test_a_table_that_is_edited_during_the_run_and_put_back(dated):
    snakefile = f"""
include: {OURS}
rule edit:
    output: touch("edited")
    priority: 100
    shell: "cp later.csv ties.csv"
onerror:
    print("my error")
"""
    (dated / "Snakefile").write_text(snakefile)
    (dated / CHRONOLOGY).unlink()
    command = [sys.executable, "-m", "snakemake", "edited", CHRONOLOGY, "--cores", "1"]
    first = subprocess.run(command, cwd=dated, capture_output=True, text=True)
    (dated / "ties.csv").write_text(TIES)
    snakemake(dated, CHRONOLOGY)
    assert deepest_tie(dated) == FIRST_AGE
    assert first.stderr.count("error: ties.csv: The table was changed during the run") == 1
    assert "my error" in first.stdout
    assert "checksums" not in first.stderr


def test_plain_snakemake_in_a_new_project_with_the_rule_from_the_manual(tmp_path):
    main(["init", str(tmp_path)])
    with (tmp_path / "config.yaml").open("a") as config:
        config.write("figures: {dpi: 50}\n")
    assert (tmp_path / "Snakefile").is_file()
    page = bundled("docs/running.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?rule main:.*?)```", page, re.DOTALL)[1]
    start = (tmp_path / "Snakefile").read_text().partition("# Add rules")[0]
    assert example.split("rule ")[0].split() == start.partition("\n")[2].split()

    drive(tmp_path, example, "--cores", "24")
    assert "SIMULATED" in (tmp_path / "results/my_core/report.html").read_text(encoding="utf-8")
    with pytest.warns(agescale.ChronologyWarning):
        chronology = agescale.open_chronology(tmp_path / "results/my_core/full/chronology.nc")
    with chronology:
        expected = chronology.age_at([100, 500, 1000]).to_csv(index=False)
    assert (tmp_path / "horizons.csv").read_text() == expected


def test_the_report_and_the_index_follow_a_site_that_is_dated_again_alone(dated):
    def shown():
        pages = [dated / "results" / name for name in ("index.html", "core/report.html")]
        median = xr.load_dataset(dated / CHRONOLOGY)["age_quantile"].sel(quantile=0.5)
        return *(page.read_text(encoding="utf-8") for page in pages), median

    earlier_index, earlier_report, earlier_median = shown()
    configure(dated, members=50, **WITH_LATER_TIES)
    said = snakemake(dated, "results/core/report.html").stdout
    index, report, median = shown()

    age = re.search(r"Age at the bottom .*?: ([\d,]+)", said)[1]
    assert [age in page for page in (earlier_index, index, report)] == [False, True, True]
    assert "other/report.html" in index

    assert "moved by" not in earlier_report
    largest = re.search(r"moved by .* at most ([\d.,]+)\syr", report)[1].replace(",", "")
    assert float(largest) == pytest.approx(float(abs(median - earlier_median).max()), rel=0.05)
    assert "members was 40 and is 50." in report


def test_touch_computes_nothing_and_says_that_the_ages_are_out_of_date(dated):
    edit_ties(dated)
    said = snakemake(dated, CHRONOLOGY, "--touch").stdout
    assert "OUT OF DATE. Since they were made: ties.csv has changed" in " ".join(said.split())
    assert deepest_tie(dated) == FIRST_AGE
    assert planned(dated, CHRONOLOGY) == {}
