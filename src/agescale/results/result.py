"""What a dating method hands over, and the one function that writes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agescale.results.chronology import OPTIONAL_COLUMNS, Batch, Profile, write_chronology
from agescale.results.hiatuses import Hiatus, hiatus_variables
from agescale.results.posterior import ParameterDraws, write_posterior
from agescale.results.provenance import Provenance
from agescale.results.variables import Attributes
from agescale.tables.observations import Observations

DENSITY_NODES = 200  # at which each radiocarbon date's calibrated density is stored
Variables = dict[str, tuple[tuple[str, ...], Any]]


@dataclass(frozen=True)
class Result:
    """One run on one site, in metres and years before 1950."""

    depth: ArrayLike
    """The nodes, strictly increasing."""
    members: Iterable[Batch]
    """Equally weighted members, in batches of (member, depth) arrays by name, each with `age`."""
    provenance: Provenance
    """The settings, the sources, the methods paragraph and the verdict."""
    observations: Sequence[Observations] = ()
    """The site's own tables. Tie points and intervals are stored with their residuals."""
    hiatuses: Sequence[Hiatus] = ()
    """Those that were stated, and those that the dates make probable."""
    slumps: Sequence[tuple[float, float]] = ()
    """The top and bottom of each stretch that was laid down at once."""
    draws: ParameterDraws | None = None
    """The model's parameters, if the method samples them."""
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    """Variables on depth alone, each an array or (array, attributes)."""
    truth: Mapping[str, Profile] = field(default_factory=dict)
    """The same for the truth of a simulated core, stored as `true_<name>`."""
    descriptions: Mapping[str, Attributes] = field(default_factory=dict)
    """`long_name` and `units` of member variables that results/variables.py does not list."""
    variables: Variables = field(default_factory=dict)
    """Any others that it lists, each as (dimensions, values)."""


def write_result(result: Result, chronology: Path) -> None:
    """Write `chronology`, and posterior.nc beside it if the result has parameter draws."""
    tables = result.observations
    write_chronology(
        chronology,
        result.depth,
        result.members,
        provenance=result.provenance,
        ties=_joined([_tie_columns(table) for table in tables if table.is_tie_points]),
        intervals=_joined([_interval_columns(table) for table in tables if table.is_intervals]),
        tables=hiatus_variables(result.hiatuses, result.slumps) | result.variables,
        profiles=result.profiles,
        truth=result.truth,
        descriptions=result.descriptions,
    )
    if result.draws is not None:
        write_posterior(chronology.with_name("posterior.nc"), result.draws, result.provenance)


def _shared_columns(table: Observations) -> dict[str, Any]:
    count = len(table.value)
    columns = {
        "sigma": table.sigma,
        "label": np.array(table.labels or [""] * count, dtype=object),
        "used": np.ones(count, bool) if table.used is None else table.used,
    }
    for name in OPTIONAL_COLUMNS:
        if getattr(table, name) is not None:
            columns[name] = getattr(table, name)
    return columns


def _tie_columns(table: Observations) -> dict[str, Any]:
    (term,) = table.terms
    gas = np.full(len(table.value), term.quantity == "gas_age")
    columns = {"depth": term.depth, "age": table.value, "gas": gas, **_shared_columns(table)}
    for name, none in {"rejected": False, "thickness": 0.0, "limit": np.int8(0)}.items():
        values = getattr(table, name)
        columns[name] = np.full(len(table), none) if values is None else values
    if table.calibrated is not None:
        columns["density_age"], columns["density"] = table.calibrated.on_grids(DENSITY_NODES)
    return columns


def _interval_columns(table: Observations) -> dict[str, Any]:
    top, bottom = (term.depth for term in table.terms)
    return {"top": top, "bottom": bottom, "duration": table.value, **_shared_columns(table)}


def _joined(tables: list[dict[str, Any]]) -> dict[str, Any] | None:
    """One table in the order of its first column. A column that a part lacks is NaN there."""
    if not tables:
        return None
    row_shapes = {name: values.shape[1:] for table in tables for name, values in table.items()}
    columns = {
        name: np.concatenate(
            [table.get(name, np.full((len(table["sigma"]), *shape), np.nan)) for table in tables]
        )
        for name, shape in row_shapes.items()
    }
    order = np.argsort(next(iter(columns.values())), kind="stable")
    return {name: values[order] for name, values in columns.items()}
