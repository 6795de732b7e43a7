"""Observations for the methods that take each row as one Gaussian value at one depth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agescale.tables.observations import Observations
from agescale.tables.parsing.words import listed_rows

_OTHERS = "The methods `empirical` and `variational` use"
_NEGLIGIBLE = 0.5  # of a row's σ; an error this large widens it by 12%


def as_plain_dates(parts: Sequence[Observations], surface_age: float) -> list[Observations]:
    """The parts of one file without rejected rows and limits. Its source names what is lost."""
    source = parts[0].sources[0]
    limits, thick = [], []
    for part in parts:
        rows = np.array(part.rows, int)
        if part.limit is not None:
            limits += rows[(part.limit != 0) & (True if part.used is None else part.used)].tolist()
        if part.thickness is not None:
            years = part.thickness * np.abs(part.value - surface_age) / np.maximum(part.depth, 1e-6)
            thick += rows[
                part.is_measured & (years / np.sqrt(12) > _NEGLIGIBLE * part.sigma)
            ].tolist()
    if limits:
        source.warnings.append(
            "Left out, since this method takes no minimum or maximum ages: "
            f"{listed_rows(sorted(limits))}. {_OTHERS} them."
        )
    if thick:
        source.warnings.append(
            "This method puts each date at the middle of its sample, whose thickness adds much to "
            f"the uncertainty in {listed_rows(sorted(thick))}. {_OTHERS} the thickness."
        )
    elif any(part.thickness is not None for part in parts):
        source.understood.append("This method does not use the thicknesses, which add little here.")
    if any(part.shared_sigma is not None for part in parts):
        source.warnings.append(
            "This method takes the error of the reservoir age as independent between dates, so its "
            f"bands may be too narrow. {_OTHERS} one shared error."
        )
    unused = dict.fromkeys(("used", "rejected", "limit", "thickness", "shared_sigma"))
    return [replace(part.subset(part.is_measured), **unused) for part in parts]  # type: ignore[arg-type]
