"""Thinning markers from Δdepths, on the paper's assumption that the lock-in depth is right."""

from pathlib import Path

import numpy as np

from agescale.age_model.model.core import profiles
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.methods.groups.steps import read_inputs
from agescale.system.files import write_text


def write_markers(site: VariationalSite, below: float, out: Path) -> None:
    """ln(background Δdepth / observed Δdepth), for the site's `delta_depths` below a depth."""
    inputs = read_inputs({"site": site})
    core, lines = inputs.cores[0], ["depth,correction,uncertainty"]
    for table in (table for table in inputs.tables if table.kind == "delta_depths"):
        depth = table.terms[0].depth
        modelled = np.interp(depth, core.depth, profiles(core)["delta_depth"])
        rows = np.column_stack([depth, np.log(modelled / table.value), table.sigma / table.value])
        lines += [",".join(f"{value:.8g}" for value in row) for row in rows[depth > below]]
    write_text(out, "\n".join([*lines, ""]))
