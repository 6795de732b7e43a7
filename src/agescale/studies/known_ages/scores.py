"""How a chronology of a known core is scored: on its ages, and on the durations of its parts.

An error is the CRPS in percent of the true value, with ages counted from the surface. Where a
case's ties end above the bottom, only the ice below them is scored.
"""

from collections.abc import Callable, Sequence

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.priors.ice.column import Profile
from agescale.methods.validation.scores import crps
from agescale.studies.known_ages.cores import KnownCore, TrialCase
from agescale.studies.known_ages.stored import Score

SPLINE = "spline"
MEASURES = ("age_error", "age_coverage", "duration_error", "duration_coverage")
_AGES = 100  # depths at which ages are scored
_SKIPPED = 0.02  # of the core, at its top
_PARTS, _PARTS_BELOW = 49, 10


def measure(
    core: KnownCore, truth: Profile, case: TrialCase, members_at: Callable[[Array], Array]
) -> dict[str, float]:
    """The `MEASURES` of a chronology that gives its ages at any depths as (depths, members)."""
    reach = case.reach
    start, parts = (_SKIPPED, _PARTS) if reach == 1 else (reach, _PARTS_BELOW)
    top = core.top + start * (core.bottom - core.top)
    depths = np.linspace(top, core.bottom, _AGES + 1)[1:]
    edges = np.linspace(top, core.bottom, parts + 1)
    ages = _scored(members_at(depths) - core.surface_age, truth.at(depths) - core.surface_age)
    durations = _scored(np.diff(members_at(edges), axis=0), np.diff(truth.at(edges)))
    return dict(zip(MEASURES, (*ages, *durations), strict=True))


def _scored(members: Array, true: Array) -> tuple[float, float]:
    errors = [crps(row, value) / value for row, value in zip(members, true, strict=True)]
    low, high = np.quantile(members, (0.1, 0.9), axis=1)
    return 100 * float(np.mean(errors)), 100 * float(np.mean((low <= true) & (true <= high)))


def mean(scores: Sequence[Score], name: str) -> float:
    """Of one of `MEASURES`. Errors differ tenfold between cases, so their mean is geometric."""
    values = np.array([getattr(score, name) for score in scores])
    return float(np.exp(np.log(values).mean()) if name.endswith("error") else values.mean())
