"""Thinning in a pseudo-steady ice sheet, shared by the dating methods."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def thinning(
    depth: ArrayLike, ice_thickness: float, mu: ArrayLike, p: ArrayLike, s: ArrayLike
) -> NDArray[np.float64]:
    """Eqs. 7 and 9 of Nakano et al. (2016): Lliboutry's profile with exponent `p`.

    `mu` is basal melting over (accumulation − melting), `s` the sliding ratio. Arguments broadcast.
    """
    mu, p, s = np.asarray(mu), np.asarray(p), np.asarray(s)
    sunk = np.asarray(depth, dtype=float) / ice_thickness  # 1 − ζ
    omega = 1 - sunk - (1 - s) / (p + 1) * sunk * (1 - sunk ** (p + 1))
    return (omega + mu) / (1 + mu)
