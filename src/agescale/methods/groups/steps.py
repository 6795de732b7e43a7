"""Reading a group, solving it and writing each site's files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from agescale.age_model.diagnostics import read_diagnostics
from agescale.age_model.inputs import Inputs, read_group
from agescale.age_model.outputs import result, write_solution
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.ice.constants import LEARNT, Constants
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.settings import AgeModelSite
from agescale.age_model.solution import SiteSolution
from agescale.age_model.solve import solve
from agescale.config.observations import Link
from agescale.paleochrono.output import write_output
from agescale.paleochrono.reader import PaleochronoReader
from agescale.results import working_files
from agescale.results.result import Result
from agescale.system.files import write_text

AnyAgeModelSite = Annotated[EmpiricalSite | VariationalSite, Field(discriminator="method")]


def read_inputs(
    sites: Mapping[str, AgeModelSite],
    links: Sequence[Link] = (),
    processes: int = 1,
    constants: Constants = LEARNT,
) -> Inputs:
    """Read linked sites, by name. `constants` are those of the learnt prior of ice."""
    return read_group(sites, links, PaleochronoReader(), processes, constants)


def solve_sites(
    sites: dict[str, VariationalSite], links: list[Link], seed: int, out: Path, threads: int = 1
) -> None:
    """The workflow's job: save the list of the sites' solutions to `out`."""
    working_files.save(out, solve(read_inputs(sites, links, threads), seed, threads))


def write_site(
    solution: Path,
    index: int,
    chronology: Path,
    diagnostics: Path,
    section: Path,
    residuals: Path,
    table: Path | None = None,
) -> None:
    """The workflow's job, for site `index` of the group's `solution`.

    `table` is the output.txt of a site with a `paleochrono` block.
    """
    site = working_files.load(solution, SiteSolution, index)
    if table is not None:
        write_output(site, table)
    write_solution(site, chronology, diagnostics, section, residuals)


def date_site(name: str, site: AgeModelSite, seed: int) -> Result:
    """Date a site that has no links, in this process and with the workflow's numbers."""
    (solution,) = solve(read_inputs({name: site.model_copy(update={"comparison": None})}), seed)
    return result(solution)


def export_matches(diagnostics: Path, number: int, simulated: bool, out: Path) -> None:
    """The workflow's job: write the ties of a site's tuned record `number`, from 1."""
    write_text(out, read_diagnostics(diagnostics).matches[number - 1].as_csv(simulated))
