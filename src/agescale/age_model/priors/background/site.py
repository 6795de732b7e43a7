"""A variational site as the solver takes it: its background, with the priors of its settings."""

from agescale.age_model.model.site_model import Prior, SiteModel
from agescale.age_model.priors.background.background import Background
from agescale.inference.least_squares.covariance import correlated

REFERENCE = (
    "Lemieux-Dudon, B., Parrenin, F. and Blayo, E. (2009). A probabilistic method to construct an "
    "optimal ice chronology for ice cores. Low Temperature Science 68 (Supplement), 233–245."
)
_SHAPES = {"gaussian": "Gaussian", "linear": "linear", "exponential": "exponential"}


def site_model(name: str, background: Background) -> SiteModel:
    core, factors, prior_sd = background.core, {}, {}
    for key, prior in background.priors.items():
        factors[key] = correlated(prior.correlation, core.nodes(key), prior.sigma, prior.length)
        prior_sd[key] = core.interpolation[key][:, core.unknowns[key]] @ prior.sigma
    return SiteModel(
        core,
        [Prior(factors)],
        _description(name, background),
        references=[REFERENCE],
        prior_sd=prior_sd,
        flow=background.flow,
        isotope=background.isotope,
        proxy=background.proxy,
        sources=background.sources,
        warnings=background.warnings,
        misfit_remedy="If they are right, give the corrections a larger `sigma` or a shorter "
        "`length`.",
    )


def _description(name: str, background: Background) -> str:
    priors = []
    for key, prior in background.priors.items():
        low, high = f"{prior.sigma.min():.2g}", f"{prior.sigma.max():.2g}"
        priors.append(
            f"{key.replace('_in_', '-in ')} (σ = {low if low == high else f'{low} to {high}'}, "
            f"{_SHAPES[prior.correlation]} correlation over {prior.length:g} "
            f"{'m' if key == 'thinning' else 'yr'})"
        )
    text = (
        f"{name} was dated on {len(background.core.depth) - 1:,} layers by the variational method "
        "of Lemieux-Dudon et al. (2009). Logarithmic corrections to a background scenario had "
        f"Gaussian priors: {'; '.join(priors)}."
    )
    if background.flow:
        values = ", ".join(f"{key} = {value:.4g}" for key, value in background.flow.items())
        text += f" The background came from a pseudo-steady flow model with {values}."
    return text
