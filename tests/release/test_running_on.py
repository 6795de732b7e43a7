"""A project that a release finished, or was killed in, runs on."""

import numpy as np
import public_surface
import pytest
import yaml
from workflows import planned, snakemake

import agescale

pytestmark = pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")
PARTICLE = "results/particle/full/chronology.nc"


def ages(path):
    with agescale.open_chronology(path) as chronology:
        return chronology.age_at(chronology.depth[1:])


def assert_same_chronology(path, released):
    """To within σ, since another processor or a corrected sampler draws other members."""
    now, before = ages(path), ages(released)
    np.testing.assert_allclose(now["depth"], before["depth"])
    assert np.median(abs(now["age_median"] - before["age_median"]) / before["age_sd"]) < 1


def test_a_finished_project_keeps_its_ages_and_gets_a_report(stored, continued, new_site):
    chronology = f"results/{new_site}/full/chronology.nc"
    assert_same_chronology(continued / chronology, stored / chronology)
    assert "SIMULATED" in (continued / f"results/{new_site}/report.html").read_text("utf-8")


def test_the_outputs_keep_their_files_variables_and_attributes(release, continued):
    released = yaml.load((release / "surface.yaml").read_bytes(), yaml.CSafeLoader)["outputs"]
    sites = yaml.safe_load((continued / "config.yaml").read_bytes())["sites"]
    released = {name: facts for name, facts in released.items() if name.split("/")[0] in sites}
    assert public_surface.lost(released, public_surface.outputs(continued / "results")) == []


def test_the_next_run_has_nothing_to_do(continued):
    assert planned(continued) == {}


def test_an_interrupted_project_runs_to_its_end(stored, unpack):
    folder = unpack("interrupted")
    (checkpoint,) = folder.rglob(".production_*.checkpoint")
    done = snakemake(folder, PARTICLE, "--cores", "1")
    assert "Traceback" not in done.stdout + done.stderr
    assert "cannot be read" not in done.stdout + done.stderr
    assert not checkpoint.exists()
    assert_same_chronology(folder / PARTICLE, stored / PARTICLE)
