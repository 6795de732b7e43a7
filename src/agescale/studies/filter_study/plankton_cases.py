"""The plankton model on simulated observations, and on a real year."""

from typing import Any

import numpy as np
from numpy.random import Generator

from agescale.config.tables import Table
from agescale.inference.ensemble.filters import Array
from agescale.studies.filter_study.case import FilterCase, Quantity
from agescale.studies.filter_study.plankton import halifax, twin
from agescale.studies.filter_study.plankton.model import OUR_CHOICES, Plankton

_STATES = (
    Quantity("P", "phytoplankton", "µmol N/l"),
    Quantity("N", "inorganic nitrogen", "µmol N/l"),
    Quantity("D", "detritus", "µmol N/l"),
    Quantity("gamma", "growth rate", "1/day"),
)


def twin_case(rng: Generator) -> FilterCase:
    model = Plankton()
    truth, observations = twin.simulate(model, rng)
    names = {"name": "simulated_plankton", "title": "simulated plankton"}
    return _case(model, observations, **names, truth=truth, simulated=True)


def halifax_case(bottles: Table) -> FilterCase:
    observations, source = halifax.read_year(bottles)
    title = f"Halifax station 2, {halifax.YEAR}"
    return _case(halifax.MODEL, observations, name="halifax", title=title, sources=[source])


def _case(model: Plankton, observations: Array, **rest: Any) -> FilterCase:
    return FilterCase(
        model=model,
        observations=observations,
        axis=Quantity("day", "day of the year", "day"),
        positions=model.first_day + np.arange(len(observations), dtype=float),
        states=_STATES,
        components=_STATES[:2],
        settings={**model.settings(), "our_choices": OUR_CHOICES},
        **rest,
    )
