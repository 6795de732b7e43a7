"""A core and a variant of the model, flattened into what the kernels read."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agescale.errors import InputError
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.parameters import PARAMETERS, row
from agescale.methods.particle.model.variants import ModelVariant

# Rows of θ.
A0, SLOPE, INTERCEPT, MU, P, S = map(row, ("A0", "a", "b", "mu", "p", "s"))
SIGMA_NU, SIGMA_ETA, SIGMA_W = map(row, ("sigma_nu", "sigma_eta", "sigma_w"))
A_MEAN, TAU, RESIDUAL_LENGTH = map(row, ("A_mean", "tau", "residual_length"))
SIGMA_THINNING, THINNING_LENGTH = map(row, ("sigma_thinning", "thinning_length"))
COEFFICIENTS = len(PARAMETERS)  # the first covariate's
# Components of the state that every variant has; `KernelLayout` numbers the others.
AGE, LOG_A = 0, 1
# Rows of a recorded path: AGE, LOG_A and these.
ERROR, YEARS = 2, 3
MAX_OPEN_INTERVALS = 12


class KernelLayout(NamedTuple):
    surface_age: float
    tempering: float
    monotone: bool
    per_metre: bool
    reverting: bool
    student: bool
    size: int  # components of the state
    residual: int  # the component that holds the last isotope residual, or 0 if there is none
    thinning_error: int  # that of the thinning error β, followed by its drive γ; or 0
    # By layer:
    thickness: Array
    ice: Array  # thickness times relative density
    relative_depth: Array  # depth of the middle over the ice thickness
    log_relative_depth: Array
    # By node:
    isotope: Array
    gap: Array  # metres since the last reading
    covariate: Array  # (node, covariate)
    anchor: NDArray[np.bool_]  # the age is needed here: a date, an interval's top, the bottom
    top_component: NDArray[np.int64]  # the component that remembers the age here, or 0
    first_date: NDArray[np.int64]  # node k has the dates from first_date[k] to first_date[k + 1]
    # By date, which is a tie in use or an interval:
    date: Array
    date_sigma: Array
    date_origin: NDArray[np.int64]  # the component from whose age the date counts, or 0 for a tie


def as_rows(theta: Mapping[str, ArrayLike], covariates: int) -> Array:
    """Parameters by name as a (row, draw) array for the kernels; 1 where a variant has none."""
    order = [*PARAMETERS, *(f"c{i + 1}" for i in range(covariates))]
    rows = np.ones((len(order), max(map(np.size, theta.values()))))
    for values, name in zip(rows, order, strict=True):
        if name in theta:
            values[:] = theta[name]
    return rows


def _remember_tops(core: BinnedCore, first: int) -> NDArray[np.int64]:
    """Give each interval's top a component of the state, reusing those that have come free."""
    top_component = np.zeros(len(core.depth), np.int64)
    tops, bottoms = core.node(core.interval_top), core.node(core.interval_bottom)
    busy_until = np.zeros(MAX_OPEN_INTERVALS, int)
    for top in np.unique(tops):
        free = np.flatnonzero(busy_until <= top)
        if not len(free):
            cause = f"More than {MAX_OPEN_INTERVALS} intervals overlap at {core.depth[top]:g} m."
            raise InputError(cause, "Give them end to end, or from a common top.")
        top_component[top], busy_until[free[0]] = first + free[0], bottoms[tops == top].max()
    return top_component


def lay_out(core: BinnedCore, model: ModelVariant) -> KernelLayout:
    size = 2
    residual = size if model.isotope_residual == "autocorrelated" else 0
    size += 1 if residual else 0
    error = size if model.age_noise == "thinning" else 0
    size += 2 if error else 0
    top_component = _remember_tops(core, size)

    used = core.tie_used
    node = core.node(np.append(core.tie_depth[used], core.interval_bottom))
    origin = np.append(np.zeros(used.sum(), np.int64), top_component[core.node(core.interval_top)])
    order = np.argsort(node, kind="stable")
    anchor = top_component > 0
    anchor[node] = anchor[-1] = True

    observed = np.isfinite(core.isotope)
    gap = np.zeros(len(core.depth))
    gap[observed] = np.diff(core.depth[observed], prepend=-math.inf)
    covariates = len(core.coefficient_names(model))
    covariate = core.covariate.T if covariates else np.empty((len(core.depth), 0))
    relative_depth = (core.depth[1:] + core.depth[:-1]) / (2 * core.ice_thickness)
    return KernelLayout(
        surface_age=float(core.surface_age),
        tempering=float(core.tempering(model)),
        monotone=model.age_noise == "monotone",
        per_metre=model.noise_per == "metre",
        reverting=model.accumulation == "mean_reverting",
        student=model.tie_errors == "student",
        size=max(size, int(top_component.max()) + 1),
        residual=residual,
        thinning_error=error,
        thickness=np.diff(core.depth),
        ice=np.diff(core.depth) * core.density,
        relative_depth=relative_depth,
        log_relative_depth=np.log(relative_depth),
        isotope=np.array(core.isotope, dtype=float),
        gap=gap,
        covariate=np.array(covariate, dtype=float, order="C"),
        anchor=anchor,
        top_component=top_component,
        first_date=np.searchsorted(node[order], np.arange(len(core.depth) + 1)),
        date=np.append(core.tie_age[used], core.interval_duration)[order].astype(float),
        date_sigma=np.append(core.tie_sigma[used], core.interval_sigma)[order].astype(float),
        date_origin=origin[order],
    )
