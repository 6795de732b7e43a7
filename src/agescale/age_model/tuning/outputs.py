"""What a match hands on: a table of tie points for the solver, and a summary for the results."""

from itertools import groupby
from pathlib import Path

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.tuning import summary
from agescale.age_model.tuning.cells import Target
from agescale.age_model.tuning.match import AgeMembers, Match
from agescale.age_model.tuning.summary import MatchedTie, MatchSummary, Stretch
from agescale.age_model.tuning.ties import Trust
from agescale.config.tuning import TIES_FILE
from agescale.tables.observations import Observations, terms_of

_STRETCHES = 36  # the parts of a record that are given a status, before like ones are joined


def tie_table(match: Match, trust: Trust) -> Observations:
    """Robust tie points, rounded as they are in the exported file."""
    record, ties = match.record, match.ties
    kind = "gas_tie_points" if record.settings.phase == "gas" else "tie_points"
    sigma = np.array([float(f"{each:.3g}") for each in ties.sigma(trust)])
    decimals = 2 - np.floor(np.log10(sigma)).astype(int)
    age = np.array([round(*pair) for pair in zip(ties.age, decimals, strict=True)])
    return Observations(
        terms_of(kind, record.term.core, ties.depth.round(6)),
        age,
        sigma,
        kind=kind,
        file=record.ties_file,
        rows=[summary.FIRST_TIE_ROW + at for at in range(len(ties))],
        labels=[summary.tie_label(at, scale) for at, scale in enumerate(ties.scale, 1)],
        robust=True,
        scale=record.scale,
    )


def is_matched(table: Observations) -> bool:
    """Whether the table's ties come from tuning, and are not the user's own dates."""
    return not table.sources and table.file.startswith(TIES_FILE.partition("{")[0])


def summarise_match(match: Match, table: Observations | None, dated: AgeMembers) -> MatchSummary:
    """`table` holds its ties, if it has any, and `dated` the final ages."""
    record, cells = match.record, match.alignments[-1].cells
    target = Target(record.target_age, record.target_value)
    theirs = match.sign * target.means(dated.median(cells.edges))
    known = np.isfinite(theirs)
    if known.any():
        own = cells.value[known]
        theirs = own.mean() + (theirs - theirs[known].mean()) * own.std() / (
            theirs[known].std() or 1
        )
    ties = []
    if table is not None and table.outlier_probability is not None:
        columns = table.depth, table.value, table.sigma, match.ties.scale, table.outlier_probability
        ties = [
            MatchedTie(depth=depth, age=age, sigma=sigma, scale=scale, outvoted=wrong > 0.5)
            for depth, age, sigma, scale, wrong in zip(*columns, strict=True)
        ]
    file = record.samples.sources[1].file
    return MatchSummary(
        label=record.label,
        target="its target"
        if file.startswith("<")
        else Path(file).name,  # a data frame has no name
        phase=record.settings.phase,
        file=record.ties_file,
        grade=match.grade,
        log_evidence=match.log_evidence,
        sign=match.sign,
        has_scale_uncertainty=record.scale is not None,
        stretches=_stretches(match, known),
        ties=ties,
        depth=middles(cells.edges).tolist(),
        value=cells.value.tolist(),
        target_value=np.where(known, theirs, None).tolist(),  # type: ignore[call-overload]
    )


def _stretches(match: Match, covered: np.ndarray) -> list[Stretch]:
    """`covered` says of each of the finest cells whether the target reaches it."""
    edges, ties = match.alignments[-1].cells.edges, match.ties.depth

    def in_any_alignment(flag: str) -> Array:
        flags = [
            np.interp(middles(edges), a.cells.edges, getattr(a, flag)) for a in match.alignments
        ]
        return np.max(flags, axis=0) * (match.grade != "none")

    matched, shared = in_any_alignment("is_matched"), in_any_alignment("is_shared")

    def ties_in(top: float, bottom: float) -> int:
        return int(np.sum((ties >= top) & (ties < bottom)))

    def status(block: np.ndarray) -> str:
        if ties_in(edges[block[0]], edges[block[-1] + 1]) or matched[block].mean() > 0.5:
            return summary.MATCHED
        if covered[block].mean() < 0.5:
            return summary.BEYOND
        return summary.AMBIGUOUS if shared[block].mean() > 0.5 else summary.UNMATCHED

    blocks = np.array_split(np.arange(len(covered)), min(_STRETCHES, len(covered)))
    stretches = []
    for name, run in groupby(blocks, status):
        cells = np.concatenate(list(run))
        top, bottom = edges[cells[0]], edges[cells[-1] + 1]
        stretches.append(Stretch(top=top, bottom=bottom, status=name, ties=ties_in(top, bottom)))
    return stretches
