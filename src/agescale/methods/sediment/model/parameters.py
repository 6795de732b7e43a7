"""The 17 parameters, and their priors as a map from standard normal variables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from agescale.methods.sediment.prior_settings import Distribution

Floats = NDArray[np.float64]


class SedimentParameter(NamedTuple):
    meaning: str
    units: str
    simulated: float  # the value in the paper's simulation study


PARAMETERS = {
    "beta_0": SedimentParameter("steady loss of ice", "1", 0.65),
    "beta_1": SedimentParameter("linear feedback", "1", 0.2),
    "beta_2": SedimentParameter("cubic feedback", "1", 0.5),
    "delta": SedimentParameter("effect of the switch", "1", 0.5),
    "alpha": SedimentParameter("speed of the switch", "1", 11.0),
    "gamma_P": SedimentParameter("weight of precession", "1", 0.2),
    "gamma_C": SedimentParameter("weight of coprecession", "1", 0.1),
    "gamma_E": SedimentParameter("weight of obliquity", "1", 0.3),
    "sigma_1": SedimentParameter("noise in ice volume", "1", 0.2),
    "sigma_2": SedimentParameter("noise in the switch", "1", 0.5),
    "sigma_y": SedimentParameter("error of a reading", "1e-3", 0.1),
    "psi": SedimentParameter("δ18O at zero ice volume", "1e-3", 4.2),
    "lambda": SedimentParameter("δ18O per ice volume", "1e-3", 0.8),
    "mu_s": SedimentParameter("sedimentation rate", "m yr-1", 4.5e-5),
    "sigma_s": SedimentParameter("sedimentation volatility", "m yr-0.5", 2e-3),
    "phi": SedimentParameter("porosity at the sea floor", "1", 0.8),
    "eta": SedimentParameter("loss of porosity", "m-1", 3.5e-4),
}
NAMES = list(PARAMETERS)
# Positions in a vector of parameters, for kernels.
BETA_0, BETA_1, BETA_2, DELTA, ALPHA, GAMMA_P, GAMMA_C, GAMMA_E, SIGMA_1, SIGMA_2 = range(10)
SIGMA_Y, PSI, LAMBDA, MU_S, SIGMA_S, PHI, ETA = range(10, 17)


def free_names(forced: bool, fixed_ages: bool = False) -> list[str]:
    """The parameters that are estimated. The others are zero, or play no part."""
    names = NAMES[:MU_S] if fixed_ages else NAMES
    return [name for name in names if forced or not name.startswith("gamma")]


def simulated_values(forced: bool) -> Floats:
    free = free_names(forced)
    return np.array([p.simulated if name in free else 0.0 for name, p in PARAMETERS.items()])


def from_normal(prior: Distribution, z: Floats) -> Floats:
    """The quantile of `prior` at which a standard normal variable is `z`."""
    mean, sd = prior.centre(), prior.sd or 0.0
    match prior.distribution:
        case "normal":
            return mean + sd * z
        case "exponential":
            return -mean * special.log_ndtr(-z)
        case "gamma":
            shape = (mean / sd) ** 2
            lower = special.gammaincinv(shape, special.ndtr(z))
            upper = special.gammainccinv(shape, special.ndtr(-z))  # keeps digits in the tail
            return np.where(z < 0, lower, upper) * mean / shape
        case "beta":
            size = mean * (1 - mean) / sd**2 - 1
            return special.betaincinv(mean * size, (1 - mean) * size, special.ndtr(z))
    low, high = prior.support()
    return low + (high - low) * special.ndtr(z)


def values_at(priors: Mapping[str, Distribution], free: Sequence[str], points: Floats) -> Floats:
    """Vectors of all 17 parameters, from one standard normal column for each of `free`."""
    values = np.zeros((len(points), len(NAMES)))
    for column, name in enumerate(free):
        values[:, NAMES.index(name)] = from_normal(priors[name], points[:, column])
    return values
