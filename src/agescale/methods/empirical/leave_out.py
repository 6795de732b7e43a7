"""Predicting tie points that are left out, in closed form (Rasmussen and Williams, 2006, §5.4.2).

In the problem linearised at a mode, the innovations d = H x − r are normal with covariance S (see
`least_squares.linearisation`). Given all other rows, those of a set B then miss their prediction by

    (P_BB)⁻¹ (P d)_B,    with covariance (P_BB)⁻¹,    where P = S⁻¹.

That is exact in a linear model with Gaussian errors, and needs no refit. Under a mixture of priors
the prediction is a mixture too, whose weights lose what the rows B had added to them. Rows with
robust errors keep their variances at the mode, and radiocarbon dates count by their mean and σ.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from agescale.age_model.fit import GroupFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.pooling import is_pooled, pooled_inputs
from agescale.age_model.problem import table_rows
from agescale.age_model.tuning.outputs import is_matched
from agescale.inference.least_squares.arrays import Array, Indices
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.mixture import Mixture
from agescale.methods.validation import scores
from agescale.methods.validation.scores import ScoredTies, Validation
from agescale.methods.validation.verdict import OUTLIER_Z, TITLE, judge, remarks, tables
from agescale.report.section import Section
from agescale.tables.observations import Observations

_DRAWS = 500  # quantiles that stand for a prediction


@dataclass(frozen=True)
class _Linearised:
    """P and P d of a site's ties, in units of each tie's σ, for each component of the prior."""

    precision: Array  # (components, ties, ties)
    pull: Array  # (components, ties)
    excess: Array  # (components, ties): the variance that being an outlier adds

    def predict(self, rows: Indices) -> tuple[Array, Array, Array]:
        """By component, the rows' misses and σ, and the log density that they had in the fit."""
        covariance = np.linalg.inv(self.precision[:, rows[:, None], rows])
        miss = np.einsum("kij,kj->ki", covariance, self.pull[:, rows])
        cost = np.sum(miss * self.pull[:, rows], axis=1) + np.linalg.slogdet(covariance)[1]
        variance = np.einsum("kii->ki", covariance) - self.excess[:, rows]
        return miss, np.sqrt(variance), -cost / 2


def _is_scored(table: Observations) -> bool:
    """Ties from tuning were found with the prior's help, so they cannot test it."""
    return table.is_tie_points and not is_matched(table)


def leave_ties_out(inputs: Inputs, mixture: Mixture, index: int, block: int) -> Validation:
    """The scores of the ties of site `index`, in the solid and the gas, singly and in blocks."""
    inputs = pooled_inputs(inputs)  # as they were solved; a pooled tie cannot be left out
    used = [used_rows(table) for table in inputs.tables]
    own = [
        (table, rows)
        for table, rows in zip(used, table_rows(used), strict=True)
        if _is_scored(table) and table.terms[0].core == index and len(table)
    ]
    ties, order = _ties(inputs, index, [table for table, _ in own])
    found = scores.no_scores(ties)
    if len(ties):
        parts = zip(*(_linearised(mode, own, order) for mode in mixture.modes), strict=True)
        linear = _Linearised(*(np.array(part) for part in parts))
        log_posterior = mixture.log_shares + [mode.log_evidence for mode in mixture.modes]
        for scheme, rows in scores.folds(ties, block):
            miss, sd, log_density = linear.predict(rows)
            for at, tie in enumerate(rows):
                draws = _quantiles(-miss[:, at], sd[:, at], log_posterior - log_density)
                age = ties.age[tie]
                found[scheme, tie] = scores.score(age + ties.sigma[tie] * draws, age)
        is_measured = np.concatenate([table.is_measured for table, _ in own])[order]
        found[:, ~is_measured] = np.nan  # a limit has no value to predict
    return Validation.of(ties, block, {scores.OWN: found})


def _ties(inputs: Inputs, index: int, own: list[Observations]) -> tuple[ScoredTies, Indices]:
    """The ties by depth, and their positions among the rows of the tables `own`."""
    columns = [
        [table.depth, table.value, table.sigma, [table.terms[0].quantity != "age"] * len(table)]
        for table in own
    ]
    depth, age, sigma, gas = np.hstack([np.empty((4, 0)), *map(np.array, columns)])
    order, core = np.argsort(depth, kind="stable"), inputs.cores[index]
    dated_otherwise = any(
        not table.is_tie_points and any(term.core == index for term in table.terms)
        for table in inputs.tables
    )
    top = core.depth[0], core.top_age
    return ScoredTies(
        depth[order], age[order], sigma[order], *top, dated_otherwise, gas[order] > 0
    ), order


def _linearised(
    mode: Mode, own: list[tuple[Observations, slice]], order: Indices
) -> tuple[Array, Array, Array]:
    linear = mode.linearisation
    innovation = linear.means - mode.innovation
    # P = FᵀF. A table's correlated errors were whitened by C⁻¹, so its ties have the columns F C⁻¹.
    columns, variances = [], []
    for table, rows in own:
        part = linear.inverse_factor[:, rows]
        if table.correlation_root is not None:
            part = solve_triangular(table.correlation_root, part.T, lower=True, trans="T").T
        columns.append(part)
        # An outlier's added variance is left out of its prediction; a thick sample's is not.
        is_thick = table.thickness is not None and table.thickness.any() and not table.robust
        variances.append(np.ones(len(table)) if is_thick else np.maximum(linear.variances[rows], 1))
    factor = np.hstack(columns)[:, order]
    pull = factor.T @ (linear.inverse_factor @ innovation)
    return factor.T @ factor, pull, np.concatenate(variances)[order] - 1


def _quantiles(mean: Array, sd: Array, log_weights: Array) -> Array:
    """Evenly spread quantiles of a mixture of normal distributions."""
    values = (mean[:, None] + sd[:, None] * scores.normal_quantiles(_DRAWS)).ravel()
    order = np.argsort(values)
    mass = np.cumsum(np.repeat(np.exp(log_weights - log_weights.max()), _DRAWS)[order])
    return values[order][np.searchsorted(mass, (np.arange(_DRAWS) + 0.5) / _DRAWS * mass[-1])]


def _scored(inputs: Inputs, index: int) -> tuple[dict[int, Observations], Indices]:
    """The used rows of each table that `leave_ties_out` scores, and their order by depth."""
    scored = {
        at: used_rows(table)
        for at, table in enumerate(inputs.tables)
        if table.is_tie_points and table.terms[0].core == index
        if not (is_matched(table) or is_pooled(inputs, table))
    }
    return scored, np.argsort(np.hstack([[], *(t.depth for t in scored.values())]), kind="stable")


def with_scores(inputs: Inputs, index: int, found: Validation) -> Inputs:
    """`inputs`, in which the scored ties of site `index` have their `leave_out_z`."""
    (scored, order), tables = _scored(inputs, index), list(inputs.tables)
    z = found.get("z")[np.argsort(order)]
    for at, rows in zip(scored, table_rows(list(scored.values())), strict=True):
        column = np.full(len(tables[at]), np.nan)
        column[slice(None) if tables[at].used is None else tables[at].used] = z[rows]
        tables[at] = replace(tables[at], leave_out_z=column)
    return replace(inputs, tables=tables)


def outvoted_ties(inputs: Inputs, index: int, fit: GroupFit) -> np.ndarray:
    """For each scored tie of site `index`, by depth: whether it is a probable outlier."""
    (scored, order), rows = _scored(inputs, index), table_rows(list(map(used_rows, inputs.tables)))
    return np.hstack([[], *(fit.outlier_probability[rows[at]] for at in scored)])[order] > 0.5


def as_section(found: Validation, remedy: str, outvoted: np.ndarray | None = None) -> Section:
    """The report's section, without figures. `remedy` says what to do if the check fails.

    Ties that the fit has `outvoted` say nothing of its error bars.
    """
    z = found.get("z") if outvoted is None else np.where(outvoted, np.nan, found.get("z"))
    good, verdict = judge(z, found.get("covered"), remedy)
    far_are_believed = np.any(np.abs(z) > OUTLIER_Z)
    advice = "Check them, or set `robust: true` on their table." if far_are_believed else ""
    section = Section(TITLE, verdict, good)
    if np.isfinite(found.get("z")).any():
        section.tables = tables(found)
        section.paragraphs = [
            "Each tie point is predicted from all other observations, in the model as linearised "
            "at the optimum. Interpolation joins the neighbouring ties by a straight line and "
            "carries only their errors.",
            *remarks(found, advice or "Check them."),
        ]
    return section
