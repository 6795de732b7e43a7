"""The memory and time of the particle method's jobs, and which of them share a cluster job.

Each estimate is roughly what the job takes on one core of a recent server, by the end of its log.
"""

from collections.abc import Callable

from agescale.methods.base import Cost, EnsembleSize
from agescale.methods.particle import jobs
from agescale.methods.particle.settings import IceSite
from agescale.project import Project, Wildcards

_SHORT = 60  # s; a job under this waits longer in a queue than it runs
_SAMPLING = ("bin_core", "find_starts", "burn_in", "tune", "run_chain", "collect_posterior")


def _filter_runs(site: IceSite, count: float, guided: bool = False) -> Cost:
    """`count` estimates of the likelihood. A guided filter may get several particles."""
    sampler, layers = site.sampler, jobs.layers(site)
    if sampler.filter == "bootstrap" and not guided:
        steps = (sampler.particles or 5000) * layers
        return Cost(4e-6 * steps, 1e-8 * steps * count)
    particles = (sampler.filter == "guided" and sampler.particles) or 4
    retries = 1 if sampler.proposal == "mixed" else 4  # a walk repeats most of each batch
    return Cost(0.004 * layers, 1e-8 * particles * retries * layers * count)


def _burn_in(site: IceSite) -> Cost:
    cost = _filter_runs(site, site.sampler.burn_in)
    return Cost(cost.megabytes + 3e-4 * site.sampler.burn_in, cost.seconds)


def _run_chain(site: IceSite) -> Cost:
    cost = _filter_runs(site, site.sampler.length())
    return Cost(cost.megabytes + 3e-4 * site.sampler.length() / site.sampler.thin, cost.seconds)


def _tune(site: IceSite) -> Cost:
    cost = _filter_runs(site, 5e4, guided=True)
    return Cost(cost.megabytes + 2e-4 * site.sampler.chains * site.sampler.burn_in, cost.seconds)


def _collect_posterior(site: IceSite) -> Cost:
    kept = site.sampler.first_iterations() / site.sampler.thin
    extensions = site.sampler.chains * _run_chain(site).megabytes if site.sampler.doublings() else 0
    return Cost(6e-4 * kept + extensions, 2e-5 * kept)


def _longest_extension(site: IceSite) -> Cost:
    """`collect_posterior` if the chains go on as far as they may. A cluster must allow for it."""
    iterations = site.sampler.first_iterations() * (2 ** (site.sampler.doublings() + 1) - 2)
    return Cost(seconds=_collect_posterior(site).seconds + _filter_runs(site, iterations).seconds)


def _draw_paths(site: IceSite) -> Cost:
    batches = jobs.path_batches(site)
    members = site.sampler.members() / batches if batches else 0
    cost, values = _filter_runs(site, 3 * members), members * jobs.layers(site)
    return Cost(cost.megabytes + 4e-5 * values, cost.seconds + 2e-7 * values)


def _write_chronology(site: IceSite) -> Cost:
    members, layers = site.sampler.members(), jobs.layers(site)
    seconds = 4e-7 * members * layers
    if batches := jobs.path_batches(site):
        return Cost(2e-5 * members * layers / batches, seconds)
    drawing = _filter_runs(site, 3 * members)
    return Cost(drawing.megabytes + 0.01 * layers + 0.003 * members, drawing.seconds + seconds)


_COSTS: dict[str, Callable[[IceSite], Cost]] = {
    "bin_core": lambda site: Cost(0.001 * jobs.layers(site)),
    "find_starts": lambda site: _filter_runs(site, 1e5, guided=True),
    "burn_in": _burn_in,
    "tune": _tune,
    "run_chain": _run_chain,
    "collect_posterior": _collect_posterior,
    "longest_extension": _longest_extension,
    "draw_paths": _draw_paths,
    "write_chronology": _write_chronology,
    "refits": lambda site: _filter_runs(site, 2e6, guided=True),
}


def cost(step: str) -> Callable[[Project, Wildcards], Cost]:
    """The estimate for a rule of this name, or for a study's batch of `refits`."""
    return lambda project, w: _COSTS[step](project.site(w.site, IceSite))


def ensemble(project: Project, folder: str) -> EnsembleSize:
    site = project.site(folder, IceSite)
    megabytes = max(estimate(site).megabytes for estimate in _COSTS.values())
    keys = "Lower `sampler.paths` or `sampler.iterations`, or raise `bin_width`."
    return EnsembleSize(site.sampler.members(), round(jobs.layers(site)), megabytes, keys)


def group(step: str) -> Callable[[Project, Wildcards], str | None]:
    """The cluster job that a step shares with others, or None if it gets one of its own.

    No path may leave a group and come back, so `sampling` ends before its first long step.
    """

    def name(project: Project, w: Wildcards) -> str | None:
        site = project.site(w.site, IceSite)
        if step in _SAMPLING:
            so_far = _SAMPLING[: _SAMPLING.index(step) + 1]
            return "sampling" if all(_is_short(each, site) for each in so_far) else None
        return "products" if step == "write_chronology" or _is_short(step, site) else None

    return name


def _is_short(step: str, site: IceSite) -> bool:
    return _COSTS[step](site).seconds < _SHORT
