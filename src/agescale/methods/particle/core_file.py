"""core.nc: a site's binned core, which all its runs read."""

from pathlib import Path

import netCDF4
import numpy as np
from pydantic import TypeAdapter

from agescale.methods.particle.model.core import BinnedCore
from agescale.results.netcdf import atomic_netcdf
from agescale.results.provenance import FORMAT_VERSION, portable, require_format
from agescale.tables.source import Source

# The dimensions and units of each array. One without units holds text.
_ARRAYS = {
    "depth": (("depth",), "m"),
    "density": (("layer",), "1"),
    "isotope": (("depth",), "1e-3"),
    "covariate": (("covariate_index", "depth"), "1"),
    "covariate_name": (("covariate_index",), ""),
    "tie_depth": (("tie",), "m"),
    "tie_age": (("tie",), "yr"),
    "tie_sigma": (("tie",), "yr"),
    "tie_label": (("tie",), ""),
    "tie_used": (("tie",), "1"),
    "interval_top": (("interval",), "m"),
    "interval_bottom": (("interval",), "m"),
    "interval_duration": (("interval",), "yr"),
    "interval_sigma": (("interval",), "yr"),
    "interval_label": (("interval",), ""),
}
_SCALARS = ("ice_thickness", "surface_age", "bin_width", "proxy")


def save_core(path: Path, core: BinnedCore) -> None:
    with atomic_netcdf(path) as partial, netCDF4.Dataset(partial, "w") as file:
        scalars = {name: getattr(core, name) for name in _SCALARS}
        file.setncatts(portable({**scalars, "format_version": FORMAT_VERSION}))
        file.sources = TypeAdapter(tuple[Source, ...]).dump_json(core.sources).decode()
        for name, (dimensions, units) in _ARRAYS.items():
            values = getattr(core, name)
            if values.size == 0:
                continue
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            if units:
                file.createVariable(name, "f8", dimensions)[:] = values
                file[name].units = units
            else:
                file.createVariable(name, str, dimensions)[:] = values.astype(object)


def load_core(path: Path) -> BinnedCore:
    with netCDF4.Dataset(path) as file:
        require_format(getattr(file, "format_version", None), path)
        file.set_auto_mask(False)
        content = {name: file.getncattr(name) for name in _SCALARS}
        for name in _ARRAYS:
            content[name] = file[name][:] if name in file.variables else np.empty(0)
        content["tie_used"] = content["tie_used"].astype(bool)
        sources = TypeAdapter(tuple[Source, ...]).validate_json(file.sources)
    return BinnedCore(**content, sources=sources)
