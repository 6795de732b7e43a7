"""The provenance of a site's results: its verdict, and a paragraph on the method."""

from pathlib import Path

import numpy as np

from agescale.age_model import cautions
from agescale.age_model.diagnostics import Diagnostics
from agescale.age_model.fit import GroupFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.grids import Array
from agescale.age_model.problem import table_rows
from agescale.age_model.tuning import summary as tuning
from agescale.age_model.tuning.outputs import is_matched
from agescale.report.labels import count
from agescale.results.misfit import Finding
from agescale.results.provenance import Provenance, Verdict
from agescale.tables.observations import Observations


def provenance(
    inputs: Inputs, index: int, seed: int, fit: GroupFit, found: Diagnostics
) -> Provenance:
    """The tables of `inputs` have their scores."""
    name, site = list(inputs.sites.items())[index]
    own = [table for table in inputs.tables if any(term.core == index for term in table.terms)]
    own = [table for table in own if not is_matched(table)]
    record = Provenance.of(
        name,
        site,
        seed,
        sources=inputs.sources[index],
        methods=_methods(inputs, index, own, fit, found),
        references=[*inputs.models[index].references, *fit.references, *_tuning_references(found)],
        verdict=_verdict(inputs, index, own, fit, found),
    )
    record.simulated = any(each.simulated for each in inputs.sites.values())
    if links := [link.model_dump(mode="json") for link in inputs.links if name in link.sites]:
        record.configuration["links"] = links
    return record


def _tuning_references(found: Diagnostics) -> list[str]:
    return [tuning.REFERENCE] if found.matches else []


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
            why = "runs of the sampler that were started apart disagree"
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


def _verdict(
    inputs: Inputs, index: int, own: list[Observations], fit: GroupFit, found: Diagnostics
) -> Verdict:
    model, advice = inputs.models[index], []
    if fit.mixture and not fit.mixture.best.converged:
        advice.append("The optimum was not reached. Check the outliers and the background's units.")
    if unsettled := found.sampling.unsettled:
        advice.append(
            f"{unsettled} members do not meet their observations. Check the outliers, or give the "
            "corrections a smaller `sigma`."
        )
    best = fit.sites[index].best_profiles(model.core)["age"]
    misfits = cautions.moved_counts(own, model.core.depth, best)
    misfits = misfits or cautions.misfits(
        own, _misses(inputs, own, fit), index, found, model.misfit_remedy
    )
    texts = [text for match in found.matches for text in match.warnings()]
    texts += [*(found.tuning.warnings() if found.tuning else []), *model.warnings, *fit.warnings]
    findings = [
        *misfits,
        *cautions.probable_hiatuses(fit.sites[index].hiatuses),
        *map(Finding, texts),
        *cautions.inversions(found),
    ]
    if not (found.weighted or found.tuning or any(each.is_fault for each in misfits)):
        findings.append(Finding(_approximation(inputs, found)))
    matches = [match.describe() for match in found.matches]
    agreement = _agreement(own, [*misfits, *map(Finding, fit.warnings)])
    sentences = [agreement, *matches, describe_members(found)]
    return Verdict(
        converged=not advice,
        summary=" ".join(filter(None, sentences)),
        advice=advice,
        warnings=[each.text for each in findings],
        faults=[each.text for each in findings if each.is_fault],
    )


def _misses(inputs: Inputs, own: list[Observations], fit: GroupFit) -> Array:
    """Of the used rows of the tables `own`."""
    used = [used_rows(table) for table in inputs.tables]
    every = zip(inputs.tables, used, table_rows(used), strict=True)
    found = [fit.misses(kept, rows) for table, kept, rows in every if any(table is t for t in own)]
    return np.concatenate([np.empty(0), *found])


def _agreement(own: list[Observations], misfits: list[Finding]) -> str:
    used = [used_rows(table) for table in own if table.kind != "counted_layers"]
    parts = ["the layer count"] if len(used) < len(own) else []
    if rows := sum(map(len, used)):
        parts.append(count(rows, cautions.noun_of(used)))
    if not (what := " and ".join(parts)):
        return ""
    if misfits:
        return f"The ages rest on {what}."
    return f"The ages agree with {what}, within the stated errors."


def _approximation(inputs: Inputs, found: Diagnostics) -> str:
    text = "The members only approximate the posterior, so their median and bands may be off."
    if not found.sampling.true_errors:
        if any(table.calibrated is not None for table in inputs.tables):
            text += " Radiocarbon dates count only by their mean and standard deviation."
        if any(table.limit is not None and table.limit.any() for table in inputs.tables):
            text += " Members may pass a minimum or a maximum age."
        if any(table.robust for table in inputs.tables):
            text += " The outlier probabilities may be too near to 0 and 1."
    if found.dropped_draws > 0.05 * found.sampling.members:
        text += (
            f" {found.dropped_draws:,} draws could not be made to meet the observations and were "
            "dropped, so the members' range may be too narrow."
        )
    if not inputs.responses:
        text += " A larger `sampling_effort` allows more work to make them exact."
    return text


def _methods(
    inputs: Inputs, index: int, own: list[Observations], fit: GroupFit, found: Diagnostics
) -> str:
    model = inputs.models[index]
    sentences = [model.description, *(term.description for term in model.terms)]
    if others := [other for other in found.group if other != found.group[index]]:
        sentences.append(f"It was solved together with {', '.join(others)}.")
    if curves := [each for each in inputs.sources[index] if each.role == "calibration curve"]:
        titles = [table.calibrated.curve.name for table in own if table.calibrated is not None]
        names = dict.fromkeys(titles or [Path(each.file).stem for each in curves])
        sentences.append(f"Radiocarbon dates were calibrated on {' and '.join(names)}.")
    if rejected := sum(int(table.rejected.sum()) for table in own if table.rejected is not None):
        sentences.append(f"{count(rejected, 'rejected row')} did not enter the fit.")
    sentences += [match.methods() for match in found.matches]
    if found.tuning:
        sentences.append(found.tuning.methods())
    return " ".join([*sentences, fit.methods])
