"""The checks of the uncertainties: each must pass on a right model and fail on a wrong one."""

from dataclasses import replace

import numpy as np
import pytest
from ice_cores import LINEAR, LINEAR_THETA, kalman, linear_core

from agescale.methods.particle import leave_out
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.outputs import outlier_probability
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.sampler.refit import fit
from agescale.methods.particle.sampler.tuning import explore
from agescale.methods.particle.settings import Sampler
from agescale.methods.validation.scores import SCORES
from agescale.studies.calibrate import ranks as calibration
from agescale.studies.calibrate.outputs import uniformity
from agescale.studies.compare.evidence import log_evidence
from agescale.studies.validate import predictive

THETA = {
    "A0": 0.1, "a": 10.0, "b": -20.0, "mu": 0.05, "p": 3.0, "s": 0.2, "sigma_nu": 1.0,
    "sigma_eta": 0.002, "sigma_w": 0.6, "A_mean": 0.1, "tau": 600.0, "residual_length": 8.0,
    "sigma_thinning": 0.25, "thinning_length": 30.0,
}  # fmt: skip
TIES = np.linspace(50, 590, 16).round()


def simulated(model, seed, sigma=40.0, **changes):
    rng = np.random.default_rng(seed)
    plan = simulate.blank_core(800.0, 600.0, 2.0, TIES, np.full(len(TIES), sigma))
    theta = {name: (THETA | changes)[name] for name in plan.parameter_names(model)}
    path = simulate.simulate_paths(plan, model, theta, 1, rng)
    return simulate.observe(plan, model, theta, path.age[0], path.log_accumulation[0], rng)


def problem_of(core, model):
    # With a time scale as long as the core, reversion would be the random walk again.
    priors = calibration.PRIORS | {"tau": (300.0, 2000.0)}
    return IceProblem(core, model, {name: priors[name] for name in core.parameter_names(model)})


def fitted(core, model, members=1000):
    problem, rng = problem_of(core, model), np.random.default_rng(1)
    return fit(problem, explore(problem, rng), members, rng, adapt=False)


def test_a_tie_left_out_is_predicted_as_by_a_kalman_smoother():
    core, tie = linear_core(), 2
    ranges = {name: (value, value) for name, value in LINEAR_THETA.items()}
    problem = IceProblem(core, LINEAR, ranges | {"sigma_w": (0.699, 0.701)})
    tuning = explore(problem, np.random.default_rng(1))
    scores = leave_out.score_folds(problem, tuning, [(0, np.array([tie]))], 4000, seed=1)
    _, mean, sd = kalman(core.without_ties(tie), LINEAR_THETA, core.node(core.tie_depth[tie]))
    spread = np.hypot(sd[0], core.tie_sigma[tie])
    found = dict(zip(SCORES, scores[0, tie], strict=True))
    error = 4 * np.sqrt(1 / found["effective_size"] + 1 / 4000)
    assert found["spread"] == pytest.approx(spread, rel=error)
    assert found["z"] == pytest.approx((core.tie_age[tie] - mean[0]) / spread, abs=2 * error)
    assert np.isnan(np.delete(scores[0], tie, axis=0)).all()


def test_a_tie_moved_by_ten_sigma_is_flagged_and_student_errors_outvote_it():
    student, moved = ModelVariant(tempering=1, tie_errors="student"), 8
    core = simulated(ModelVariant(), 1)
    wrong = replace(core, tie_age=core.tie_age + 10 * core.tie_sigma * (moved == np.arange(16)))
    nodes, neighbours = core.node(TIES), [moved - 1, moved + 1]

    def shifts(model):
        before, after = (fitted(each, model).paths.age[:, nodes] for each in (core, wrong))
        return abs(after.mean(axis=0) - before.mean(axis=0)) / before.std(axis=0), after

    shift, ages = shifts(student)
    assert shift[neighbours].max() < 1 < shifts(ModelVariant(tempering=1))[0][neighbours].min()
    assert list(np.flatnonzero(outlier_probability(wrong, ages) > 0.5)) == [moved]

    problem = problem_of(wrong, ModelVariant(tempering=1))
    tuning = explore(problem, np.random.default_rng(1))
    scores = leave_out.score_folds(problem, tuning, [(0, np.array([moved]))], 500, seed=1)
    assert scores[0, moved, SCORES.index("z")] > 5


def test_the_evidence_picks_the_model_that_made_the_core():
    models = [
        ModelVariant(tempering=1),
        ModelVariant(tempering=1, accumulation="mean_reverting"),
        ModelVariant(tempering=1, isotope_residual="autocorrelated"),
        ModelVariant(tempering=1, age_noise="thinning"),
    ]
    changes = [{"sigma_nu": 3.0}, {"sigma_eta": 0.0035}, {"sigma_eta": 0.001}, {}]
    for truth, (model, change) in enumerate(zip(models, changes, strict=True)):
        cores = [simulated(model, seed, sigma=10.0, **change) for seed in range(3)]
        rng = np.random.default_rng(1)
        found = [[log_evidence(problem_of(c, m), 1000, rng)[0] for m in models] for c in cores]
        # One short core can favour a neighbouring model by chance.
        assert np.argmax(np.sum(found, axis=0)) == truth, found


@pytest.mark.parametrize("residual", ["white", "autocorrelated"])
def test_the_isotope_check_sees_a_correlation_that_the_model_lacks(residual):
    core = simulated(ModelVariant(isotope_residual="autocorrelated"), 1, sigma_eta=0.0007)
    model = ModelVariant(isotope_residual=residual)
    rng = np.random.default_rng(1)
    checks = predictive.check_isotopes(problem_of(core, model), fitted(core, model), rng)
    found, replicated = checks["statistics"][:, -1]
    assert (0.01 < np.mean(replicated >= found) < 0.99) == (residual == "autocorrelated")


def test_calibration_passes_the_sampler_and_fails_a_wrong_jacobian(monkeypatch):
    """With two free parameters; `./run calibrate` frees all nine."""
    free = {"s": (0.0, 1.0), "sigma_nu": (0.0, 2.0)}
    monkeypatch.setattr(calibration, "PRIORS", {k: (v, v) for k, v in THETA.items()} | free)
    sampler = Sampler(chains=4, burn_in=100, iterations=1000, thin=10)
    monkeypatch.setattr(calibration, "SAMPLER", sampler)
    tested = [name in free or "age" in name for name in calibration.quantities(ModelVariant())]

    def least_p(control):
        ranks = [
            calibration.ranks(ModelVariant(), 1, index, control)[tested] for index in range(32)
        ]
        return uniformity(np.array(ranks)).min()

    assert least_p(control=True) < 0.05 < least_p(control=False)
