"""Predicting the dates of a core that has only dates, by fitting it again without them."""

from dataclasses import replace

import numpy as np

from agescale.age_model import chain_fit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.grids import Indices
from agescale.age_model.tuning.outputs import is_matched
from agescale.inference.streams import stream
from agescale.methods.validation import scores
from agescale.methods.validation.scores import ScoredTies, Validation
from agescale.tables.observations import Observations

MAX_REFITS = 8  # for single dates, and as many for blocks
METHOD = (
    "Each date is predicted by a fit without it, with its table's extra scatter. With more than "
    f"{MAX_REFITS} dates or blocks, every {MAX_REFITS}th is left out of the same fit. "
    "Interpolation joins the neighbouring dates by a straight line and carries only their errors."
)
REMEDY = "If the dates are right, the core may have a break: see `hiatuses` and `slumps`."


def refit_without_ties(inputs: Inputs, seed: int, block: int) -> Validation:
    """The scores of inputs that `chain_fit.takes`. A calibrated date counts by its mean and σ."""
    tables, core = [used_rows(table) for table in inputs.tables], inputs.cores[0]
    depth, age, sigma, is_measured = (
        np.concatenate([getattr(table, name) for table in tables])
        for name in ("depth", "value", "sigma", "is_measured")
    )
    # Ties from tuning were found with the prior's help, so they cannot test it.
    is_tie = np.concatenate(
        [np.full(len(t), t.is_tie_points and not is_matched(t)) for t in tables]
    )
    rows = np.flatnonzero(is_tie & is_measured)
    rows = rows[np.argsort(depth[rows], kind="stable")]
    ties = ScoredTies(depth[rows], age[rows], sigma[rows], core.depth[0], core.top_age, False)
    found, folds = scores.no_scores(ties), scores.folds(ties, block)
    for scheme in range(len(scores.SCHEMES)):
        own = [fold for each, fold in folds if each == scheme]
        for first in range(min(len(own), MAX_REFITS)):
            left_out = np.concatenate(own[first::MAX_REFITS])
            fewer = replace(inputs, tables=_without(tables, rows[left_out]))
            members = chain_fit.draw(fewer, seed).with_rows(tables)
            mean = members.expected_values()[:, rows[left_out]]
            sd = np.sqrt(members.own_variances()[rows[left_out]])
            draws = stream(seed, "validate", scheme, first).normal(mean, sd)
            for tie, predicted in zip(left_out, draws.T, strict=True):
                size = members.draws.effective_size
                found[scheme, tie] = scores.score(predicted, ties.age[tie], size)
    return Validation.of(ties, block, {scores.OWN: found})


def _without(tables: list[Observations], rows: Indices) -> list[Observations]:
    ends = np.cumsum([len(table) for table in tables])
    masks = np.split(~np.isin(np.arange(ends[-1]), rows), ends[:-1])
    return [replace(table, used=used) for table, used in zip(tables, masks, strict=True)]
