"""The study `real_dates`: its gradient against an exact one, and its scores on real cores."""

import numpy as np
import pandas as pd
import pytest
from dates_prior_draws import draw_prior
from scipy.stats import norm

from agescale.age_model.chain.core import DatedCore
from agescale.age_model.chain.model import build
from agescale.age_model.priors.dates.learnt import LEARNT
from agescale.studies.real_dates import jobs
from agescale.studies.real_dates.cores import read_cores
from agescale.studies.real_dates.learning import gradient
from agescale.studies.real_dates.summary import score_row
from agescale.studies.real_dates.trial import score_core
from agescale.tables.observations import Observations, terms_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["hiatus_sd", "hiatus_rate"])
def test_the_gradient_is_that_of_the_evidence(name):
    """The evidence of a simulated core with one long gap, by simple Monte Carlo."""
    depth, age = np.array([0.25, 0.5, 0.75]), np.array([500.0, 1000, 4000])
    table = Observations(
        terms_of("tie_points", 0, depth), age, np.full(3, 200.0), kind="tie_points"
    )
    core = DatedCore(np.linspace(0, 0.75, 7), 0.0, 0.0)
    constants = LEARNT._replace(hiatus_rate=1.0, hiatus_median=0.4)

    def log_evidence(change):
        nudged = constants._replace(**{name: getattr(constants, name) * np.exp(change)})
        model = build("core", core, [table], nudged)
        prior = draw_prior(core, model, 300_000, np.random.default_rng(1))
        return np.log(norm.pdf([prior.age(at) for at in depth], age[:, None], 200).prod(0).mean())

    found = gradient(build("core", core, [table], constants), 12_000, np.random.default_rng(2))
    expected = (log_evidence(0.3) - log_evidence(-0.3)) / 0.6
    assert found[constants._fields.index(name)] == pytest.approx(expected, abs=0.12)


def test_a_real_core_is_scored_on_every_third_date(real_data):
    tables = {
        name: table.model_copy(update={"file": real_data / table.public})
        for name, table in jobs.TABLES.items()
    }
    core = next(each for each in read_cores(tables, "odd") if each.name == "cave135_7H3")
    scores = score_core(core, LEARNT, 1)
    assert scores["depth (m)"].tolist() == core.dates["depth"][1:-1:3].tolist()
    assert scores["rank"].between(0.01, 0.99).mean() > 0.8


def test_each_core_counts_once_and_reversed_dates_only_in_the_crps():
    scores = pd.DataFrame(
        {
            "core": ["a", "a", "a", "b"],
            "rank": [0.5, 0.05, 0.0, 0.5],
            "reversed": [False, False, True, False],
            "crps": [1, 1, 10, 1],
            "crps of lines": [1, 1, 1, 16],
        }
    )
    assert score_row(scores) == ["2", "4", "75 ± 25", "100 ± 0", "0.50"]
