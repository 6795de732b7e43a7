"""SMC² (Chopin, Jacob and Papaspiliopoulos 2013): parameters, states and evidence together.

Each parameter particle carries a particle filter. The data enter one step at a time; when the
effective sample size falls below half, the particles are resampled and moved (see `moves`).
Closing moves on all of the data then renew the sample, and their candidates give a second estimate
of the evidence, with its error.

    points          (particle, dimension)  the parameters, where their prior is standard normal
    log_weights     (particle,)
    log_likelihood  (particle, step)       each filter's estimate, of the data up to each step
"""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from agescale.inference.progress import Progress
from agescale.inference.resampling import resample
from agescale.inference.smc2.moves import accept, propose
from agescale.inference.smc2.population import Array, FilteredModel, Guide, Population, Runner
from agescale.inference.smc2.proposal import FittingSample
from agescale.inference.weights import effective_size, log_mean, normalised

log = logging.getLogger(__name__)
_RENEWED = 0.5  # unless told how often, move until this share of the particles has moved
_MAX_MOVES = 4
_MAX_VARIANCE = 2.5  # the variance of the log likelihood above which filters get more particles
_MAX_CLOSING_VARIANCE = 1.0
_REDRAWS = 3  # candidates for each particle when the filters are replaced
_LOW_ACCEPTANCE = 0.15  # the acceptance below which most moves are local ones
_LEARN_EVERY, _LOOK_AHEAD = 24, 12  # in steps: how often the guide is learned, and how far ahead
HISTORY = ("step", "effective_size", "state_particles", "moves", "acceptance")


class Collapse(RuntimeError):
    """No parameter particle can explain the step given as the argument."""


class Saver(Protocol):
    def load(self) -> dict[str, Any] | None: ...

    def save_if_due(self, state: Callable[[], dict[str, Any]]) -> None: ...


@dataclass(frozen=True)
class Sizes:
    parameter_particles: int
    state_particles: int  # at the start; doubled when the filters are too noisy
    max_state_particles: int
    closing_moves: int
    moves: int | None = None  # after each resampling; None adapts
    max_closing_particles: int = 0  # state particles in the closing moves, if more


@dataclass
class Smc2Sample:
    """The sampler's whole state. At the end the population is equally weighted."""

    population: Population
    fitting: FittingSample
    folds: NDArray[np.int64]
    log_weights: Array
    guide: Guide
    state_particles: int
    stage: int = 0  # steps, and then closing moves, that are done
    next_check: int = 0  # the step from which the filters' noise is measured again
    sequential_log_evidence: float = 0.0
    history: Array = field(default_factory=lambda: np.empty((0, len(HISTORY))))

    @property
    def closing_log_weights(self) -> Array:
        """Importance weights of the closing proposals, whose mean is unbiased for the evidence."""
        return self.fitting.log_weights

    def arrays(self) -> dict[str, Any]:
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        for part in ("population", "fitting"):
            arrays |= {f"{part}.{name}": array for name, array in vars(arrays.pop(part)).items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "Smc2Sample":
        def part(prefix: str) -> dict[str, Any]:
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        own = {k: v if v.ndim else v.item() for k, v in arrays.items() if "." not in k}
        return cls(Population(**part("population.")), FittingSample(**part("fitting.")), **own)


def smc2(
    model: FilteredModel,
    sizes: Sizes,
    streams: Callable[[int], np.random.Generator],
    threads: int = 1,
    saver: Saver | None = None,
) -> Smc2Sample:
    """Sample `model`'s posterior. Raises `Collapse` if no particle can explain some step.

    `streams` gives the generator of each stage, so that neither `threads` nor resuming from
    `saver` changes the result.
    """
    with ThreadPoolExecutor(threads) as pool:
        runner = Runner(model, pool, model.blank_guide(), sizes.state_particles)
        saved = saver.load() if saver else None
        sample = Smc2Sample.from_arrays(saved) if saved else _from_prior(runner, sizes, streams(-1))
        runner.guide, runner.particles = sample.guide, sample.state_particles
        progress = None
        while sample.stage < model.steps + sizes.closing_moves:
            rng = streams(sample.stage)
            if sample.stage < model.steps:
                _take_step(runner, sample, sizes, rng)
            else:
                _close(runner, sample, sizes, rng)
            sample.guide, sample.state_particles = runner.guide, runner.particles
            sample.stage += 1
            done = _share_done(sample.stage, model.steps, sizes)
            progress = progress or Progress("SMC²", 1.0, done)  # once the filter is compiled
            progress(done)
            if saver:
                saver.save_if_due(sample.arrays)
    return sample


def _share_done(stage: int, steps: int, sizes: Sizes) -> float:
    """A rough share of the work. All the steps cost about five rounds of closing moves."""
    way = 5 * (sizes.moves or 3)
    done = way * min(stage / steps, 1) ** 1.5 + max(stage - steps, 0)
    return float(done / (way + sizes.closing_moves))


def _from_prior(runner: Runner, sizes: Sizes, rng: np.random.Generator) -> Smc2Sample:
    count, dimension = sizes.parameter_particles, runner.model.dimension
    points = rng.standard_normal((count, dimension))
    fitting = FittingSample.of(points, np.full(count, 1 / count), np.eye(dimension), rng)
    population = runner.fresh(points)
    return Smc2Sample(
        population, fitting, fitting.folds, np.zeros(count), runner.guide, runner.particles
    )


def _take_step(runner: Runner, sample: Smc2Sample, sizes: Sizes, rng: np.random.Generator) -> None:
    step = sample.stage
    if effective_size(sample.log_weights) < sizes.parameter_particles / 2:
        size = _resample(runner, sample, sizes, step, rng)
        moved = np.zeros(sizes.parameter_particles, bool)
        rates: list[float] = []
        while len(rates) < (sizes.moves or _MAX_MOVES):
            nearby = len(rates) % 4 != 0 and rates[0] < _LOW_ACCEPTANCE
            accepted = _move(runner, sample, step, rng, nearby)
            moved |= accepted
            rates.append(accepted.mean())
            if sizes.moves is None and moved.mean() >= _RENEWED:
                break
        _record(runner, sample, step, size, len(rates), float(np.mean(rates)))
    if step and step % _LEARN_EVERY == 0:
        weights, last = normalised(sample.log_weights), step + _LEARN_EVERY + _LOOK_AHEAD
        runner.learn(sample.population, weights, step, last, rng)
    runner.advance(sample.population, step, step + 1, rng)
    likelihood = sample.population.log_likelihood
    alive, before = np.isfinite(likelihood[:, step]), log_mean(sample.log_weights)
    if not alive.any():
        raise Collapse(step)
    gain = likelihood[alive, step] - (likelihood[alive, step - 1] if step else 0)
    sample.log_weights[alive] += gain
    sample.log_weights[~alive] = -np.inf
    sample.sequential_log_evidence += log_mean(sample.log_weights) - before


def _close(runner: Runner, sample: Smc2Sample, sizes: Sizes, rng: np.random.Generator) -> None:
    steps, size = runner.model.steps, float(sizes.parameter_particles)
    if sample.stage == steps:
        size = _resample(runner, sample, sizes, steps, rng)
    _record(runner, sample, steps, size, 1, float(_move(runner, sample, steps, rng).mean()))


def _record(
    runner: Runner, sample: Smc2Sample, step: int, size: float, moves: int, acceptance: float
) -> None:
    row = (step, size, runner.particles, moves, acceptance)
    log.debug("step %d: effective size %.0f, %d state particles, %d moves, %.2f accepted", *row)
    sample.history = np.vstack([sample.history, row])


def _move(
    runner: Runner, sample: Smc2Sample, steps: int, rng: np.random.Generator, nearby: bool = False
) -> NDArray[np.bool_]:
    proposed = propose(
        runner, sample.population, sample.folds, sample.fitting, steps, rng, nearby=nearby
    )
    return accept(sample.population, proposed, rng)


def _resample(
    runner: Runner, sample: Smc2Sample, sizes: Sizes, steps: int, rng: np.random.Generator
) -> float:
    """Resample, and replace filters that are too noisy. Returns the effective size before."""
    size, weights = effective_size(sample.log_weights), normalised(sample.log_weights)
    earlier = sample.fitting.moments(sample.fitting.counts())[1]
    sample.fitting = FittingSample.of(sample.population.points, weights, earlier, rng)
    sample.folds = sample.fitting.folds
    _equalise(sample, rng)
    closing = steps == runner.model.steps
    if closing or steps >= sample.next_check:
        sample.next_check = math.ceil(1.2 * steps)
        variance = runner.variance(sample.population, steps, rng)
        log.debug("step %d: the filters' variance is %.1f", steps, variance)
        if variance > (_MAX_CLOSING_VARIANCE if closing else _MAX_VARIANCE):
            _retune(runner, sample, sizes, steps, rng)
            _redraw(runner, sample, steps, rng)
            _equalise(sample, rng)
    return size


def _equalise(sample: Smc2Sample, rng: np.random.Generator) -> None:
    count = len(sample.population)
    parents = resample(normalised(sample.log_weights), rng.random(), count)
    sample.population, sample.folds = sample.population.take(parents), sample.folds[parents]
    sample.log_weights = np.zeros(count)


def _retune(
    runner: Runner, sample: Smc2Sample, sizes: Sizes, steps: int, rng: np.random.Generator
) -> None:
    """Learn the guide again from the start, and double the state particles until they suffice."""
    weights, last = normalised(sample.log_weights), steps + _LEARN_EVERY + _LOOK_AHEAD
    runner.learn(sample.population, weights, 0, last, rng)
    most, enough = sizes.max_state_particles, 0.6 * _MAX_VARIANCE
    if steps == runner.model.steps:
        most, enough = max(most, sizes.max_closing_particles), _MAX_CLOSING_VARIANCE
    while runner.particles < most and runner.variance(sample.population, steps, rng) >= enough:
        runner.particles = min(2 * runner.particles, most)
    sample.next_check = math.ceil(1.5 * steps)


def _redraw(runner: Runner, sample: Smc2Sample, steps: int, rng: np.random.Generator) -> None:
    """Replace the population and the evidence so far by importance sampling with new filters.

    The usual exchange step divides by the old filter's likelihood, which is too noisy here.
    Instead each particle becomes one of a few candidates, and takes the mean of their weights.
    """
    old, total = sample.population, np.full(len(sample.population), -np.inf)
    for draw in range(_REDRAWS):
        proposed = propose(runner, old, sample.folds, sample.fitting, steps, rng, abandon=False)
        total = np.logaddexp(total, proposed.log_weights)
        if draw == 0:
            sample.population = proposed.population
        else:
            kept = proposed.log_weights > total - rng.standard_exponential(len(total))
            sample.population.replace(kept, proposed.population)
    if effective_size(total) == 0:
        raise Collapse(steps - 1)
    sample.log_weights = total - np.log(_REDRAWS)
    sample.sequential_log_evidence = log_mean(sample.log_weights)
