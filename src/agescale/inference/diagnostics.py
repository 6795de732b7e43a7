"""Convergence of chains, by ArviZ's rank-normalised R-hat and effective sample sizes."""

from collections.abc import Mapping

import numpy as np
from arviz_stats.base import array_stats

from agescale.inference.weights import Array

# The limits of Vehtari et al. (2021).
MOST_R_HAT = 1.01
LEAST_EFFECTIVE = 400


def diagnose(draws: Array) -> dict[str, float]:
    """For (chain, draw) values. A chain that never moved gives ∞ and 0."""
    with np.errstate(all="ignore"):
        r_hat = array_stats.rhat(draws)
        bulk = array_stats.ess(draws, method="bulk")
        tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    if not np.isfinite(r_hat) or np.ptp(draws) == 0:
        return {"r_hat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0}
    return {"r_hat": float(r_hat), "ess_bulk": float(bulk), "ess_tail": float(tail)}


def worst(
    diagnoses: Mapping[str, Mapping[str, float]],
) -> tuple[tuple[float, str], tuple[float, str]]:
    """The highest R-hat and the lowest effective size, each with its parameter."""
    r_hat = max((each["r_hat"], name) for name, each in diagnoses.items())
    size = min((min(each["ess_bulk"], each["ess_tail"]), name) for name, each in diagnoses.items())
    return r_hat, size
