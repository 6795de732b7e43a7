"""From depths in water or ice equivalent to true depths, by a measured density.

The ice-equivalent depth is ∫ρ dz, where ρ is the density relative to ice. It is linear between the
measurements and constant above the first. Below the last, the air content 1 − ρ goes on falling
exponentially, at its mean rate over the measured stretch (Schytt's profile).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agescale.config.tables import DensityTable
from agescale.tables import roles
from agescale.tables.table import RawTable
from agescale.tables.units import ICE_DENSITY, Floats

IN_ICE = {"ice": 1.0, "water": 1000 / ICE_DENSITY}  # metres of ice in a metre of each
_NEARLY_ICE = 0.95
_USUAL_DECAY = 40.0  # m; where the measurements show no fall of the air content
_BELOW = np.geomspace(0.01, 1e7, 2000)  # m below the last measurement


@dataclass(frozen=True)
class MeasuredDensity:
    depth: Floats  # m, increasing
    relative: Floats  # to ice
    file: str


def to_true_depth(
    table: RawTable, column: int, role: str, density: MeasuredDensity | None
) -> Callable[[Floats], Floats]:
    """The function that gives true depths from a column's, in metres.

    Without a `density`, equivalent depths are refused. A table of densities converts its own, in
    `own_true_depth`.
    """
    equivalent = table.description(column).equivalent
    if equivalent and density:
        return lambda depth: _converted(table, column, depth * IN_ICE[equivalent], density)
    objection = roles.against_depth(table, column) or roles.doubt_of_depth(table, column)
    if objection and not (equivalent and isinstance(table.spec, DensityTable)):
        objection.apply(table, f"{role}_column")
    return lambda depth: depth


def _converted(table: RawTable, column: int, ice: Floats, measured: MeasuredDensity) -> Floats:
    depth, density = measured.depth, measured.relative
    true = _true_depth(ice, depth, density)
    table.note(
        f"The depths in {table.describe(column)} are {table.description(column).equivalent}-"
        f"equivalent, and are converted to true depths by the densities in {measured.file}."
    )
    if density[-1] < _NEARLY_ICE and np.nanmax(true, initial=0) > 1.1 * depth[-1]:
        table.warn(
            f"The densities end in firn, at {depth[-1]:.4g} m. Below that, the true depths rest on "
            "a density that is extrapolated towards that of ice."
        )
    return true


def _true_depth(ice: Floats, depth: Floats, density: Floats) -> Floats:
    air, decay = 1 - density, _USUAL_DECAY
    if air[0] > 1.2 * air[-1] > 0:
        decay = (depth[-1] - depth[0]) / np.log(air[0] / air[-1])
    # The integral is quadratic between measurements, so sparse ones need nodes between them.
    nodes = np.union1d(depth, np.linspace(0, depth[-1], 2000))
    relative = np.r_[np.interp(nodes, depth, density), 1 - air[-1] * np.exp(-_BELOW / decay)]
    nodes = np.r_[nodes, depth[-1] + _BELOW]
    above = np.r_[0, np.cumsum(np.diff(nodes) * (relative[1:] + relative[:-1]) / 2)]
    return np.where(ice < 0, ice, np.round(np.interp(ice, above, nodes), 6))


def own_true_depth(table: RawTable, found: dict[str, Floats]) -> dict[str, Floats]:
    """A table of densities (`value`), with its depths converted if they are equivalent ones."""
    equivalent = table.description(table.depth_column).equivalent
    known = ~np.isnan(found["depth"] + found["value"])
    if not equivalent or not known.any():
        return found
    order = np.argsort(found["depth"][known], kind="stable")
    density = found["value"][known][order]
    nodes = np.r_[0, found["depth"][known][order]]
    nodes, density = np.r_[nodes, nodes[-1] + 1e6], np.r_[density[0], density, density[-1]]
    steps = np.diff(nodes) * IN_ICE[equivalent] * 2 / (density[1:] + density[:-1])
    true = np.r_[0, np.cumsum(steps)]
    table.note(f"The depths are {equivalent}-equivalent, and are converted by these densities.")
    ends = found.keys() - {"value"}
    return found | {end: np.round(np.interp(found[end], nodes, true), 6) for end in ends}
