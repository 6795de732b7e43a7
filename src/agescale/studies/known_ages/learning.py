"""The empirical method's constants, by maximum likelihood on cores of known age.

Each core is cut into cells, and y is the logarithm of the years in each. Linearised about a
background, the prior of `age_model.priors.ice.prior` makes y a mixture of Gaussians, with one
component f for each of its `FLOWS`:

    y ~ N(X b + m_f,  K₀ + (h σ₀)² + h^(2γ) Σ σₖ² Kₖ + h^(2γ′) s_f² σ′² K′)

y    (cells,)         less the background's value
X    (cells,)         a regressor for each of the constants b
m    (flows, cells)   what stagnant ice adds
K    (cells, cells)   the covariances, for σ = 1, of the errors of accumulation (k) and thinning (′)
K₀   (cells, cells)   that of the column and the least error of the level, which are not learnt
h                     the core's `thickness_ratio`

One generalised eigendecomposition gives the density of every component. Each core's likelihood is
raised to the power of its `weight`. The constants for missing isotopes are learnt last, from the
same cores with their isotopes withheld.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.priors.ice.column import IceColumn, Profile
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.first_chronology import FIRST_SLOPE
from agescale.age_model.priors.ice.isotopes import by_layer
from agescale.age_model.priors.ice.prior import FLOWS, IceSetting
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.priors.ice.site import PER_D18O, nodes
from agescale.age_model.priors.ice.surface import Surface
from agescale.inference.least_squares.covariance import CovarianceFactor
from agescale.studies.known_ages.cores import CORES, GROUPS, KnownCore
from agescale.studies.known_ages.stored import Learnt
from agescale.studies.known_ages.tables import load_table

MIN_CELL_YEARS = 2.5  # a short core gets fewer cells
_SHALLOW_TOP = 0.05  # of the core; a longer stretch above the known ages is a cell too
_GLACIAL = ("glacial_shift", "glacial_sd")
_GLACIAL_PER_MIL = 3.0  # a smoothed record whose range is wider reaches the ice age
_LINEARISED_AT = {"level": 0.0, "level_slope": 0.0, "slope": FIRST_SLOPE, "glacial_shift": 0.0}
# Each flow stands for a range of s, which the learning integrates over. With the flows' own values
# alone, the likelihood has a maximum for each way of matching the cores to them.
_OFFSETS, _OFFSET_WEIGHTS = np.linspace(-0.8, 0.8, 5), np.array([1, 4, 6, 4, 1]) / 16
ROUGHNESS = np.add.outer([flow.roughness for flow in FLOWS], _OFFSETS).ravel()
LOG_WEIGHTS = np.log(np.outer([flow.weight for flow in FLOWS], _OFFSET_WEIGHTS)).ravel()
_START = {"level": -1.0, "level_sd": 0.05, "scale_sd": 0.7, "thinning_exponent": 0.5}


@dataclass(frozen=True)
class CoreCells:
    """One core in the symbols of the module."""

    y: Array
    regressors: dict[str, Array]
    stagnation: Array
    fixed: Array
    accumulation: dict[str, Array]
    thinning: Array
    log_thickness_ratio: float
    weight: float


def known_setting(core: KnownCore, ages: Profile, record: Profile | None) -> IceSetting:
    """The prior's setting on the default layers, with the known ages as the first chronology."""
    depth = nodes(EmpiricalSite(ice_thickness=core.ice_thickness), core.bottom)
    if record is not None:
        record = Profile(record.depth, record.value / PER_D18O[core.proxy])
    isotopes = by_layer(depth, record)
    known = depth[depth >= core.top]
    age = np.interp(depth, [0, *known], [core.surface_age, *ages.at(known)])
    surface = Surface.measured(isotopes.recent) or Surface.typical(core.ice_thickness)
    column = IceColumn(depth, core.ice_thickness, surface, accumulation=0.2)
    upper = np.searchsorted(depth, max(core.top, core.bottom / 10))
    for _ in range(2):  # the firn and the accumulation depend on each other
        accumulation = column.unthinned[:upper].sum() / (age[upper] - age[0])
        column = replace(column, accumulation=accumulation)
    return IceSetting(column, isotopes, age)


def in_cells(core: KnownCore, setting: IceSetting) -> CoreCells:
    """The likelihood's ingredients for a core whose true ages are `setting.age`."""
    count = int(min(core.cells, (setting.age[-1] - setting.age[0]) / MIN_CELL_YEARS))
    edges = np.linspace(core.top, core.bottom, count + 1)
    if core.top > _SHALLOW_TOP * core.bottom:
        edges = np.append(0, edges)
    cell = np.searchsorted(edges, middles(setting.column.depth)) - 1
    belongs = cell == np.arange(len(edges) - 1)[:, None]  # (cells, layers)
    log_years = sum(_LINEARISED_AT[name] * x for name, x in setting.regressors.items())
    years = belongs * setting.column.unthinned * np.exp(log_years)
    shares = years / years.sum(axis=1, keepdims=True)

    def covariance(factor: CovarianceFactor) -> Array:
        root = factor.transposed_times(np.ascontiguousarray(shares.T))
        return root.T @ root

    return CoreCells(
        np.log(belongs @ np.diff(setting.age) / years.sum(axis=1)),
        {name: shares @ x for name, x in setting.regressors.items()},
        np.repeat([shares @ setting.stagnation(flow) for flow in FLOWS], len(_OFFSETS), axis=0),
        setting.least_level_sd**2 + covariance(setting.column_error),
        {name: covariance(error.factor(1)) for name, error in setting.accumulation_errors.items()},
        covariance(setting.thinning_error.factor(1)),
        float(np.log(setting.column.thickness_ratio)),
        core.weight,
    )


def log_likelihood(cells: CoreCells, values: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """The log density of y, but for its factor (2π)^(−cells/2), and its derivative by `values`."""
    log_h = cells.log_thickness_ratio
    residual = cells.y - sum(
        (values[name] - _LINEARISED_AT[name]) * x for name, x in cells.regressors.items()
    )
    size = np.exp(2 * values["accumulation_exponent"] * log_h)
    parts = {name: size * values[f"{name}_sd"] ** 2 * k for name, k in cells.accumulation.items()}
    level = (values["level_sd"] * np.exp(log_h)) ** 2
    unscaled = cells.fixed + level + sum(parts.values())
    # With these vectors V, the inverse of unscaled + c K′ is V diag(1 / (1 + c λ)) Vᵀ.
    eigenvalues, vectors = eigh(cells.thinning, unscaled)
    log_scales = values["thinning_exponent"] * log_h + values["scale_sd"] * ROUGHNESS
    c = values["thinning_sd"] ** 2 * np.exp(2 * log_scales)
    variances = 1 + c[:, None] * np.maximum(eigenvalues, 0)  # (flows, cells)
    rotated = (residual - cells.stagnation) @ vectors
    log_terms = LOG_WEIGHTS - (rotated**2 / variances + np.log(variances)).sum(axis=1) / 2
    total = np.logaddexp.reduce(log_terms)
    weights = np.exp(log_terms - total)

    solved = (rotated / variances) @ vectors.T  # K⁻¹ residual, for each flow
    gradient = {name: weights @ solved @ x for name, x in cells.regressors.items()}
    # The derivative by ln σ is the sum over (K⁻¹ r rᵀ K⁻¹ − K⁻¹) times that term's covariance.
    excess = (solved.T * weights) @ solved - (vectors * (weights @ (1 / variances))) @ vectors.T
    by_log_sd = {name: np.vdot(excess, part) for name, part in parts.items()}
    gradient["accumulation_exponent"] = log_h * sum(by_log_sd.values())
    by_log_s = weights * ((1 - 1 / variances) * (rotated**2 / variances - 1)).sum(axis=1)
    by_log_sd |= {"level": level * excess.sum(), "thinning": by_log_s.sum()}
    gradient |= {f"{name}_sd": slope / values[f"{name}_sd"] for name, slope in by_log_sd.items()}
    gradient |= {"thinning_exponent": log_h * by_log_s.sum(), "scale_sd": by_log_s @ ROUGHNESS}
    return float(total - np.linalg.slogdet(unscaled)[1] / 2), gradient


def maximise(
    cores: Sequence[CoreCells], start: Mapping[str, float], free: Sequence[str]
) -> dict[str, float]:
    """`start`, with the constants named in `free` at their most likely values."""
    # About the precision to which the cores give each constant.
    rough = ("exponent", "scale_sd", "level", "glacial_shift", "glacial_sd")
    units = np.array([0.1 if name.endswith(rough) else 0.01 for name in free])
    weights = np.array([core.weight for core in cores])

    def cost(point: Array) -> tuple[float, Array]:
        values = {**start, **dict(zip(free, units * point, strict=True))}
        found = [log_likelihood(core, values) for core in cores]
        gradient = [[slopes.get(name, 0.0) for name in free] for _, slopes in found]
        return -weights @ [value for value, _ in found], -units * (weights @ gradient)

    bounds = [(0.1, None) if name.endswith("_sd") else (None, None) for name in free]
    first = np.array([start[name] for name in free]) / units
    options = {"ftol": 1e-12, "gtol": 1e-3}
    best = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return {**start, **dict(zip(free, (units * best.x).tolist(), strict=True))}


def learn(cores: Mapping[KnownCore, tuple[CoreCells, CoreCells]]) -> Constants:
    """The constants, to three digits, from each core's cells with and without its isotopes."""
    values = dict.fromkeys(Constants.model_fields, 0.15) | _START
    guided, blind = zip(*cores.values(), strict=True)
    values = maximise(guided, values, [name for name in values if name not in _GLACIAL])
    values = maximise(blind, values, _GLACIAL)
    # Only n groups reach the ice age and so show their slope. Its most likely variance is too small
    # by (n − 1)/n, and a new site's slope differs from their mean by 1 + 1/n times the variance.
    ranges = {core: np.ptp(cells.regressors["slope"]) for core, (cells, _) in cores.items()}
    n = len({core.group for core, per_mil in ranges.items() if per_mil > _GLACIAL_PER_MIL})
    values["slope_sd"] *= np.sqrt((n + 1) / (n - 1))
    return Constants(**{name: float(f"{value:.3g}") for name, value in values.items()})


def read_cells(folder: Path, core: KnownCore) -> tuple[CoreCells, CoreCells]:
    """With and without the isotopes, from the core's tables in `folder`."""
    ages, record = load_table(folder, "ages"), load_table(folder, "isotopes")
    guided, blind = (in_cells(core, known_setting(core, ages, each)) for each in (record, None))
    return guided, blind


def write_constants(ages: list[Path], out: Path) -> None:
    """The workflow's job: learn from all cores, and without each group. `ages` follows `CORES`."""
    pairs = zip(CORES.values(), ages, strict=True)
    cells = {core: read_cells(table.parent, core) for core, table in pairs}
    without = {
        group: learn({core: pair for core, pair in cells.items() if core.group != group})
        for group in GROUPS
    }
    Learnt(constants=learn(cells), without=without).save(out)
