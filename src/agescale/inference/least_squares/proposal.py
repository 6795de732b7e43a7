"""The proposal from which members are chosen, with its importance weights.

A draw is made of reference variables that are simple to draw and to perturb:

k      the component of a mixture of priors    ⎫ from their posterior in the linearised model
label  what sets each error's mean and σ       ⎭ (`labels`)
x₀     a draw from prior k
ε      standard normal errors

Randomize-then-optimize turns them into unknowns x. The weight makes up for all that the linearised
model leaves out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from agescale.inference.least_squares.arrays import Array, Indices, spans
from agescale.inference.least_squares.labels import Labels


@dataclass(frozen=True)
class Draws:
    """The last axis of each array counts the draws. Each draw is contiguous, for quick copies."""

    component: Indices
    labels: np.ndarray
    errors: Array
    unknowns: Array
    multipliers: Array
    residuals: Array
    misfit: Array
    gaussian_log_weight: Array
    log_weight: Array

    def __len__(self) -> int:
        return len(self.misfit)

    def take(self, chosen: Indices) -> Self:
        return type(self)(*(getattr(self, each.name).T[chosen].T for each in fields(self)))

    def put(self, places: Indices, new: Self) -> None:
        for each in fields(self):
            getattr(self, each.name).T[places] = getattr(new, each.name).T

    @classmethod
    def joined(cls, parts: Sequence[Self], chosen: Indices | None = None) -> Self:
        """The draws of all `parts` end to end, or those at the positions `chosen` among them."""
        places = spans([len(part) for part in parts])
        chosen = np.arange(places[-1].stop) if chosen is None else chosen
        models = (getattr(parts[0], each.name) for each in fields(cls))
        joined = cls(*(np.empty((*a.shape[:-1], len(chosen)), a.dtype, "F") for a in models))
        for part, span in zip(parts, places, strict=True):
            own = np.flatnonzero((chosen >= span.start) & (chosen < span.stop))
            joined.put(own, part.take(chosen[own] - span.start))
        return joined


@dataclass(frozen=True)
class Proposal:
    labels: Labels
    tolerance: float
    """The largest misfit that may be left in a draw's equation, in σ of its errors."""
    weighs: bool = True
    """Whether weights are computed. If not, every draw that finds its root has weight 1."""

    def draw(self, component: Indices, labels: Indices, rng: np.random.Generator) -> Draws:
        """A draw for each of these labels, with x₀ and ε from their priors."""
        return self._solved(component, labels, None, 1.0, rng)

    def perturb(self, draws: Draws, step: float, rng: np.random.Generator) -> Draws:
        """A neighbour of each draw, by a move that is reversible under the proposal.

        x₀ and ε take a preconditioned Crank-Nicolson step (Cotter et al., 2013). With `step` = 1
        they are drawn afresh.
        """
        labels = self.labels.perturbed(draws.component, draws.labels, step, rng)
        return self._solved(draws.component, labels, draws, step, rng)

    def _solved(
        self,
        component: Indices,
        labels: np.ndarray,
        near: Draws | None,
        step: float,
        rng: np.random.Generator,
    ) -> Draws:
        parts = []
        for index in np.unique(component):
            rto, own = self.labels.rtos[index], np.flatnonzero(component == index)
            problem = rto.problem
            deviations = problem.prior.times(rng.standard_normal((problem.prior.size, len(own))))
            errors = rng.standard_normal((problem.count, len(own)))
            if near is not None:
                old = near.unknowns[:, own] - rto.linear.covariance_times(near.multipliers[:, own])
                deviations = np.sqrt(1 - step**2) * (old - problem.mean) + step * deviations
                errors = np.sqrt(1 - step**2) * near.errors[:, own] + step * errors
            deviations += problem.mean
            normals = self.labels.normals(labels[:, own]) if len(labels) else None
            with np.errstate(all="ignore"):  # a wild draw overflows, and gets the weight 0
                found, weight = rto.solve(deviations, errors, normals, self.tolerance, self.weighs)
                weight += self.labels.log_ratio(found.residuals, found.unknowns)
            weight = np.where(np.isfinite(weight), weight, -np.inf)
            solved = vars(found) | {"log_weight": weight}
            parts.append(Draws(component[own], labels[:, own], errors, **solved))
        return Draws.joined(parts, np.argsort(np.argsort(component, kind="stable")))
