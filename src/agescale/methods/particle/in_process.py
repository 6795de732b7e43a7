"""The particle method without the workflow: the same stages and numbers, in one process."""

from dataclasses import replace

from agescale.inference.streams import streams_of
from agescale.methods.particle import draws, members, outputs
from agescale.methods.particle.inputs import read_core
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem
from agescale.methods.particle.settings import IceSite
from agescale.results.paths import MAIN_RUN
from agescale.results.result import Result


def date(name: str, site: IceSite, seed: int) -> Result:
    """The run `full` of a site whose tables have local paths."""
    run = site.run(MAIN_RUN, seed)
    problem = IceProblem.of(read_core(site.tables(), site.allows_conflict()), run)
    sampled = stages.sample(problem, site.sampler, streams_of(seed, run.name))
    parameters, provenance = draws.pool(problem, sampled, name, site.for_run(run.name), run)
    keys = sampled.draws().keys
    chosen = members.evenly_spaced(len(keys), site.sampler.members())
    engine = sampled.posterior.filter
    batches = list(members.replay(problem.core, engine, sampled.theta(), keys, chosen))
    result = outputs.result(problem.core, run.model, lambda: batches, provenance)
    return replace(result, draws=parameters)
