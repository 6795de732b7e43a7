"""Simulated chronologies: draws from a site's prior."""

from collections.abc import Sequence

import numpy as np

from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.site_model import Prior


def draw_scenario(core: Core, priors: Sequence[Prior], rng: np.random.Generator) -> Scenario:
    """`core` after one draw of its corrections, from one of the `priors` that is drawn too."""
    weights = np.exp([prior.log_weight for prior in priors])
    prior = priors[rng.choice(len(priors), p=weights / weights.sum())]
    return draw_scenarios(core, prior, 1, rng)


def draw_scenarios(core: Core, prior: Prior, count: int, rng: np.random.Generator) -> Scenario:
    """`core` after `count` draws of its corrections from one component."""
    corrections = [np.zeros((1, count))]
    for name in core.corrections:
        factor, mean = prior.factors[name], np.reshape(prior.means.get(name, 0.0), (-1, 1))
        corrections.append(mean + factor.times(rng.standard_normal((factor.size, count))))
    return Scenario(core, np.concatenate(corrections))
