"""The model-free samplers on a target with two modes, known only through a noisy estimate."""

from functools import partial

import numpy as np
import pytest
from scipy import special, stats

from agescale.inference.diagnostics import diagnose
from agescale.inference.importance import NoSupport, draw, refine, search
from agescale.inference.mixture import StudentMixture
from agescale.inference.pmmh.metropolis import Chain, ChainProposal, States, Walk
from agescale.inference.streams import stream
from agescale.inference.transport import MappedMixture, fit_map

WIDE = StudentMixture(np.ones(1), np.array([[1.0, 1.0]]), 4 * np.eye(2)[None], 12.0)
LOG_INTEGRAL = 7.0


class TwoModes:
    """0.8 N((0, 0), 1) + 0.2 N((4, 0), 1). The estimate is unbiased, and noisier for x > 2."""

    def __init__(self, batch=16):
        self.batch = batch

    def log_density(self, points, keys):
        x, y = points.T
        exact = np.logaddexp(np.log(0.8) - x**2 / 2, np.log(0.2) - (x - 4) ** 2 / 2) - y**2 / 2
        sd = np.where(x > 2, 1.0, 0.2)
        noise = sd * special.ndtri(keys / 2.0**64) - sd**2 / 2
        return exact - np.log(2 * np.pi) + LOG_INTEGRAL + noise


def new_chain():
    point, key = np.zeros((1, 2)), np.array([2**63], np.uint64)
    return Chain(States(point, key, TwoModes().log_density(point, key)), thin=1)


def curved_funnel(count):
    """Points whose y follows x², with a scatter that grows with x; and their log density."""
    x, noise = stream(2).standard_normal((2, count))
    density = stats.norm.logpdf(x) + stats.norm.logpdf(noise) - 0.3 * x
    return np.column_stack([x, 0.3 * x**2 + np.exp(0.3 * x) * noise]), density


def bent_proposal(walk_share, same_key_share=0.0):
    """Its transport map has nothing to do with the target."""
    transport = fit_map(curved_funnel(2000)[0], np.full(2000, 1 / 2000))
    walk = Walk(transport, 2 * np.eye(2), same_key_share)
    return ChainProposal(
        MappedMixture(transport, WIDE, defensive=WIDE.widened(0.5)), walk, walk_share
    )


@pytest.mark.parametrize(("walk_share", "same_key_share"), [(0.1, 0.5), (1.0, 0.0), (1.0, 0.8)])
def test_the_chain_has_the_exact_distribution_despite_the_noise(walk_share, same_key_share):
    chain = new_chain()
    chain.run(TwoModes(), bent_proposal(walk_share, same_key_share), 30_000, partial(stream, 1))
    x, y = chain.kept.points.T
    for values, expected in ((x, 0.8), (x**2, 4.2), (y**2, 1.0)):
        size = diagnose(values.reshape(4, -1))["ess_bulk"]
        assert size > 500
        assert values.mean() == pytest.approx(expected, abs=4 * values.std() / np.sqrt(size))
    kept = chain.kept
    np.testing.assert_allclose(TwoModes().log_density(kept.points, kept.keys), kept.log_density)


def test_a_restored_chain_goes_on_with_the_same_numbers():
    target, proposal, blocks = TwoModes(), bent_proposal(0.25, 0.5), partial(stream, 1)
    whole, part = new_chain(), new_chain()
    whole.run(target, proposal, 2000, blocks, adapt=True)
    part.run(target, proposal, 1024, blocks, adapt=True)
    part = Chain.restored(part.state())
    part.run(target, proposal, 2000, blocks, adapt=True)
    assert (part.kept.points == whole.kept.points).all()


def test_adaptive_importance_sampling_finds_the_integral_from_afar():
    rng, afar = stream(1), StudentMixture(WIDE.weights, WIDE.means + 25, WIDE.factors, 12.0)
    proposal = refine(TwoModes(), MappedMixture.unmapped(search(TwoModes(), afar, rng)), 4000, rng)
    found, error = draw(TwoModes(), proposal, 20_000, rng).log_evidence()
    assert error < 0.02
    assert found == pytest.approx(LOG_INTEGRAL, abs=4 * error)


def test_a_search_that_finds_nothing_says_so():
    class Nowhere(TwoModes):
        def log_density(self, points, keys):
            return np.full(len(points), -np.inf)

    with pytest.raises(NoSupport):
        search(Nowhere(), WIDE, stream(1))


def test_a_transport_map_straightens_a_curved_funnel():
    points, density = curved_funnel(20_000)
    transport = fit_map(points, np.full(len(points), 1 / len(points)))
    z, log_volume = transport.forward(points)
    assert np.std(stats.norm.logpdf(z).sum(axis=1) - log_volume - density) < 0.1
    back, same_volume = transport.inverse(z)
    np.testing.assert_allclose(back, points, atol=1e-9)
    np.testing.assert_allclose(same_volume, log_volume, atol=1e-9)
    jacobian = (transport.inverse(z[0] + 1e-6 * np.eye(2))[0] - points[0]) / 1e-6
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(log_volume[0], abs=1e-4)


def test_the_mixture_has_scipys_density():
    root = np.array([[2.0, 0.0], [-1.0, 0.5]])
    mixture = WIDE.blended(
        StudentMixture(np.ones(1), np.array([[3.0, -2.0]]), root[None], 12.0), 0.3
    )
    points = mixture.sample(stream(1), 50)
    wide = stats.multivariate_t([1, 1], 16 * np.eye(2), df=12).pdf(points)
    narrow = stats.multivariate_t([3, -2], root @ root.T, df=12).pdf(points)
    np.testing.assert_allclose(np.exp(mixture.log_density(points)), 0.7 * wide + 0.3 * narrow)
