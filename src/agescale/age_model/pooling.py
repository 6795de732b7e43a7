"""Thousands of tie points in one core, pooled for the least-squares engine.

That engine's time grows with the cube of the rows. So neighbouring ties become one observation:
their weighted mean age observes the mean of the ages at their depths. What is lost is the detail
within a pool, which keeps the prior's error. Each tie is still judged by itself afterwards.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from agescale.age_model.ensemble import member_batches
from agescale.age_model.fit import GroupFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import interpolation
from agescale.age_model.problem import table_rows
from agescale.config.paleochrono import folder_of
from agescale.inference.least_squares.laws import Law, Robust
from agescale.tables.observations import Observations

MAX_ROWS = 2000  # of a table that is not pooled
POOLS = 300
_POINTS = 4  # depths that stand for those of a pool
_NEIGHBOURS, _OUTLIER = 15, 4.0  # a robust tie so many σ from its neighbours' median is left out


def is_pooled(inputs: Inputs, table: Observations) -> bool:
    """Whether it is a long table of plain ties, in a site that Paleochrono's rules do not bind."""
    others = (table.calibrated, table.limit, table.thickness, table.scale, table.correlation_root)
    is_plain = table.kind == "tie_points" and all(each is None for each in others)
    site = list(inputs.sites.values())[table.terms[0].core]
    return len(table) > MAX_ROWS and is_plain and not folder_of(site) and not site.hiatuses


def pooled_inputs(inputs: Inputs) -> Inputs:
    tables = [
        _pooled(used_rows(t), inputs.cores[t.terms[0].core]) if is_pooled(inputs, t) else t
        for t in inputs.tables
    ]
    return replace(inputs, tables=tables)


def fit_pooled(inputs: Inputs, fit: Callable[[Inputs], GroupFit]) -> GroupFit:
    """The `fit` of the pooled tables, with residuals for the rows of `inputs`."""
    if not any(is_pooled(inputs, table) for table in inputs.tables):
        return fit(inputs)
    pooled = pooled_inputs(inputs)
    found, parts = fit(pooled), []
    names = ("residuals", "best_residuals", "variances", "outlier_probability", "leave_out_z")
    for table, rows in zip(
        inputs.tables, table_rows(list(map(used_rows, pooled.tables))), strict=True
    ):
        if not is_pooled(inputs, table):
            parts.append([getattr(found, name)[rows] for name in names])
            continue
        table, index = used_rows(table), table.terms[0].core
        core, own = inputs.cores[index], found.sites[index]
        read = interpolation(core.depth, table.depth)
        ages = [own.best_profiles(core)["age"], *(b["age"] for b in member_batches(core, own))]
        residuals = (read @ np.vstack(ages).T - table.value[:, None]) / table.sigma[:, None]
        # A pooled tie has not drawn the ages to itself, so their spread adds to its miss.
        best, variances = residuals[:, 0], 1 + 2 * residuals[:, 1:].var(axis=1)
        score, unknown = (best / np.sqrt(variances))[:, None], np.full(len(table), np.nan)
        outlier = Robust(Law()).outlier_probability(score, score)[:, 0] if table.robust else unknown
        parts.append([residuals[:, 1:], best, variances, outlier, unknown])
    by_row: dict[str, Any] = {
        name: np.concatenate(column)
        for name, column in zip(names, zip(*parts, strict=True), strict=True)
    }
    text = f"Each table of over {MAX_ROWS:,} tie points was pooled into {POOLS} means."
    return replace(found, **by_row, methods=f"{text} {found.methods}")


def _pooled(table: Observations, core: Core) -> Observations:
    table = table.subset(np.argsort(table.depth, kind="stable"))
    excess = table.value - np.interp(table.depth, core.depth, core.background_age)
    weights = table.sigma**-2
    if table.robust:
        off = excess - median_filter(excess, _NEIGHBOURS, mode="nearest")
        usual = np.maximum(table.sigma, 1.5 * median_filter(np.abs(off), 5 * _NEIGHBOURS))
        weights = np.where(np.abs(off) > _OUTLIER * usual, 1e-12, 1) * weights
    depths, value, sigma = [], [], []
    for rows in np.array_split(np.arange(len(table)), POOLS):
        share = weights[rows] / weights[rows].sum()
        levels = (np.arange(_POINTS) + 0.5) / _POINTS
        depths.append(np.interp(levels, np.cumsum(share) - share / 2, table.depth[rows]))
        value.append(
            share @ excess[rows] + np.interp(depths[-1], core.depth, core.background_age).mean()
        )
        sigma.append(weights[rows].sum() ** -0.5)
    terms = [replace(table.terms[0], depth=each, sign=1 / _POINTS) for each in np.transpose(depths)]
    return Observations(terms, np.array(value), np.array(sigma), file=table.file)
