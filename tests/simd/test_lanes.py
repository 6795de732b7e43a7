import numpy as np
import pytest
from numba import njit
from scipy import stats

from agescale.inference.resampling import resample
from agescale.simd.lane_math import exp, exp_from, log
from agescale.simd.lane_random import lane_keys, normal_pair, random_bits, uniform
from agescale.simd.lanes import WIDTH, convert, gather, load, select, spread, sqrt, store


@njit
def elementary(x):
    out = np.empty((3, len(x)), x.dtype)
    for i in range(0, len(x), WIDTH):
        v = load(x, i)
        store(out, (0, i), exp(v))
        store(out, (1, i), log(v * v))
        store(out, (2, i), select(v > 0, sqrt(v), -gather(x, convert(v * 0 + 3, np.int32)) / 2))
    return out


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 2e-15), (np.float32, 5e-7)])
def test_lane_functions_match_numpy(dtype, tolerance):
    x = np.random.default_rng(0).uniform(-80, 80, 4096).astype(dtype)
    out = elementary(x)
    np.testing.assert_allclose(out[0], np.exp(x.astype(float)), rtol=tolerance)
    np.testing.assert_allclose(out[1], np.log((x * x).astype(float)), rtol=tolerance)
    np.testing.assert_array_equal(out[2], np.where(x > 0, np.sqrt(abs(x)), -x[3] / 2))


@njit
def stepped(x, h):
    out = np.empty(len(x))
    for i in range(0, len(x), WIDTH):
        store(out, i, exp_from(exp(load(x, i) - load(h, i)), load(h, i), load(x, i)))
    return out


def test_an_exponential_from_its_neighbour_is_right_for_short_and_long_steps():
    x = np.random.default_rng(0).uniform(-80, 80, 4096)
    h = np.linspace(-2, 2, len(x)) ** 3
    np.testing.assert_allclose(stepped(x, h), np.exp(x), rtol=2e-12)


@njit
def draws(count):
    out = np.empty((3, count, WIDTH))
    keys = lane_keys(np.uint64(7))
    for i in range(count):
        first, second = normal_pair(keys, 2 * i)
        store(out, (0, i), convert(first, np.float64))
        store(out, (1, i), convert(second, np.float64))
        store(out, (2, i), uniform(keys, 2 * i + 1))
    return out


def test_random_numbers_have_their_laws_and_are_uncorrelated():
    first, second, u = draws(40_000)
    for values, law in [(first, "norm"), (second, "norm"), (u, "uniform")]:
        assert stats.kstest(values.ravel(), law).pvalue > 0.001
    assert stats.kstest((first**2 + second**2).ravel(), "chi2", (2,)).pvalue > 0.001
    series = [first, second, u, np.roll(first, 1, axis=0), np.roll(first, 1, axis=1)]
    correlation = np.corrcoef([values.ravel() for values in series]) - np.eye(5)
    assert abs(correlation).max() < 4 / np.sqrt(first.size)


def test_bits_are_those_of_splitmix64():
    out = np.empty(WIDTH, np.uint64)
    njit(lambda out: store(out, 0, random_bits(spread(np.uint64(0)), 1)))(out)
    assert out[0] == 0xE220A8397B1DCDAF


def test_systematic_resampling_is_unbiased_and_skips_zero_weights():
    weights = np.array([0.0, 3.0, 0.2, 0.0, 1.3, 0.5, 0.0])
    counts = np.array(
        [np.bincount(resample(weights, u, 7), minlength=7) for u in np.arange(0, 1, 1e-3)]
    )
    expected = 7 * weights / weights.sum()
    np.testing.assert_allclose(counts.mean(axis=0), expected, atol=2e-3)
    assert abs(counts - expected).max() < 1
