"""What the export formats share: the site's place, its tie points and its members as text."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from agescale.config.archives import Archive
from agescale.config.datum import Datum
from agescale.errors import InputError
from agescale.results.chronology_csv import breaks, cautions
from agescale.results.ensemble import Ensemble
from agescale.results.members import block_width
from agescale.results.provenance import Provenance

_LIMITS = {0: "none", 1: "minimum age", -1: "maximum age"}


class Place(NamedTuple):
    latitude: float | None
    longitude: float | None  # from -180 to 180
    elevation: float | None


def place(provenance: Provenance) -> Place:
    latitude, longitude, elevation = (provenance.configuration.get(key) for key in Place._fields)
    if longitude is not None and longitude > 180:
        longitude = round(longitude - 360, 10)
    return Place(latitude, longitude, elevation)


def archive_of(provenance: Provenance) -> Archive:
    """The archive that the site's settings name. The sediment method is for marine cores."""
    if provenance.method == "sediment":
        return "marine"
    named: Any = provenance.configuration.get("archive")
    return named if named in get_args(Archive) else provenance.archive


def description(file: Any, provenance: Provenance) -> list[str]:
    """Sentences on where the ages come from, the cautions first."""
    inputs = [f"Input {line}" for line in getattr(file, "inputs", "").splitlines()]
    origin = f"Run {provenance.run}, by {file.source}, with seed {provenance.seed}."
    references = [f"Reference: {reference}" for reference in provenance.references]
    lines = [*cautions(provenance), origin, provenance.methods, *breaks(file), *inputs, *references]
    return [line for line in lines if line]


def tie_columns(file: Any, datum: Datum) -> dict[str, NDArray[Any]]:
    """`limit` is in words, since a limit must never pass for a date."""
    names = ("depth", "age", "sigma", "used", "gas", "label", "thickness", "rejected", "limit")
    ties = {name: file[f"tie_{name}"][:] for name in names if f"tie_{name}" in file.variables}
    if ties:
        ties["age"] = datum.from_bp(ties["age"])
    if "rejected" in ties:
        ties["used"] = np.where(ties["rejected"], 0, ties["used"])
    if "limit" in ties:
        ties["limit"] = np.array([_LIMITS[int(sign)] for sign in ties["limit"]], object)
    return ties


def chosen_members(ensemble: Ensemble, count: int | None) -> NDArray[np.intp]:
    """`count` members, evenly spaced; all if it is None."""
    size = ensemble.size
    if count is not None and not 1 <= count <= size:
        cause = f"There are {size} members, not {count}."
        raise InputError(cause, f"Ask for 1 to {size}.", ensemble.label)
    return ensemble.chosen(count or size)


def member_rows(
    ensemble: Ensemble, members: NDArray[np.intp], name: str, datum: Datum
) -> Iterator[str]:
    """For each depth, a line of CSV: the depth, then the members' values of `name`.

    Depths at which a member has no value, as the air has none in the firn, are left out. No digit
    is dropped: rounding could make two ages of a strictly increasing member equal.
    """
    width = block_width(ensemble.size)
    for start in range(0, len(ensemble.depth), width):
        nodes = slice(start, start + width)
        rows = ensemble.on_grid(name, nodes=nodes)[members].T
        rows = rows if name == "delta_age" else datum.from_bp(rows)
        known = ~np.isnan(rows).any(axis=1)
        for level, ages in zip(ensemble.depth[nodes][known].tolist(), rows[known], strict=True):
            # The same digits as `repr` gives, several times faster.
            yield to_json([level, *ages.tolist()]).decode()[1:-1] + "\n"
