"""Iterated posterior linearisation (García-Fernández et al. 2015) of the tuned records.

Each record is linearised over the present uncertainty of its ages, the Gaussian posterior of the
shifts δ is worked out, and the two steps are repeated until they agree. Where the ages are poorly
known, only the target's slow variations act on them. So the result does not settle in one of the
many small dips that noise leaves in the cost, and its σ spans them. The symbols are those of
`knots`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.knots import KnotPrior
from agescale.age_model.tuning.likelihood import Linearised, RecordModel
from agescale.age_model.tuning.relation import Relation

MAX_ITERATIONS = 50
TOLERANCE = 0.05  # the largest change of an age in one iteration, in its σ, and of ln σ
_DAMPING = 0.6  # the share of each new likelihood that is taken


@dataclass(frozen=True)
class Alignment:
    """One solution: the posterior of the ages at the knots, and what the records say of them."""

    prior: KnotPrior
    mean: Array
    covariance: Array
    precision: Array  # Λ
    shift: Array  # η
    relations: list[Relation]
    log_evidence: float
    """The log evidence of all observations in the linearised model, up to a constant."""

    @property
    def age(self) -> Array:
        return self.prior.knot_age + self.mean

    @property
    def sd(self) -> Array:
        return np.sqrt(self.covariance.diagonal())


def _inverse(matrix: Array) -> tuple[Array, float]:
    """The inverse and the log determinant of `matrix`, which is positive definite."""
    root, fault = dpotrf(matrix, lower=True)
    if fault:
        raise np.linalg.LinAlgError("The covariance of the tuned ages is not positive definite.")
    lower = dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(root.diagonal()).sum())


class Aligner:
    def __init__(self, prior: KnotPrior, models: Sequence[RecordModel]) -> None:
        self.prior, self.models = prior, models
        self._precision, self._log_determinant = _inverse(prior.covariance)

    def posterior(self, precision: Array, shift: Array) -> tuple[Array, Array, float]:
        """The mean and covariance of δ, and ln ∫ prior × exp(−½ δᵀ Λ δ + ηᵀ δ) dδ."""
        start = self.prior.mean
        covariance, log_determinant = _inverse(self._precision + precision)
        pull = shift - precision @ start
        step = covariance @ pull
        log_integral = start @ (shift + pull) + step @ pull - log_determinant
        return start + step, covariance, float(log_integral - self._log_determinant) / 2

    def _joined(self, parts: Sequence[Linearised]) -> tuple[Array, Array]:
        precision, shift = np.zeros_like(self._precision), np.zeros(len(self._precision))
        for model, part in zip(self.models, parts, strict=True):
            precision[model.span, model.span] += part.precision
            shift[model.span] += part.shift
        return precision, shift

    def _log_evidence(self, mean: Array, covariance: Array, relations: Sequence[Relation]) -> float:
        """With the records linearised about δ ~ N(`mean`, `covariance`)."""
        pairs = zip(self.models, relations, strict=True)
        parts = [model.linearise(mean, covariance, relation) for model, relation in pairs]
        records = self.posterior(*self._joined(parts))[2] + sum(part.constant for part in parts)
        return self.prior.log_evidence + self.prior.log_correction(mean) + records

    def align(self, precision: Array, shift: Array, relations: Sequence[Relation]) -> Alignment:
        """Iterate from the posterior that this first Λ and η give."""
        mean, covariance, _ = self.posterior(precision, shift)
        for _ in range(MAX_ITERATIONS):
            pairs = zip(self.models, relations, strict=True)
            parts = [model.linearise(mean, covariance, relation) for model, relation in pairs]
            new_precision, new_shift = self._joined(parts)
            precision = precision + _DAMPING * (new_precision - precision)
            shift = shift + _DAMPING * (new_shift - shift)
            before, sd_before = mean, np.sqrt(covariance.diagonal())
            mean, covariance, _ = self.posterior(precision, shift)
            earlier, relations = (
                relations,
                [
                    model.refit(part, mean, covariance, relation)
                    for model, part, relation in zip(self.models, parts, relations, strict=True)
                ],
            )
            sd = np.sqrt(covariance.diagonal())
            scatters = [a.scatter / b.scatter for a, b in zip(earlier, relations, strict=True)]
            changes = [(mean - before) / sd, np.log(sd / sd_before), 10 * np.log(scatters)]
            if np.abs(np.concatenate(changes)).max() < TOLERANCE:
                break
        evidence = self._log_evidence(mean, covariance, relations)
        return Alignment(self.prior, mean, covariance, precision, shift, list(relations), evidence)
