"""The log prior and the log likelihood of a state (see `model`), compiled.

Given the shifts and the roughness, x is Gaussian. With ρ the correlation of `fast`, and w and e the
steps of `slow` and `fast`, of variances q and r,

    x[k] − ρ x[k−1] = (1 − ρ) slow[k−1] + w + e

so a scalar Kalman filter sums over `slow`, and gives the density of x from its innovations.
"""

import math

import numpy as np

from agescale.age_model.chain.arrays import (
    BUCKET,
    MAX_UNSTATED,
    NONE,
    ChainModel,
    ChainState,
    Curves,
)
from agescale.age_model.priors.dates.constants import BLUNDER_SHARE, LEVEL_SD
from agescale.inference.least_squares.laws import LOG_SHARES, WIDTHS
from agescale.simd.jit import inline

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_SHARES = np.exp(LOG_SHARES) * (1 - BLUNDER_SHARE)
# `_outlier_density` up to z = 8, against z², which is faster than the sum and within 1e-5 of it.
_TAIL_STEPS = 4
_TAIL = (
    np.exp(-np.arange(257)[:, None] / _TAIL_STEPS / WIDTHS[1:] ** 2 / 2) @ (_SHARES / WIDTHS)[1:]
)
_OFF_CURVE = -1e4  # for −∞, so that a chain that starts beyond a curve can find its way back


@inline
def log_normal(value: float, mean: float, sigma: float) -> float:
    return -(((value - mean) / sigma) ** 2) / 2 - math.log(sigma) - _LOG_ROOT_2PI


@inline
def update_filter(model: ChainModel, state: ChainState) -> None:
    """Set the filter's gains and `log_constant`, after a change of the shifts or the roughness."""
    constants = model.constants
    roughness = math.exp(state.log_roughness[0])
    fast, drift = (roughness * constants.fast_sd) ** 2, (roughness * constants.drift_sd) ** 2
    shift = (roughness * constants.shift_sd) ** 2
    total = log_normal(state.log_roughness[0], 0.0, constants.roughness_sd)
    variance, product = LEVEL_SD**2, 1.0
    for k in range(len(state.gain)):
        rho = model.correlation[k]
        q = drift * model.distance[k] + state.shifts[k] * shift
        precision = 1 / ((1 - rho) ** 2 * variance + q + fast * (1 - rho * rho))
        covariance = (1 - rho) * variance + q
        state.precision[k], state.gain[k] = precision, covariance * precision
        variance += q - covariance * covariance * precision
        product *= precision
        if k % 16 == 15:  # few logarithms, and no overflow
            total, product = total + math.log(product) / 2, 1.0
        if not model.sections.is_break[k]:
            expected = constants.shift_rate * model.distance[k]
            total += math.log(-math.expm1(-expected)) if state.shifts[k] else -expected
    state.log_constant[0] = total + math.log(product) / 2


@inline
def log_duration_prior(model: ChainModel, slot: int, years: float) -> float:
    """The density of ln(years) of a hiatus."""
    median, sd = model.slots.median[slot], model.slots.sd[slot]
    if math.isnan(median):
        median, sd = model.scales.span * model.constants.hiatus_median, model.constants.hiatus_sd
    return log_normal(math.log(years / median), 0.0, sd) if sd > 0 else 0.0


@inline
def bias_sd(model: ChainModel, log_scatter: float) -> float:
    """Over the stated σ. It follows the rise in σ that the scatter makes, √(1 + τ²) − 1."""
    squared = math.exp(2 * log_scatter)
    return model.bias_per_rise * squared / (1 + math.sqrt(1 + squared))


@inline
def log_prior(model: ChainModel, state: ChainState) -> float:
    """Up to a constant that does not depend on `model.constants`."""
    constants, slots = model.constants, model.slots
    slow, above, squares = math.log(model.scales.pace), 0.0, 0.0
    for k in range(len(state.gain)):
        rho, gain = model.correlation[k], state.gain[k]
        step = state.log_pace[k] - rho * above
        squares += state.precision[k] * (step - (1 - rho) * slow) ** 2
        slow, above = slow * (1 - gain * (1 - rho)) + gain * step, state.log_pace[k]
    if model.top_sigma > 0:
        squares += ((state.grown[0] - model.top_age) / model.top_sigma) ** 2
    total = state.log_constant[0] - squares / 2
    odds = constants.hiatus_rate / MAX_UNSTATED
    for slot in range(len(slots.top)):
        if state.hiatus_years[slot] > 0:
            total += log_duration_prior(model, slot, state.hiatus_years[slot])
            total += math.log(odds) if slot >= slots.stated else 0.0
    total -= (len(slots.top) - slots.stated) * math.log1p(odds)
    files = len(model.has_scatter)
    for file in range(files):
        total -= state.errors[file] ** 2 / 2
        if model.has_scatter[file]:
            log_scatter, median = state.log_scatter[file], constants.calendar_scatter
            if model.is_radiocarbon[file]:
                median = constants.radiocarbon_scatter
            total += log_normal(log_scatter, math.log(median), constants.scatter_sd)
            total += log_normal(state.errors[files + file], 0.0, bias_sd(model, log_scatter))
    return total


@inline
def section_of(model: ChainModel, position: float) -> int:
    knots = model.sections.knots
    return min(max(last_at_most(knots, position), 0), len(knots) - 2)


@inline
def last_at_most(ordered: np.ndarray, value: float) -> int:
    low, high = -1, len(ordered)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ordered[middle] <= value else (low, middle)
    return low


@inline
def position_of(model: ChainModel, depth: float) -> float:
    nodes, positions = model.nodes, model.positions
    layer = min(max(last_at_most(nodes, depth), 0), len(nodes) - 2)
    share = min(max((depth - nodes[layer]) / (nodes[layer + 1] - nodes[layer]), 0.0), 1.0)
    return positions[layer] + share * (positions[layer + 1] - positions[layer])


@inline
def place_of(model: ChainModel, position: float) -> float:
    """The section, plus the share of it that lies above `position`."""
    knots, k = model.sections.knots, section_of(model, position)
    return k + (position - knots[k]) / (knots[k + 1] - knots[k])


@inline
def age_at(state: ChainState, position: float, place: float) -> float:
    section = np.uint64(min(int(place), len(state.years) - 1))
    age = state.grown[section] + (place - section) * state.years[section]
    for slot in range(len(state.hiatus_years)):
        if state.hiatus_position[slot] < position:
            age += state.hiatus_years[slot]
    return age


@inline
def predict(model: ChainModel, state: ChainState, row: int) -> float:
    """The age of a date, or the duration of an interval."""
    age = age_at(state, state.sample_position[row], state.sample_place[row])
    if model.rows.is_interval[row]:
        top = position_of(model, model.rows.top[row])
        age -= age_at(state, top, place_of(model, top))
    return age


@inline
def _on_curve(curves: Curves, curve: int, age: float) -> tuple[float, float, float]:
    """The curve's mean and σ, which hold beyond its ends, and the years beyond them."""
    first, last = curves.first[curve], curves.first[curve + 1] - 1
    inside = min(max(age, curves.age[first]), curves.age[last])
    bucket = curves.first_bucket[curve] + int((inside - curves.age[first]) / BUCKET)
    at = min(curves.buckets[bucket], last - 1)
    while curves.age[at + 1] < inside:
        at += 1
    share = (inside - curves.age[at]) / (curves.age[at + 1] - curves.age[at])
    mean = curves.mean[at] + share * (curves.mean[at + 1] - curves.mean[at])
    return mean, curves.sigma[at] + share * (curves.sigma[at + 1] - curves.sigma[at]), age - inside


@inline
def _log_probit(z: float) -> float:
    if z > -30:
        return math.log(math.erfc(-z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(-z) - _LOG_ROOT_2PI


@inline
def shared_error(model: ChainModel, state: ChainState, row: int) -> float:
    """What its file's shared error and bias add to a row's value."""
    rows, file = model.rows, model.rows.file[row]
    bias = state.errors[len(model.has_scatter) + file]
    return rows.shared_sigma[row] * state.errors[file] + rows.bias_sigma[row] * bias


@inline
def _outlier_density(z: float) -> float:
    """The sum of share × density over the wide components, times √2π."""
    at = z * z * _TAIL_STEPS
    if at < len(_TAIL) - 1:
        index = int(at)
        return _TAIL[index] + (at - index) * (_TAIL[index + 1] - _TAIL[index])
    total = 0.0
    for part in range(1, len(_SHARES)):
        total += _SHARES[part] / WIDTHS[part] * math.exp(-((z / WIDTHS[part]) ** 2) / 2)
    return total


@inline
def _log_limit(z: float, is_robust: bool) -> tuple[float, float]:
    """`row_law` for an age that lies `z` σ on the allowed side of a limit."""
    if not is_robust:
        return _log_probit(z), 0.0
    inlier, outlier = _SHARES[0] * math.erfc(-z / math.sqrt(2)) / 2, BLUNDER_SHARE / 2
    for part in range(1, len(_SHARES)):
        outlier += _SHARES[part] * math.erfc(-z / WIDTHS[part] / math.sqrt(2)) / 2
    return math.log(inlier + outlier), outlier / (inlier + outlier)


@inline
def row_law(
    model: ChainModel, state: ChainState, row: int, predicted: float, factor: float
) -> tuple[float, float]:
    """A row's log likelihood, up to a constant, and the probability that it is an outlier.

    `factor` multiplies its stated σ, for the extra scatter.
    """
    rows, error = model.rows, shared_error(model, state, row)
    is_robust, sigma = rows.is_robust[row], rows.sigma[row]
    factor = factor if is_robust else 1.0
    z = (predicted + error - rows.value[row]) / (factor * sigma)
    if rows.limit[row]:
        return _log_limit(rows.limit[row] * z, is_robust)
    exponent, own_sigma = -z * z / 2, factor * sigma
    if rows.curve[row] != NONE:
        mean, curve_sigma, beyond = _on_curve(model.curves, rows.curve[row], predicted)
        own_sigma = math.sqrt((factor * rows.measured_sigma[row]) ** 2 + curve_sigma**2)
        exponent = -(((mean + error - rows.measured[row]) / own_sigma) ** 2) / 2
        exponent += (_OFF_CURVE - abs(beyond) if beyond else 0.0) - rows.log_integral[row]
    if not is_robust:
        return exponent - (math.log(own_sigma) if rows.curve[row] != NONE else 0.0), 0.0
    inlier = _SHARES[0] * math.exp(exponent) / own_sigma
    # A blunder has Cauchy's density, here times √2π as the others are.
    wide, miss = model.blunder_sigma[row], predicted - rows.value[row]
    blunder = BLUNDER_SHARE * math.sqrt(2 / math.pi) * wide / (wide * wide + miss * miss)
    outlier = _outlier_density(z) / (factor * sigma) + blunder
    return math.log(inlier + outlier), outlier / (inlier + outlier)


@inline
def scatter_factor(model: ChainModel, state: ChainState, file: int) -> float:
    return math.sqrt(1 + math.exp(2 * state.log_scatter[file])) if model.has_scatter[file] else 1.0


@inline
def update_rows(model: ChainModel, state: ChainState, first: int, last: int, always: bool) -> float:
    """Update the likelihood of some rows, and return the change of its logarithm.

    Unless `always`, a row whose prediction has changed only by rounding is skipped.
    """
    change, file, factor = 0.0, NONE, 1.0
    for row in range(np.uint64(first), np.uint64(last)):  # unsigned, which indexes faster
        predicted = predict(model, state, row)
        if always or abs(predicted - state.predicted[row]) > 1e-7 * model.rows.sigma[row]:
            if model.rows.file[row] != file:
                file = model.rows.file[row]
                factor = scatter_factor(model, state, file)
            log_likelihood, _ = row_law(model, state, row, predicted, factor)
            change += log_likelihood - state.log_likelihood[row]
            state.predicted[row], state.log_likelihood[row] = predicted, log_likelihood
    return change
