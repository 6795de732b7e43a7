"""The roots of the background covariances, and the prior σ that a site's settings give."""

import numpy as np
import pytest
from methods.variational.simulated import SHAPES, write_table

from agescale.age_model.model.grids import cell_means, graded
from agescale.age_model.priors.background.background import read_background
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.series import SeriesReader
from agescale.inference.least_squares import covariance

RNG = np.random.default_rng(1)
NODES = np.cumsum(RNG.exponential(30, 80) + 400 * (np.arange(80) == 50))  # with one wide gap
SIGMA = RNG.uniform(0.1, 2, 80)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("length", [3.0, 150.0, 1e5])
@pytest.mark.parametrize("nodes", [NODES, NODES[RNG.integers(0, 80, 80)]], ids=["sorted", "mixed"])
def test_a_root_gives_its_covariance(shape, length, nodes):
    root = covariance.correlated(shape, nodes, SIGMA, length)
    matrix = root.times(np.eye(root.size))
    expected = np.outer(SIGMA, SIGMA) * SHAPES[shape](np.abs(nodes[:, None] - nodes) / length)
    np.testing.assert_allclose(matrix @ matrix.T, expected, atol=1e-9)
    np.testing.assert_allclose(root.transposed_times(np.eye(80)), matrix.T, atol=1e-12)


def test_graded_nodes_and_means_over_cells():
    np.testing.assert_allclose(graded(10, 40, 3, 0.5), [10, 15, 25, 40])
    x, y, edges = np.array([0.0, 2]), np.array([1.0, 3]), np.array([-1.0, 1, 3])
    np.testing.assert_allclose(cell_means(edges, x, y, steps=True), [1, 2])
    np.testing.assert_allclose(cell_means(edges, x, y, steps=False), [1.25, 2.75])


def test_the_default_sigmas_are_the_papers():
    site = {
        "ice_thickness": 2000,
        "bottom": 1000,
        "step": 10,
        "accumulation": {"background": 0.1},
        "thinning": {"background": 0.5},
    }
    priors = read_background(
        "site", VariationalSite.model_validate(site), [], SeriesReader()
    ).priors
    np.testing.assert_allclose(priors["accumulation"].sigma, 0.17)
    unthinned = np.arange(1, 101) * 10 / 0.5
    np.testing.assert_allclose(priors["thinning"].sigma, 0.425 / 2000 * unthinned)  # Eq. 33
    shapes = [(prior.correlation, prior.length) for prior in priors.values()]
    assert shapes == [("gaussian", 9000), ("gaussian", 150)]


def test_a_node_takes_the_mean_sigma_of_its_cell(tmp_path):
    table = write_table(tmp_path / "t.csv", "depth,value,error", [0, 100], 1, [0.0, 0.4])
    thinning = {"background": table | {"uncertainty_column": "error"}, "nodes": {"steps": 2}}
    site = {"bottom": 100, "accumulation": {"background": 0.1}, "thinning": thinning}
    prior = read_background(
        "site", VariationalSite.model_validate(site), [], SeriesReader()
    ).priors["thinning"]
    np.testing.assert_allclose(prior.sigma, [0.05, 0.2, 0.35])
