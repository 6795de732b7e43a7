"""The lattice and the sum over its paths, against answers known another way."""

import numpy as np
import pytest
from scipy import stats

from agescale.age_model.tuning.lattice import Lattice, fit_lattice
from agescale.age_model.tuning.paths import PathSum

DRAWS = 20_000


class Wavy:
    """Any likelihood will do. This one has several peaks, and depends on the step too."""

    switches = np.array([[0.8, 0.2], [0.3, 0.7]])

    def ratio(self, cell, age, step):
        own = np.exp(np.sin(3 * age + cell) + 0.3 * step)
        return np.stack([np.ones_like(own), own]).astype(np.float32)


def test_the_sum_and_the_draws_agree_with_dense_matrices():
    rng, cells, likelihood = np.random.default_rng(1), 4, Wavy()
    grids = [np.linspace(at - 1, at + 1.5, 7 + at) for at in range(cells + 1)]
    anchors = [rng.uniform(0.2, 1, len(grid)) for grid in grids]
    steps, changes = rng.uniform(0.5, 1.6, (cells, 3)), rng.dirichlet(np.ones(3), (cells, 3))
    lattice = Lattice(grids, anchors, steps, np.array([0.2, 0.5, 0.3]), changes, np.arange(5))

    def forward(at_edge_2):
        """The total weight, carried down the core as (regime, pace, age)."""
        weight = np.ones((2, 1, 1)) / 2 * lattice.start[:, None] * anchors[0]
        for cell in range(cells):
            if cell:
                weight = np.einsum("rpa,rs,pq->sqa", weight, likelihood.switches, changes[cell])
            weight = weight * likelihood.ratio(cell, grids[cell], steps[cell][:, None])
            end, grid = grids[cell] + steps[cell][:, None], grids[cell + 1]
            nearness = np.maximum(1 - np.abs(end[..., None] - grid) / (grid[1] - grid[0]), 0)
            weight = np.einsum("rpa,pab->rpb", weight, nearness) * anchors[cell + 1]
            weight = weight * (at_edge_2 if cell == 1 else 1)
        return weight.sum()

    total = PathSum(lattice, likelihood)
    assert total.log_total == pytest.approx(np.log(forward(1)), abs=1e-5)
    exact = np.array([forward(row) for row in np.eye(len(grids[2]))]) / forward(1)
    draws = total.draw(DRAWS, rng)
    shares = np.mean(draws.age[:, 2, None] == grids[2], axis=0)
    assert np.all(np.abs(shares - exact) <= 4 * np.sqrt(exact * (1 - exact) / DRAWS) + 1e-9)
    follows = forward(np.array([0, 1])[:, None, None]) / forward(1)
    assert np.mean(draws.regime[:, 1]) == pytest.approx(follows, abs=4 * 0.5 / np.sqrt(DRAWS))


def test_the_lattice_is_somewhat_wider_than_its_members_and_keeps_their_dates():
    """The members are dated at their top and their bottom."""
    rng, cells = np.random.default_rng(2), 100
    correlation = np.exp(-np.abs(np.subtract.outer(*[np.arange(cells)] * 2)) / 20)
    pace = stats.multivariate_normal(cov=0.2**2 * correlation).rvs(500, rng)
    members = np.pad(np.exp(pace).cumsum(axis=1), ((0, 0), (1, 0)))
    members *= rng.normal(1000, 2, (500, 1)) / members[:, -1:]
    draws = (
        PathSum(fit_lattice(members, paces=15, least_spread=0.1, most_ages=10**6))
        .draw(2000, rng)
        .age
    )
    widening = draws.std(axis=0)[10:] / members.std(axis=0)[10:]
    assert widening.min() > 1 and widening.max() < 2.5
    assert np.abs(np.median(draws, axis=0) - np.median(members, axis=0)).max() < 15
