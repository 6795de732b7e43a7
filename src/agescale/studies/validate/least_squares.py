"""`./run validate` for a variational or an empirical site."""

from pathlib import Path

import xarray as xr

from agescale.age_model import chain_fit
from agescale.age_model.inputs import Inputs
from agescale.age_model.least_squares_fit import build_problem, find_modes
from agescale.age_model.pooling import pooled_inputs
from agescale.age_model.priors.ice import description
from agescale.age_model.solve import fit
from agescale.age_model.tuned_fit import with_matches
from agescale.config.figures import Figures
from agescale.config.observations import Link
from agescale.inference.least_squares.mixture import Mixture
from agescale.methods.empirical.leave_out import as_section, leave_ties_out
from agescale.methods.groups.steps import AnyAgeModelSite, read_inputs
from agescale.report.drawing import save_drawings
from agescale.report.section import write_section
from agescale.studies import publishing
from agescale.studies.validate import refits
from agescale.studies.validate.figures import draw_leave_out

_REMEDIES = {
    "empirical": description.VALIDATION_REMEDY,
    "variational": "If the ties are right, give the corrections a larger `sigma` or a shorter "
    "`length`. For ice, `method: empirical` needs neither.",
}


def write(
    chronology: Path,
    sites: dict[str, AnyAgeModelSite],
    links: list[Link],
    seed: int,
    index: int,
    block: int,
    figures: Figures,
    results: Path,
    section: Path | None = None,
) -> None:
    """The scores of site `index` of a group, with their figure, tables and summary beside them.

    An empirical site's report has the section already, so it is given no `section` to write.
    """
    inputs = with_matches(read_inputs(sites, links), seed)
    is_refitted = chain_fit.takes(inputs)
    if is_refitted:
        found = refits.refit_without_ties(inputs, seed, block)
    else:
        found = leave_ties_out(inputs, _modes(inputs, seed), index, block)
    data = xr.Dataset(found.variables(), attrs={"block": block})
    data, provenance = publishing.store(data, chronology, "Validation", results)
    content = as_section(found, refits.REMEDY if is_refitted else _REMEDIES[provenance.method])
    if is_refitted and content.paragraphs:
        content.paragraphs[0] = refits.METHOD
    if content.tables:
        drawings = {"leave_out": draw_leave_out(data)}
        content.figures = save_drawings(drawings, results.parent, figures, [provenance])
    publishing.write_summary(content, provenance.site, provenance.simulated, results.parent)
    if section is not None:
        write_section(section, content, based_on=[chronology])


def _modes(inputs: Inputs, seed: int) -> Mixture:
    if inputs.tunes_as_paleochrono:  # only a whole fit finds Paleochrono's minimum
        mixture = fit(inputs, seed).mixture
        assert mixture is not None
        return mixture
    pooled = pooled_inputs(inputs)
    return find_modes(pooled, build_problem(pooled))
