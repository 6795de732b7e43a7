"""Any density as a mixture of normals, by expectation-maximisation (Dempster et al., 1977).

Arrays are (rows, components), in whitened units.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp, softmax

from agescale.inference.least_squares.arrays import Array
from agescale.inference.least_squares.laws import Components, log_normal

_FITTED, _ITERATIONS = 8, 25  # components of a density, and steps of their fit
_GRID = np.linspace(-7, 7, 561)
_FOCUS = 4.0  # the variance of the normal that weights the fit
# One more component covers the tails: its share, and its variance over the whole mixture's.
_WIDE_SHARE, _WIDE_VARIANCE = 0.02, 1.3**2
_WIDE_LOOSENESS = 3.0  # a little less than the nearest outlier's


def fitted_mixture(log_density: Callable[[Array], Array], pull: Array) -> Components:
    """The components for some rows, whose `pull` is (rows, 1).

    The fit must hold where the posterior lies, which may be in a tail. So it is made to the density
    times a broad normal that draws it there, and each component is then divided by that normal.
    """
    centre, grid = (1 + _FOCUS) * pull, pull + _GRID
    log_mass = log_density(grid) + log_normal(grid - centre, _FOCUS)
    log_mass = np.maximum(log_mass, -1e10)  # for a row that is drawn beyond its density's end
    shares, means, variances = _expectation_maximisation(softmax(log_mass, axis=1))
    mean = np.sum(shares * means, axis=1, keepdims=True)
    variance = np.sum(shares * (variances + (means - mean) ** 2), axis=1, keepdims=True)
    shares = np.hstack([np.full_like(mean, _WIDE_SHARE), (1 - _WIDE_SHARE) * shares])
    means = np.hstack([mean, means]) + pull
    variances = np.minimum(np.hstack([_WIDE_VARIANCE * variance, variances]), 0.6 * _FOCUS)

    own_variances = 1 / (1 / variances - 1 / _FOCUS)
    own_means = own_variances * (means / variances - centre / _FOCUS)
    total = logsumexp(log_mass, axis=1, keepdims=True) + np.log(_GRID[1] - _GRID[0])
    overlap = log_normal(own_means - centre, own_variances + _FOCUS)
    looseness = np.append(_WIDE_LOOSENESS, np.zeros(_FITTED))
    log_shares = np.log(shares) + total - overlap
    return Components.of(len(pull), log_shares, own_means, own_variances, looseness)


def _expectation_maximisation(mass: Array) -> tuple[Array, Array, Array]:
    """Shares, means and variances for `mass` on the grid. At the start the shares are equal."""
    mass = mass[:, None]
    part = np.minimum(_FITTED * (np.cumsum(mass, axis=2) - mass / 2), _FITTED - 1).astype(int)
    responsibility = np.where(part == np.arange(_FITTED)[:, None], 1.0, 0.01)
    for _ in range(_ITERATIONS):
        weights = responsibility * mass + 1e-300
        shares = weights.sum(axis=2)
        means = weights @ _GRID / shares
        variances = np.maximum(weights @ _GRID**2 / shares - means**2, (_GRID[1] - _GRID[0]) ** 2)
        terms = log_normal(_GRID - means[..., None], variances[..., None])
        responsibility = softmax(np.log(shares)[..., None] + terms, axis=1)
    return shares, means, variances
