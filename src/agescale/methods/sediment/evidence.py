"""A model's evidence (marginal likelihood) from independent runs of SMC², and the verdict.

The estimate is by importance sampling: the mean weight of the candidates of the closing moves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agescale.inference.weights import effective_size, log_mean
from agescale.methods.sediment.model.forcing import Floats
from agescale.methods.sediment.stored import Replicate
from agescale.results.provenance import Verdict

MAX_RANGE = 1.5  # of the replicates' ln evidence
MIN_DRAWS = 30  # effective closing proposals, summed over the replicates
MAX_AGE_GAP = 0.5  # between the replicates' mean ages, in posterior standard deviations
_MAX_DISAGREEMENT = 3.0  # between the two estimates of ln evidence


@dataclass(frozen=True)
class Evidence:
    """Natural logarithms. Dates count as densities per year, and readings per ‰."""

    replicates: Floats
    sequential: Floats  # the product of SMC²'s one-step predictions, for each replicate
    effective_draws: Floats
    pooled: float
    error: float

    @classmethod
    def of(cls, fits: Sequence[Replicate]) -> "Evidence":
        """The error is the larger of two: from the replicates' scatter, and from the weights'."""
        weights = [fit.closing_log_weights for fit in fits]
        each = np.array([log_mean(w) for w in weights])
        pooled = np.concatenate([w - math.log(len(w)) for w in weights])
        within = math.sqrt(max(1 / max(effective_size(pooled), 1) - 1 / len(pooled), 0))
        between = each.std(ddof=1) / math.sqrt(len(each)) if len(each) > 1 else 0.0
        sequential = np.array([fit.sequential_log_evidence for fit in fits])
        draws = np.array([effective_size(w) for w in weights])
        return cls(each, sequential, draws, log_mean(each), max(within, float(between)))


def age_gap(ages: Floats) -> float:
    """The scatter of the replicates' mean ages over the spread within them, from
    (replicate, draw, level), as a root mean square over the levels."""
    between, within = ages.mean(axis=1).var(axis=0, ddof=1), ages.var(axis=1).mean(axis=0)
    return math.sqrt(np.mean(between / (within + 1)))  # + 1 yr² avoids 0/0 at the top


def judge(evidence: Evidence, ages: Floats) -> Verdict:
    """Whether the replicates agree. `ages` is (replicate, draw, level), in years."""
    spread, draws, gap = np.ptp(evidence.replicates), evidence.effective_draws.sum(), age_gap(ages)
    advice, notes = [], []
    if not spread <= MAX_RANGE or gap > MAX_AGE_GAP:
        advice.append(
            "The replicates disagree: double `sampler.parameter_particles` and "
            "`sampler.max_state_particles`."
        )
    if draws < MIN_DRAWS:
        advice.append("The evidence rests on few draws: raise `sampler.closing_moves`.")
    if (apart := abs(log_mean(evidence.sequential) - evidence.pooled)) > _MAX_DISAGREEMENT:
        notes.append(
            f"The sequential estimate of ln evidence is {apart:.1f} from the closing one, so part "
            "of the posterior may have been missed. Raise `sampler.parameter_particles`."
        )
    summary = (
        f"The ln evidences of {len(ages)} independent runs span {spread:.2f} (limit "
        f"{MAX_RANGE}); their effective draws add up to {draws:.0f} (at least {MIN_DRAWS} "
        f"needed); their mean ages differ by {gap:.2f} posterior standard deviations (limit "
        f"{MAX_AGE_GAP})."
    )
    return Verdict(converged=not advice, summary=summary, advice=advice, warnings=notes)
