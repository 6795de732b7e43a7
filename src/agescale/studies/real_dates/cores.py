"""The 165 lake, peat and cave cores from which the prior is learnt.

lakes.csv and caves.csv have a row for each date: core, depth (cm), age, sigma (1σ), and the curve
if it is a radiocarbon age. hiatuses.csv has the core and depth (cm) of each recorded hiatus.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agescale.age_model.chain.core import DatedCore, GivenHiatus
from agescale.age_model.model.grids import Array
from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA
from agescale.config.tables import Table
from agescale.results.hiatuses import THIN
from agescale.studies.real_dates.jobs import HALVES
from agescale.tables.observations import Observations, terms_of
from agescale.tables.radiocarbon.calibration import Curve, calibrate
from agescale.tables.radiocarbon.curves import read_curve

_LAYERS = 350


@dataclass(frozen=True)
class RealCore:
    name: str
    archive: str
    """`lakes`, which includes peat, or `caves`."""
    dates: pd.DataFrame
    """By depth, in metres. `mean` and `sd` are in calendar years."""
    hiatuses: Array
    curves: Mapping[str, Curve]

    def tables(self, dates: pd.DataFrame) -> list[Observations]:
        """Some of its dates, as one file with robust errors."""
        kind = "radiocarbon_dates" if self.archive == "lakes" else "tie_points"
        return [
            _table(kind, part, self.curves.get(str(name))) for name, part in dates.groupby("curve")
        ]

    def dated_core(self) -> DatedCore:
        """With a free top. Without a recorded hiatus it is like a site without `hiatuses`."""
        layers = np.linspace(0, self.dates["depth"].max(), _LAYERS + 1)
        nodes = np.union1d(layers.round(5), np.append(self.hiatuses, self.hiatuses + THIN))
        stated = [GivenHiatus(depth, depth) for depth in self.hiatuses]
        top_age = self.dates["mean"].min()
        return DatedCore(nodes, top_age, UNKNOWN_SURFACE_SIGMA, stated, has_unstated=not stated)


def read_cores(tables: Mapping[str, Table], part: str) -> list[RealCore]:
    """`all` cores, or the `odd` or `even` ones in the order of their names."""
    curves = {name: read_curve(tables[name])[0] for name in ("intcal20", "shcal20")}
    hiatuses, cores = pd.read_csv(str(tables["hiatuses"].file)), []
    for archive in ("lakes", "caves"):
        table = pd.read_csv(str(tables[archive].file), dtype={"curve": str}).fillna({"curve": ""})
        groups = list(table.groupby("core"))
        for name, dates in groups if part == "all" else groups[HALVES.index(part) :: 2]:
            dates = _calibrated(dates.assign(depth=dates["depth"] / 100), curves)
            own = (hiatuses["depth"][hiatuses["core"] == name].to_numpy() / 100).round(5)
            cores.append(RealCore(str(name), archive, dates, own, curves))
    return cores


def _calibrated(dates: pd.DataFrame, curves: Mapping[str, Curve]) -> pd.DataFrame:
    parts = []
    for name, part in dates.groupby("curve"):
        table = _table("", part, curves.get(str(name)))
        parts.append(part.assign(mean=table.value, sd=table.sigma))
    return pd.concat(parts).sort_index().sort_values("depth", kind="stable", ignore_index=True)


def _table(kind: str, dates: pd.DataFrame, curve: Curve | None) -> Observations:
    depth, age, sigma = (dates[name].to_numpy(float) for name in ("depth", "age", "sigma"))
    found = calibrate(curve, age, sigma) if curve else None
    value, sigma = (found.mean, found.sd) if found else (age, sigma)
    terms = terms_of("tie_points", 0, depth)
    return Observations(terms, value, sigma, kind=kind, robust=True, calibrated=found)
