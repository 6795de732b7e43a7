"""The mode of the posterior, by Gauss-Newton iteration in the space of the observations.

Each step goes towards the mode of the linearised problem (Lemieux-Dudon et al., 2009),

    u ← Lᵀ Hᵀ S⁻¹ (H (x − m) − (r − μ)),

with a line search that follows the curve on which precise observations stay met (a second-order
correction). Gauss-Newton ignores the curvature of the residuals, and each new factor of S is
costly. So near the mode every step is followed by cheap ones of limited-memory BFGS (Nocedal and
Wright 2006, ch. 7), which starts from that factor and learns the rest from the gradients.

The symbols are those of `problem` and `linearisation`; u, x and r are single columns here.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np

from agescale.inference.least_squares.arrays import Array, Mapper
from agescale.inference.least_squares.linearisation import Linearisation
from agescale.inference.least_squares.problem import Problem

log = logging.getLogger(__name__)
TOLERANCE = 0.01  # the length of the next step, in posterior σ
# In a piecewise smooth model the mode can be a corner, where steps do not shrink. There the search
# ends when the cost falls, or could fall, by less than a step of 0.05σ gains.
CORNER_TOLERANCE, CORNER_GAIN = 0.25, 0.05**2 / 2
_BFGS_STEPS, _SMALL_GAIN = 25, 1e-6  # for each factor of S; a gain after which they end
_LEAST_GAIN = 1e-9  # in the cost, for which a step is taken


@dataclass(frozen=True)
class Mode:
    """Where the search ended: u, x and r as vectors, and the linearisation there."""

    noise: Array
    unknowns: Array
    residuals: Array
    linearisation: Linearisation
    cost: float
    background_cost: float
    """The cost at u = 0."""
    iterations: int
    last_step: float
    """The most that the next step would move any linear function of x, in its posterior σ."""
    converged: bool

    def after(self, iterations: int) -> "Mode":
        """This mode, with the iterations of earlier searches counted in."""
        return replace(self, iterations=self.iterations + iterations)

    @property
    def innovation(self) -> Array:
        """r at the prior mean, in the linearised problem."""
        linear = self.linearisation
        return self.residuals - linear.times(self.unknowns[:, None] - linear.problem.mean)[:, 0]

    @property
    def log_evidence(self) -> float:
        """Laplace's approximation of the marginal likelihood, but for the errors' own constant."""
        return -self.cost - self.linearisation.log_determinant / 2


@dataclass(frozen=True)
class _Point:
    noise: Array
    unknowns: Array
    errors: Array  # r − μ
    cost: float

    @classmethod
    def at(cls, problem: Problem, noise: Array, means: Array, variances: Array) -> "_Point":
        unknowns = problem.from_noise(noise)
        errors = problem.residuals(unknowns) - means[:, None]
        with np.errstate(over="ignore"):
            cost = float(np.sum(noise**2) + np.sum(errors**2 / variances[:, None])) / 2
        return cls(noise, unknowns, errors, cost if np.isfinite(cost) else np.inf)


def find_mode(
    problem: Problem,
    *,
    start: Array | None = None,
    means: Array | None = None,
    variances: Array | None = None,
    iterations: int = 200,
    mapper: Mapper = map,
) -> Mode:
    """The minimum of the cost that is reached from `start`.

    start: u as a vector; by default 0, the background.
    means, variances: μ and v; by default 0 and 1.
    mapper: shares the parts among threads.
    """
    means = np.zeros(problem.count) if means is None else means
    variances = np.ones(problem.count) if variances is None else variances
    point = background = _Point.at(problem, np.zeros((problem.prior.size, 1)), means, variances)
    if start is not None:
        point = _Point.at(problem, start[:, None], means, variances)
    done, gain = 0, np.inf
    while True:
        linear = Linearisation(problem, point.unknowns[:, 0], variances, mapper, means)
        explained = linear.times(point.unknowns - problem.mean)
        step = linear.noise_for(explained - point.errors) - point.noise
        change = linear.times(problem.prior.times(step))
        length = float(np.sqrt(np.sum(step**2) + np.sum(change**2 / variances[:, None])))
        log.debug("iteration %d: cost %.4f, next step %.3g σ", done, point.cost, length)
        cornered = problem.has_corners and length < CORNER_TOLERANCE
        converged = length < TOLERANCE or (cornered and min(gain, length**2 / 2) < CORNER_GAIN)
        if converged or done == iterations:
            break
        better = _line_search(linear, point, step, change, length)
        if better is None:
            converged = cornered
            break
        if length < 2:
            better = _quasi_newton(linear, better)
        point, done, gain = better, done + 1, point.cost - better.cost
        del linear  # two linearisations at once would double the memory
    vectors = point.noise[:, 0], point.unknowns[:, 0], point.errors[:, 0] + means
    return Mode(*vectors, linear, point.cost, background.cost, done, length, converged)


def _line_search(
    linear: Linearisation, start: _Point, step: Array, change: Array, length: float
) -> _Point | None:
    """The best point along the curved `step`, which changes r by `change`; None if no gain."""
    problem, best = linear.problem, start

    def at(noise: Array) -> _Point:
        return _Point.at(problem, noise, linear.means, linear.variances)

    for share in 0.5 ** np.arange(16 if length > 1 else 8):
        trial = at(start.noise + share * step)
        expected = start.errors + share * change
        straight = trial.noise
        for _ in range(3 if length > 1 else 1):
            if not np.isfinite(trial.cost):
                break
            # What the linearisation missed at the trial point is made up with the same factor.
            missed = trial.errors - expected
            missed -= linear.times(problem.prior.times(trial.noise - straight))
            bent = at(straight - linear.noise_for(missed))
            if bent.cost >= trial.cost:
                break
            trial = bent
        if trial.cost < best.cost:
            best = trial
            predicted_gain = share * (1 - share / 2) * length**2
            if start.cost - trial.cost > 0.6 * predicted_gain:
                break
        elif best is not start:
            break
    return best if start.cost - best.cost > _LEAST_GAIN else None


def _quasi_newton(linear: Linearisation, point: _Point) -> _Point:
    """Steps with fresh gradients and the old factor of S, until they gain little."""
    problem, variances = linear.problem, linear.variances[:, None]
    steps, enough = (6, CORNER_GAIN / 4) if problem.has_corners else (_BFGS_STEPS, _SMALL_GAIN)
    history: list[tuple[Array, Array]] = []  # each step, with the change of the gradient
    before = None
    for _ in range(steps):
        jacobians = problem.jacobians(point.unknowns[:, 0])
        pull = linear.transposed_times(point.errors / variances, jacobians)
        gradient = point.noise + problem.prior.transposed_times(pull)
        if before is not None and not problem.has_corners:  # a corner's curvature means nothing
            taken, turn = point.noise - before[0], gradient - before[1]
            history += [(taken, turn)] if np.vdot(taken, turn) > 0 else []
        before = point.noise, gradient
        step = -_inverse_hessian_times(linear, history, gradient)
        length = np.sqrt(max(-float(np.vdot(step, gradient)), 0))
        change = linear.times(problem.prior.times(step), jacobians)
        better = _line_search(linear, point, step, change, length) or point
        point, gain = better, point.cost - better.cost
        if gain < enough:
            break
    return point


def _inverse_hessian_times(
    linear: Linearisation, history: list[tuple[Array, Array]], vector: Array
) -> Array:
    """The two-loop recursion of BFGS, around the inverse of the Gauss-Newton matrix."""
    shares = []
    for step, turn in reversed(history):
        shares.append(np.vdot(step, vector) / np.vdot(step, turn))
        vector = vector - shares[-1] * turn
    vector = vector - linear.noise_for(linear.times(linear.problem.prior.times(vector)))
    for (step, turn), share in zip(history, reversed(shares), strict=True):
        vector = vector + (share - np.vdot(turn, vector) / np.vdot(step, turn)) * step
    return vector
