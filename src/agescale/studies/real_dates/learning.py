"""Maximum marginal likelihood for the constants of the prior (empirical Bayes).

By Fisher's identity, the gradient g of a core's log evidence is the posterior mean of the gradient
of its log prior, so draws of the chain engine give it. The cores are independent, so Σ g gᵀ
estimates the information, and Newton steps follow (Berndt, Hall, Hall and Hausman, 1974).
All gradients are with respect to the logarithms of the constants.
"""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from agescale.age_model.chain.arrays import ChainModel
from agescale.age_model.chain.model import build, sizes, view
from agescale.age_model.chain.runs import TemperedRun
from agescale.age_model.model.grids import Array
from agescale.age_model.priors.dates.constants import DatesConstants
from agescale.config.tables import Table
from agescale.inference.streams import Streams, streams_of
from agescale.results.provenance import FORMAT_VERSION, require_format
from agescale.studies.real_dates.cores import read_cores
from agescale.studies.real_dates.kernels import mean_log_prior
from agescale.system.files import write_text

log = logging.getLogger(__name__)

START = DatesConstants(0.5, 0.5, 0.5, 2.0, 0.7, 0.3, 0.1, 1.0, 1.0, 0.5, 1.0)
SWEEPS = (100, 100, 200, 500)  # for each core in each Newton step
_WARM_UP, _THINNING = 100, 4
# Added to the information, to keep a constant that the cores say little of from following noise.
_DAMPING = 4.0
_MAX_STEP, _NUDGE = 0.7, 1e-4


class LearntConstants(BaseModel):
    """constants_<part>.json."""

    format_version: int = FORMAT_VERSION
    cores: int
    constants: dict[str, float]
    log_errors: dict[str, float]
    """The standard error of the logarithm of each."""

    @classmethod
    def load(cls, path: Path) -> "LearntConstants":
        content = json.loads(path.read_bytes())
        require_format(content.get("format_version"), path)
        return cls.model_validate(content)


def gradient(model: ChainModel, sweeps: int, rng: np.random.Generator) -> Array:
    """Of one core's log evidence."""
    run = TemperedRun(model, rng)
    run.advance(1, _WARM_UP, adapts=True)
    draws, _ = run.advance(sweeps // _THINNING, _THINNING)
    state, values = view(model, np.zeros(sizes(model).sum())), np.array(model.constants)
    nudged = values * np.exp(_NUDGE * np.eye(len(values) + 1, len(values), -1))
    means = np.array(
        [
            mean_log_prior(model._replace(constants=DatesConstants(*each)), draws, state)
            for each in nudged.tolist()
        ]
    )
    return (means[1:] - means[0]) / _NUDGE


def learn(
    models: Sequence[ChainModel], streams: Streams, sweeps: Sequence[int] = SWEEPS
) -> tuple[DatesConstants, Array]:
    """The constants, from those that the models have, and the errors of their logarithms."""
    constants = models[0].constants
    for step, length in enumerate(sweeps):
        gradients = np.array(
            [
                gradient(model._replace(constants=constants), length, streams(step, index))
                for index, model in enumerate(models)
            ]
        )
        information = gradients.T @ gradients + _DAMPING * np.eye(len(constants))
        change = np.clip(np.linalg.solve(information, gradients.sum(axis=0)), -_MAX_STEP, _MAX_STEP)
        constants = DatesConstants(*(constants * np.exp(change)).tolist())
        log.info("step %d: %s", step + 1, np.round(constants, 3))
    return constants, np.sqrt(np.linalg.inv(information).diagonal())


def write_constants(part: str, tables: dict[str, Table], seed: int, out: Path) -> None:
    """The workflow's job: learn from `all` cores, or from the `odd` or `even` ones."""
    models = [
        build(core.name, core.dated_core(), core.tables(core.dates), START)
        for core in read_cores(tables, part)
    ]
    constants, errors = learn(models, streams_of(seed, "real_dates", part))
    found = LearntConstants(
        cores=len(models),
        constants=constants._asdict(),
        log_errors=dict(zip(constants._fields, errors, strict=True)),
    )
    write_text(out, found.model_dump_json(indent=1) + "\n")
