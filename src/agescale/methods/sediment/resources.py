"""The memory and time of the sediment method's jobs."""

from types import SimpleNamespace

from agescale.methods.base import Cost, EnsembleSize
from agescale.methods.sediment.settings import SedimentSite
from agescale.project import Project, Wildcards


def fit(project: Project, w: Wildcards) -> Cost:
    site = project.site(w.site, SedimentSite)
    samples, sampler = project.count_rows(site.isotopes, 1000), site.sampler
    states = max(sampler.state_particles, sampler.max_state_particles)
    closing, filters = max(states, sampler.closing_limit()), sampler.parameter_particles
    passes = closing * sampler.closing_moves + states * 10 * (sampler.moves or 4)
    megabytes = 1e-4 * (filters * closing + samples * (filters + closing))
    return Cost(megabytes, 4e-8 * filters * samples * passes)


def members(project: Project, w: Wildcards) -> Cost:
    site = project.site(w.site, SedimentSite)
    samples = project.count_rows(site.isotopes, 1000)
    values = samples * site.sampler.parameter_particles * site.sampler.replicates
    return Cost(1e-4 * values, 2e-6 * values)


def ensemble(project: Project, folder: str) -> EnsembleSize:
    site, job = project.site(folder, SedimentSite), SimpleNamespace(site=folder)
    return EnsembleSize(
        members=site.sampler.parameter_particles * site.sampler.replicates,
        layers=project.count_rows(site.isotopes, 0),
        # The estimates allow for the most particles that the filters may come to have.
        megabytes=max(fit(project, job).megabytes, members(project, job).megabytes) / 2,
        remedy="Lower `sampler.parameter_particles`, or the numbers of state particles.",
    )
