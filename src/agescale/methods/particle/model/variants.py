"""The variants of the model: the keys of `model` that choose them, and their names in words."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from agescale.config.base import Settings, explain

TIE_DEGREES_OF_FREEDOM = 4.0  # of Student t errors
# For the methods paragraph: by key of `model`, a phrase for each of its values.
_PHRASES = {
    "age_noise": {
        "gaussian": "Gaussian age increments",
        "monotone": (
            "inverse Gaussian age increments, so that age increases with depth in every member"
        ),
        "thinning": "a smooth, depth-correlated error in the thinning in place of white age noise",
    },
    "accumulation": {"random_walk": "a random walk", "mean_reverting": "a mean-reverting process"},
    "isotope_residual": {
        "white": "a white residual",
        "autocorrelated": "an autocorrelated residual",
    },
    "tie_errors": {
        "gaussian": "Gaussian errors",
        "student": f"Student-t ({TIE_DEGREES_OF_FREEDOM:g} degrees of freedom) errors",
    },
}


class ModelVariant(Settings):
    age_noise: Literal["monotone", "gaussian", "thinning"] = "monotone"
    """`gaussian` is the paper's, whose members can run backwards. `monotone` has the same mean and
    variance. `thinning` puts a smooth error in the thinning in place of either."""
    noise_per: Literal["year", "metre"] = "year"
    """What the noise variances grow with. `metre` is the 2015 version of the paper."""
    accumulation: Literal["random_walk", "mean_reverting"] = "random_walk"
    """How ln accumulation wanders."""
    isotope_residual: Literal["white", "autocorrelated"] = "white"
    """The isotopes' scatter about the regression."""
    tie_errors: Literal["gaussian", "student"] = "gaussian"
    """`student`, with 4 degrees of freedom, lets a wrong tie be outvoted."""
    use_covariates: bool = True
    """Whether the site's `covariates` enter the regression."""
    tempering: float | None = Field(None, gt=0, le=1)
    """λ, the power of each isotope reading's density. By default 0.2, less in proportion for bins
    under 1 m, and 1 with an autocorrelated residual."""

    @model_validator(mode="after")
    def _has_closed_form(self) -> Self:
        if self.noise_per == "metre" and self.age_noise == "monotone":
            raise ValueError("`noise_per: metre` needs `age_noise: gaussian`. Set that too.")
        return self

    def varied(self, changes: dict[str, Any], key: str = "model") -> "ModelVariant":
        try:
            return ModelVariant.model_validate({**self.model_dump(), **changes})
        except ValidationError as error:
            raise ValueError(f"In {key}: {explain(error)}") from None

    def phrase(self, key: str) -> str:
        """This variant's value of `key`, in the words of a methods section."""
        return _PHRASES[key][getattr(self, key)]

    def dynamics_in_words(self) -> str:
        """How this variant's state changes down the core, for a methods section."""
        return (
            f"pseudo-steady thinning, {self.phrase('accumulation')} for ln accumulation with noise "
            f"variance per {self.noise_per}, and {self.phrase('age_noise')}"
        )
