"""Predicting every third date of a real core from the others.

A date is scored as it was measured, so that our model of errors has no part in the score: each
member's age goes through the calibration curve, and gets the stated errors of the laboratory and
the curve. Straight lines between the other dates' calibrated means are scored in the same way.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from agescale.age_model.chain.members import draw_members
from agescale.age_model.model.grids import Array
from agescale.age_model.priors.dates.constants import DatesConstants
from agescale.age_model.priors.dates.learnt import for_archive
from agescale.config.tables import Table
from agescale.inference.streams import stream
from agescale.methods.validation.scores import crps
from agescale.studies.real_dates.cores import RealCore, read_cores
from agescale.studies.real_dates.learning import LearntConstants
from agescale.system.files import write_text

_MEMBERS, _EFFORT = 500, 0.0  # the shortest runs, which are enough for scores that are averaged
_MEASUREMENTS = 4000  # simulated, of each date
_REVERSAL = 3.0  # σ


def score_core(core: RealCore, constants: DatesConstants, seed: int) -> pd.DataFrame:
    """A row for each of the 2nd, 5th, 8th… dates, but never the last."""
    dates, rng = core.dates, stream(seed, "real_dates", "measurements", core.name)
    out = np.arange(1, len(dates) - 1, 3)
    kept, (depth, mean, sd) = dates.drop(out), dates[["depth", "mean", "sd"]].to_numpy().T
    tables = core.tables(kept)
    constants = for_archive(constants, core.archive == "lakes")
    found = draw_members(core.name, core.dated_core(), tables, _MEMBERS, seed, _EFFORT, constants)
    points = kept.groupby("depth")["mean"].mean()
    lines = np.interp(depth[out], points.index, points)

    def measure(row: int, ages: Array) -> Array:
        curve, sigma = core.curves.get(dates["curve"][row]), dates["sigma"][row]
        ages = np.resize(ages, _MEASUREMENTS)
        value, curve_sigma = curve.at(ages) if curve else (ages, 0.0)
        return rng.normal(value, np.hypot(sigma, curve_sigma))

    rows = []
    for row, ages, line in zip(out.tolist(), found.ages(depth[out]).T, lines, strict=True):
        value, predicted = dates["age"][row], measure(row, ages)
        around = np.array([row - 1, row + 1])
        ahead = (mean[row] - mean[around]) / np.hypot(sd[row], sd[around])
        rows.append(
            {
                "core": core.name,
                "archive": core.archive,
                "depth (m)": depth[row],
                "rank": np.mean(predicted < value),
                "crps": crps(predicted, value),
                "crps of lines": crps(measure(row, line), value),
                "reversed": ahead.min() > _REVERSAL or ahead.max() < -_REVERSAL,
                "beside a hiatus": np.ptp(np.searchsorted(core.hiatuses, depth[around])) > 0,
            }
        )
    return pd.DataFrame(rows)


def write_scores(
    part: str, tables: dict[str, Table], seed: int, constants: Path, out: Path
) -> None:
    """The workflow's job: score one half of the cores."""
    learnt = DatesConstants(**LearntConstants.load(constants).constants)
    scores = pd.concat([score_core(core, learnt, seed) for core in read_cores(tables, part)])
    write_text(out, scores.to_csv(index=False, float_format="%.6g"))
