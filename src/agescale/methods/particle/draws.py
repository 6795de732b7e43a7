"""From the production chains to posterior.nc: the parameters' draws, and the run's provenance."""

from pathlib import Path

from agescale.inference.streams import streams_of
from agescale.methods.particle import description
from agescale.methods.particle.priors import as_priors
from agescale.methods.particle.sampler import stages
from agescale.methods.particle.sampler.posterior import IceProblem, load_problem
from agescale.methods.particle.sampler.stages import Sampled, Setup
from agescale.methods.particle.sampler.verdict import judge
from agescale.methods.particle.settings import IceSite, Run
from agescale.methods.particle.steps import checkpoint_key, load_chain
from agescale.results.checkpoint import Checkpoint
from agescale.results.posterior import ParameterDraws, write_posterior
from agescale.results.provenance import Provenance
from agescale.results.working_files import load, save


def pool(
    problem: IceProblem, sampled: Sampled, name: str, site: IceSite, run: Run
) -> tuple[ParameterDraws, Provenance]:
    """The chains' draws with their diagnostics, and the record of the run with its verdict."""
    posterior, draws, shape = sampled.posterior, sampled.draws(), (len(sampled.chains), -1)
    theta, log_prior = posterior.coordinates.parameters(draws.points)
    diagnoses, acceptance = sampled.diagnoses, sampled.acceptance()
    iterations = sum(chain.done for chain in sampled.chains)
    particles, noise = posterior.filter.particles, sampled.setup.tuning.noise
    stored = ParameterDraws(
        posterior={
            key: (
                values.reshape(shape),
                description.attributes(problem, key) | diagnoses.get(key, {}),
            )
            for key, values in theta.items()
        },
        statistics={
            "log_likelihood_estimate": ((draws.log_density - log_prior).reshape(shape), {}),
            "key": (draws.keys.reshape(shape), {"long_name": "replays the draw's filter run"}),
            "acceptance_rate": (acceptance, {}),
        },
        sampler={
            "filter": site.sampler.filter,
            "particles": particles,
            "likelihood_noise": noise,
            "iterations": iterations,
        },
    )
    core, model = problem.core, problem.model
    resolved = {
        "model": model.model_copy(update={"tempering": core.tempering(model)}),
        "priors": as_priors(problem.ranges, core, model, site.priors),
    }
    provenance = Provenance.of(
        name,
        site.model_copy(update=resolved),
        run.seed,
        run=run.name,
        sources=description.sources(problem),
        methods=description.paragraph(problem, site.sampler, sampled),
        references=description.REFERENCES,
        verdict=judge(
            problem, site.sampler, theta, diagnoses, acceptance.mean(), noise, particles, iterations
        ),
    )
    return stored, provenance


def collect_posterior(
    core: Path,
    tuning: Path,
    chains: list[Path],
    name: str,
    site: IceSite,
    run: Run,
    out: Path,
    final_tuning: Path,
    threads: int = 1,
) -> None:
    """Extend the chains if they need it. `final_tuning` has the filter that replays their keys."""
    problem, setup, sampler = load_problem(core, run), load(tuning, Setup), site.sampler
    posterior = stages.target(problem, sampler.kernel(), setup.tuning)
    sampled = Sampled(posterior, setup, [load_chain(path) for path in chains])

    def checkpoint(doubling: int, index: int) -> Checkpoint:
        key = checkpoint_key([core, tuning, *chains], run, sampler.kernel(), doubling, index)
        return Checkpoint(final_tuning.with_name(f"extension_{doubling}_{index}"), key)

    streams = streams_of(run.seed, run.name)
    sampled = stages.extend(problem, sampler, sampled, streams, checkpoint, threads)
    save(final_tuning, sampled.setup)
    write_posterior(out, *pool(problem, sampled, name, site, run))
    for path in final_tuning.parent.glob(".extension_*.checkpoint"):
        path.unlink()
