"""Writing posterior.nc: the draws of a model's parameters, in the layout of ArviZ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from agescale.results.netcdf import atomic_netcdf
from agescale.results.provenance import Provenance, portable
from agescale.results.variables import Attributes

Variables = Mapping[str, tuple[ArrayLike, Attributes]]
_DIMENSIONS = ("chain", "draw")


@dataclass(frozen=True)
class ParameterDraws:
    posterior: Variables
    """Each parameter as (chain, draw), with its `long_name` and `units`."""
    statistics: Variables = field(default_factory=dict)
    """The sampler's statistics: each a number, (chain,) or (chain, draw)."""
    sampler: Attributes = field(default_factory=dict)
    """Facts about the sampler, stored as attributes of the statistics."""
    prior: Variables = field(default_factory=dict)
    """Draws from the priors as (1, draw), for the figures."""


def write_posterior(path: Path, draws: ParameterDraws, provenance: Provenance) -> None:
    with atomic_netcdf(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.setncatts(provenance.attributes("Posterior of the parameters"))
        _add_group(file, "posterior", draws.posterior, {})
        if draws.prior:
            _add_group(file, "prior", draws.prior, {})
        _add_group(file, "sample_stats", draws.statistics, draws.sampler)


def _add_group(file: Any, name: str, variables: Variables, attributes: Attributes) -> None:
    group = file.createGroup(name)
    group.setncatts(portable(attributes))
    for key, (data, description) in variables.items():
        values = np.asarray(data)
        dimensions = _DIMENSIONS[: values.ndim]
        for dimension, length in zip(dimensions, values.shape, strict=True):
            if dimension not in group.dimensions:
                group.createDimension(dimension, length)
                group.createVariable(dimension, np.int64, (dimension,))[:] = np.arange(length)
        fill_value = np.nan if values.dtype.kind == "f" else None
        variable = group.createVariable(key, values.dtype, dimensions, fill_value=fill_value)
        variable.setncatts(portable(description))
        variable[...] = values
