"""What the rules of the particle method are given.

Each job's settings are as narrow as can be, so that a change reruns only what it affects.
"""

import math
from typing import Any

from agescale.errors import InputError
from agescale.methods.particle.settings import IceSite, Run
from agescale.project import Project, Wildcards

_VALUES_PER_BATCH = 8e6  # of each variable: 130 MB of paths in all
_MOST_THREADS = 8  # a job must fit on one node of a cluster


def layers(site: IceSite) -> float:
    """An upper bound on the number of layers, from the configuration alone."""
    return (site.bottom or site.ice_thickness) / site.bin_width


def path_batches(site: IceSite) -> int:
    """The number of jobs that draw a run's members for `write_chronology`.

    There are none for the guided filter, which draws a path faster than a file could pass it on.
    """
    if site.sampler.filter == "guided":
        return 0
    count = site.sampler.members()
    return min(count, math.ceil(max(count * layers(site) / _VALUES_PER_BATCH, count / 200)))


def chain_numbers(project: Project, w: Wildcards) -> range:
    return range(project.site(w.site, IceSite).sampler.chains)


def batch_numbers(project: Project, w: Wildcards) -> range:
    return range(path_batches(project.site(w.site, IceSite)))


def core(project: Project, w: Wildcards) -> dict[str, Any]:
    site = project.site(w.site, IceSite)
    return {"site": site.tables(), "allow_conflict": site.allows_conflict()}


def run(project: Project, w: Wildcards) -> dict[str, Any]:
    site = project.site(w.site, IceSite)
    if w.run not in site.runs():
        remedy = f"Its runs are {', '.join(site.runs())}."
        raise InputError(f"The site `{w.site}` has no run `{w.run}`.", remedy)
    return {"run": site.run(w.run, project.config.seed)}


def main_run(project: Project, w: Wildcards) -> Run:
    """For the studies, whose jobs have no wildcard `run`."""
    return project.site(w.site, IceSite).run("full", project.config.seed)


def kernel(project: Project, w: Wildcards) -> dict[str, Any]:
    return {**run(project, w), "kernel": project.site(w.site, IceSite).sampler.kernel()}


def burn_in(project: Project, w: Wildcards) -> dict[str, Any]:
    sampler = project.site(w.site, IceSite).sampler
    return {**kernel(project, w), "chain": int(w.chain), "iterations": sampler.burn_in}


def production(project: Project, w: Wildcards) -> dict[str, Any]:
    sampler = project.site(w.site, IceSite).sampler
    return {**burn_in(project, w), "iterations": sampler.length(), "thin": sampler.thin}


def posterior(project: Project, w: Wildcards) -> dict[str, Any]:
    site = project.site(w.site, IceSite).for_run(w.run)
    return {**run(project, w), "name": project.name(w.site), "site": site}


def members(project: Project, w: Wildcards) -> dict[str, Any]:
    return {**kernel(project, w), "members": project.site(w.site, IceSite).sampler.members()}


def paths(project: Project, w: Wildcards) -> dict[str, Any]:
    batches = path_batches(project.site(w.site, IceSite))
    return {**members(project, w), "batch": int(w.batch), "batches": batches}


def extension_threads(project: Project, w: Wildcards) -> int:
    """One for each chain, if the chains may have to go on."""
    sampler = project.site(w.site, IceSite).sampler
    return min(sampler.chains, _MOST_THREADS) if sampler.doublings() else 1
