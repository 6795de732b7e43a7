"""One run of SMC² on one core and model."""

import logging
import math
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from agescale.errors import InputError
from agescale.inference.smc2.sampler import Collapse, Sizes, smc2
from agescale.inference.streams import stream
from agescale.inference.weights import log_mean
from agescale.methods.sediment.filtering.guided_filter import AGE
from agescale.methods.sediment.joint import JointModel
from agescale.methods.sediment.model.levels import with_fixed_ages
from agescale.methods.sediment.model.parameters import free_names
from agescale.methods.sediment.settings import Model
from agescale.methods.sediment.stored import Replicate, SedimentCore
from agescale.results.checkpoint import Checkpoint
from agescale.results.working_files import load, save
from agescale.simd.lanes import WIDTH
from agescale.system.files import sha256
from agescale.system.sources import code_fingerprint

log = logging.getLogger(__name__)


def fit(
    core: SedimentCore,
    model: Model,
    sizes: Sizes,
    seed: int,
    number: int,
    ages_from: Replicate | None = None,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
) -> Replicate:
    """Run replicate `number`; or, with `ages_from`, fix the ages at that fit's draw `number`."""
    levels, purpose = core.levels, "sediment"
    if ages_from:
        purpose = "sediment at fixed ages"
        levels = with_fixed_ages(levels, stream(seed, purpose, number).choice(ages_from.paths)[AGE])
    free = free_names(model == "forced", fixed_ages=ages_from is not None)
    orbit = core.orbit.polynomials(core.surface_age, core.surface_age + core.oldest)
    joint = JointModel(levels, orbit, core.priors, free)

    def streams(stage: int | str) -> np.random.Generator:
        return stream(seed, purpose, model, number, stage)

    try:
        sample = smc2(joint, _in_whole_vectors(sizes), streams, threads, checkpoint)
    except Collapse as collapse:
        depth = levels[collapse.args[0]]["depth"]
        raise InputError(
            f"The {model} model cannot explain the record at {depth:g} m.",
            "Check the values and dates there, widen the priors, or raise `state_particles`.",
            core.sources[0].file,
        ) from None
    return Replicate(
        sample.population.parameters,
        joint.paths(sample.population, sample.guide, streams("paths"), threads),
        sample.closing_log_weights,
        sample.sequential_log_evidence,
        float(sample.state_particles),
    )


def fit_core(
    core: Path,
    model: Model,
    sizes: Sizes,
    seed: int,
    number: int,
    out: Path,
    ages_from: Path | None = None,
    threads: int = 1,
) -> None:
    """`fit` as a job: from working files to a working file, with a checkpoint."""
    inputs = [sha256(path) for path in (core, ages_from) if path]
    identity = [inputs, model, astuple(sizes), seed, number, code_fingerprint(__name__)]
    checkpoint = Checkpoint(out, identity, interval=20.0)
    earlier = load(ages_from, Replicate) if ages_from else None
    done = fit(load(core, SedimentCore), model, sizes, seed, number, earlier, threads, checkpoint)
    save(out, done)
    log.info("ln evidence %.2f", log_mean(done.closing_log_weights))


def _in_whole_vectors(sizes: Sizes) -> Sizes:
    names = ("state_particles", "max_state_particles", "max_closing_particles")
    rounded = {name: math.ceil(getattr(sizes, name) / WIDTH) * WIDTH for name in names}
    return replace(sizes, **rounded)
