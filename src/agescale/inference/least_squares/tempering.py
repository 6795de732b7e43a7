"""A sequential Monte Carlo sampler (Del Moral et al., 2006) from the proposal to the posterior.

The draws pass through the distributions  proposal × weight^β,  as β goes from 0 to 1. Each stage
raises β until the effective sample size halves, resamples, and spreads the copies by
Metropolis-Hastings moves, which are accepted with probability (w′/w)^β. With even weights there is
one stage, and with very even ones no move. The draws are kept in independent `islands`, whose
agreement at the end is the measure of success.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agescale.inference.least_squares import islands
from agescale.inference.least_squares.arrays import Array, Mapper
from agescale.inference.least_squares.islands import ISLANDS, Agreement
from agescale.inference.least_squares.proposal import Draws, Proposal
from agescale.inference.weights import tempered_weights

log = logging.getLogger(__name__)
Streams = Callable[..., np.random.Generator]  # the generator for a purpose

MAX_DROPPED = 0.05  # the share of proposals that may find no root, if the members are to be exact
# An accepted step of size s leaves a correlation of √(1 − s²) with the draw before. Moves go on
# until the mean correlation with the stage's start is down to these.
_STAGE_CORRELATION, _FINAL_CORRELATION = 0.7, 0.5
# Until these shares of the draws are distinct and effective, the moves may be trebled.
_GOOD_DISTINCT, _GOOD_EFFECTIVE = 0.95, 1 / 3
_ACCEPTANCE = 0.35


@dataclass(frozen=True)
class Tempered:
    draws: Draws
    moves: int
    """How many Metropolis-Hastings moves were proposed for each draw."""
    agreement: Agreement
    """The islands' agreement; also untrusted if too many of the last moves found no root."""


def distinct(draws: Draws) -> int:
    return len(np.unique(_signatures(draws)))


def _signatures(draws: Draws) -> Array:
    """A number for each draw, equal only for copies of the same draw."""
    return draws.unknowns.sum(axis=0)


def temper(
    proposal: Proposal,
    draws: Draws,
    count: int,
    batch: int,
    max_moves: int,
    streams: Streams,
    mapper: Mapper,
) -> Tempered | None:
    """About `count` draws of the posterior, or None if the moves run out.

    `draws` come from the proposal. More of them than `count` leave fewer copies to spread. They
    move `batch` at a time.
    """
    count += -count % ISLANDS
    if not np.isfinite(draws.log_weight).reshape(-1, ISLANDS).any(axis=0).all():
        return None
    mover = _Mover(proposal, batch, streams, mapper)
    power, stage = 0.0, 0
    while power < 1:
        log_weights = (1 - power) * draws.log_weight
        _, share = tempered_weights(log_weights, np.isfinite(log_weights).sum() / 2)
        power, stage = 1.0 if share == 1 else power + share * (1 - power), stage + 1
        draws = draws.take(
            islands.parents(share * log_weights, streams("resampling", stage), count)
        )
        correlation, target = 1.0, _FINAL_CORRELATION if power == 1 else _STAGE_CORRELATION
        while correlation > target and not (power == stage == 1):
            if mover.moves >= max_moves:
                return None
            correlation *= mover.move(draws, power)
        log.debug("β = %.3f after %d moves, of size %.2f", power, mover.moves, mover.step)

    last = min(max(3 * mover.moves, 3), max_moves)
    while mover.moves < last and not _is_well_spread(draws, stage):
        mover.move(draws, power)
    found, copies = _agreement(draws), np.unique(_signatures(draws), return_counts=True)[1]
    effective = min(len(draws) ** 2 / np.sum(copies**2), proposal.labels.effective)
    if stage > 1:
        effective = min(effective, len(draws) / 2)
    # The islands' own estimate is rough, so after one stage it counts only if it is far lower.
    if stage > 1 or found.effective < effective / 4:
        effective = min(effective, found.effective)
    trusted = found.trusted and mover.dropped < MAX_DROPPED
    return Tempered(draws, mover.moves, Agreement(effective, trusted))


def _is_well_spread(draws: Draws, stages: int) -> bool:
    if distinct(draws) < _GOOD_DISTINCT * len(draws):
        return False
    return stages == 1 or _agreement(draws).effective > _GOOD_EFFECTIVE * len(draws)


def _agreement(draws: Draws) -> Agreement:
    """How well the islands agree on every residual, and on some of the unknowns."""
    some = draws.unknowns[:: len(draws.unknowns) // 32 + 1]
    return islands.agreement(np.vstack([draws.residuals, some]))


@dataclass
class _Mover:
    """Metropolis-Hastings moves, whose `step` adapts towards the rate `_ACCEPTANCE`."""

    proposal: Proposal
    batch: int
    streams: Streams
    mapper: Mapper
    step: float = 1.0
    moves: int = 0
    dropped: float = 0.0  # the share of the last move's proposals that found no root

    def move(self, draws: Draws, power: float) -> float:
        """Propose one move for each draw, in place. Returns the mean correlation that it leaves."""

        def some(first: int) -> tuple[int, int]:
            rng = self.streams("move", self.moves, first)
            old = draws.take(np.arange(first, min(first + self.batch, len(draws))))
            new = self.proposal.perturb(old, self.step, rng)
            gain = power * (new.log_weight - old.log_weight)
            accepted = np.flatnonzero(gain > -rng.exponential(size=len(old)))
            draws.put(first + accepted, new.take(accepted))
            return len(accepted), int(np.sum(~(new.misfit <= self.proposal.tolerance)))

        counts = list(self.mapper(some, range(0, len(draws), self.batch)))
        acceptance, self.dropped = np.sum(counts, axis=0) / len(draws)
        correlation = 1 - acceptance * (1 - np.sqrt(1 - self.step**2))
        self.step = min(1.0, self.step * np.exp(1.5 * (acceptance - _ACCEPTANCE)))
        self.moves += 1
        return correlation
