"""The working files of a sediment site: the prepared core, and each run of SMC² on it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agescale.methods.sediment.model.forcing import Floats, Orbit
from agescale.methods.sediment.model.levels import Levels
from agescale.methods.sediment.prior_settings import Distribution
from agescale.tables.observations import Observations
from agescale.tables.source import Source


@dataclass(frozen=True)
class SedimentCore:
    """All that a fit needs of a site."""

    levels: Levels
    orbit: Orbit
    surface_age: float  # yr BP
    oldest: float  # yr before the top; no particle may be older
    priors: dict[str, Distribution]  # of all 17 parameters
    observations: list[Observations]
    sources: list[Source]


@dataclass(frozen=True)
class Replicate:
    """Equally weighted draws from one run of SMC², and its estimates of the evidence."""

    parameters: Floats  # (draw, 17)
    paths: NDArray[np.float32]  # (draw, 3, level): years before the top, ice volume, switch
    closing_log_weights: Floats
    sequential_log_evidence: float
    state_particles: float  # in each filter at the end
