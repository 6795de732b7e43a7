"""A known core's tables as the target stores them: its isotopes, its ages, and each case's ties."""

import zlib
from pathlib import Path
from typing import Literal

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.ice.column import Profile
from agescale.config.tables import Table
from agescale.studies.known_ages.cores import CASES, CORES, KnownCore, TrialCase
from agescale.studies.known_ages.sources import read_sources
from agescale.system.files import write_text

_TIE_ERROR, _LEAST_TIE_ERROR = 0.003, 0.5  # of the time since the surface; years


def simulated_ties(core: KnownCore, ages: Profile, case: TrialCase) -> tuple[Array, Array, Array]:
    """Depths, ages and 1σ of the ties of a case: known ages with errors drawn at random.

    The errors are part of the trial's definition, so they do not follow the project's seed.
    """
    count, reach = case.ties, case.reach
    depth = np.linspace(core.top, core.top + reach * (core.bottom - core.top), count + 1)[1:]
    age = ages.at(depth.round(2))
    sigma = _TIE_ERROR * (age - core.surface_age) + _LEAST_TIE_ERROR
    rng = np.random.default_rng(zlib.crc32(f"{core.name} {case.name}".encode()))
    return depth.round(2), (age + sigma * rng.standard_normal(count)).round(2), sigma.round(2)


def write_core(core: str, tables: dict[str, Table], isotopes: Path) -> None:
    """The workflow's job: write isotopes.csv, and beside it ages.csv and ties_<case>.csv."""
    record, ages = read_sources(core, tables)
    folder = isotopes.parent
    _write(isotopes, f"depth (m),{CORES[core].proxy}", record.depth, record.value)
    _write(folder / "ages.csv", "depth (m),age (yr BP)", ages.depth, ages.value)
    for case in CASES:
        write_ties(CORES[core], folder, case)


def write_ties(core: KnownCore, folder: Path, case: TrialCase) -> None:
    header = "# Known ages with SIMULATED errors\ndepth (m),age (yr BP),uncertainty (yr)"
    ties = simulated_ties(core, load_table(folder, "ages"), case)
    _write(folder / f"ties_{case.name}.csv", header, *ties)


def load_table(folder: Path, name: Literal["isotopes", "ages"]) -> Profile:
    return Profile(*np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T)


def _write(path: Path, header: str, *columns: Array) -> None:
    rows = (",".join(map(str, row)) for row in np.column_stack(columns).round(4).tolist())
    write_text(path, "\n".join([header, *rows, ""]))
