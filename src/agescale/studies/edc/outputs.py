"""What the targets `edc` and `aicc2023` make of their sites' results."""

from pathlib import Path

import numpy as np

from agescale.age_model.diagnostics import read_diagnostics
from agescale.config.figures import Figures
from agescale.report.drawing import Drawing, save_drawings
from agescale.report.section import Section, TextTable, write_section
from agescale.results.netcdf import open_raw
from agescale.results.provenance import Provenance
from agescale.studies.edc import figures as plots
from agescale.system.files import write_text

DEPTHS = (1000, 2250, 3000)


def read_profiles(chronology: Path) -> plots.Profiles:
    """All but the members."""
    file, _ = open_raw(chronology)
    with file:
        return {name: v[:] for name, v in file.variables.items() if "member" not in v.dimensions}


def _ages(data: plots.Profiles) -> list[str]:
    age, sd = (np.interp(DEPTHS, data["depth"], data[name]) for name in ("age_mode", "age_mode_sd"))
    return [f"{value:,.0f} ± {sigma:,.0f}" for value, sigma in zip(age, sd, strict=True)]


def _origins(chronologies: list[Path]) -> list[Provenance]:
    origins = []
    for path in chronologies:
        file, provenance = open_raw(path)
        file.close()
        origins.append(provenance)
    return origins


def paper_section(
    chronologies: list[Path], markers: Path, settings: Figures, out: Path, summary: Path
) -> None:
    """`chronologies`: the standard run, L = 50 m, and both again with the thinning markers."""
    standard, short, *marked = runs = [read_profiles(path) for path in chronologies]
    lengths = ["Correlated over 150 m", "Correlated over 50 m"]
    table = np.genfromtxt(markers, delimiter=",", names=True)
    figures = [
        (plots.variances(standard), "The background variances of the two log corrections."),
        (plots.chronologies({"Optimum": standard}), "The standard experiment."),
        (
            plots.chronologies(dict(zip(lengths, (standard, short), strict=True))),
            "The first sensitivity experiment: a shorter correlation length for thinning.",
        ),
        (
            plots.thinning_corrections(
                dict(zip(lengths, marked, strict=True)),
                {n: table[n] for n in table.dtype.names or ()},
            ),
            "The second sensitivity experiment: thinning markers from Δdepth, besides the ages. "
            "Below the last marker the correction is extrapolated, and may leave the panel.",
        ),
    ]
    drawings = {
        f"figure_{number}": Drawing(figure, f"The paper's Figure {number}", caption)
        for number, (figure, caption) in enumerate(figures, 1)
    }
    pictures = save_drawings(drawings, out.parent, settings, _origins(chronologies))
    labels = ["150 m (standard)", "50 m", "150 m, with markers", "50 m, with markers"]
    rows = []
    for label, data in zip(labels, runs, strict=True):
        misfit = data["tie_age"] - np.interp(data["tie_depth"], data["depth"], data["age_mode"])
        rows.append([label, *_ages(data), f"{np.abs(misfit / data['tie_sigma']).max():.1f}σ"])
    ages = TextTable(
        "EDC: the optimum ± 1σ, in years before 1950.",
        ["Thinning correlation", *(f"{depth} m" for depth in DEPTHS), "Worst age marker"],
        rows,
    )
    text = (
        "The settings are the paper's. Its own inputs were not to be had: the backgrounds are "
        "those of AICC2012, the age markers (all taken as ice ages, as in the paper) and the "
        f"Δdepths are those distributed with IceChrono, and the {len(table)} thinning markers are "
        "ln(background Δdepth / observed Δdepth) below 2700 m."
    )
    title = "The experiments of Lemieux-Dudon et al. (2009)"
    section = Section(title, paragraphs=[text], tables=[ages], figures=pictures)
    write_section(out, section, based_on=chronologies[:1])
    write_text(summary, f"{ages.caption}\n{ages.as_text()}\nFigures: {out.parent}\n")


def particle_section(variational: Path, particle: Path, settings: Figures, out: Path) -> None:
    ours, theirs = read_profiles(variational), read_profiles(particle)
    depth = theirs["depth"][1:]
    difference = plots.quantile(theirs, 0.5)[1:]
    difference = difference - np.interp(depth, ours["depth"], plots.quantile(ours, 0.5))
    sd = np.hypot(theirs["age_sd"][1:], np.interp(depth, ours["depth"], ours["age_sd"]))
    worst = np.argmax(np.abs(difference))
    text = (
        "Both methods were given the same age markers. The particle method infers accumulation "
        "from δD and thinning from a flow model of its own. The medians differ by at most "
        f"{abs(difference[worst]):,.0f} yr, at {depth[worst]:.0f} m, and by less than their "
        f"joint σ at {np.mean(np.abs(difference) < sd):.0%} of the depths."
    )
    caption = "EDC by the variational and the particle method."
    drawings = {
        "beside_particle": Drawing(plots.beside_particle(ours, theirs), "Two methods", caption)
    }
    pictures = save_drawings(drawings, out.parent, settings, _origins([variational, particle]))
    section = Section("Beside the particle method", paragraphs=[text], figures=pictures)
    write_section(out, section, based_on=[variational])


def summarise_group(chronologies: list[Path], diagnostics: list[Path], out: Path) -> None:
    sites = [read_diagnostics(path) for path in diagnostics]
    first, rows = sites[0], []
    for name, found, path in zip(first.group, sites, chronologies, strict=True):
        data = read_profiles(path)
        age = f"{data['age_mode'][-1]:,.0f} ± {data['age_mode_sd'][-1]:,.0f}"
        counts = (found.residuals, found.outliers, found.inversions)
        rows.append([name, f"{data['depth'][-1]:g}", age, *(str(len(each)) for each in counts)])
    caption = (
        f"{first.unknowns:,} unknowns, {first.observations:,} observations: "
        f"cost {first.cost:.2f} after {first.iterations} iterations."
    )
    header = ["Core", "Bottom (m)", "Age there (yr)", "Observations", "Outliers", "Gas inversions"]
    write_text(out, f"{caption}\n{TextTable(caption, header, rows).as_text()}\n")
