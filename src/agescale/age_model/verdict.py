"""The provenance of a site's results: its verdict, warnings and a paragraph on the method."""

from scipy.special import bdtrc, chdtrc

from agescale.age_model.diagnostics import Diagnostics, Residual
from agescale.age_model.inputs import Inputs
from agescale.age_model.tuning import summary as tuning
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.outliers import OUTLIER_SHARE
from agescale.report.labels import count
from agescale.results.provenance import Provenance, Verdict

SIGNIFICANCE = 0.001  # of the tests that the stated errors can meet the observations
MIN_EXCESS = 1.2  # of the cost over its expectation; with many observations, less is harmless

_IN_CHRONOLOGY = ("tie_points", "gas_tie_points", "radiocarbon_dates", "intervals")
_RTO = (
    "Bardsley, J. M., Solonen, A., Haario, H. and Laine, M. (2014). Randomize-then-optimize: a "
    "method for sampling from posterior distributions in nonlinear inverse problems. SIAM Journal "
    "on Scientific Computing 36, A1895–A1910."
)
_ROUTES = {
    "rejection": "rejection sampling",
    "tempering": "sequential Monte Carlo",
    "resampling": "importance resampling",
}


def provenance(inputs: Inputs, index: int, seed: int, mode: Mode, found: Diagnostics) -> Provenance:
    name, site = list(inputs.sites.items())[index]
    record = Provenance.of(
        name,
        site,
        seed,
        sources=inputs.sources[index],
        methods=_methods(inputs, index, found),
        references=[*inputs.models[index].references, _RTO, *_tuning_references(found)],
        verdict=_verdict(inputs, index, mode, found),
    )
    record.simulated = any(each.simulated for each in inputs.sites.values())
    if links := [link.model_dump(mode="json") for link in inputs.links if name in link.sites]:
        record.configuration["links"] = links
    return record


def _tuning_references(found: Diagnostics) -> list[str]:
    return [tuning.REFERENCE] if found.tuning and not found.tuning.as_paleochrono else []


def describe_members(found: Diagnostics) -> str:
    """What the members are, in a sentence for the verdict, the report and chronology.nc."""
    sampling = found.sampling
    if found.tuning:
        return found.tuning.describe_members(sampling.members)
    members = f"The {sampling.members:,} members are"
    if not found.weighted:
        weights = found.member_weights
        why = "the importance weights that would correct them were not computed"
        if sampling.chains_disagree:
            why = "independent parts of the sampler disagree"
        elif weights.count:
            why = (
                "the importance weights that would correct them are too uneven "
                f"({weights.count:,} draws are worth {weights.effective:,.0f})"
            )
        return f"{members} approximate: they meet the observations in the full model, but {why}."
    text = f"{members} equally weighted draws from the exact posterior"
    if sampling.effective > 0.9 * sampling.members:
        return f"{text}."
    return f"{text}, worth about {sampling.effective:,.0f} independent ones."


def _verdict(inputs: Inputs, index: int, mode: Mode, found: Diagnostics) -> Verdict:
    summary = (
        f"The cost fell from {found.background_cost:,.1f} to {found.cost:,.1f} in "
        f"{count(found.iterations, 'iteration')}; the next would move no age by more than "
        f"{mode.last_step:.2g}σ. {describe_members(found)}"
    )
    if found.tuning:
        summary += f" {found.tuning.describe_search()}"
    advice = []
    if not mode.converged:
        advice.append("The optimum was not reached. Check the outliers and the background's units.")
    if unsettled := found.sampling.unsettled:
        advice.append(
            f"{unsettled} members do not meet their observations. Check the outliers, or give the "
            "corrections a smaller `sigma`."
        )
    warnings = [
        *(found.tuning.warnings() if found.tuning else []),
        *inputs.models[index].warnings,
        *_misfits(found, inputs.models[index].misfit_remedy),
        *_inversions(found),
        *_approximations(inputs, found),
    ]
    return Verdict(converged=not advice, summary=summary, advice=advice, warnings=warnings)


def _misfits(found: Diagnostics, remedy: str) -> list[str]:
    """`results.misfit` warns of single tie points and intervals, so those are not named here."""
    if not found.residuals and not found.tuning:
        return ["Nothing dates this core: its ages are those of the background."]
    warnings = []
    # If the priors and every σ are right, twice the cost is about χ² with a degree for each row.
    rows, squares = found.observations, 2 * found.cost
    if squares > MIN_EXCESS * rows and chdtrc(rows, squares) < SIGNIFICANCE:
        warnings.append(
            f"The observations and the prior disagree: the cost is {found.cost:,.1f}, where "
            f"{rows / 2:,.1f} is expected, so the ages are less certain than they seem. If some "
            f"dates may be wrong, set `robust: true` on their table. {remedy}".strip()
        )
    robust = [each for each in found.residuals if each.outlier_probability is not None]
    outvoted = sum(each.outlier_probability is not None for each in found.outliers)
    if outvoted and bdtrc(outvoted - 1, len(robust), OUTLIER_SHARE) < SIGNIFICANCE:
        warnings.append(
            f"Robust errors expect {OUTLIER_SHARE:.0%} of the rows to be outliers, but find "
            f"{outvoted:,} of {len(robust):,}. Check the tables' σ: the ages depend on which rows "
            "are believed."
        )
    others = [each for each in found.outliers if each.kind not in _IN_CHRONOLOGY]
    if missed := [each for each in others if each.outlier_probability is None]:
        fault = f"missed by more than {found.outlier_level:g}σ, and kept in the fit"
        warnings.append(_with_the_worst(missed, fault))
    if doubted := [each for each in others if each.outlier_probability is not None]:
        warnings.append(_with_the_worst(doubted, "more likely wrong than right, and outvoted"))
    return warnings


def _with_the_worst(rows: list[Residual], fault: str) -> str:
    worst, verb = rows[0], "is" if len(rows) == 1 else "are"
    return (
        f"{count(len(rows), 'observation')} {verb} {fault}. The worst is {worst.file}, row "
        f"{worst.row} ({worst.place}), at {abs(worst.z):.1f}σ."
    )


def _inversions(found: Diagnostics) -> list[str]:
    if not found.inversions:
        return []
    largest = max(found.inversions, key=lambda each: each.years)
    return [
        f"The gas gets younger with depth in {count(len(found.inversions), 'place')}, by up to "
        f"{largest.years:,.0f} yr ({largest.top:.6g} to {largest.bottom:.6g} m)."
    ]


def _approximations(inputs: Inputs, found: Diagnostics) -> list[str]:
    if found.weighted or found.tuning:
        return []
    text = "The members only approximate the posterior, so their median and bands may be off."
    if not found.sampling.true_errors:
        if any(table.calibrated is not None for table in inputs.tables):
            text += " Radiocarbon dates count only by their mean and standard deviation."
        if any(table.robust for table in inputs.tables):
            text += " The outlier probabilities may be too near to 0 and 1."
    if found.dropped_draws > 0.05 * found.sampling.members:
        text += (
            f" {found.dropped_draws:,} draws could not be made to meet the observations and were "
            "dropped, so the members' range may be too narrow."
        )
    if not inputs.responses:
        text += " A larger `sampling_effort` allows more work to make them exact."
    return [text]


def _methods(inputs: Inputs, index: int, found: Diagnostics) -> str:
    name, sentences = found.group[index], [inputs.models[index].description]
    if others := [other for other in found.group if other != name]:
        sentences.append(f"It was solved together with {', '.join(others)}.")
    robust = sum(len(table) for table in inputs.tables if table.robust)
    calibrated = sum(len(table) for table in inputs.tables if table.calibrated is not None)
    but = ", except as follows" if robust or calibrated else ""
    sentences.append(f"The {found.observations:,} observations had Gaussian errors{but}.")
    if calibrated:
        how = "calibrated means and σ alone"
        if found.sampling.true_errors:
            how = "whole calibrated densities"
        sentences.append(f"The {count(calibrated, 'radiocarbon date')} entered by their {how}.")
    if robust:
        sentences.append(
            f"Each of {count(robust, 'observation')} had a prior probability of {OUTLIER_SHARE:g} "
            "of being an outlier, with 5, 25 or 125 times its stated σ."
        )
    if found.tuning:
        sentences.append(found.tuning.methods())
    members = f"{found.sampling.members:,} members were drawn by randomize-then-optimize"
    correction = "without importance weights, so they only approximate the posterior"
    if found.weighted:
        correction = f"and made exact by {_ROUTES[found.sampling.route]}"
    sentences.append(
        f"The optimum was found by Gauss-Newton iteration. {members} (Bardsley et al., 2014), "
        f"{correction}."
    )
    return " ".join(sentences)
