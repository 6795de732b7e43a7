"""Whether the error bars held the tie points that were left out, in words and in tables."""

import numpy as np
from scipy.special import bdtr, bdtrc, chdtrc, ndtri

from agescale.methods.validation.scores import INTERPOLATION, SCHEMES, Array, Validation
from agescale.report.labels import count, decimals_for, number
from agescale.report.section import TextTable

TITLE = "Can the error bars be believed?"
SCORE_HEADER = ["80% coverage", "CRPS (yr)", "Coverage, blocks", "CRPS, blocks (yr)"]
MIN_TIES = 5
OUTLIER_Z = 3.0
_MAX_ROWS = 200


def judge(z: Array, covered: Array, remedy: str = "") -> tuple[bool | None, str]:
    """Whether the error bars hold (None if nothing can be said), and the sentence that says so.

    `z` and `covered` are the scores of ties left out singly, by depth. `remedy` follows a failure.
    """
    scored = np.isfinite(z)
    z, ties, held = z[scored], int(scored.sum()), int(covered[scored].sum())
    if ties < MIN_TIES:
        some = count(ties, "tie") if ties else "no tie"
        return None, f"With {some} to leave out, the error bars cannot be tested on this core."
    said = f"the 80% intervals held {held} of the {ties} ties that were left out"
    if bdtr(held, ties, 0.8) < 0.025 or chdtrc(ties, z @ z) < 0.005:
        rms = np.sqrt(z @ z / ties)
        text = f"The error bars are too narrow: {said}, and z has an rms of {rms:.1f}."
        return False, f"{text} {remedy}".strip()
    # Under a right model, neighbours that are left out in turn miss in opposite directions.
    correlation = z[1:] @ z[:-1] / (z @ z)
    if correlation > ndtri(0.99) / np.sqrt(ties):
        text = (
            f"The error bars are doubtful: {said}, but neighbouring ties are missed in the same "
            f"direction (correlation {correlation:.2f}). The model lacks something, such as "
            "disturbed flow, or the ties share errors."
        )
        return False, f"{text} {remedy}".strip()
    if bdtrc(held - 1, ties, 0.8) < 0.025:
        return True, f"The error bars are safe but wider than they need be: {said}."
    return True, f"The error bars can be believed: {said}."


def remarks(found: Validation, outlier_remedy: str) -> list[str]:
    """Sentences on being beaten by interpolation, and on single ties that are far off."""
    sentences = []
    own, straight = found.get("crps"), found.get("crps", INTERPOLATION)
    both = np.isfinite(own + straight)
    if straight[both].sum() < own[both].sum():
        sentences.append("Straight lines between the ties predict them better.")
    z = found.get("z")
    far = np.flatnonzero(np.abs(z) > OUTLIER_Z)
    if len(far):
        places = ", ".join(f"{found.ties.depth[i]:g} m (z = {z[i]:+.1f})" for i in far[:10])
        more = f" and {len(far) - 10:,} more" if len(far) > 10 else ""
        sentences.append(f"Ties that the others contradict: {places}{more}. {outlier_remedy}")
    return sentences


def score_cells(found: Validation, model: str) -> list[str]:
    """A model's mean scores, under `SCORE_HEADER`."""
    cells = []
    for scheme in SCHEMES:
        covered, crps = (found.get(name, model, scheme) for name in ("covered", "crps"))
        if np.isfinite(crps).any():
            cells += [f"{np.nanmean(covered):.0%}", _years(float(np.nanmean(crps)))]
        else:
            cells += ["–", "–"]
    return cells


def tables(found: Validation) -> list[TextTable]:
    """The mean scores, and those of each tie."""
    means = TextTable(
        f"Ties left out one at a time, and in blocks of {found.block}. A lower CRPS is better.",
        ["Prediction by", *SCORE_HEADER],
        [[model, *score_cells(found, model)] for model in found.scores],
    )
    worst_first = np.argsort(-np.abs(found.get("z")), kind="stable")
    which = "Each tie" if len(found.ties) <= _MAX_ROWS else f"The {_MAX_ROWS} worst ties, each"
    each = TextTable(
        f"{which} as predicted without it (± 1σ). The prediction includes the tie's own error.",
        ["Depth (m)", "Tie (yr)", "Predicted (yr)", "z", "z, block left out", "CRPS (yr)"],
        [_tie_cells(found, tie) for tie in np.sort(worst_first[:_MAX_ROWS])],
        age_columns=[1, 2],
    )
    return [means, each]


def _tie_cells(found: Validation, tie: int) -> list[str]:
    ties = found.ties
    phase = " (gas)" if ties.gas is not None and ties.gas[tie] else ""
    return [
        f"{ties.depth[tie]:g}{phase}",
        _with_error(ties.age[tie], ties.sigma[tie]),
        _with_error(found.get("predicted")[tie], found.get("spread")[tie]),
        *(_z(found.get("z", scheme=scheme)[tie]) for scheme in SCHEMES),
        _years(found.get("crps")[tie]),
    ]


def _z(z: float) -> str:
    if np.isnan(z):
        return "–"
    return f"{z:+.1f} outlier" if abs(z) > OUTLIER_Z else f"{z:+.1f}"


def _years(value: float) -> str:
    return "–" if np.isnan(value) else number(value, decimals_for(value))


def _with_error(value: float, sigma: float) -> str:
    return "–" if np.isnan(value) else f"{number(value, decimals_for(sigma))} ± {_years(sigma)}"
