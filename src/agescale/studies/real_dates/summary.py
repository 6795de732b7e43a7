"""The tables of the constants and of the scores."""

from pathlib import Path

import numpy as np
import pandas as pd

from agescale.age_model.priors.dates.learnt import LEARNT
from agescale.report.section import TextTable
from agescale.studies.real_dates.learning import LearntConstants
from agescale.system.files import write_text


def score_row(scores: pd.DataFrame) -> list[str]:
    """Means within each core and then over the cores, which are geometric for the CRPS."""
    clean, cells = scores[~scores["reversed"]], []
    for mass in (0.8, 0.95):
        held = ((clean["rank"] - 0.5).abs() <= mass / 2).groupby(clean["core"]).mean()
        cells.append(f"{100 * held.mean():.0f} ± {100 * held.sem():.0f}")
    sums = scores.groupby("core")[["crps", "crps of lines"]].sum()
    ratio = np.exp(np.log(sums["crps"] / sums["crps of lines"]).mean())
    return [str(len(sums)), str(len(scores)), *cells, f"{ratio:.2f}"]


def write_summary(scores: list[Path], constants: Path, out: Path) -> None:
    """The workflow's job."""
    every, learnt = pd.concat(map(pd.read_csv, scores)), LearntConstants.load(constants)
    groups = {
        "Lakes and peat": every[every["archive"] == "lakes"],
        "Caves": every[every["archive"] == "caves"],
        "All": every,
        "Beside a hiatus": every[every["beside a hiatus"]],
    }
    header = ["", "Cores", "Dates", "80% band holds", "95% band holds", "CRPS over lines"]
    rows = [[name, *score_row(group)] for name, group in groups.items()]
    values = [
        [name, f"{value:.2g}", f"{learnt.log_errors[name]:.0%}", f"{getattr(LEARNT, name):g}"]
        for name, value in learnt.constants.items()
    ]
    lines = [
        f"The prior for cores that have only dates, learnt from {learnt.cores} cores",
        TextTable("", ["Constant", "Learnt", "Error", "Stored"], values).as_text(indent="  "),
        "Every third date, predicted with constants from the other half of the cores",
        TextTable("", header, rows).as_text(indent="  "),
        "  The shares (%) leave out dates that are reversed against both neighbours by over 3σ.",
        f"  Constants and scores: {out.parent}",
    ]
    write_text(out, "\n".join(lines) + "\n")
