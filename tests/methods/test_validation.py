"""The scores and the verdict for ties left out, which all ice methods share."""

import numpy as np
import pytest
from scipy import stats

from agescale.methods.validation.scores import INTERPOLATION, ScoredTies, Validation, crps, folds
from agescale.methods.validation.verdict import judge

DEPTH, AGE = np.array([100.0, 200, 300, 400]), np.array([1000.0, 2500, 5000, 9000])


def test_the_crps_of_a_normal_has_its_closed_form():
    z = 1.3
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    draws = stats.norm.ppf((np.arange(5000) + 0.5) / 5000, 10, 2)
    assert crps(draws, 10 + 2 * z) == pytest.approx(exact, rel=1e-3)


def test_interpolation_joins_neighbours_of_the_same_phase_and_carries_their_errors():
    found = Validation.of(ScoredTies(DEPTH, AGE, np.full(4, 40.0), 50, 100, False), 2, {})
    assert found.get("predicted", INTERPOLATION) == pytest.approx([900, 3000, 5750, 7500])
    assert found.get("spread", INTERPOLATION)[1] == pytest.approx(40 * np.sqrt(1.5), rel=1e-3)
    with_gas = ScoredTies(DEPTH, AGE, np.full(4, 40.0), 0, 0, False, gas=DEPTH == 300)
    predicted = Validation.of(with_gas, 2, {}).get("predicted", INTERPOLATION)
    assert predicted[1] == pytest.approx(1000 + 8000 / 3) and np.isnan(predicted[2])


def test_no_fold_leaves_the_core_undated():
    assert len(folds(ScoredTies(DEPTH, AGE, AGE, 0, 0, dated_otherwise=False), 5)) == 4
    assert len(folds(ScoredTies(DEPTH, AGE, AGE, 0, 0, dated_otherwise=True), 5)) == 5


@pytest.mark.parametrize(
    ("scale", "stride", "words"),
    [(1, 17, "believed"), (2.5, 17, "too narrow"), (0.3, 17, "wider"), (1, 1, "same direction")],
)
def test_the_verdict_follows_the_coverage_and_the_runs_of_misses(scale, stride, words):
    z = scale * stats.norm.ppf((np.arange(40) * stride % 40 + 0.5) / 40)
    good, verdict = judge(z, abs(z) < 1.2816, remedy="Do this.")
    assert words in verdict and good == (words in ("believed", "wider"))
    assert verdict.endswith("Do this.") != good
