"""Simulated chronologies: draws from a site's prior."""

from collections.abc import Sequence

import numpy as np

from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.site_model import Prior


def draw_scenario(core: Core, priors: Sequence[Prior], rng: np.random.Generator) -> Scenario:
    """`core` after one draw of its corrections, from one of the `priors` that is drawn too."""
    weights = np.exp([prior.log_weight for prior in priors])
    factors = priors[rng.choice(len(priors), p=weights / weights.sum())].factors
    corrections = [
        factors[name].times(rng.standard_normal((factors[name].size, 1)))
        for name in core.corrections
    ]
    return Scenario(core, np.concatenate([np.zeros((1, 1)), *corrections]))
