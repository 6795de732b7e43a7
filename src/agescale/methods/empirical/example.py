"""The simulated example: a deep core that reaches the last ice age, with eight tie points."""

from pathlib import Path

import numpy as np

from agescale.age_model.model.core import Core, at_nodes
from agescale.age_model.model.grids import Array, middles
from agescale.age_model.priors.firn import temperature_from_d18o
from agescale.age_model.priors.ice import prior
from agescale.age_model.priors.ice.column import IceColumn
from agescale.age_model.priors.ice.constants import LEARNT
from agescale.age_model.priors.ice.isotopes import Isotopes
from agescale.age_model.priors.ice.simulate import draw_scenario
from agescale.age_model.priors.ice.surface import Surface
from agescale.inference.streams import stream
from agescale.methods.example import write_tables

ICE_THICKNESS, BOTTOM = 3000.0, 2400.0  # m
_ACCUMULATION, _D18O = 0.12, -40.0  # today's, in m/yr and ‰
_TIE_DEPTHS = np.array([95.0, 410, 830, 1190, 1480, 1810, 2090, 2360])


def _climate(rng: np.random.Generator) -> tuple[Array, Array]:
    """Ages, and the anomaly of δ18O then: an ice age, with swings of a few thousand years."""
    age = np.arange(0, 400_000, 100.0)
    glacial = np.interp(age, (11_000, 18_000), (0, 1))
    window = np.hanning(25)
    swings = np.convolve(rng.standard_normal(len(age)), window / np.linalg.norm(window), "same")
    return age, -5 * glacial + (0.2 + 0.7 * glacial) * swings


def _buried(column: IceColumn, climate: tuple[Array, Array]) -> tuple[Array, Array]:
    """The ages at the nodes if accumulation follows the climate, and each layer's anomaly."""
    ages, anomaly = climate
    fallen = np.append(0, np.cumsum(np.diff(ages) * np.exp(LEARNT.slope * middles(anomaly))))
    age = np.interp(np.append(0, np.cumsum(column.unthinned)), _ACCUMULATION * fallen, ages)
    return age, np.interp(middles(age), ages, anomaly)


def write_example(folder: Path, seed: int) -> None:
    """isotopes.csv, tie_points.csv (1σ), and the truth behind them in truth.csv."""
    rng, depth = stream(seed, "empirical example"), np.arange(BOTTOM + 1)
    surface = Surface(_D18O, temperature_from_d18o(_D18O))
    column = IceColumn(depth, ICE_THICKNESS, surface, _ACCUMULATION)
    first_age, anomaly = _buried(column, _climate(rng))
    d18o = _D18O + anomaly + rng.normal(0, 0.15 + 1 / np.sqrt(np.diff(first_age)))
    setting = prior.IceSetting(column, Isotopes(d18o), first_age)
    accumulation = prior.background_accumulation(setting, LEARNT, _ACCUMULATION)
    core = Core(depth, 0.0, column.density, accumulation, column.thinning)
    truth = draw_scenario(core, prior.mixture(setting, LEARNT, present_sd=0.05), rng).profiles()
    truth = {name: at_nodes(core, values[0]) for name, values in truth.items()}

    tie_age = np.interp(_TIE_DEPTHS, depth, truth["age"])
    sigma = np.ceil(0.01 * tie_age)
    write_tables(
        folder,
        isotopes=(middles(depth), d18o),
        tie_points=(_TIE_DEPTHS, rng.normal(tie_age, sigma), sigma),
        truth=(depth, truth["age"], truth["accumulation"], truth["thinning"]),
    )
