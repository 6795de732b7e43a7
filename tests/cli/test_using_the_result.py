"""The examples of docs/using-the-result.md, on a simulated core with straight members."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from straight_cores import straight_core

from agescale.system.sources import bundled

PAGE = bundled("docs/using-the-result.md").read_text(encoding="utf-8")


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture
def made(tmp_path):
    def dust(depth):
        return np.interp(depth, [48, 52], [10, 50]) + np.sin(5 * depth)

    depth = np.arange(25, 100, 0.25)
    tables = {
        "samples": {"depth (m)": [30.0]},
        "isotopes": {"depth (m)": depth, "d18O": np.sin(depth) - 35},
        "dust": {"depth (m)": depth, "dust (ng/g)": dust(depth)},
        "methane": {"depth (m)": depth, "CH4 (ppb)": 10 * dust(depth - 4)},
        "published": {"age (yr BP)": [4500], "value": [1]},
        "old_scale": {"depth (m)": [0, 100], "age (yr BP)": [0, 9000]},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
    path = tmp_path / "results/my_core/full/chronology.nc"
    return straight_core(path, size=100, gas=True, archive="ice")


def test_the_commands_run_as_written(cli, made, tmp_path):
    setting, *commands = blocks("sh").splitlines()
    core = setting.removeprefix("CORE=")
    printed = [cli(*line.replace("$CORE", core).split()[1:]).out for line in commands]
    leads = [float(out.split()[1].split(",")[0]) for out in printed if out.startswith("lead_")]
    assert leads == pytest.approx(np.median(made.slowness) * np.array([3, 1]), abs=3)
    assert pd.read_csv(tmp_path / "moved.csv").traced_depth_m[0] == 50


def test_the_python_runs_as_written(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("python"), names)
    pyplot.close("all")
    assert names["fluxes"].flux_median[0] == pytest.approx(9.17, abs=0.3)
    assert names["lead"].lead_median[0] == pytest.approx(150, abs=20)
    assert names["moved"].depth[1] == 50
