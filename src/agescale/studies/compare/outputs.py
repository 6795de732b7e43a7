"""`./run compare`: the variants of the model side by side."""

from pathlib import Path

import numpy as np
import xarray as xr

from agescale.config.figures import Figures
from agescale.methods.particle import leave_out
from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.model.core import BinnedCore
from agescale.methods.particle.sampler.refit import spaced_nodes
from agescale.methods.particle.settings import Run
from agescale.methods.validation.scores import Validation
from agescale.methods.validation.verdict import SCORE_HEADER, score_cells
from agescale.report.drawing import save_drawings
from agescale.report.section import Section, TextTable
from agescale.results.working_files import load
from agescale.studies import publishing
from agescale.studies.compare.evidence import VariantEvidence
from agescale.studies.publishing import mean_score
from agescale.studies.validate import figures as plots


def _scores(core: BinnedCore, runs: list[Run], files: list[Path], block: int) -> Validation:
    each = len(files) // len(runs)
    by_model = {
        run.name: leave_out.gathered(files[i * each : (i + 1) * each]) for i, run in enumerate(runs)
    }
    return Validation.of(leave_out.ties_of(core), block, by_model)


def _dataset(
    core: BinnedCore, runs: list[Run], evidences: list[Path], scores: Validation
) -> xr.Dataset:
    weighed = [load(path, VariantEvidence) for path in evidences]

    def column(name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in weighed])

    return xr.Dataset(
        scores.variables()
        | {
            "variant": [run.name for run in runs],
            "depth": ("depth", core.depth[spaced_nodes(core)], {"units": "m"}),
            "settings": ("variant", [run.model.model_dump_json() for run in runs]),
            "tempering": ("variant", [core.tempering(run.model) for run in runs]),
            "log_evidence": ("variant", column("log_evidence")),
            "log_evidence_error": ("variant", column("error")),
            "log_evidence_estimates": (("variant", "replicate"), column("estimates")),
            "band_width": (
                ("variant", "depth"),
                column("band_width"),
                {"long_name": "width of the 80% band", "units": "year"},
            ),
        }
    )


def _rows(data: xr.Dataset, scores: Validation) -> list[list[str]]:
    rows = []
    for name in data["variant"].to_numpy():
        own = data.sel(variant=name)
        # Evidences at different λ are integrals of different things.
        first = data.isel(variant=int((data["tempering"] == own["tempering"]).argmax("variant")))
        factor = "reference"
        if first["variant"] != name:
            error = np.hypot(own["log_evidence_error"].item(), first["log_evidence_error"].item())
            difference = own["log_evidence"].item() - first["log_evidence"].item()
            factor = f"{difference:+.2f} ± {error:.2f} over {first['variant'].item()}"
        evidence = f"{own['log_evidence'].item():.2f} ± {own['log_evidence_error'].item():.2f}"
        rows.append(
            [
                name,
                f"{own['tempering'].item():g}",
                evidence,
                factor,
                *score_cells(scores, name),
            ]
        )
    return [*rows, ["interpolation", "–", "–", "–", *score_cells(scores, "interpolation")]]


def _against_first(data: xr.Dataset, name: str) -> str:
    """A clause that compares the CRPS of a variant with that of the first."""
    scores, first = data["crps"].sel(scheme="one"), data["variant"].item(0)
    gain = (scores.sel(model=first) - scores.sel(model=name)).dropna("tie")
    gain = gain / mean_score(data, "crps", first, "one")
    error = float(gain.std(ddof=1)) / np.sqrt(gain.size)
    direction = "lower" if gain.mean() > 0 else "higher"
    size = f"{abs(float(gain.mean())):.0%} ± {error:.0%}"
    return "" if name == first else f": its CRPS is {size} {direction} than that of `{first}`"


def recommend(data: xr.Dataset) -> str:
    """The variant with the best CRPS, and if its coverage is off, the best of those near 80%."""
    names = [str(name) for name in data["variant"].to_numpy()]
    crps = {name: mean_score(data, "crps", name, "one") for name in names}
    if not np.isfinite(crps[names[0]]) or data.sizes["tie"] < 5:
        return "There are too few ties to rank the variants by their predictions."
    covered = {name: mean_score(data, "covered", name, "one") for name in names}
    ranked = sorted(names, key=crps.__getitem__)
    text = f"`{ranked[0]}` predicts best{_against_first(data, ranked[0])}. "
    text += f"Its 80% intervals cover {covered[ranked[0]]:.0%}."
    calibrated = [name for name in ranked if 0.7 <= covered[name] <= 0.9]
    if calibrated and calibrated[0] != ranked[0]:
        text += f" Of those that cover 70 to 90%, `{calibrated[0]}` is best"
        text += f"{_against_first(data, calibrated[0])}."
    return text


def write(
    core: Path,
    posterior: Path,
    evidences: list[Path],
    scores: list[Path],
    runs: list[Run],
    block: int,
    figures: Figures,
    results: Path,
    section: Path,
) -> None:
    binned = load_core(core)
    found = _scores(binned, runs, scores, block)
    data = _dataset(binned, runs, evidences, found)
    data, provenance = publishing.store(data, posterior, "Comparison of models", results)
    pictures = save_drawings(plots.draw_comparison(data), results.parent, figures, [provenance])
    floor = float(data["tie_sigma"].mean()) / np.sqrt(np.pi)
    table = TextTable(
        "Evidence, and the scores for ties left out. A lower CRPS is better.",
        ["Variant", "λ", "ln evidence", "ln Bayes factor", *SCORE_HEADER],
        _rows(data, found),
    )
    content = Section(
        title="Which model do the data choose?",
        verdict=recommend(data),
        paragraphs=[
            "Bayes factors are given only between variants with the same λ. They depend on the "
            "prior ranges, and an infinite range for b is replaced by its default. The evidence "
            "mostly measures the fit to the isotopes; the scores measure the ages. The ties' own "
            f"errors would give the true ages a CRPS of {floor:,.0f} yr, on average.",
            *publishing.weak_refits(data),
        ],
        tables=[table],
        figures=pictures,
    )
    publishing.publish(content, provenance.site, provenance.simulated, posterior, section)
