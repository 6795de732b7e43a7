"""Scores of predictions of tie points that a fit has not seen, one at a time and in blocks.

A method's scores are an array (scheme, tie, score), in the order of `SCHEMES` and `SCORES`. They
are NaN for a tie without which nothing would date the core.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Fold = tuple[int, NDArray[np.intp]]  # the scheme, and the ties that it leaves out

SCHEMES = ("one", "block")
_MEANINGS = {
    "predicted": ("median prediction of the tie's age", "year"),
    "spread": ("sd of that prediction, the tie's error included", "year"),
    "z": ("tie age less the mean prediction, over that sd", "1"),
    "covered": ("whether the 80% predictive interval holds the tie", "1"),
    "crps": ("continuous ranked probability score", "year"),
    "effective_size": ("effective samples of the refit", "1"),
}
SCORES = tuple(_MEANINGS)
OWN, INTERPOLATION = "this model", "interpolation"


@dataclass(frozen=True)
class ScoredTies:
    """A site's tie points, by depth. Ages are in years before 1950, and `sigma` is 1σ."""

    depth: Array
    age: Array
    sigma: Array
    top: float
    surface_age: float
    """At the depth `top`."""
    dated_otherwise: bool
    """Whether the core has a time scale without any of them."""
    gas: NDArray[np.bool_] | None = None
    """Which of them date the gas, if any can."""

    def __len__(self) -> int:
        return len(self.depth)


def no_scores(ties: ScoredTies) -> Array:
    return np.full((len(SCHEMES), len(ties), len(SCORES)), np.nan)


def folds(ties: ScoredTies, block: int) -> list[Fold]:
    """Each tie, and each `block` neighbours, if that leaves something to date the core by."""
    every = np.arange(len(ties))
    singles = [(0, every[i : i + 1]) for i in every]
    blocks = [(1, every[i : i + block]) for i in every[::block]]
    return [fold for fold in singles + blocks if ties.dated_otherwise or len(fold[1]) < len(ties)]


@cache
def normal_quantiles(count: int = 2000) -> Array:
    """Evenly spread values that stand for as many draws of a standard normal variable."""
    return np.array([NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)])


def crps(draws: Array, value: float) -> float:
    """The continuous ranked probability score, E|X − value| − ½ E|X − X′|. Lower is better."""
    count = len(draws)
    half_spread = np.sort(draws) @ (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.abs(draws - value).mean() - half_spread)


def score(draws: Array, value: float, effective_size: float = np.inf) -> list[float]:
    """SCORES for draws of what a tie would read, its own error included."""
    low, median, high = np.quantile(draws, [0.1, 0.5, 0.9])
    spread = float(draws.std())
    z = (value - draws.mean()) / spread
    return [median, spread, z, low <= value <= high, crps(draws, value), effective_size]


def score_interpolation(ties: ScoredTies, block: int) -> Array:
    """The scores of linear interpolation between ties, extrapolated below the last."""
    scores = no_scores(ties)
    gas = np.zeros(len(ties), bool) if ties.gas is None else ties.gas
    for scheme, left_out in folds(ties, block):
        for tie in left_out:
            kept = gas == gas[tie]
            kept[left_out] = False
            depth, first = np.unique(np.append(ties.top, ties.depth[kept]), return_index=True)
            if len(depth) < 2:
                continue
            below = int(np.clip(np.searchsorted(depth, ties.depth[tie]), 1, len(depth) - 1))
            pair = first[below - 1 : below + 1]
            age = np.append(ties.surface_age, ties.age[kept])[pair]
            sigma = np.append(0, ties.sigma[kept])[pair]
            share = (ties.depth[tie] - depth[below - 1]) / (depth[below] - depth[below - 1])
            weights = np.array([1 - share, share])
            spread = np.hypot(np.linalg.norm(weights * sigma), ties.sigma[tie])
            scores[scheme, tie] = score(weights @ age + spread * normal_quantiles(), ties.age[tie])
    return scores


@dataclass(frozen=True)
class Validation:
    """The scores of one or more models, and last those of interpolation."""

    ties: ScoredTies
    block: int
    scores: dict[str, Array]

    @classmethod
    def of(cls, ties: ScoredTies, block: int, models: dict[str, Array]) -> "Validation":
        return cls(ties, block, {**models, INTERPOLATION: score_interpolation(ties, block)})

    def get(self, name: str, model: str = OWN, scheme: str = "one") -> Array:
        """One of `SCORES`, for each tie."""
        return self.scores[model][SCHEMES.index(scheme), :, SCORES.index(name)]

    def variables(self) -> dict[str, Any]:
        """The variables of an xarray dataset."""
        scores = np.array(list(self.scores.values()))
        found: dict[str, Any] = {
            name: (("model", "scheme", "tie"), scores[..., i], {"long_name": text, "units": units})
            for i, (name, (text, units)) in enumerate(_MEANINGS.items())
        }
        for name, units in (("depth", "m"), ("age", "year"), ("sigma", "year")):
            found[f"tie_{name}"] = ("tie", getattr(self.ties, name), {"units": units})
        return found | {"model": list(self.scores), "scheme": list(SCHEMES)}
