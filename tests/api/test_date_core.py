"""`date_core`, on the simulated core of `agescale init`."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
import yaml
from workflows import snakemake

import agescale
from agescale.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::agescale.ChronologyWarning")
TIES = pd.DataFrame({"depth (m)": [200, 400], "age (yr BP)": [2300, 5500], "1σ (yr)": [40, 80]})
SMALL = {"method": "empirical", "ice_thickness": 800, "step": 10, "members": 50, "tie_points": TIES}

# Every public use, in a new process. It prints all that has changed in that process.
LEAVES_NOTHING = """
import gc, json, logging, os, random, signal, sys, threading
import matplotlib.figure, numpy as np, pandas as pd, threadpoolctl
import agescale

def state():
    return {
        "environment": dict(os.environ), "folder": os.getcwd(), "path": list(sys.path),
        "random": (random.getstate(), np.random.get_state()[1].tolist()), "errors": np.geterr(),
        "style": repr(matplotlib.rcParams),
        "logging": (logging.root.level, logging.root.handlers[:]),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "interrupt": signal.getsignal(signal.SIGINT), "threads": threading.active_count(),
        "blas": {pool["num_threads"] for pool in threadpoolctl.threadpool_info()},
    }

before = state()
ties = pd.DataFrame({"depth": [200, 400], "age": [2300, 5500], "1σ": [40, 80]})
core = agescale.date_core(method="empirical", ice_thickness=800, step=10, tie_points=ties)
core.plot(matplotlib.figure.Figure().subplots()), core._repr_html_(), core.where_to_date(50)
files = os.listdir() + os.listdir(os.environ["TMPDIR"])
print(json.dumps(files + [key for key, value in state().items() if value != before[key]]))
"""


def test_data_frames_and_files_give_the_workflows_numbers(tmp_path, monkeypatch):
    project = tmp_path / "project"
    main(["init", str(project)])
    config = yaml.safe_load((project / "config.yaml").read_bytes())
    config["seed"], site = 7, config["sites"]["my_core"]
    site |= {"step": 10, "members": 100}
    (project / "config.yaml").write_text(yaml.safe_dump(config))
    snakemake(project, "results/my_core/full/chronology.nc")
    stored = xr.load_dataset(project / "results/my_core/full/chronology.nc", decode_timedelta=False)

    monkeypatch.chdir(project)
    with pytest.warns(agescale.ChronologyWarning, match="SIMULATED"):
        from_files = agescale.date_core("my_core", seed=7, **site | {"isotopes": "isotopes.csv"})
    xr.testing.assert_identical(from_files.to_xarray(), stored)

    isotopes, ties = (
        pd.read_csv(f"{name}.csv", comment="#") for name in ("isotopes", "tie_points")
    )
    frames = {"isotopes": isotopes, "tie_points": {"file": ties, "sigma": 1}}
    from_frames = agescale.date_core("my_core", seed=7, out=tmp_path / "kept", **site | frames)
    xr.testing.assert_equal(from_frames.to_xarray(), stored)
    assert agescale.open_chronology(tmp_path / "kept/chronology.nc").size == 100


def test_no_file_is_left_and_no_global_state_changes(tmp_path):
    for name in ("here", "temporary"):
        (tmp_path / name).mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "temporary"), "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", LEAVES_NOTHING]
    printed = subprocess.check_output(command, cwd=tmp_path / "here", env=environment)
    assert json.loads(printed) == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ice_thicknes": 800}, "^Unknown key `ice_thicknes`. Did you mean `ice_thickness`"),
        ({"members": 3}, "^members: .* 20"),
        ({"seed": -1}, "^seed: "),
        ({"isotopes": "gone.csv"}, "^gone.csv: There is no such file"),
        ({"tie_points": [TIES, TIES.assign(**{"1σ (yr)": -1})]}, r"^<tie_points\[1\]>, row"),
        ({"comparison": "gone.csv"}, "^gone.csv: There is no such file"),
        ({"out": __file__}, "Name a folder"),
    ],
)
def test_a_fault_is_named_as_the_caller_wrote_it(changes, message):
    with pytest.raises(agescale.InputError, match=message):
        agescale.date_core(**SMALL | changes)


def test_public_tables_come_from_a_mirror(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    isotopes = {"public": "dome_fuji/isotopes.txt", "proxy": "d18O"}
    settings = SMALL | {"ice_thickness": 3100, "isotopes": isotopes, "step": 50}
    assert agescale.date_core(data_mirrors=[real_data], **settings).depth[-1] > 2400
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_the_sites_datum_and_tables_keep_their_own():
    core = agescale.date_core(**SMALL, output_datum="b2k")
    assert "before 2000" in core._repr_html_().partition("<iframe")[0]
    assert core.age_at(400).age_median[0] == pytest.approx(5500, abs=30)
