"""Small simulated cores for the tests of the empirical method."""

import numpy as np
import pandas as pd

from agescale.age_model.model.grids import interpolation
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.methods.empirical.outputs import date
from agescale.methods.groups.steps import read_inputs

DEPTH = np.arange(2.0, 800, 4)
# A warm period over an ice age, which begins at about 600 m.
D18O = -35 - 5 / (1 + np.exp((600 - DEPTH) / 15)) + 0.3 * np.sin(DEPTH / 9)
TIES = [(100, 700, 7), (300, 2900, 30), (500, 6700, 60), (700, 18_000, 200)]


def ties(rows=TIES, **keys):
    return {"file": pd.DataFrame(rows, columns=["depth", "age", "uncertainty"]), "sigma": 1, **keys}


def isotopes(depth=DEPTH, values=D18O, name="d18O"):
    return {"file": pd.DataFrame({"depth": depth, name: values})}


def site(**changes):
    keys = {"ice_thickness": 1000, "bottom": 800, "step": 8, "members": 250, "simulated": True}
    return EmpiricalSite.model_validate(
        {**keys, "isotopes": isotopes(), "tie_points": ties(), **changes}
    )


def model(**changes):
    return read_inputs({"core": site(**changes)}).models[0]


def dated(seed=1, **changes):
    return date("core", site(**changes), seed)


def members(result, depths, name="age"):
    """As (depths, members)."""
    values = np.concatenate([batch[name] for batch in result.members]).T
    return interpolation(np.asarray(result.depth), np.asarray(depths, float)) @ values
