"""A run in words: its parameters' descriptions, its sources, its methods and what they cite."""

from typing import TYPE_CHECKING

from agescale.methods.particle.model.parameters import parameter
from agescale.methods.particle.settings import Sampler
from agescale.results.variables import Attributes
from agescale.tables.source import Source

if TYPE_CHECKING:  # they would load Numba
    from agescale.methods.particle.sampler.posterior import IceProblem
    from agescale.methods.particle.sampler.stages import Sampled

REFERENCES = [
    "Nakano, S., Suzuki, K., Kawamura, K., Parrenin, F. and Higuchi, T. (2016). A sequential "
    "Bayesian approach for the estimation of the age-depth relationship of the Dome Fuji ice core. "
    "Nonlinear Processes in Geophysics 23, 31-44. doi:10.5194/npg-23-31-2016",
    "Andrieu, C., Doucet, A. and Holenstein, R. (2010). Particle Markov chain Monte Carlo methods. "
    "Journal of the Royal Statistical Society B 72, 269-342.",
    "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of "
    "MCMC. Bayesian Analysis 16, 667-718.",
]
PROXY_NAMES = {"d18O": "δ¹⁸O", "dD": "δD"}


def attributes(problem: "IceProblem", name: str) -> Attributes:
    """Those of a parameter in posterior.nc: what it is, its units and its prior range."""
    core, model, entry = problem.core, problem.model, parameter(name)
    long_name, units = entry.long_name, entry.units
    if name in (coefficients := core.coefficient_names(model)):
        long_name = f"coefficient of {core.covariate_name[coefficients.index(name)]}"
    if model.noise_per == "metre":
        units = entry.units_per_metre or units
    low, high = problem.ranges[name]
    return {"long_name": long_name, "units": units, "prior_low": low, "prior_high": high}


def sources(problem: "IceProblem") -> list[Source]:
    """The core's sources. Those of the covariates, which come last, say if this run uses them."""
    note = "This run does not use it, since `model.use_covariates` is false."
    if problem.model.use_covariates:
        note = "It enters this run's regression of the isotopes."
    every = list(problem.core.sources)
    first = len(every) - len(problem.core.covariate_name)
    return every[:first] + [
        source.model_copy(update={"understood": [*source.understood, note]})
        for source in every[first:]
    ]


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def paragraph(problem: "IceProblem", sampler: Sampler, sampled: "Sampled") -> str:
    particles, chain = sampled.posterior.filter.particles, sampled.chains[0]
    core, model = problem.core, problem.model
    also = f" and {', '.join(core.covariate_name)}" if core.coefficient_names(model) else ""
    dates = []
    if core.tie_used.any():
        dates.append(
            f"{_count(core.tie_used.sum(), 'tie point')} with {model.phrase('tie_errors')}"
        )
    if len(core.interval_top):
        dates.append(f"{_count(len(core.interval_top), 'interval')} of known duration")
    return (
        f"Ages were estimated with the state-space model of Nakano et al. (2016), on "
        f"{core.bin_width:g} m layers down to {core.depth[-1]:g} m in ice {core.ice_thickness:g} m "
        f"thick: {model.dynamics_in_words()}. {PROXY_NAMES[core.proxy]} was regressed on "
        f"ln accumulation{also} with {model.phrase('isotope_residual')}, its likelihood raised to "
        f"the power λ = {core.tempering(model):g}. The ages were constrained by "
        f"{' and '.join(dates)}. Under flat priors, the posterior was sampled by particle-marginal "
        f"Metropolis-Hastings (Andrieu et al. 2010) on a {sampler.filter} particle filter of size "
        f"{particles:,}, in {sampler.chains} chains of {chain.done:,} iterations thinned by "
        f"{chain.thin}. Convergence was judged as in Vehtari et al. (2021). The chronology has "
        f"{sampler.members():,} members, each a joint draw of a path and its parameters."
    )
