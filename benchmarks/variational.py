"""The variational method: the time to solve EDC, and how it grows with the correction nodes.

Times are CPU seconds on one thread, after compilation.
"""

import sys
import time
from typing import Any

from agescale.age_model.least_squares_fit import build_problem
from agescale.age_model.model.uncertainty import standard_deviations
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.config.observations import Link
from agescale.inference.least_squares.gauss_newton import find_mode
from agescale.inference.least_squares.members import draw_members
from agescale.inference.least_squares.mixture import Mixture
from agescale.methods.groups.steps import read_inputs
from agescale.project import Project
from agescale.runner.load import load_project
from agescale.studies.base import read_sites_file
from agescale.system.sources import PACKAGE, bundled
from benchmarks.support.printing import duration, figures, print_table

Block = dict[str, Any]
MEMBERS = 500


def published(study: str) -> Block:
    return read_sites_file(PACKAGE / "studies" / study / "sites.yaml")


def edc(correlation: str, times: int) -> Block:
    """Each layer has a node of its own, so more nodes are also more layers."""
    site = published("edc")["sites"]["standard"] | {"step": 0.55 / times}
    for key in ("accumulation", "thinning"):
        site[key] = site[key] | {"correlation": correlation}
    return {"sites": {"EDC": site}, "links": []}


def five_cores(times: int) -> Block:
    case = published("aicc2023")
    for site in case["sites"].values():
        for key in ("accumulation", "thinning", "lock_in_depth"):
            site[key]["nodes"]["steps"] *= times
    return case


def measure(project: Project, case: Block) -> tuple[int, float, float, float, str]:
    """The unknowns; the time for reading, for the optimum with σ, and for members; their kind."""
    sites = {name: VariationalSite.model_validate(site) for name, site in case["sites"].items()}
    links = [Link.model_validate(link) for link in case["links"]]
    if not project.available([sites, links]):
        print("Skipped: this benchmark needs the public data.")
        sys.exit()
    sites, links = project.with_local_paths((sites, links))
    started = time.process_time()
    inputs = read_inputs(sites, links)
    read = time.process_time()
    problem = build_problem(inputs)
    optimum = find_mode(problem)
    for index in range(len(sites)):
        standard_deviations(optimum, index, problem.parts[index].core)
    solved = time.process_time()
    members = draw_members(Mixture.of(optimum), MEMBERS, project.config.seed, "benchmark")
    if not optimum.converged:
        sys.exit("error: The optimum was not reached.")
    times = read - started, solved - read, time.process_time() - solved
    return len(optimum.unknowns), *times, "exact" if members.exact else "approximate"


def main() -> None:
    project = load_project(bundled("config.yaml"))
    coarse = edc("gaussian", 1)
    coarse["sites"]["EDC"] = published("edc")["sites"]["gas"] | {"step": 11.0}
    measure(project, coarse)  # compiles every kernel
    cases = {
        "EDC, Gaussian correlation": [edc("gaussian", times) for times in (1, 10)],
        "EDC, linear correlation": [edc("linear", times) for times in (1, 10)],
        "EDC, exponential correlation": [edc("exponential", times) for times in (1, 10)],
        "Five cores": [five_cores(times) for times in (1, 10)],
    }
    rows = []
    for name, pair in cases.items():
        few, many = (measure(project, case) for case in pair)
        rows.append([name, f"{few[0]:,}", *map(duration, few[1:4]), few[4]])
        pairs = zip(few[2:4], many[2:4], strict=True)
        growth = [f"{duration(long)} (× {figures(long / short, 2)})" for short, long in pairs]
        rows.append(["  ten times the nodes", f"{many[0]:,}", duration(many[1]), *growth, many[4]])
    print_table(
        ["Case", "Unknowns", "Reading", "Optimum and σ", f"{MEMBERS} members", "They are"], rows
    )


if __name__ == "__main__":
    main()
