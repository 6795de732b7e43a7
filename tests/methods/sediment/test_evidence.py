import numpy as np
import pytest

from agescale.methods.sediment.evidence import Evidence, judge
from agescale.methods.sediment.read_results import BayesFactor
from agescale.methods.sediment.stored import Replicate

RNG = np.random.default_rng(0)
AGES = RNG.normal(5e4, 2000, (3, 200, 10))


def evidence(offsets, spread=1.0, sequential=0.0, rng=None):
    """Replicates whose true ln evidences are `offsets`."""
    rng = rng or np.random.default_rng(1)
    weights = [rng.normal(offset - spread**2 / 2, spread, 500) for offset in offsets]
    return Evidence.of([Replicate(None, None, w, sequential, None) for w in weights])


def test_the_stated_error_is_the_real_one():
    rng = np.random.default_rng(2)
    found = [evidence([0, 0, 0], rng=rng) for _ in range(400)]
    real = np.sqrt(np.mean([each.pooled**2 for each in found]))
    assert 0.9 < np.mean([each.error for each in found]) / real < 1.35
    assert evidence([0, 1, -1]).error == pytest.approx(1 / np.sqrt(3), abs=0.08)


def test_each_kind_of_trouble_changes_the_verdict():
    good = judge(evidence([0, 0, 0]), AGES)
    assert good.converged and not good.warnings
    assert "disagree" in judge(evidence([0, 0, 2]), AGES).advice[0]
    assert "disagree" in judge(evidence([0, 0, 0]), AGES + np.c_[[0, 0, 3000]][:, None]).advice[0]
    assert "few draws" in judge(evidence([0, 0, 0], spread=5), AGES).advice[-1]
    assert "sequential" in judge(evidence([0, 0, 0], sequential=5), AGES).warnings[0]


@pytest.mark.parametrize(
    ("log", "error", "odds", "words"),
    [
        (20.7, 0.3, "10⁹", "very strongly favours the forced"),
        (-4.0, 0.2, "0.018", "strongly favours the unforced"),
        (4.0, 2.0, "55", "does not decide"),
    ],
)
def test_a_bayes_factor_claims_no_more_than_its_error_allows(log, error, odds, words):
    assert BayesFactor(log, error).odds() == odds
    assert BayesFactor(log, error).reading().startswith(words)
