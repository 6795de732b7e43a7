"""A run's tie points and links in one table, for the figures and the pages."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from agescale.report.site_results import Array, StoredRun
from agescale.results.misfit import OUTLIER_SCORE, residuals


@dataclass(frozen=True)
class DrawnDates:
    """Arrays are (date,): the tie points in the file's order, then the links."""

    depth: Array
    age: Array  # years before 1950; for a link, the age that the other site gives
    sigma: Array
    residual: Array  # the age minus the median
    score: Array
    probability: Array  # of being an outlier; NaN where the model allows no outliers
    label: Array
    site: Array  # the other site of a link; empty for a tie point
    thickness: Array  # of the sample, around its depth; 0 if not given
    limit: Array  # 1 for a minimum age, -1 for a maximum age, 0 for a date
    gas: Array
    calibrated: Array  # whether it is a radiocarbon date
    outlier: Array
    withheld: Array
    rejected: Array

    def __len__(self) -> int:
        return len(self.depth)

    @property
    def is_link(self) -> Array:
        return self.site != ""

    @property
    def is_loose(self) -> Array:
        """Limits and rejected dates, which may lie any distance from the chronology."""
        return self.rejected | (self.limit != 0)

    def notes(self, row: int) -> list[str]:
        """What sets a date apart from a plain tie point."""
        flags = {
            "rejected": self.rejected[row],
            "outlier": self.outlier[row],
            "withheld": self.withheld[row],
            "minimum age": self.limit[row] > 0,
            "maximum age": self.limit[row] < 0,
            "gas age": self.gas[row],
        }
        return [note for note, applies in flags.items() if applies]


_ABSENT: dict[str, Any] = {"score": np.nan, "probability": np.nan, "thickness": 0.0, "limit": 0}
_ABSENT |= dict.fromkeys(("label", "site"), np.array("", object))
_ABSENT |= dict.fromkeys(("gas", "calibrated", "outlier", "withheld", "rejected"), False)


def _ties(run: StoredRun) -> dict[str, Array] | None:
    if (found := residuals(run)) is None:
        return None
    rejected = np.broadcast_to(run.variables.get("tie_rejected", 0), found.used.shape) == 1
    return {
        **{name: getattr(found, name) for name in ("depth", "sigma", "residual", "label", "gas")},
        **{name: run[f"tie_{name}"] for name in ("thickness", "limit") if f"tie_{name}" in run},
        "age": found.value,
        "score": np.where(rejected, np.nan, found.score),
        "probability": np.where(rejected, np.nan, found.probability),
        "calibrated": np.isin(np.arange(len(rejected)), list(run.tie_densities())),
        "outlier": found.outlier & ~rejected,
        "withheld": ~found.used & ~rejected,
        "rejected": rejected,
    }


def _links(run: StoredRun) -> dict[str, Array] | None:
    if "link_depth" not in run:
        return None
    names = ("depth", "age", "sigma", "residual", "label", "site")
    columns = {name: run[f"link_{name}"] for name in names}
    used = run["link_used"] == 1
    score = run.variables.get("link_leave_out_z", np.full(len(used), np.nan))
    outlier = used & (np.abs(score) > OUTLIER_SCORE)
    flags = {"gas": run["link_gas"] == 1, "withheld": ~used, "outlier": outlier}
    return columns | flags | {"score": score}


def dates_of(run: StoredRun) -> DrawnDates:
    parts = [part for part in (_ties(run), _links(run)) if part] or [{"depth": np.empty(0)}]

    def column(part: dict[str, Array], name: str) -> Array:
        return part.get(name, np.full(len(part["depth"]), _ABSENT.get(name, np.nan)))

    return DrawnDates(
        *(np.concatenate([column(part, f.name) for part in parts]) for f in fields(DrawnDates))
    )
