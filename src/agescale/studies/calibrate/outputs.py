"""`./run calibrate`: tests the ranks and reports."""

import json
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

from agescale.config.figures import Figures
from agescale.methods.particle.model.core import Array
from agescale.methods.particle.model.variants import ModelVariant
from agescale.report.drawing import save_drawings
from agescale.report.section import Section, TextTable
from agescale.results.netcdf import write_dataset
from agescale.results.provenance import Provenance
from agescale.results.working_files import load_arrays
from agescale.studies import publishing
from agescale.studies import sampler_figures as plots
from agescale.studies.calibrate import ranks as calibration

LEVEL = 0.05  # for all quantities together


def uniformity(ranks: Array) -> Array:
    """Kolmogorov-Smirnov p for each column of (core, quantity), times their number (Bonferroni)."""
    return np.minimum(1, stats.kstest(ranks, "uniform").pvalue * ranks.shape[1])


def write(
    batches: list[Path],
    model: ModelVariant,
    seed: int,
    figures: Figures,
    results: Path,
    section: Path,
) -> None:
    parts = [load_arrays(path) for path in batches]
    every, is_control = (
        np.concatenate([part[name] for part in parts]) for name in ("ranks", "control")
    )
    ranks, control, names = every[~is_control], every[is_control], calibration.quantities(model)
    p, control_p, covered = uniformity(ranks), uniformity(control), abs(ranks - 0.5) < 0.4
    data = xr.Dataset(
        {
            "rank": (
                ("core", "quantity"),
                ranks,
                {"long_name": "rank of the truth among the draws"},
            ),
            "control_rank": (
                ("control_core", "quantity"),
                control,
                {"long_name": "the same without the Jacobian"},
            ),
            "p_value": (
                "quantity",
                p,
                {"long_name": "of uniformity, times the number of quantities"},
            ),
            "quantity": names,
        }
    )
    configuration = {"model": json.loads(model.model_dump_json()), "priors": calibration.PRIORS}
    provenance = Provenance(
        site="simulated cores",
        run="calibration",
        method="particle",
        seed=seed,
        simulated=True,
        configuration=configuration,
    )
    write_dataset(results, data, provenance, "Simulation-based calibration")

    passed, caught = bool(p.min() > LEVEL), control_p.min() <= LEVEL
    verdict = (
        f"The ranks over {len(ranks)} cores {'pass' if passed else 'FAIL'} the test of uniformity "
        f"(lowest adjusted p {p.min():.2g}), and the 80% bands cover {covered.mean():.1%}. "
        f"The control with a wrong Jacobian, on {len(control)} cores, "
        f"{'fails, as it should' if caught else 'was NOT caught: use more cores'} "
        f"(p {control_p.min():.1g})."
    )
    rows = [
        [name, f"{p[i]:.2f}", f"{covered[:, i].mean():.1%}", f"{control_p[i]:.1g}"]
        for i, name in enumerate(names)
    ]
    content = Section(
        title="Is the sampler calibrated?",
        verdict=verdict,
        good=passed and bool(caught),
        tables=[
            TextTable(
                "Ranks of the truth",
                ["Quantity", "Adjusted p", "80% coverage", "p of the control"],
                rows,
            )
        ],
        figures=save_drawings(plots.draw_ranks(data), results.parent, figures, [provenance]),
    )
    publishing.publish(content, "calibration", True, None, section)
