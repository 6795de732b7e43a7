"""A site's members as profiles."""

from collections.abc import Iterator

import numpy as np

from agescale.age_model.counts import with_counted_pattern
from agescale.age_model.fit import SiteFit
from agescale.age_model.model.core import Core, Scenario
from agescale.age_model.model.grids import Array

_BATCH = 32


def member_batches(core: Core, fit: SiteFit) -> Iterator[dict[str, Array]]:
    """`Scenario.profiles` for a few members at a time, with their `jumps` added to the ages."""
    for first in range(0, fit.members.shape[1], _BATCH):
        these = slice(first, first + _BATCH)
        batch = Scenario(core, fit.members[:, these]).profiles()
        batch["age"] = with_counted_pattern(core, batch["age"])
        if len(fit.jumps.years):
            steps = np.zeros_like(batch["age"])
            below = np.arange(len(steps)), fit.jumps.layer[:, these] + 1
            np.add.at(steps, below, fit.jumps.years[:, these])
            added = np.cumsum(steps, axis=1)
            if core.has_gas:  # the gas is as old as the ice that lies Δdepth above it
                ice_depth = core.depth - batch["delta_depth"]
                for gas, depth, years in zip(batch["gas_age"], ice_depth, added, strict=True):
                    gas += np.interp(depth, core.depth, years)
            batch["age"] = np.maximum.accumulate(batch["age"] + added, axis=1)
        yield batch
