"""Importance weights, held as logarithms."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(log_weights: Array) -> float:
    """Kish's effective sample size; 0 if no weight is positive."""
    if not np.isfinite(log_weights.max()):
        return 0.0
    return float(1 / np.square(normalised(log_weights)).sum())


def log_mean(log_weights: Array) -> float:
    top = log_weights.max()
    return float(top + np.log(np.exp(log_weights - top).mean())) if np.isfinite(top) else float(top)


def flattened(log_weights: Array, size: float) -> tuple[Array, float]:
    """Weights raised to the largest power up to 1 that leaves `size` effective, and that power."""
    low, high = 0.0, 1.0
    if effective_size(log_weights) >= size:
        return normalised(log_weights), 1.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if effective_size(middle * log_weights) >= size else (low, middle)
        )
    return normalised(high * log_weights), high
