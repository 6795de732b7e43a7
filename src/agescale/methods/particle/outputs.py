"""From the members to a `Result`, and so to chronology.nc."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.description import PROXY_NAMES
from agescale.methods.particle.members import replay_stored
from agescale.methods.particle.model.core import Array, BinnedCore
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.settings import Kernel, Run
from agescale.results.chronology import Batch
from agescale.results.netcdf import open_raw
from agescale.results.provenance import Provenance
from agescale.results.result import Result, write_result
from agescale.results.working_files import load_arrays
from agescale.tables.observations import Observations, terms_of


def outlier_probability(core: BinnedCore, age_at_ties: Array) -> Array:
    """The posterior probability that each tie is wrong by more than three times its σ."""
    return (np.abs(age_at_ties - core.tie_age) > 3 * core.tie_sigma).mean(axis=0)


def result(
    core: BinnedCore,
    model: ModelVariant,
    batches: Callable[[], Iterable[Batch]],
    provenance: Provenance,
) -> Result:
    """`batches()` gives the members. Student-t ties go through them once more than others."""
    ties = Observations(
        terms_of("tie_points", 0, core.tie_depth),
        core.tie_age,
        core.tie_sigma,
        kind="tie_points",
        labels=list(core.tie_label),
        used=core.tie_used,
    )
    if model.tie_errors == "student":
        ages = np.concatenate([batch["age"][:, core.node(core.tie_depth)] for batch in batches()])
        ties = replace(ties, outlier_probability=outlier_probability(core, ages))
    intervals = Observations(
        terms_of("intervals", 0, core.interval_top, core.interval_bottom),
        core.interval_duration,
        core.interval_sigma,
        kind="intervals",
        labels=list(core.interval_label),
    )
    isotope = core.isotope, {"long_name": PROXY_NAMES[core.proxy], "units": "1e-3"}
    return Result(
        core.depth,
        batches(),
        provenance,
        observations=[table for table in (ties, intervals) if len(table)],
        profiles={"isotope": isotope},
    )


def write(
    core: Path,
    tuning: Path,
    posterior: Path,
    paths: list[Path],
    run: Run,
    kernel: Kernel,
    members: int,
    out: Path,
) -> None:
    """`paths` hold the members if other jobs have drawn them. Otherwise they are drawn here."""

    def batches() -> Iterable[Batch]:
        if paths:
            return map(load_arrays, paths)
        return replay_stored(core, tuning, posterior, run, kernel, members)

    file, provenance = open_raw(posterior)
    file.close()
    data = load_core(core).without_deepest(run.withheld)
    write_result(result(data, run.model, batches, provenance), out)
