"""`./run validate` for a site of the particle method: gathers its checks and gives a verdict."""

from pathlib import Path

import numpy as np
import xarray as xr

from agescale.config.figures import Figures
from agescale.methods.particle import leave_out
from agescale.methods.particle.core_file import load_core
from agescale.methods.particle.description import PROXY_NAMES
from agescale.methods.particle.model.core import BinnedCore
from agescale.methods.particle.sampler.refit import spaced_nodes
from agescale.methods.particle.settings import Run
from agescale.methods.validation.scores import OWN, Validation
from agescale.methods.validation.verdict import TITLE, judge, remarks, tables
from agescale.report.drawing import save_drawings
from agescale.report.labels import number
from agescale.report.section import Section, TextTable
from agescale.results.working_files import load_arrays
from agescale.studies import publishing
from agescale.studies.validate import figures as plots
from agescale.studies.validate.predictive import CHANGES, STATISTICS

_REMEDY = "`compare` shows whether a variant does better."
_OUTLIER_REMEDY = "Check them, or set `model: {tie_errors: student}`."


def _dataset(core: BinnedCore, run: Run, scores: Validation, changes: list[Path]) -> xr.Dataset:
    fits = [load_arrays(path) for path in changes]
    base, permil = fits[0], {"units": "1e-3", "long_name": PROXY_NAMES[core.proxy]}
    mean, sd = (np.array([each[name] for each in fits]) for name in ("mean", "sd"))
    found, replicated = base["statistics"]
    along = ("change", "depth")
    return xr.Dataset(
        scores.variables()
        | {
            "depth": ("depth", core.depth[spaced_nodes(core)], {"units": "m"}),
            "change": list(CHANGES[1:]),
            "age_shift": (
                along,
                (mean[1:] - mean[0]) / sd[0],
                {"long_name": "shift of the mean age, in σ"},
            ),
            "width_ratio": (
                along,
                sd[1:] / sd[0],
                {"long_name": "σ of the age over its usual value"},
            ),
            "change_effective_size": (
                "change",
                [float(each["effective_size"]) for each in fits[1:]],
            ),
            "reading_depth": ("reading_depth", base["reading_depth"], {"units": "m"}),
            "reading": ("reading_depth", base["reading"], permil),
            "quantile": [0.025, 0.5, 0.975],
            "replicate_quantile": (("quantile", "reading_depth"), base["replicate_band"], permil),
            "lag": ("lag", base["lag"], {"units": "m"}),
            "residuals": ["found", "replicated"],
            "autocorrelation": (("residuals", "quantile", "lag"), base["autocorrelation"]),
            "statistic": list(STATISTICS),
            "statistic_mean": (("residuals", "statistic"), base["statistics"].mean(axis=2)),
            "p_value": ("statistic", (replicated >= found).mean(axis=1)),
        },
        attrs={"tempering": core.tempering(run.model), "block": scores.block},
    )


def _judge_isotopes(data: xr.Dataset) -> str:
    def readings_per_independent_one(which: str) -> float:
        correlation = (
            data["autocorrelation"].sel(residuals=which, quantile=0.5).fillna(0).to_numpy()
        )
        return 2 * float(correlation[: np.append(correlation <= 0, True).argmax()].sum()) - 1

    found, replicated = map(readings_per_independent_one, ("found", "replicated"))
    allowed = replicated / data.attrs["tempering"]
    said = (
        f"About {found:.1f} isotope readings count as one independent reading; "
        f"the model, with λ = {data.attrs['tempering']:g}, allows for {allowed:.1f}."
    )
    if found > 1.5 * allowed:
        said += " The isotopes get too much weight: lower `model.tempering`."
    return said


def _judge_sensitivity(data: xr.Dataset) -> str:
    shifts = abs(data["age_shift"]).max("depth")
    widths = abs(data["width_ratio"].median("depth") - 1)
    return (
        f"Halving or doubling λ or the prior ranges shifts the ages by up to "
        f"{float(shifts.max()):.2f} σ ({shifts.idxmax('change').item()}), and changes their "
        f"typical σ by up to {float(widths.max()):.0%} ({widths.idxmax('change').item()})."
    )


def _tables(data: xr.Dataset) -> list[TextTable]:
    checks = [
        [
            name,
            *(
                number(value, 2)
                for value in (*data["statistic_mean"][:, i].to_numpy(), data["p_value"].item(i))
            ),
        ]
        for i, name in enumerate(STATISTICS)
    ]
    changes = [
        [
            change,
            f"{float(abs(data['age_shift'][i]).max()):.2f}",
            f"{float(data['width_ratio'][i].median()):.2f}",
            f"{data['change_effective_size'].item(i):,.0f}",
        ]
        for i, change in enumerate(CHANGES[1:])
    ]
    return [
        TextTable(
            "Isotope residuals beside those simulated from the fit. A p near 0 or 1 is a misfit.",
            ["Statistic", "Found", "Replicated", "p"],
            checks,
        ),
        TextTable(
            "The ages refitted after one change. Shifts under 0.15 σ are Monte Carlo error.",
            ["Change", "Largest shift (σ)", "Median ratio of σ", "Effective samples"],
            changes,
        ),
    ]


def write(
    core: Path,
    posterior: Path,
    scores: list[Path],
    changes: list[Path],
    run: Run,
    block: int,
    figures: Figures,
    results: Path,
    section: Path,
) -> None:
    """The workflow's job: write validation.nc, the figures and the report's section."""
    binned = load_core(core)
    found = Validation.of(leave_out.ties_of(binned), block, {OWN: leave_out.gathered(scores)})
    data = _dataset(binned, run, found, changes)
    data, provenance = publishing.store(data, posterior, "Validation", results)
    good, verdict = judge(found.get("z"), found.get("covered"), _REMEDY)
    pictures = save_drawings(plots.draw_validation(data), results.parent, figures, [provenance])
    content = Section(
        title=TITLE,
        verdict=" ".join(
            [
                verdict,
                *remarks(found, _OUTLIER_REMEDY),
                _judge_isotopes(data),
                _judge_sensitivity(data),
            ]
        ),
        good=good,
        paragraphs=[
            "Each prediction comes from a new fit of all parameters without the tie. Interpolation "
            "joins the neighbouring ties by a straight line and carries only their errors.",
            *publishing.weak_refits(data),
        ],
        tables=[*tables(found), *_tables(data)],
        figures=pictures,
    )
    publishing.publish(content, provenance.site, provenance.simulated, posterior, section)
