"""The discrete part of a proposal, drawn from its posterior in the linearised model.

k  (chains,)        the component of a mixture of priors
j  (rows, chains)   the component of each error whose law is written as a mixture (`laws`)

Many collapsed Gibbs chains (Liu, 1994) run side by side, with the unknowns integrated out. A chain
changes one row at a time, so it cannot pass from believing one set of dates to believing a set that
contradicts it. Where that may matter, the chains are annealed by sequential Monte Carlo, in
independent islands: each component's share is first multiplied by exp(γ × looseness), which loosens
every error, and γ then falls to 0. With too many rows for that, each island starts from another
guess at which rows to believe. In both cases islands that end apart show that a mode may be missed.
"""

from dataclasses import fields

import numpy as np
from scipy.special import logsumexp

from agescale.inference.least_squares import islands
from agescale.inference.least_squares.arrays import Array, Indices
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.islands import ISLANDS
from agescale.inference.least_squares.kernels import gibbs_sweep
from agescale.inference.least_squares.laws import Components
from agescale.inference.least_squares.mixture import Mixture
from agescale.inference.least_squares.rto import Normals, RandomizeThenOptimize
from agescale.inference.weights import tempered_weights

_FIRST_TILT = 1.5  # γ at the start of the annealing
_MAX_ANNEALED = 80  # observations; the work grows with their number to the power 3.5
_MIN_CHAINS, _MAX_CHAINS, _CHAIN_VALUES = 128, 2048, 200_000
_BURN_IN, _SWEEPS = 4, 2  # rounds of Gibbs sampling, and sweeps over the rows in each
_HOPELESS = 30.0  # ln of the odds against an island that gives up its start for another's


def choose(log_weights: Array, rng: np.random.Generator) -> Indices:
    """An index along the last axis of `log_weights`, in proportion to the weights."""
    return np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=-1)


class Labels:
    """k and j, for `proposal.Proposal`. With `gaussian`, each error stays that of the mode."""

    def __init__(self, mixture: Mixture, gaussian: bool) -> None:
        self._mixture, self._log_posterior, mode = mixture, mixture.log_posterior, mixture.best
        self.rtos = [RandomizeThenOptimize(each) for each in mixture.modes]
        self._count = len(mode.residuals)
        self._laws = () if gaussian else mode.linearisation.problem.laws
        self.rows = np.r_[np.empty(0, np.intp), *(rows for rows, _ in self._laws)]
        if self._laws:
            self._errors = _components(mode)
        self._component, self._choice = np.empty(0, np.intp), np.empty((0, 0), np.intp)
        self._served = 0  # chains since their last round
        self.effective = np.inf
        """About how many independent draws the chains are worth."""

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
        """k and j for a batch, with the islands in turn. `count` is a power of 2, from 8 to 128."""
        if not self._laws:
            component = choose(np.tile(self._log_posterior, (count, 1)), rng)
            return component, np.empty((0, count), np.intp)
        if not len(self._component):
            self._start(rng)
        elif self._served == len(self._component):
            self._round(0.0, rng)
            self._served = 0
        these = slice(self._served, self._served + count)
        self._served += count
        return self._component[these], self._choice[:, these]

    def normals(self, choice: Indices) -> Normals:
        """The error of every observation, for each column of j."""
        errors, shape = self._errors, (self._count, choice.shape[1])
        normals = Normals(np.zeros(shape), np.ones(shape))
        normals.mean[self.rows] = np.take_along_axis(errors.mean, choice, axis=1)
        normals.variance[self.rows] = np.take_along_axis(errors.variance, choice, axis=1)
        return normals

    def perturbed(
        self, component: Indices, choice: Indices, step: float, rng: np.random.Generator
    ) -> Indices:
        """j after a reversible move that changes about a share `step`² of the rows."""
        positions = rng.permutation(np.flatnonzero(rng.random(len(choice)) < step**2))
        return self._redrawn(component, choice, positions, rng)

    def log_ratio(self, residuals: Array, unknowns: Array) -> Array | float:
        """For each column, ln of the true likelihood over that of the mixtures."""
        if not self._laws:
            return 0.0
        true = np.vstack([law.log_density(residuals[rows], unknowns) for rows, law in self._laws])
        return np.sum(true - logsumexp(self._errors.log_terms(residuals[self.rows]), axis=-1), 0)

    def _redrawn(
        self,
        component: Indices,
        choice: Indices,
        positions: Indices,
        rng: np.random.Generator,
        tilt: float = 0.0,
    ) -> Indices:
        """j after a Gibbs update of the rows at each of `positions` in turn. `tilt` is γ."""
        if not len(positions):
            return choice
        errors, (means, variances), choice = self._errors, self.normals(choice), choice.copy()
        inverses = np.empty((len(component), len(variances), len(variances)))  # S⁻¹
        for index, rto in enumerate(self.rtos):
            own = component == index
            inverses[own] = np.linalg.inv(rto.innovation_matrices(variances[:, own]))
        innovations = np.array([rto.innovation for rto in self.rtos])[component] - means.T
        tilted = errors.log_share + tilt * errors.looseness
        components, uniforms = (
            np.array([tilted, errors.mean, errors.variance]),
            rng.random((len(component), len(positions))),
        )
        gibbs_sweep(
            inverses,
            np.ascontiguousarray(innovations),
            self.rows,
            components,
            positions,
            uniforms,
            choice,
        )
        return choice

    def _start(self, rng: np.random.Generator) -> None:
        errors, residuals = self._errors, self._mixture.best.residuals[self.rows, None]
        terms, loose = errors.log_terms(residuals), errors.looseness > 0
        # Other modes are to be feared if a law has several peaks, or a row is a likely outlier.
        peaks = np.sum(np.isfinite(errors.log_share) & ~loose, axis=1)
        in_doubt = peaks.max() > 1 or np.take_along_axis(loose, terms.argmax(axis=2), 1).any()
        anneal, chains = in_doubt and self._count <= _MAX_ANNEALED, _MIN_CHAINS
        if anneal:
            chains *= round(np.clip(_CHAIN_VALUES / self._count**2, chains, _MAX_CHAINS) / chains)
        self._component = choose(np.tile(self._log_posterior, (chains, 1)), rng)
        self._choice = choose(np.repeat(terms, chains, axis=1), rng)
        loosest = np.argmax(np.isfinite(errors.log_share) * errors.looseness, axis=1)[:, None]
        if anneal:
            self._choice[:] = loosest
        elif in_doubt:
            # One island keeps the mode's labels. The others believe no row, only the rows on one
            # side of the mode, and only those on the other.
            tightest = np.argmax(np.where(loose, -np.inf, errors.log_share), axis=1)[:, None]
            for island, believed in enumerate(
                [residuals > np.inf, residuals > 0, residuals < 0], 1
            ):
                self._choice[:, island::ISLANDS] = np.where(believed, tightest, loosest)
        for _ in range(_BURN_IN):
            self._round(_FIRST_TILT if anneal else 0.0, rng)
        if anneal:
            self._anneal(rng)
        elif in_doubt:
            self._replace_hopeless_islands()

    def _anneal(self, rng: np.random.Generator) -> None:
        tilt, chains = _FIRST_TILT, len(self._component)
        while tilt > 0:
            looseness = np.take_along_axis(self._errors.looseness, self._choice, axis=1)
            log_weights = -tilt * looseness.sum(axis=0)
            _, share = tempered_weights(log_weights, 0.6 * chains)
            tilt *= 1 - share
            self._keep(islands.parents(share * log_weights, rng))
            self._round(tilt, rng)
        self.effective = chains / 2

    def _replace_hopeless_islands(self) -> None:
        shares = np.take_along_axis(self._errors.log_share, self._choice, axis=1).sum(axis=0)
        scores = (shares + logsumexp(self._log_evidence(), axis=1)).reshape(-1, ISLANDS).mean(0)
        good = np.flatnonzero(scores > scores.max() - _HOPELESS)
        chains = np.arange(len(self._component)).reshape(-1, ISLANDS)
        self._keep(chains[:, np.resize(good, ISLANDS)].ravel())

    def _keep(self, chains: Indices) -> None:
        self._component, self._choice = self._component[chains], self._choice[:, chains]

    def _round(self, tilt: float, rng: np.random.Generator) -> None:
        positions = np.tile(np.arange(len(self.rows)), _SWEEPS)
        self._choice = self._redrawn(self._component, self._choice, positions, rng, tilt)
        if len(self.rtos) > 1:
            self._component = choose(self._log_evidence(), rng)

    def _log_evidence(self) -> Array:
        """Of each k with its prior share, given j: (chains, components)."""
        normals = self.normals(self._choice)
        evidence = np.column_stack([rto.log_evidence(normals) for rto in self.rtos])
        return self._mixture.log_shares + evidence


def _components(mode: Mode) -> Components:
    """The mixtures of all rows that have a law, padded to one number of components."""
    linear, r, x = mode.linearisation, mode.residuals[:, None], mode.unknowns[:, None]
    pull = ((mode.residuals - linear.means) / linear.variances)[:, None]
    parts = [law.components(r[rows], x, pull[rows]) for rows, law in linear.problem.laws]
    most = max(part.mean.shape[1] for part in parts)
    for at, part in enumerate(parts):
        rows, own = part.mean.shape
        padding = Components.of(rows, np.full(most - own, -np.inf), 0.0, 1.0, 0.0)
        parts[at] = Components.joined([part, padding]) if own < most else part
    return Components(*(np.vstack([getattr(p, f.name) for p in parts]) for f in fields(Components)))
