"""Equally weighted members of the posterior, and the measure of whether they are exact.

Weighted proposals (`proposal`) are moved to the posterior by sequential Monte Carlo (`tempering`).
The members are exact if its independent islands agree, and approximate if they do not. Where the
weights cost too much, or a first sample shows them to be too uneven for the budget, the members are
the proposals themselves, and approximate too.

The budget counts work that is estimated from the problem's sizes, never time, so that one seed
gives the same members on any machine and any number of threads.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agescale.inference.least_squares.arrays import Array, Indices, Mapper
from agescale.inference.least_squares.islands import Agreement
from agescale.inference.least_squares.labels import Labels
from agescale.inference.least_squares.mixture import Mixture
from agescale.inference.least_squares.problem import Problem
from agescale.inference.least_squares.proposal import Draws, Proposal
from agescale.inference.least_squares.tempering import MAX_DROPPED, Streams, distinct, temper
from agescale.inference.streams import stream
from agescale.inference.weights import normalised

_BUDGET = 0.04  # estimated seconds for each member
_MAX_PROPOSALS = 150  # proposals for each member
_PILOT = 256  # proposals whose weights decide whether tempering is tried
_SURPLUSES, _MAX_COPIES = np.linspace(1, 2.5, 31), 0.03
_BATCH_VALUES = 1 << 23
# The largest misfit left in a draw's equation, in σ of an observation, with and without weights.
_EXACT_TOLERANCE, TOLERANCE = 0.02, 0.2


@dataclass(frozen=True)
class Members:
    unknowns: Array
    """(unknowns, members)."""
    residuals: Array
    """The whitened residuals, (observations, members)."""
    component: Indices
    """Each member's position among the modes of the mixture."""
    tempered: bool
    """False if the members are unweighted proposals, with each error a normal as at the mode."""
    exact: bool
    distinct: int
    effective: float
    """About how many independent draws the members are worth."""
    proposals: int
    """How many were made in all."""
    dropped: int
    """How many of the first proposals found no root."""
    unsettled: int
    """How many members miss their perturbed observations, because too few proposals met them."""
    log_weights: Array
    """The log importance weights of the first proposals. Empty if they were too costly."""
    gaussian_log_weights: Array
    """The same for as many draws from the Gaussian at the mode."""


def draw_members(
    mixture: Mixture, count: int, seed: int, name: str, *, effort: float = 1.0, mapper: Mapper = map
) -> Members:
    """`count` members of the posterior under a mixture of priors.

    name: sets this problem's random numbers apart from those of others with the same seed.
    effort: multiplies the budget.
    """
    problem = mixture.modes[0].linearisation.problem
    streams = partial(stream, seed, "variational members", name)
    allowed = effort * min(_BUDGET / _seconds_for_a_proposal(problem), _MAX_PROPOSALS)
    log_weights = np.empty(0)
    # A response need not be monotonic, so a draw can have several roots and no known density.
    if allowed >= 1 and not problem.responses:
        supply = _Supply(Proposal(Labels(mixture, False), _EXACT_TOLERANCE), streams, mapper)
        log_weights = supply.at_least(_PILOT).log_weight
        if _proposals_for_a_member(log_weights) <= allowed:
            size = max(count, _PILOT)  # fewer could not show whether the islands agree
            first = supply.at_least(math.ceil(size * min(_surplus(log_weights), allowed)))
            found = temper(
                supply.proposal, first, size, supply.batch, int(allowed), streams, mapper
            )
            if found is not None:
                draws = (
                    found.draws if len(found.draws) == count else found.draws.take(np.arange(count))
                )
                members = _members(draws, first, supply.proposal, found.agreement)
                return replace(members, proposals=len(first) + found.moves * len(found.draws))
    # Labels from the linearised model can be far from the posterior, so the mode's errors serve.
    supply = _Supply(Proposal(Labels(mixture, True), TOLERANCE, weighs=False), streams, mapper)
    first = supply.at_least(count)
    while (missing := count - np.sum(first.misfit <= TOLERANCE)) > 0 and len(first) < 4 * count:
        first = supply.at_least(len(first) + int(missing))
    # If under a quarter of the proposals find a root, the nearest misses fill the gap.
    kept = np.argsort(np.maximum(first.misfit, TOLERANCE), kind="stable")[:count]
    members = _members(first.take(kept), first, supply.proposal, Agreement(count, trusted=False))
    return replace(members, log_weights=log_weights)


def _members(draws: Draws, first: Draws, proposal: Proposal, agreement: Agreement) -> Members:
    dropped = int(np.sum(~(first.misfit <= proposal.tolerance)))
    return Members(
        draws.unknowns,
        draws.residuals,
        draws.component,
        tempered=proposal.weighs,
        exact=agreement.trusted and dropped < 2 * MAX_DROPPED * len(first),
        distinct=distinct(draws),
        effective=min(agreement.effective, len(draws)),
        proposals=len(first),
        dropped=dropped,
        unsettled=int(np.sum(~(draws.misfit <= TOLERANCE))),
        log_weights=first.log_weight,
        gaussian_log_weights=first.gaussian_log_weight[: len(draws)],
    )


class _Supply:
    """Proposals in batches, each from its own random stream."""

    def __init__(self, proposal: Proposal, streams: Streams, mapper: Mapper) -> None:
        self.proposal, self._streams, self._mapper = proposal, streams, mapper
        problem = proposal.labels.rtos[0].problem
        size = problem.prior.size + (problem.count**2 if proposal.weighs else 0)
        self.batch = 2 ** int(np.clip(math.log2(_BATCH_VALUES / size), 3, 7))
        self._made: list[Draws] = []

    def at_least(self, count: int) -> Draws:
        """All proposals so far, after making more if need be."""
        numbers = range(sum(map(len, self._made)) // self.batch, math.ceil(count / self.batch))
        labels = [
            self.proposal.labels.draw(self.batch, self._streams("labels", n)) for n in numbers
        ]

        def batch(index: int) -> Draws:
            return self.proposal.draw(*labels[index], self._streams(numbers[index]))

        if numbers:
            self._made = [Draws.joined([*self._made, *self._mapper(batch, range(len(numbers)))])]
        return self._made[0]


def _surplus(log_weights: Array) -> float:
    """Proposals for each member with which resampling leaves few copies; 1 if moves are cheaper."""
    weights = normalised(log_weights) * len(log_weights)
    copies = np.maximum(weights[:, None] - _SURPLUSES, 0).mean(axis=0)
    return float(_SURPLUSES[np.argmax(copies < _MAX_COPIES)])


def _proposals_for_a_member(log_weights: Array) -> float:
    """What tempering will need: its stages grow with σ of the log weights, and so do their moves.

    That σ is judged by the upper half, since the lowest weights are simply discarded.
    """
    usable = log_weights[np.isfinite(log_weights)]
    if len(usable) < len(log_weights) / 2:
        return np.inf
    median, high = np.quantile(usable, [0.5, 0.933])
    sd = (high - median) / 1.5
    return 1 + sd if sd < 0.7 else 4 + sd**2


def _seconds_for_a_proposal(problem: Problem) -> float:
    """The rough time for one weighted proposal: model runs, products with G, determinants."""
    seconds = 5e-5 + 2e-8 * problem.prior.size
    for part, span in zip(problem.parts, problem.unknowns, strict=True):
        seconds += 1e-7 * part.cost + 7e-10 * (span.stop - span.start + part.cost) * len(part.rows)
    determinants = 5 if problem.laws else 1
    return seconds + determinants * (2e-8 * problem.count**2 + 3e-11 * problem.count**3)
