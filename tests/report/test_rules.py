import subprocess
import sys
from pathlib import Path

from report.made_up import provenance, write_run

RULES = Path(__file__).with_name("products_only.smk")
STUDIES = ("--config", "studies=one two")


def snakemake(folder, *options):
    command = [sys.executable, "-m", "snakemake", "-s", RULES, "--cores", "2", *options]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_studies_reruns_and_snakemakes_own_report(tmp_path):
    site = tmp_path / "results" / "core"
    (tmp_path / "other.csv").write_text("depth (m),age (yr BP)\n0,0\n500,25700\n")
    little = {"variables": (), "profiles": {}, "with_ties": False}
    write_run(site / "full", provenance(), **little)

    snakemake(tmp_path, *STUDIES)
    page = (site / "report.html").read_text("utf-8")
    assert "Study one" in page and "Study two" in page
    assert (site / "full" / "chronology.csv").is_file()

    write_run(site / "full", provenance(), shift=77, **little)
    snakemake(tmp_path)
    (site / "figures" / "fig04_age.pdf").unlink()
    snakemake(tmp_path)
    assert (site / "figures" / "fig04_age.pdf").is_file()
    assert "Nothing to be done" in snakemake(tmp_path, *STUDIES)
    page = (site / "report.html").read_text("utf-8")
    assert (
        "at most 77 yr (older" in page and 'download="change.pdf"' in page and "Study one" in page
    )

    snakemake(tmp_path, "--report", "workflow.html")
    overview = (tmp_path / "workflow.html").read_text("utf-8")
    assert "&lt;b&gt;*a* `b`_" in overview
