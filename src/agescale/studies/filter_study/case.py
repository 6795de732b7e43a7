"""A filtering problem, with what its result files need to say about it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from agescale.inference.ensemble.filters import Array, Filter, Model
from agescale.results.netcdf import write_dataset
from agescale.results.provenance import Provenance
from agescale.tables.source import Source

DOWD = (
    "Dowd, M. (2007). Bayesian statistical data assimilation for ecosystem models using"
    " Markov Chain Monte Carlo."
)


class Quantity(NamedTuple):
    name: str
    long_name: str
    units: str


@dataclass(frozen=True)
class FilterCase:
    name: str  # also its folder
    title: str
    model: Model
    observations: Array  # (step, component)
    axis: Quantity
    positions: Array  # of the steps along the axis
    states: tuple[Quantity, ...]
    components: tuple[Quantity, ...]  # of an observation
    reference_filter: Filter = "mcmc"
    scored: slice = field(default_factory=lambda: slice(None))  # where filters are compared
    truth: Array | None = None  # (step, variable)
    simulated: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)

    def is_scored(self) -> np.ndarray:
        scored = np.zeros(len(self.observations), bool)
        scored[self.scored] = True
        return scored

    def is_summarised(self) -> np.ndarray:
        """The steps that the reference run keeps: those scored, and those that observe a state."""
        direct = [component in self.states for component in self.components]
        return self.is_scored() | ~np.isnan(self.observations[:, direct]).all(axis=1)

    def has_data(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.observations).all(axis=1))

    def write(self, path: Path, data: xr.Dataset, title: str, seed: int, **settings: Any) -> None:
        provenance = Provenance(
            site=self.title,
            run=path.stem,
            method="ensemble filter",
            seed=seed,
            archive="other",
            simulated=self.simulated,
            configuration={**settings, "model": self.settings},
            sources=self.sources,
            references=[DOWD],
        )
        write_dataset(path, data, provenance, title)


def described(dimensions: Any, values: Any, long_name: str, units: str = "") -> xr.Variable:
    """A variable with its attributes. Leave out `units` if they differ from state to state."""
    attributes = {"long_name": long_name} | ({"units": units} if units else {})
    return xr.Variable(dimensions, np.asarray(values), attributes)


def labels(dimension: str, quantities: tuple[Quantity, ...]) -> dict[str, Any]:
    """Coordinates for a dimension along which the quantity, and so the unit, changes."""
    names, long_names, units = map(list, zip(*quantities, strict=True))
    return {
        dimension: names,
        f"{dimension}_long_name": (dimension, long_names),
        f"{dimension}_units": (dimension, units),
    }
