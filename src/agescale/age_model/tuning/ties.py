"""From the draws of a match to tie points, and how far those can be trusted.

A tie's error has two parts. One is the spread of the draws, which counts only the noise of the
records. The other is a lead or lag between the two places, which no match can see; it is taken to
be in proportion to the duration of a cell, since slow features can be further apart than fast ones.
`./run benchmark tuning` learns the size of both from pairs of cores whose ages are known.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from agescale.age_model.model.grids import Array, Indices, middles
from agescale.age_model.tuning.cells import Cells, Target
from agescale.age_model.tuning.lattice import at_edges

Scale = Literal["whole", "detail", "outline"]


class _Rule(NamedTuple):
    """What makes an edge a tie."""

    shared: float  # the least probability that the record follows the target on both sides
    rival: float  # the probability that other ages, on either side, may have
    sharp: float  # the largest spread of the remaining ages, in cells
    gain: float  # and as a share of the σ before the match


# The detail only moves ages within the band of a match that stands already, so it may risk more.
_RULES = {
    "whole": _Rule(shared=0.9, rival=0.02, sharp=1.2, gain=0.5),
    "outline": _Rule(shared=0.9, rival=0.02, sharp=2.5, gain=0.5),
    "detail": _Rule(shared=0.8, rival=0.15, sharp=4, gain=0.7),
}
_SPANNED = 0.05  # a tie's σ is widened to span any rival that is more probable than this
_TIES, _MOST_TIES = 36, 80  # the number of blocks, each of which gives one tie or none


@dataclass(frozen=True)
class Trust:
    """σ² = (`widening` × spread)² + (lag × a cell's duration)², with a lag for each scale."""

    widening: float
    whole: float
    detail: float
    outline: float


LEARNT_TRUST = Trust(widening=1.4, whole=1.0, detail=1.2, outline=1.6)


@dataclass(frozen=True)
class Alignment:
    """Draws of the ages of a record's cells."""

    scale: Scale
    cells: Cells
    age: Array
    """(draws, edges)"""
    follows: np.ndarray
    """(draws, cells): whether the record follows the target there."""
    log_evidence: float
    prior_sd: Array
    """(edges,) of the members that the match started from."""

    @cached_property
    def median(self) -> Array:
        return np.median(self.age, axis=0)

    def spread(self, rival: float) -> Array:
        """A σ that also spans other ages, on either side, which are more probable than `rival`."""
        levels = np.quantile(self.age, [rival, 0.16, 0.84, 1 - rival], axis=0) - self.median
        return np.maximum(
            (levels[2] - levels[1]) / 2, np.abs(levels).max(axis=0) / ndtri(1 - rival)
        )

    @cached_property
    def duration(self) -> Array:
        """Of the cells near each edge."""
        return at_edges(np.median(np.diff(self.age), axis=0))

    @cached_property
    def is_shared(self) -> np.ndarray:
        """At each edge, whether the record surely follows the target."""
        shared = np.pad(self.follows.mean(axis=0) > _RULES[self.scale].shared, 1)
        return shared[1:] & shared[:-1]

    @property
    def is_matched(self) -> np.ndarray:
        """At each edge, whether it also does so at one age only."""
        rule = _RULES[self.scale]
        return self.is_shared & (self.spread(rule.rival) < rule.sharp * self.duration)

    def correlation(self, target: Target) -> float:
        """Of the cells with the target, on the median ages."""
        theirs = target.means(self.median)
        known = np.isfinite(theirs)
        if known.sum() < 3 or not (np.ptp(theirs[known]) and np.ptp(self.cells.value[known])):
            return 0.0
        return float(np.corrcoef(theirs[known], self.cells.value[known])[0, 1])

    def mixed_with(self, rival: "Alignment") -> "Alignment":
        """With draws from a less probable rival, in proportion to the evidence of the two."""
        count = round(len(self.age) * expit(rival.log_evidence - self.log_evidence))
        age = np.vstack([self.age[count:], rival.age[:count]])
        follows = np.vstack([self.follows[count:], rival.follows[:count]])
        return replace(self, age=age, follows=follows)


@dataclass(frozen=True)
class MatchedTies:
    """Each array is (ties,), in order of depth."""

    depth: Array
    age: Array
    spread: Array
    """Half the draws' 68% range."""
    least_sigma: Array
    """The σ that spans their rivals."""
    duration: Array
    scale: np.ndarray
    """The `Scale` of the match that gave each."""

    def __len__(self) -> int:
        return len(self.depth)

    def sigma(self, trust: Trust) -> Array:
        lag = np.array([getattr(trust, scale) for scale in self.scale])
        of_draws = np.maximum(trust.widening * self.spread, self.least_sigma)
        return np.hypot(of_draws, lag * self.duration)

    def none(self) -> "MatchedTies":
        return MatchedTies(*(getattr(self, each.name)[:0] for each in fields(self)))

    def replaced_by(self, detail: Alignment, edges: Array) -> "MatchedTies":
        """The ties of the `detail`, and those of these that have none of them within a block of
        `edges`. One in a stretch where the detail is unrelated was probably chance, and is dropped.
        """
        finer = choose_ties(detail)
        own, theirs = np.searchsorted(edges, self.depth), np.searchsorted(edges, finer.depth)
        block = len(edges) / _blocks(len(edges))
        far = np.all(np.abs(own[:, None] - theirs) > 0.7 * block, axis=1)
        far &= np.interp(self.depth, middles(detail.cells.edges), detail.follows.mean(axis=0)) > 0.5
        order = np.argsort(np.append(self.depth[far], finer.depth))
        names = [each.name for each in fields(self)]
        return MatchedTies(
            *(np.append(getattr(self, name)[far], getattr(finer, name))[order] for name in names)
        )


def _blocks(edges: int) -> int:
    return min(edges // 2, int(np.clip(edges // 24, _TIES, _MOST_TIES)))


def choose_ties(found: Alignment) -> MatchedTies:
    """The sharpest matched edge in each block, if the match knows its age better than before."""
    rule = _RULES[found.scale]
    spread, duration = found.spread(rule.rival), found.duration
    usable = found.is_matched & (spread < rule.gain * found.prior_sd)
    chosen: list[int] = []
    for block in np.array_split(np.arange(len(spread)), _blocks(len(spread))):
        edges = block[usable[block]]
        if chosen:  # two ties on one feature would count it twice
            edges = edges[edges - chosen[-1] > len(block) / 3]
        if len(edges):
            chosen.append(edges[np.argmin((spread / duration)[edges])])
    at = np.array(chosen, np.intp)
    repeats = np.sqrt(_redundancy(found.age, at))
    return MatchedTies(
        found.cells.edges[at],
        found.median[at],
        repeats * np.ptp(np.quantile(found.age[:, at], [0.16, 0.84], axis=0), axis=0) / 2,
        repeats * found.spread(min(rule.rival, _SPANNED))[at],
        duration[at],
        np.full(len(at), found.scale),
    )


def _redundancy(draws: Array, at: Indices) -> Array:
    """How many of the ties share each one's error: the sum of its correlations with them all.

    Independent errors with their variances multiplied by this say no more than the correlated ones.
    """
    anomaly = draws[:, at] - draws[:, at].mean(axis=0)
    anomaly /= np.maximum(np.linalg.norm(anomaly, axis=0), 1e-12)
    correlation = anomaly.T @ anomaly
    by_chance = 2 / np.sqrt(len(draws))
    return np.maximum(np.sum(correlation * (correlation > by_chance), axis=1), 1)
