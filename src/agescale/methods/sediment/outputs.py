"""From the runs of SMC² to a `Result`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from agescale.config.tables import SeriesTable, Table
from agescale.inference.streams import stream
from agescale.methods.sediment.evidence import Evidence, judge
from agescale.methods.sediment.model.forcing import Floats
from agescale.methods.sediment.model.parameters import (
    NAMES,
    PARAMETERS,
    free_names,
    from_normal,
    simulated_values,
)
from agescale.methods.sediment.settings import Model, SedimentSite
from agescale.methods.sediment.stored import Replicate, SedimentCore
from agescale.results.posterior import ParameterDraws, Variables
from agescale.results.provenance import Provenance
from agescale.results.result import Result, write_result
from agescale.results.working_files import load
from agescale.tables.records import read_series

log = logging.getLogger(__name__)
_PRIOR_DRAWS = 4000
_DESCRIPTIONS = {
    "switch": {"long_name": "hidden switch of the climate model", "units": "1"},
    "accumulation": {"long_name": "sedimentation rate, as compacted", "units": "m yr-1"},
}
_CARSON = (
    "Carson, J., Crucifix, M., Preston, S. P. and Wilkinson, R. D. (2019). Quantifying age and "
    "model uncertainties in palaeoclimate data and dynamical climate models with a joint "
    "inferential analysis."
)


def pooled_result(
    core: SedimentCore,
    fits: list[Replicate],
    name: str,
    site: SedimentSite,
    seed: int,
    run: str = "full",
    true_model: Model | None = None,
) -> Result:
    """One model's replicates as one ensemble. `true_model` is known only for a simulated core."""
    model, levels = site.model_of(run), core.levels[::-1]
    paths = np.array([fit.paths[..., ::-1] for fit in fits], float)
    evidence = Evidence.of(fits)
    priors = site.priors.model_copy(update={key: core.priors[key] for key in ("mu_s", "sigma_s")})
    provenance = Provenance.of(
        name,
        site.model_copy(update={"priors": priors}),
        seed,
        sources=core.sources,
        methods=_methods(model, site, fits),
        references=[_CARSON],
        verdict=judge(evidence, paths[:, :, 0]),
        run=run,
    )
    depth = levels["depth"]
    elapsed, ice, switch = np.concatenate(paths).transpose(1, 0, 2)
    members = {
        "age": elapsed + core.surface_age,
        "accumulation": np.gradient(depth) / np.maximum(np.gradient(elapsed, axis=1), 1e-3),
        "ice_volume": ice,
        "switch": switch,
    }
    isotope = np.where(levels["readings"] > 0, levels["mean"], np.nan)
    posterior, prior = _parameters(core, fits, model, true_model, seed)
    return Result(
        depth,
        [members],
        provenance,
        observations=core.observations,
        draws=ParameterDraws(posterior, _statistics(fits, evidence), {"model": model}, prior),
        profiles={"isotope": (isotope, {"long_name": "δ18O, per mil", "units": "1e-3"})},
        descriptions=_DESCRIPTIONS,
    )


def write_results(
    core: Path,
    fits: list[Path],
    name: str,
    site: SedimentSite,
    seed: int,
    run: str,
    out: Path,
    truth: Table | None = None,
    true_model: Model | None = None,
) -> None:
    """Write the chronology `out`, and posterior.nc beside it."""
    replicates = [load(path, Replicate) for path in fits]
    result = pooled_result(load(core, SedimentCore), replicates, name, site, seed, run, true_model)
    if truth:
        result = replace(result, truth=_read_truth(truth, np.asarray(result.depth)))
    verdict = result.provenance.verdict
    if verdict and not verdict.converged:
        log.warning("NOT CONVERGED. %s", " ".join([verdict.summary, *verdict.advice]))
    write_result(result, out)


def _methods(model: Model, site: SedimentSite, fits: list[Replicate]) -> str:
    orbit = "an invented orbit" if site.forcing is None else "the Earth's orbit"
    driven = f"forced by {orbit}" if model == "forced" else "without orbital forcing"
    particles = max(fit.state_particles for fit in fits)
    sentences = [
        "Ages, ice volume and parameters were estimated jointly with the model of Carson et al. "
        "(2019): sedimentation is a Brownian motion with drift, corrected for compaction, and δ18O "
        f"is a noisy linear function of ice volume in the CR14 oscillator, {driven}."
    ]
    if model == "forced":
        sentences.append("The ages are thus orbitally tuned.")
    if site.radiocarbon_dates:
        sentences.append(
            "Each radiocarbon date was calibrated, and entered as a Gaussian with the mean and "
            "standard deviation of its calibrated density."
        )
    sentences.append(
        f"The posterior was sampled by {len(fits)} independent runs of SMC², each with "
        f"{len(fits[0].parameters):,} parameter particles and up to {particles:,.0f} state "
        "particles."
    )
    return " ".join(sentences)


def _read_truth(table: Table, depth: Floats) -> dict[str, Any]:
    """Columns 2 to 4 of a synthetic core. The paper's files give time, which is minus the age."""

    def column(number: int) -> Floats:
        spec = SeriesTable(file=table.file, depth_column=1, value_column=number)
        frame = read_series(spec, "truth").frame
        return np.interp(depth, frame["depth"], frame["value"])

    switch = (column(4), _DESCRIPTIONS["switch"])
    return {"age": np.abs(column(2)).round(6), "ice_volume": column(3), "switch": switch}


def _parameters(
    core: SedimentCore, fits: list[Replicate], model: Model, true_model: Model | None, seed: int
) -> tuple[Variables, Variables]:
    """Draws of each free parameter from its posterior, and from its prior."""
    draws = np.array([fit.parameters for fit in fits])
    posterior, prior = {}, {}
    for name in free_names(model == "forced"):
        index, law = NAMES.index(name), core.priors[name]
        labels = {"long_name": PARAMETERS[name].meaning, "units": PARAMETERS[name].units}
        known: dict[str, Any] = {"prior": law.model_dump_json(exclude_none=True)}
        limits = zip(("prior_low", "prior_high"), law.support(), strict=True)
        known |= {key: limit for key, limit in limits if np.isfinite(limit)}
        if true_model:
            known["true_value"] = simulated_values(true_model == "forced")[index]
        posterior[name] = (draws[..., index], labels | known)
        z = stream(seed, "sediment prior", name).standard_normal((1, _PRIOR_DRAWS))
        prior[name] = (from_normal(law, z), labels)
    return posterior, prior


def _statistics(fits: list[Replicate], evidence: Evidence) -> Variables:
    found: dict[str, tuple[Any, str]] = {
        "log_evidence": (evidence.replicates, "ln evidence, from the closing proposals"),
        "sequential_log_evidence": (evidence.sequential, "ln evidence, from one-step predictions"),
        "effective_draws": (evidence.effective_draws, "effective number of closing proposals"),
        "state_particles": ([fit.state_particles for fit in fits], "state particles at the end"),
        "distinct_draws": (
            [len(np.unique(fit.parameters, axis=0)) for fit in fits],
            "distinct parameter particles at the end",
        ),
        "pooled_log_evidence": (evidence.pooled, "ln evidence"),
        "log_evidence_error": (evidence.error, "standard error of the pooled ln evidence"),
    }
    return {name: (values, {"long_name": meaning}) for name, (values, meaning) in found.items()}
