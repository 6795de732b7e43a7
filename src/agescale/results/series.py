"""A measured series on the ages of each member, for `Chronology.series_by_age`.

`depth` and `values` are (sample,). `ages` is (member, sample), with NaN where there is no age.
"""

from itertools import repeat

import numpy as np
import xarray as xr

from agescale.errors import InputError
from agescale.results.ensemble import ROUNDING, Ensemble
from agescale.results.members import Array
from agescale.results.provenance import AGE_DATUM

_AGE = {"long_name": "age", "units": AGE_DATUM}


def on_own_ages(depth: Array, values: Array, ages: Array) -> xr.DataArray:
    """(member, depth), with each member's ages as a coordinate."""
    coordinates = {
        "member": np.arange(len(ages)),
        "depth": ("depth", depth, {"units": "m"}),
        "age": (("member", "depth"), ages, _AGE),
    }
    return xr.DataArray(np.tile(values, (len(ages), 1)), coordinates, ("member", "depth"))


def on_common_ages(
    depth: Array, values: Array, ages: Array, wanted: Array, ensemble: Ensemble, name: str
) -> xr.DataArray:
    """(member, age), interpolated linearly to the ages `wanted`. `name` is that of the ages."""
    order = np.argsort(depth, kind="stable")
    repeated = depth[order][1:][np.diff(depth[order]) == 0]
    if len(repeated):
        raise InputError(
            f"The depth {repeated[0]:.10g} m is repeated.", "Average its values first."
        )
    order = order[~ensemble.in_slump(depth[order])]  # such samples stand for no time
    found = np.full((len(ages), len(wanted)), np.nan)
    curves = ensemble.curves(name) if len(ensemble.hiatuses) else repeat(None)
    for row, member, curve in zip(found, ages, curves, strict=False):
        dated = order[~np.isnan(member[order])]
        if np.any(np.diff(member[dated]) < 0):
            cause = "In some members the samples do not grow older with depth."
            raise InputError(cause, "Leave `age` out, to get each sample's own ages.")
        if len(dated):
            row[:] = np.interp(wanted, member[dated], values[dated], left=np.nan, right=np.nan)
        for below in np.searchsorted(depth[dated], curve.jump_depth + ROUNDING) if curve else ():
            if 0 < below < len(dated):
                row[(wanted > member[dated[below - 1]]) & (wanted < member[dated[below]])] = np.nan
    coordinates = {"member": np.arange(len(ages)), "age": ("age", wanted, _AGE)}
    return xr.DataArray(found, coordinates, ("member", "age"))
