"""The trial: a method dates a known core from a few ties, and is scored on its other ages."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from agescale.age_model.model.grids import Array, interpolation
from agescale.age_model.priors.ice.column import Profile
from agescale.results.result import Result
from agescale.studies.known_ages.cores import CASES, CORES, USUAL_CASES, KnownCore, TrialCase
from agescale.studies.known_ages.scores import SPLINE, measure
from agescale.studies.known_ages.stored import Learnt, Score, Scores
from agescale.studies.known_ages.tables import load_table, simulated_ties


def least_keys(core: KnownCore, folder: Path, case: TrialCase) -> dict[str, Any]:
    """The least that a user writes for a site, whatever its method."""
    return {
        "ice_thickness": core.ice_thickness,
        "bottom": core.bottom,
        "surface_age": core.surface_age,
        "isotopes": {"file": folder / "isotopes.csv", "proxy": core.proxy},
        "tie_points": {"file": folder / f"ties_{case.name}.csv", "sigma": 1},
    }


def score_result(core: KnownCore, truth: Profile, case: TrialCase, result: Result) -> Score:
    ages = np.concatenate([batch["age"] for batch in result.members]).T
    nodes, record = np.asarray(result.depth, float), result.provenance
    found = measure(core, truth, case, lambda depth: interpolation(nodes, depth) @ ages)
    converged = record.verdict is None or record.verdict.converged
    return Score(method=record.method, core=core.name, case=case.name, converged=converged, **found)


def score_spline(core: KnownCore, truth: Profile, case: TrialCase) -> Score:
    """A monotone cubic through the surface and the ties, continued straight below the last."""
    from scipy.interpolate import PchipInterpolator

    tie_depth, tie_age, _ = simulated_ties(core, truth, case)
    curve = PchipInterpolator([0, *tie_depth], [core.surface_age, *tie_age])

    def members_at(depth: Array) -> Array:
        within = np.minimum(depth, tie_depth[-1])
        age = curve(within) + (depth - within) * curve(within, 1)
        return np.column_stack([age, age])  # the CRPS of members that agree is their error

    return Score(
        method=SPLINE, core=core.name, case=case.name, **measure(core, truth, case, members_at)
    )


def try_spline(core: str, ages: Path, out: Path) -> None:
    """The workflow's job: write the scores of the spline in each case of one core."""
    truth = load_table(ages.parent, "ages")
    Scores(scores=[score_spline(CORES[core], truth, case) for case in CASES]).save(out)


def try_method(
    core: str,
    module: str,
    function: str,
    settings: str,
    seed: int,
    ages: Path,
    out: Path,
    constants: Path | None = None,
) -> None:
    """The same for the method whose `Method.date` is `module:function`, at its defaults.

    `settings` names the class of its sites. `constants` is for the empirical method, which gets
    those that were learnt without the core's group, and is also tried with a single tie.
    """
    known, truth = CORES[core], load_table(ages.parent, "ages")
    date: Callable[..., Result] = resolve_name(f"{module}:{function}")
    if constants is not None:
        date = partial(date, constants=Learnt.load(constants).without[known.group])
    scores = []
    for case in USUAL_CASES if constants is None else CASES:
        site = resolve_name(settings).model_validate(least_keys(known, ages.parent, case))
        scores.append(score_result(known, truth, case, date(f"{core}_{case.name}", site, seed)))
    Scores(scores=scores).save(out)
