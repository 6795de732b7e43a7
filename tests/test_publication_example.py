"""The worked example of docs/publishing.md, against its simulated truth."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import agescale

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/publication"


def test_the_page_shows_the_example():
    page = (ROOT / "docs/publishing.md").read_text(encoding="utf-8")
    shown = page.partition("```yaml")[2].partition("```")[0]
    assert yaml.safe_load(shown) == yaml.safe_load((EXAMPLE / "config.yaml").read_bytes())


@pytest.mark.slow
def test_the_example_is_fit_to_use_and_holds_its_true_ages(tmp_path, monkeypatch):
    shutil.copy(EXAMPLE / "simulate.py", tmp_path)
    subprocess.run([sys.executable, tmp_path / "simulate.py"], check=True)
    monkeypatch.chdir(tmp_path)
    site = yaml.safe_load((EXAMPLE / "config.yaml").read_bytes())["sites"]["new_core"]
    with agescale.date_core("new_core", **site, step=4, members=250) as core:
        assert core.grade == "fit to use"
        file = core.to_xarray().load()
    truth = pd.read_csv("truth.csv", comment="#").dropna().iloc[10::20].to_numpy().T
    at = file.interp(depth=truth[0])
    for name, true in zip(("age", "gas_age"), truth[1:], strict=True):
        assert np.abs((at[name].mean("member") - true) / at[f"{name}_sd"]).max() < 2.5
    scale_sigma = 5 + 0.01 * (truth[1] + 60)
    deep = truth[0] > 1400
    both = np.hypot(at["age_sd_relative"], scale_sigma)
    np.testing.assert_allclose(at["age_sd"][deep], both[deep], rtol=3.5 / np.sqrt(2 * 250) + 0.05)
