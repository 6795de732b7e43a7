"""A project of two small simulated sites of the empirical method, with the same tables."""

import os

import netCDF4
import small_project
import yaml

from agescale.config.load import merged

CHRONOLOGY = "results/core/full/chronology.nc"
SITE = {
    "method": "empirical",
    "simulated": True,
    "ice_thickness": 800,
    "step": 10,
    "members": 40,
    "isotopes": {"file": "d18o.csv"},
    "tie_points": {"file": "ties.csv", "sigma": 1},
}
CONFIG = {"figures": {"dpi": 50}, "sites": {"core": SITE, "other": SITE}}
FIRST_AGE, LATER_AGE = 9600, 10600  # of the deepest tie
LATER_TIES = small_project.TIES.replace(str(FIRST_AGE), str(LATER_AGE))
WITH_LATER_TIES = {"tie_points": {"file": "later.csv"}}


def create(folder):
    small_project.create(folder)
    (folder / "later.csv").write_text(LATER_TIES)
    configure(folder)
    return folder


def configure(folder, top=None, **core):
    """Write the usual configuration, with changes to its top level and to the site `core`."""
    config = merged(merged(CONFIG, {"sites": {"core": core}}), top or {})
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def edit_ties(folder):
    """Make the deepest tie older, in a file that looks older than the results."""
    (folder / "ties.csv").write_text(LATER_TIES)
    os.utime(folder / "ties.csv", (0, 0))


def deepest_tie(folder):
    """The age of that tie which the chronology of `core` is nearer to."""
    with netCDF4.Dataset(folder / CHRONOLOGY) as file:
        age = file["age"][:, abs(file["depth"][:] - 560).argmin()].mean()
    return min((FIRST_AGE, LATER_AGE), key=lambda tie: abs(tie - age))
