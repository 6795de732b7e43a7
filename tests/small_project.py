"""A small simulated ice core as a user's project, for the tests of the workflow."""

import shutil

import netCDF4
import numpy as np
import yaml

from agescale.config.load import merged

CHRONOLOGY = "results/core/full/chronology.nc"
POSTERIOR = "results/core/full/posterior.nc"
SAMPLING = {"find_starts": 1, "burn_in": 4, "tune": 1, "run_chain": 4}
RESULTS = {"collect_posterior": 1, "write_chronology": 1, "write_csv": 1}
PICTURES = {"draw_figures": 1, "write_report": 1}
CONFIG = {
    "figures": {"dpi": 50},
    "sites": {
        "core": {
            "simulated": True,
            "ice_thickness": 800,
            "bin_width": 4,
            "isotopes": {"file": "d18o.csv"},
            "tie_points": {"file": "ties.csv", "sigma": 1},
            # Too few to converge.
            "sampler": {"chains": 4, "burn_in": 200, "iterations": 800, "paths": 40},
        }
    },
}
TIES = "depth (m),age (yr BP),uncertainty (yr)\n200,2300,40\n400,5500,80\n560,9600,200\n"


def create(folder, **site):
    folder.mkdir(exist_ok=True)
    depth = np.arange(2, 600, 4)
    values = -40 + np.sin(depth / 50) + np.random.default_rng(1).normal(0, 0.4, len(depth))
    rows = "".join(f"{z},{value:.2f}\n" for z, value in zip(depth, values, strict=True))
    (folder / "d18o.csv").write_text(f"depth (m),d18O\n{rows}")
    (folder / "ties.csv").write_text(TIES)
    configure(folder, **site)
    return folder


def configure(folder, top=None, **site):
    """Write the usual configuration, with changes to its top level and to its site."""
    config = merged(merged(CONFIG, {"sites": {"core": site}}), top or {})
    (folder / "config.yaml").write_text(yaml.safe_dump(config))


def copy(folder, to):
    return shutil.copytree(folder, to, symlinks=True)


def numbers(folder, files=(POSTERIOR, CHRONOLOGY)):
    """The bytes of every numerical variable in a run's results."""
    found = {}
    for name in files:
        with netCDF4.Dataset(folder / name) as file:
            file.set_auto_mask(False)
            for group in (file, *file.groups.values()):
                for key, variable in group.variables.items():
                    if variable.dtype != str:
                        found[name, group.name, key] = variable[...].tobytes()
    return found
