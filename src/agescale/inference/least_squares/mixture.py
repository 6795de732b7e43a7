"""The modes of a problem whose prior is a mixture of Gaussians.

A component is one option of each of some independent choices, such as the scale of a prior and the
place of a hiatus. The options of a choice are in order, so that neighbours are alike. The search
starts at the most probable component, and spreads from neighbour to neighbour until Laplace's
approximation of the marginal likelihood rules out the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from agescale.inference.least_squares.arrays import Array, Indices, Mapper
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.problem import Problem
from agescale.inference.least_squares.reweighting import (
    find_mode_from,
    find_reweighted_mode,
    log_evidence,
)

_NEGLIGIBLE = 10.0  # ln of the odds against a component that is left out
_MAX_COMPONENTS = 64  # that are tried


@dataclass(frozen=True)
class Mixture:
    """The components that were kept."""

    modes: Sequence[Mode]
    log_shares: Array
    """The log prior probability of each, up to a constant."""
    components: Indices
    """The option that each takes of each choice, (components, choices)."""

    @classmethod
    def of(cls, mode: Mode) -> "Mixture":
        """A prior that is a single Gaussian."""
        return cls([mode], np.zeros(1), np.zeros((1, 1), np.intp))

    @property
    def log_posterior(self) -> Array:
        """Each component's log posterior probability (Laplace), up to a constant."""
        return self.log_shares + [log_evidence(mode) for mode in self.modes]

    @property
    def best(self) -> Mode:
        return self.modes[int(np.argmax(self.log_posterior))]

    def searched_again(self, at: int, unknowns: Array, mapper: Mapper = map) -> "Mixture":
        """With a better mode at position `at`, if the outliers of `unknowns` lead to one."""
        modes, old = list(self.modes), self.modes[at]
        found = find_mode_from(old.linearisation.problem, old.noise, unknowns, mapper)
        if found.converged and log_evidence(found) > log_evidence(old):
            modes[at] = found.after(old.iterations)
        return replace(self, modes=modes)


Component = tuple[int, ...]


def search_mixture(
    problem_of: Callable[[Component], Problem], choices: Sequence[Array], mapper: Mapper = map
) -> Mixture:
    """`choices` has the log prior probabilities of each one's options.

    The problems differ only in their priors, whose factors take the same noise.
    """
    modes: dict[Component, Mode] = {}
    scores: dict[Component, float] = {}
    shares: dict[Component, float] = {}
    # The components to try, each with the neighbour that led to it.
    frontier: dict[Component, Component] = {tuple(int(c.argmax()) for c in choices): ()}
    means: dict[Component, Array | float] = {}
    while frontier and len(scores) < _MAX_COMPONENTS:
        at = max(frontier, key=lambda each: scores.get(frontier[each], 0.0))
        origin, problem = frontier[at], problem_of(at)
        means[at] = problem.mean
        shifts = bool(origin) and not np.array_equal(means[origin], problem.mean)
        near = None if shifts else modes.get(origin)  # another mean may call for other outliers
        modes[at] = find_reweighted_mode(problem, near, mapper)
        shares[at] = sum(choice[option] for choice, option in zip(choices, at, strict=True))
        scores[at] = shares[at] + log_evidence(modes[at])
        # Each mode holds a matrix of observations × observations, so none is kept in vain.
        bound = max(scores.values()) - _NEGLIGIBLE
        modes = {key: mode for key, mode in modes.items() if not scores[key] < bound}
        ranked = sorted(modes, key=scores.__getitem__)
        frontier = {other: key for key in ranked for other in _neighbours(key, choices)}
        # Along a choice that shifts the mean, the evidence can rise again after a dip.
        if shifts and (onward := tuple(2 * np.array(at) - origin)) in _neighbours(at, choices):
            frontier = {tuple(map(int, onward)): at} if onward not in scores else frontier
        frontier = {key: value for key, value in frontier.items() if key not in scores}
    kept = sorted(modes)
    return Mixture(
        [modes[at] for at in kept], np.array([shares[at] for at in kept]), np.array(kept)
    )


def _neighbours(component: Component, choices: Sequence[Array]) -> list[Component]:
    return [
        (*component[:at], option + step, *component[at + 1 :])
        for at, option in enumerate(component)
        for step in (1, -1)
        if 0 <= option + step < len(choices[at])
    ]
