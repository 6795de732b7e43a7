"""Simulated chronologies whose members are straight lines, so that every answer is known.

Member m has the age `start[m] + slowness[m] × depth`, plus its hiatuses, and none in a slump.
"""

from types import SimpleNamespace

import numpy as np

from agescale.results.hiatuses import THIN, Hiatus
from agescale.results.provenance import Provenance, Verdict
from agescale.results.result import Result, write_result

GAS_FROM = 20.0  # m


def straight_core(
    path,
    *,
    size=200,
    seed=1,
    start=None,
    hiatus=None,
    slump=None,
    gas=False,
    thinning=1.0,
    archive="sediment",
    joint_fit=None,
    verdict=None,
    **more,
):
    """100 m with about 100 years to the metre, and a node at each metre.

    `hiatus` is a depth, or a range in which each member chooses a layer. It lasts about 5,000
    years. With `gas`, the air has the age of the ice 5 m above it.
    """
    random = np.random.default_rng(seed)
    made = SimpleNamespace(path=path, slowness=random.normal(100, 2, size), hiatuses=[])
    made.start = random.normal(0, 30, size) if start is None else start
    made.gap, made.gap_top = np.zeros(size), np.zeros(size)
    depth = np.arange(101.0)
    if hiatus is not None:
        top, bottom = hiatus if isinstance(hiatus, tuple) else (hiatus, hiatus + THIN)
        depth = np.union1d(depth, [top, bottom])
        made.gap = random.normal(5000, 100, size)
        made.gap_top = random.choice(depth[(depth >= top) & (depth < bottom)], size)
        made.hiatuses = [Hiatus(top, bottom, made.gap, stated=True)]

    def ages(depths):
        """(member, depth); right for any depth outside the layer of a member's jump."""
        depths = np.asarray(depths, float)
        laid = depths - (depths.clip(*slump) - slump[0] if slump else 0)
        jumps = made.gap[:, None] * (depths > made.gap_top[:, None])
        return made.start[:, None] + made.slowness[:, None] * laid + jumps

    made.depth, made.ages = depth, ages
    rate = np.repeat(1 / (made.slowness[:, None] * thinning), len(depth), axis=1)
    members = {"age": ages(depth), "accumulation": rate}
    if gas:
        members["gas_age"] = np.where(depth >= GAS_FROM, ages(depth - 5), np.nan)
    provenance = Provenance(
        site=path.stem,
        run="full",
        method="variational",
        seed=1,
        archive=archive,
        verdict=verdict or Verdict(converged=True, summary="Converged."),
    )
    age = {"long_name": "age, years before 1950", "units": "yr", "age_datum": "years before 1950"}
    result = Result(
        depth,
        [members],
        provenance,
        hiatuses=made.hiatuses,
        slumps=[slump] if slump else [],
        descriptions={"age": age | ({"joint_fit": joint_fit} if joint_fit else {})},
        **more,
    )
    write_result(result, path)
    return made
