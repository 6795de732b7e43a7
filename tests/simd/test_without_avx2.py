"""The ice filters, compiled for the first x86-64 processors, which had only SSE2.

The reference is this processor's code, which tests/ice compares with known answers.
"""

import os
import platform
import re
import subprocess
import sys

import numba
import numpy as np
import pytest

from agescale.inference.streams import draw_keys, stream
from agescale.inference.weights import log_mean
from agescale.methods.particle import example
from agescale.methods.particle.filtering.filters import BootstrapFilter, GuidedFilter
from agescale.methods.particle.model import simulate
from agescale.methods.particle.model.variants import ModelVariant
from agescale.simd.lanes import load, store

MODELS = {
    "paper": ModelVariant(age_noise="gaussian"),
    "monotone": ModelVariant(),
    "other": ModelVariant(
        age_noise="thinning",
        accumulation="mean_reverting",
        isotope_residual="autocorrelated",
        tie_errors="student",
        tempering=0.2,
    ),
}
THETA = example.THETA | {
    "A_mean": 0.03, "tau": 2e4, "residual_length": 1.5,
    "sigma_thinning": 0.3, "thinning_length": 30.0,
}  # fmt: skip

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 processor")


def simulated_core(model):
    rng = stream(1, "core")
    plan = simulate.blank_core(400, 200, 1.0, np.array([60.5, 130.0, 199.0]), np.full(3, 150.0))
    truth = simulate.simulate_paths(plan, model, THETA, 1, rng)
    return simulate.observe(plan, model, THETA, truth.age[0], truth.log_accumulation[0], rng)


def guided_results(model):
    core, keys = simulated_core(model), draw_keys(stream(1, "keys"), 256)
    engine = GuidedFilter(core, model)
    return engine.log_likelihood(THETA, keys), engine.paths(THETA, keys[:16]).age


def compute(out):
    """What the process without AVX does."""

    @numba.njit
    def square(values):
        store(values, 0, load(values, 0) * load(values, 0))

    square(np.ones(16))
    (assembly,) = square.inspect_asm().values()
    results = {"registers": sorted(set(re.findall("[xyz]mm", assembly)))}
    for name, model in MODELS.items():
        results[f"guided {name}"], results[f"age {name}"] = guided_results(model)
        engine = BootstrapFilter(simulated_core(model), model, 1000)
        results[f"bootstrap {name}"] = engine.log_likelihood(THETA, draw_keys(stream(1), 48))
    np.savez(out, **results)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    out = tmp_path_factory.mktemp("sse2") / "results.npz"
    settings = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, __file__, out], env=os.environ | settings, check=True)
    return np.load(out)


def test_the_filters_give_the_same_answers_with_sse2_alone(old):
    assert list(old["registers"]) == ["xmm"]
    for name, model in MODELS.items():
        # The same keys give the same random numbers, but for their rounding in single precision.
        estimates, age = guided_results(model)
        np.testing.assert_allclose(old[f"guided {name}"], estimates, atol=1e-3, rtol=0)
        np.testing.assert_allclose(old[f"age {name}"], age, atol=0.01, rtol=0)
        # Resampling magnifies that rounding, so the bootstrap filter agrees only on average.
        blind = old[f"bootstrap {name}"]
        error = np.sqrt(sum(np.expm1(each.var()) / len(each) for each in (blind, estimates)))
        assert abs(log_mean(blind) - log_mean(estimates)) < 4 * error < 0.3


if __name__ == "__main__":
    compute(sys.argv[1])
