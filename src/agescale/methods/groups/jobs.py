"""Which sites are solved together, and what their rules are given."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from agescale.age_model.settings import AgeModelSite
from agescale.config.base import suggestion
from agescale.config.observations import Link
from agescale.config.paleochrono import folder_of
from agescale.config.tuning import TIES_FILE
from agescale.errors import InputError
from agescale.methods.base import EnsembleSize
from agescale.project import Project, Wildcards, any_of
from agescale.tables.source import Source

SOLUTION = "results/{site}/full/solution.npz"
DIAGNOSTICS = "results/{site}/full/diagnostics.json"
OUTPUT_TXT = "results/{site}/output.txt"
MATCHES = f"results/{{site}}/{TIES_FILE}"


@dataclass(frozen=True)
class Group:
    """Sites that links join, directly or through others. The first holds the solution."""

    folders: list[str]
    links: list[Link]


def check_links(project: Project) -> None:
    """Refuse a link to a site that does not exist or cannot take it."""
    sites = project.config.sites
    for number, link in enumerate(project.config.links):
        for name, phase in zip(link.sites, link.phases, strict=True):
            site = sites.get(name)
            if site is None:
                fault, remedy = "is not a site", suggestion(name, list(sites))
            elif not isinstance(site, AgeModelSite):
                fault = "has another method"
                remedy = "Give it `method: variational` or `method: empirical`."
            elif phase == "gas" and site.lock_in_depth is None:
                fault, remedy = "has no gas ages", "Give it `lock_in_depth`, or correct `phases`."
            else:
                continue
            raise InputError(f"links.{number}: `{name}` {fault}.", remedy, project.path)


@cache
def group(project: Project, site: str) -> Group:
    links = project.links(site)
    reached: set[str] = set()
    wider = {project.name(site)}
    while wider != reached:
        reached = wider
        wider = reached.union(*(link.sites for link in links if reached.intersection(link.sites)))
    folders = [folder for folder in project.peers(site) if project.name(folder) in reached]
    return Group(folders, [link for link in links if link.sites[0] in reached])


def group_settings(project: Project, site: str) -> dict[str, Any]:
    linked = group(project, site)
    # The comparison never enters the fit, so changing it must not rerun it.
    sites = {
        project.name(folder): project.site(folder).model_copy(update={"comparison": None})
        for folder in linked.folders
    }
    return {"sites": sites, "links": linked.links, "seed": project.config.seed}


def is_variational(project: Project, folder: str) -> bool:
    """Whether the site's whole group is. The empirical method reads and solves the other groups."""
    return set(group(project, folder).folders) <= set(project.folders("variational"))


def leaders(project: Project, only_variational: bool) -> str:
    """The constraint on the wildcard `site` for the groups of variational sites, or the others."""
    folders = project.folders("variational", "empirical")
    return any_of(each for each in folders if is_variational(project, each) == only_variational)


def check_group(project: Project, folder: str) -> list[Source]:
    """Check the site's group. Returns the site's own sources."""
    folders = group(project, folder).folders
    return _checked(project, folders[0])[0][folders.index(folder)]


def ensemble(project: Project, folder: str) -> EnsembleSize:
    """The solver holds each member's corrections, for the whole group, at least twice."""
    folders = group(project, folder).folders
    _, layers, corrections = _checked(project, folders[0])
    members = max(project.site(each, AgeModelSite).members for each in folders)
    remedy = "Lower `members`, or raise `step`."
    return EnsembleSize(
        members, layers[folders.index(folder)], 16e-6 * members * corrections, remedy
    )


@cache
def _checked(project: Project, first: str) -> tuple[list[list[Source]], list[int], int]:
    """Each site's sources and number of layers, and the number of corrections of them all."""
    from agescale.methods.groups.steps import read_inputs

    settings = project.with_local_paths(group_settings(project, first))
    inputs = read_inputs(settings["sites"], settings["links"])
    layers = [len(core.depth) - 1 for core in inputs.cores]
    corrections = sum(
        len(getattr(core, f"{name}_nodes")) or len(getattr(core, name))
        for core in inputs.cores
        for name in core.corrections
    )
    return inputs.sources, layers, corrections


def sites_with(project: Project, output_txt: bool) -> str:
    """The constraint on the wildcard `site` for the sites that write output.txt, or the others."""
    folders = project.folders("variational")
    return any_of(each for each in folders if project.has_key(each, "paleochrono") == output_txt)


def solve(project: Project, w: Wildcards) -> dict[str, Any]:
    return group_settings(project, w.site)


def solution(project: Project, w: Wildcards) -> str:
    return SOLUTION.format(site=group(project, w.site).folders[0])


def position(project: Project, w: Wildcards) -> dict[str, int]:
    return {"index": group(project, w.site).folders.index(w.site)}


def matches(project: Project, folder: str) -> list[str]:
    """The file of ties from each of the site's tuned records. Paleochrono's tuning gives none."""
    site = project.site(folder, AgeModelSite)
    count = 0 if folder_of(site) else len(site.tuning)
    return [MATCHES.format(site=folder, number=at + 1) for at in range(count)]


def tuned_record(project: Project, w: Wildcards) -> dict[str, Any]:
    sites = group_settings(project, w.site)["sites"].values()
    return {"number": int(w.number), "simulated": any(site.simulated for site in sites)}
