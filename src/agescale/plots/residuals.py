"""How well a run agrees with its dated horizons and intervals, and which of them stand out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agescale.plots.results import Array, Run

OUTLIER_Z = 3.0


@dataclass(frozen=True)
class Residuals:
    """Of a run's tie points (`top` equals `bottom`) or of its intervals."""

    top: Array
    bottom: Array
    value: Array  # the age or the duration
    sigma: Array
    residual: Array
    z: Array
    label: Array
    used: Array
    gas: Array
    probability: Array | None  # of being an outlier, where the model has such a thing

    @property
    def depth(self) -> Array:
        return (self.top + self.bottom) / 2

    @property
    def outlier(self) -> Array:
        """Never a withheld one, whose residual also holds the chronology's own uncertainty."""
        likely = False if self.probability is None else self.probability > 0.5
        return self.used & ((np.abs(self.z) > OUTLIER_Z) | likely)

    @property
    def rule(self) -> str:
        also = ", or has a probability above 0.5 of being one"
        far = f"An outlier lies more than {OUTLIER_Z:g} of its own σ from the median"
        return far + ("" if self.probability is None else also) + "."


def residuals(run: Run, kind: Literal["tie", "interval"] = "tie") -> Residuals | None:
    if f"{kind}_z" not in run:
        return None
    own = ("depth", "depth", "age") if kind == "tie" else ("top", "bottom", "duration")
    names = (*own, "sigma", "residual", "z", "label")
    top, bottom, value, sigma, residual, z, label = (run[f"{kind}_{name}"] for name in names)
    used = run[f"{kind}_used"].astype(bool)
    gas = run.variables.get(f"{kind}_gas", np.zeros_like(used)).astype(bool)
    probability = run.variables.get(f"{kind}_outlier_probability")
    return Residuals(top, bottom, value, sigma, residual, z, label, used, gas, probability)


def within_band(run: Run, ties: Residuals, mass: float = 0.8) -> Array:
    """Whether each tie point's age lies in the run's central band at its depth."""
    low, high = (run.at(ties.depth, edge) for edge in run.band("age", mass))
    return (low <= ties.value) & (ties.value <= high)
