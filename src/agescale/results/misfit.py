"""How well a chronology agrees with its tie points and intervals, whatever the method.

A score is a residual in units of its own expected scatter. The warnings go into the verdict of
every chronology.nc, so a fit whose errors cannot meet its dates never looks clean. A method that
stores its own scores has judged them already, with the same `findings`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agescale.results.provenance import Provenance

Array = NDArray[Any]
Variables = Any  # those of a chronology.nc by name: an open file's `variables`, or a report's `Run`

OUTLIER_SCORE = 3.0
FALSE_ALARM = 0.05  # the chance that a sound table has a score large enough for a warning
MAX_RMS_SCORE = 2.0
# Beyond these the ages are not fit to use: the miss of one believed row in its own σ, the rms of
# all such misses, and the share of the rows that is outvoted.
UNFIT_MISS, UNFIT_RMS_MISS, UNFIT_SHARE = 5.0, 3.0, 1 / 3
_DOUBTFUL = 0.2  # the outlier probability from which a row does not count as believed
_MIN_FOR_RMS = 3  # rows; fewer exceed MAX_RMS_SCORE by chance too often
_MAX_NAMED = 5
_NOUNS: dict[Literal["tie", "interval"], str] = {"tie": "tie point", "interval": "interval"}


@dataclass(frozen=True)
class Residuals:
    """Of a run's tie points (`top` equals `bottom`) or of its intervals."""

    top: Array
    bottom: Array
    value: Array  # the age or the duration
    sigma: Array
    residual: Array
    score: Array
    label: Array
    used: Array
    gas: Array
    probability: Array  # of being an outlier; NaN where the model allows no outliers
    names: Sequence[str] = ()  # such as "ties.csv, row 7", if they are known
    slip: Array | None = None  # the power of ten by which each value seems to be off, or 0

    @property
    def depth(self) -> Array:
        return (self.top + self.bottom) / 2

    @property
    def robust(self) -> Array:
        """The rows that the model may treat as outliers."""
        return np.isfinite(self.probability)

    @property
    def outlier(self) -> Array:
        far = np.abs(self.score) > OUTLIER_SCORE
        return self.used & np.where(self.robust, self.probability > 0.5, far)

    @property
    def rule(self) -> str:
        by_score = f"has a score beyond ±{OUTLIER_SCORE:g}"
        by_model = "is one that the model finds more likely wrong than right"
        if not self.robust.any():
            return f"An outlier {by_score}."
        if self.robust[self.used].all():
            return f"An outlier {by_model}."
        return f"An outlier {by_model} or, in a table with Gaussian errors, {by_score}."


def scatter(leverage: Array, used: Array) -> Array:
    """The standard deviation of residual / σ, where leverage = (posterior sd / σ)².

    The fit is drawn towards a tie point, which hides a wrong one. In a Gaussian model its residual
    has variance σ² (1 − leverage), and the score is then the distance from what all other data
    predict. The floor keeps Monte Carlo error from making outliers. A leverage above 1 means that
    the model has discounted the tie point.
    """
    fitted = np.where(leverage < 1, np.maximum(1 - leverage, 0.1), 1)
    return np.sqrt(np.where(used, fitted, 1 + leverage))


def residuals(stored: Variables, kind: Literal["tie", "interval"] = "tie") -> Residuals | None:
    """None if the chronology has no observations of this kind."""
    if f"{kind}_z" not in stored:
        return None

    def column(name: str, otherwise: float = np.nan) -> Array:
        if f"{kind}_{name}" not in stored:
            return np.full(len(stored[f"{kind}_z"]), otherwise)
        return np.asarray(stored[f"{kind}_{name}"][:])

    first = ("depth", "depth", "age") if kind == "tie" else ("top", "bottom", "duration")
    names = (*first, "sigma", "residual", "z", "label")
    top, bottom, value, sigma, residual, score, label = map(column, names)
    used, gas = column("used").astype(bool), column("gas", 0).astype(bool)
    if kind == "tie":
        sd = np.interp(top, stored["depth"][:], stored["age_sd"][:])
        if "gas_age_sd" in stored:
            sd = np.where(gas, np.interp(top, stored["depth"][:], stored["gas_age_sd"][:]), sd)
        with np.errstate(divide="ignore", invalid="ignore"):
            score = score / scatter((sd / sigma) ** 2, used)
        exact = column("leave_out_z")  # from a method that predicts each tie from the others
        score = np.where(np.isfinite(exact), exact, score)
    score = np.where(np.isfinite(own := column("score")), own, score)
    probability = column("outlier_probability")
    return Residuals(top, bottom, value, sigma, residual, score, label, used, gas, probability)


class Finding(NamedTuple):
    text: str
    is_fault: bool = False


def with_misfit(provenance: Provenance, stored: Variables) -> Provenance:
    """`provenance` with the findings on its stored rows added to its verdict, if it has one."""
    if provenance.verdict is None:
        return provenance
    found, verdict = _stored_findings(stored), provenance.verdict
    warnings = list(dict.fromkeys([*verdict.warnings, *(each.text for each in found)]))
    faults = list(dict.fromkeys([*verdict.faults, *(each.text for each in found if each.is_fault)]))
    verdict = verdict.model_copy(update={"warnings": warnings, "faults": faults})
    return provenance.model_copy(update={"verdict": verdict})


def misfit_warnings(stored: Variables) -> list[str]:
    """Sentences on the tie points and intervals that the chronology sets aside or misses."""
    return [each.text for each in _stored_findings(stored)]


def _stored_findings(stored: Variables) -> list[Finding]:
    found = []
    for kind, noun in _NOUNS.items():
        if f"{kind}_score" not in stored and (rows := residuals(stored, kind)):
            has_radiocarbon = f"{kind}_density" in stored
            found += findings(rows, "date" if has_radiocarbon else noun)
    return found


def findings(found: Residuals, noun: str, remedy: str = "") -> list[Finding]:
    """At most one on the rows that are outvoted, and one on the believed rows that are missed."""
    return [each for each in (outvoted(found, noun), missed(found, noun, remedy)) if each]


def outvoted(found: Residuals, noun: str) -> Finding | None:
    rows, total = np.flatnonzero(found.outlier & found.robust), int(found.used.sum())
    expected = np.nansum(found.probability[found.used & (found.probability > _DOUBTFUL)])
    if expected > UNFIT_SHARE * total and (expected > 1.5 or total <= 2):
        text = (
            f"The fit outvotes about {expected:,.0f} of the {total:,} {noun}s as outliers, so the"
            " ages depend on which are believed. Check their values, units and"
            f" σ.{_slips(found, rows)}"
        )
        return Finding(text, is_fault=True)
    if not len(rows):
        return None
    verb = (
        "is probably an outlier, and has" if len(rows) == 1 else "are probably outliers, and have"
    )
    return Finding(
        f"{_which(found, rows, noun)} {verb} little weight in the fit.{_slips(found, rows)}"
    )


def missed(found: Residuals, noun: str, remedy: str = "") -> Finding | None:
    rows = np.flatnonzero(found.used & np.isfinite(found.score) & ~(found.probability > _DOUBTFUL))
    if not len(rows):
        return None
    size = np.abs(found.score[rows])
    # Bonferroni's bound on the chance of so large a score, which holds for correlated errors too.
    chance = len(rows) * math.erfc(size.max() / math.sqrt(2))
    rms = np.sqrt(np.mean(size**2)) if len(rows) >= _MIN_FOR_RMS else 0
    far = rows[size > OUTLIER_SCORE]
    miss = np.abs(found.residual[rows] / found.sigma[rows])
    slips = _slips(found, far)
    if len(far) and chance < FALSE_ALARM:
        which, most = _which(found, far, noun), f"by up to {size.max():.1f}σ"
        if found.names and not slips and miss[size > OUTLIER_SCORE].max() < 1:
            text = (
                f"The observations and the prior disagree: to meet {which}, the ages depart from "
                f"what is usual {most}, so they may be less certain than they seem. {remedy}"
            )
            return Finding(text.strip())
        fault = f"the other data contradict {which}, {most}"
    elif rms > MAX_RMS_SCORE:
        fault = f"the {noun}s scatter {rms:.1f} times as much as their σ allows"
    else:
        return None
    text = (
        f"The data disagree by more than their stated errors: {fault}.{slips} Check the values, "
        f"units and σ, or the chronology's intervals may be wrong. {remedy}"
    )
    is_unfit = miss.max() > UNFIT_MISS or np.sqrt(np.mean(miss**2)) > UNFIT_RMS_MISS
    return Finding(text.strip(), bool(is_unfit or slips))


def _slips(found: Residuals, rows: Array) -> str:
    sentences = []
    for row in rows[found.slip[rows] != 0][:_MAX_NAMED] if found.slip is not None else []:
        assert found.slip is not None
        power = int(found.slip[row])
        sentences.append(
            f" The value in {found.names[row]} is about {10 ** abs(power):,} times too "
            f"{'large' if power > 0 else 'small'}: probably a slip of a digit or of the unit."
        )
    return "".join(sentences)


def _which(found: Residuals, rows: Array, noun: str) -> str:
    """Such as "2 of 25 tie points (at 400 and 1000 m)". Of many, the worst is named."""
    total = int(found.used.sum())
    amount = f"{len(rows):,} of {total:,} {noun}{'' if total == 1 else 's'}"
    if len(rows) > _MAX_NAMED:
        worst = rows[np.argmax(np.abs(found.score[rows]))]
        return f"{amount} (the worst is in {found.names[worst]})" if found.names else amount
    *others, last = (f"{depth:.6g}" for depth in found.depth[rows])
    places = f"at {', '.join(others)}{' and ' if others else ''}{last} m"
    return f"{amount} ({'; '.join([places, *(found.names[row] for row in rows if found.names)])})"
