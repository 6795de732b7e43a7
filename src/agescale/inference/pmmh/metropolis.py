"""Particle-marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010).

A state is a point and the key of its estimate of the density. Each block of iterations makes
independence moves and then random-walk moves. Both leave the target invariant, so a poor
independence proposal costs only time. A walk may keep the key, as in the correlated pseudo-marginal
method (Deligiannidis, Doucet and Pitt 2018): the chain then moves on even from an estimate that was
far too high. Points are (point, dimension) arrays.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from agescale.inference.importance import EstimatedDensity, Keys
from agescale.inference.streams import draw_keys
from agescale.inference.transport import MappedMixture, TriangularMap
from agescale.inference.weights import Array


@dataclass(frozen=True)
class Walk:
    """A random walk in the z of a transport map."""

    transport: TriangularMap
    factor: Array  # a step is this matrix times standard normals
    same_key_share: float = 0.0  # of the steps, those that keep the state's key

    def scaled(self, scale: float) -> "Walk":
        return replace(self, factor=scale * self.factor)


@dataclass(frozen=True)
class ChainProposal:
    independent: MappedMixture
    walk: Walk
    walk_share: float  # of the iterations


@dataclass(frozen=True)
class States:
    """States of a chain. The key of each is that of its accepted estimate."""

    points: Array
    keys: Keys
    log_density: Array

    def __getitem__(self, index: Any) -> "States":
        return States(self.points[index], self.keys[index], self.log_density[index])

    def __len__(self) -> int:
        return len(self.keys)

    @classmethod
    def joined(cls, parts: list["States"]) -> "States":
        columns = zip(*((part.points, part.keys, part.log_density) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


def _independence_moves(
    target: EstimatedDensity,
    start: States,
    proposal: MappedMixture,
    count: int,
    rng: np.random.Generator,
) -> tuple[States, int]:
    """The proposals do not depend on the state, so all their densities are estimated at once."""
    points, keys = proposal.sample(rng, count), draw_keys(rng, count)
    states = States.joined([start, States(points, keys, target.log_density(points, keys))])
    weights = (states.log_density - proposal.log_density(states.points)).tolist()
    index, chosen, accepted = 0, [], 0
    for tried, threshold in enumerate(np.log1p(-rng.random(count)).tolist(), 1):
        if threshold < weights[tried] - weights[index]:
            index, accepted = tried, accepted + 1
        chosen.append(index)
    return states[np.array(chosen)], accepted


def _walk_moves(
    target: EstimatedDensity, start: States, walk: Walk, count: int, rng: np.random.Generator
) -> tuple[States, int]:
    """Most moves are rejected, so a batch of them is tried at once from the present state. Those
    after the first acceptance are tried again from the new one: the chain is the usual one."""
    steps = rng.standard_normal((count, len(walk.factor))) @ walk.factor.T
    fresh_keys, same_key = draw_keys(rng, count), rng.random(count) < walk.same_key_share
    thresholds = np.log1p(-rng.random(count))
    states, chosen, done = [start], np.zeros(count, int), 0
    z, log_volume = walk.transport.forward(start.points)
    while done < count:
        ahead, state = slice(done, done + target.batch), states[-1]
        points, log_volumes = walk.transport.inverse(z + steps[ahead])
        keys = np.where(same_key[ahead], state.keys, fresh_keys[ahead])
        tried = States(points, keys, target.log_density(points, keys))
        needed = thresholds[ahead] + state.log_density + log_volume
        passed = np.flatnonzero(needed < tried.log_density + log_volumes)
        if len(passed):
            first = passed[0]
            chosen[done + first :] = len(states)
            states.append(tried[[first]])
            z, log_volume = z + steps[done + first], log_volumes[first]
        done += passed[0] + 1 if len(passed) else len(tried)
    return States.joined(states)[chosen], len(states) - 1


def advance(
    target: EstimatedDensity,
    start: States,
    proposal: ChainProposal,
    count: int,
    rng: np.random.Generator,
) -> tuple[States, Array]:
    """One block from a single state.

    Returns its states and a tally: [tried, accepted] for independence moves, then for the walk.
    """
    walks = min(count, int(np.ceil(count * proposal.walk_share)))
    parts, tally = [], np.array([[count - walks, 0.0], [walks, 0.0]])
    if walks < count:
        part, tally[0, 1] = _independence_moves(
            target, start, proposal.independent, count - walks, rng
        )
        parts, start = [part], part[-1:]
    if walks:
        part, tally[1, 1] = _walk_moves(target, start, proposal.walk, walks, rng)
        parts.append(part)
    return States.joined(parts), tally


def block_size(target: EstimatedDensity) -> int:
    return 32 * target.batch


class Chain:
    """A chain that can stop between blocks and go on with the same numbers.

    Each block has a random stream of its own, so the state holds no generator. During burn-in,
    `adapt` scales the walk towards an acceptance of 0.2.
    """

    def __init__(self, start: States, thin: int) -> None:
        self.last, self.thin = start, thin
        self.done, self.tally, self._kept = 0, np.zeros((2, 2)), [start[:0]]
        self.walk_scale = 1.0

    @property
    def kept(self) -> States:
        self._kept = [States.joined(self._kept)]
        return self._kept[0]

    def run(
        self,
        target: EstimatedDensity,
        proposal: ChainProposal,
        iterations: int,
        stream: Callable[[int], np.random.Generator],
        after_block: Callable[[], None] = lambda: None,
        adapt: bool = False,
    ) -> None:
        while self.done < iterations:
            count = min(block_size(target), iterations - self.done)
            scaled = replace(proposal, walk=proposal.walk.scaled(self.walk_scale))
            draws, tally = advance(target, self.last, scaled, count, stream(self.done))
            if adapt:
                gain = 2 / np.sqrt(1 + self.done / block_size(target))
                self.walk_scale *= np.exp(gain * (tally[1, 1] / tally[1, 0] - 0.2))
            self._kept.append(draws[np.arange((-self.done - 1) % self.thin, count, self.thin)])
            self.last, self.done, self.tally = draws[-1:], self.done + count, self.tally + tally
            after_block()

    def state(self) -> dict[str, Any]:
        every = States.joined([self.kept, self.last])
        counters = {name: getattr(self, name) for name in ("done", "tally", "thin", "walk_scale")}
        return {**vars(every), **counters}

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> "Chain":
        every = States(state["points"], state["keys"], state["log_density"])
        chain = cls(every[-1:], int(state["thin"]))
        chain.done, chain.tally, chain._kept = int(state["done"]), state["tally"], [every[:-1]]
        chain.walk_scale = float(state["walk_scale"])
        return chain
