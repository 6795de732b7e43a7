"""The memory and time of the age model's jobs."""

from agescale.age_model.settings import AgeModelSite
from agescale.config.paleochrono import folder_of
from agescale.methods.base import Cost
from agescale.methods.groups import jobs
from agescale.project import Project, Wildcards
from agescale.tables.observations import SITE_KEYS


def _layers(project: Project, site: AgeModelSite) -> float:
    bottom = site.bottom or getattr(site, "ice_thickness", None)
    if bottom and site.step:
        return (bottom - site.top) / site.step
    background = getattr(getattr(site, "accumulation", None), "background", None)
    return max(1000, project.count_rows([getattr(site, "isotopes", None), background], 6000))


def _unknowns(project: Project, site: AgeModelSite) -> float:
    total = 0.0
    for key in ("accumulation", "thinning", "lock_in_depth"):
        if key != "lock_in_depth" or site.lock_in_depth:
            nodes = getattr(getattr(site, key, None), "nodes", None)
            total += nodes.steps if nodes else _layers(project, site)
    return total


def solve(project: Project, w: Wildcards) -> Cost:
    """The cost of a solve, whose memory holds B Hᵀ (unknowns × observations) and the members."""
    linked = jobs.group(project, w.site)
    sites = [project.site(folder, AgeModelSite) for folder in linked.folders]
    tables = [[getattr(site, key, []) for key in SITE_KEYS] for site in sites]
    observations = project.count_rows([tables, linked.links], 200)
    records = [each.record for site in sites for each in site.tuning]
    samples = project.count_rows(records, 1000)
    # A folder's samples are rows of the solve; other records become up to 100 tie points each.
    observations += samples if any(map(folder_of, sites)) else min(samples, 100 * len(records))
    unknowns = sum(_unknowns(project, site) for site in sites)
    count = max(site.members for site in sites)
    values = unknowns * (observations + count)
    sampling = 0.04 * count * max(site.sampling_effort for site in sites)
    megabytes = 8e-6 * (3 * values + 3 * observations**2) + 400 * bool(records)  # the lattice
    return Cost(megabytes, 5e-7 * values + 1e-10 * observations**3 + sampling + 10 * len(records))


def members(project: Project, w: Wildcards) -> Cost:
    site = project.site(w.site, AgeModelSite)
    values = site.members * _layers(project, site)
    return Cost(6e-5 * values, 2e-6 * values)
