"""Dating empirical sites: the shared solver, then the check of the ties left out."""

from dataclasses import dataclass, replace
from pathlib import Path

from agescale.age_model import outputs as shared
from agescale.age_model.cautions import DISAGREEMENT
from agescale.age_model.inputs import Inputs
from agescale.age_model.priors.ice.constants import LEARNT, Constants
from agescale.age_model.priors.ice.description import VALIDATION_REMEDY, describe_scale
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.solution import SiteSolution
from agescale.age_model.solve import fit, summarise
from agescale.age_model.tuned_fit import with_matches
from agescale.config.leave_out import LeaveOut
from agescale.config.observations import Link
from agescale.methods.empirical.leave_out import (
    as_section,
    leave_ties_out,
    outvoted_ties,
    with_scores,
)
from agescale.methods.groups.steps import AnyAgeModelSite, read_inputs, write_site
from agescale.report.section import Section, write_section
from agescale.results import working_files
from agescale.results.result import Result


@dataclass(frozen=True)
class Dated:
    solution: SiteSolution
    validation: Section | None
    """None for a variational site that is linked to an empirical one."""


def solve(
    inputs: Inputs, seed: int, block: int, threads: int = 1, constants: Constants = LEARNT
) -> list[Dated]:
    """Each site of a group. `block` neighbouring ties are left out together."""
    inputs = with_matches(inputs, seed, threads)
    found = fit(inputs, seed, threads)
    assert found.mixture is not None
    scores = {}
    for index, site in enumerate(inputs.sites.values()):
        if site.method == "empirical":
            scores[index] = leave_ties_out(inputs, found.mixture, index, block)
            inputs = with_scores(inputs, index, scores[index])
    dated = [Dated(solution, None) for solution in summarise(inputs, found, seed)]
    for index, own in scores.items():
        solution = dated[index].solution
        section = as_section(own, VALIDATION_REMEDY, outvoted_ties(inputs, index, found))
        section.paragraphs.append(describe_scale(solution.fit.prior_probability, constants))
        dated[index] = _with_verdict(solution, section)
    return dated


def _with_verdict(solution: SiteSolution, section: Section) -> Dated:
    """Add the leave-out check's verdict to the solution, so that chronology.nc carries it."""
    verdict = solution.provenance.verdict
    assert verdict is not None
    if section.good is not False:
        verdict = verdict.model_copy(update={"summary": f"{verdict.summary} {section.verdict}"})
    elif any(warning.startswith(DISAGREEMENT) for warning in verdict.warnings):
        section = replace(section, good=None)  # the same cause has its caution already
    else:
        verdict = verdict.model_copy(update={"warnings": [*verdict.warnings, section.verdict]})
    provenance = solution.provenance.model_copy(update={"verdict": verdict})
    return Dated(replace(solution, provenance=provenance), section)


def date(name: str, site: EmpiricalSite, seed: int, constants: Constants = LEARNT) -> Result:
    """Date a site that has no links, in this process and with the workflow's numbers."""
    inputs = read_inputs({name: site.model_copy(update={"comparison": None})}, constants=constants)
    (dated,) = solve(inputs, seed, LeaveOut().block, constants=constants)
    return shared.result(dated.solution)


def date_site(
    sites: dict[str, EmpiricalSite],
    seed: int,
    block: int,
    chronology: Path,
    diagnostics: Path,
    section: Path,
    residuals: Path,
    validation: Path,
) -> None:
    """The workflow's only job for a site that has no links."""
    (dated,) = solve(read_inputs(sites), seed, block)
    shared.write_solution(dated.solution, chronology, diagnostics, section, residuals)
    assert dated.validation is not None
    write_section(validation, dated.validation, based_on=[chronology])


def solve_group(
    sites: dict[str, AnyAgeModelSite],
    links: list[Link],
    seed: int,
    block: int,
    out: Path,
    validations: Path,
    threads: int = 1,
) -> None:
    """The workflow's job for linked sites: save the lists of their solutions and their checks."""
    dated = solve(read_inputs(sites, links, threads), seed, block, threads)
    working_files.save(out, [each.solution for each in dated])
    working_files.save(validations, [each.validation or Section("") for each in dated])


def write_linked_site(
    solution: Path,
    validations: Path,
    index: int,
    chronology: Path,
    diagnostics: Path,
    section: Path,
    residuals: Path,
    validation: Path,
) -> None:
    """The workflow's job for site `index` of a group that has been solved."""
    write_site(solution, index, chronology, diagnostics, section, residuals)
    write_section(validation, working_files.load(validations, Section, index), [chronology])
