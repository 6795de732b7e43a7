"""Particle-marginal Metropolis-Hastings moves for SMC², with independent proposals.

Two things differ from the usual move, and neither changes its target:
- A particle's candidate comes from a proposal that was fitted without that particle. Fitting to
  the particle itself inflates the density there, which shrinks the population and raises the
  evidence.
- Early rejection: a candidate's filter stops once its running log weight is below a random
  threshold. The weight is divided by the probability of never stopping, as in delayed acceptance
  (Christen and Fox 2005).

Every candidate is also a draw for importance sampling, and so estimates the evidence so far.

    ratio       (particle,)       ln prior − ln proposal
    behind      (step,)           the running log weight below which a filter may be stopped
    thresholds  (particle, step)  the same for each filter's log likelihood, with its random part
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.inference.mixture import StudentMixture
from agescale.inference.smc2.population import Array, Population, Runner
from agescale.inference.smc2.proposal import FittingSample

_PERSISTENCE = 0.8  # the autoregressive coefficient of a local move
_LAGGING = 0.1  # `behind` is this quantile of the population's running log weights
_MARGIN = 0.5  # subtracted from that quantile


@dataclass
class Candidates:
    """A candidate for each particle, with importance weights for it and for the particle."""

    population: Population
    log_weights: Array
    current_log_weights: Array


def propose(
    runner: Runner,
    population: Population,
    folds: NDArray[np.int64],
    fitting: FittingSample,
    steps: int,
    rng: np.random.Generator,
    abandon: bool = True,
    nearby: bool = False,
) -> Candidates:
    """Draw candidates, filter them over the first `steps`, and add them to `fitting`.

    `abandon` allows early rejection. With `nearby` each candidate is a local move from its
    particle, and is not added.
    """
    points = np.empty_like(population.points)
    ratio, current_ratio = np.empty((2, len(points)))
    for fold, proposal in enumerate(fitting.proposals()):
        own = folds == fold
        here = population.points[own]
        points[own] = _near(proposal, here, rng) if nearby else proposal.sample(rng, len(here))
        ratio[own] = _log_prior_over(proposal, points[own])
        current_ratio[own] = _log_prior_over(proposal, here)
    current = current_ratio[:, None] + population.log_likelihood[:, :steps]
    behind = np.quantile(current, _LAGGING, axis=0) - _MARGIN if abandon else np.full(steps, -1e100)
    thresholds = behind - (ratio + rng.standard_exponential(len(points)))[:, None]
    candidates = runner.fresh(points)
    runner.advance(candidates, 0, steps, rng, thresholds)
    log_weights = _given_survival(ratio[:, None] + candidates.log_likelihood[:, :steps], behind)
    if not nearby:
        fitting.add(points, log_weights, candidates.log_likelihood[:, steps - 1], folds)
    return Candidates(candidates, log_weights, _given_survival(current, behind))


def _near(proposal: StudentMixture, points: Array, rng: np.random.Generator) -> Array:
    """An autoregressive step that is reversible for the Student-t `proposal`.

    The acceptance ratio is therefore that of independent draws from it.
    """
    mean, factor, degrees = proposal.means[0], proposal.factors[0], proposal.degrees_of_freedom
    distance = proposal.by_component(points)[1][0]
    scale = (degrees + distance) / rng.chisquare(degrees + len(mean), len(points))
    noise = np.sqrt(scale)[:, None] * rng.standard_normal(points.shape) @ factor.T
    return mean + _PERSISTENCE * (points - mean) + math.sqrt(1 - _PERSISTENCE**2) * noise


def _log_prior_over(proposal: StudentMixture, points: Array) -> Array:
    prior = -0.5 * (np.square(points) + math.log(2 * math.pi)).sum(axis=1)
    return prior - proposal.log_density(points)


def _given_survival(running: Array, behind: Array) -> Array:
    """The last log weight of each row, less the log of its chance of never being abandoned."""
    survival = np.minimum(0, (running - behind).min(axis=1))
    return running[:, -1] - np.where(np.isfinite(survival), survival, 0)


def accept(
    population: Population, proposed: Candidates, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Replace each particle by its candidate with the Metropolis-Hastings probability."""
    gain = proposed.log_weights - proposed.current_log_weights
    accepted = gain > -rng.standard_exponential(len(population))
    population.replace(accepted, proposed.population)
    return accepted
