"""Settings of the target `compare`."""

from typing import Any, Self

from pydantic import Field, model_validator

from agescale.config.leave_out import LeaveOut
from agescale.methods.particle.model.variants import ModelVariant
from agescale.methods.particle.settings import VariantName

PAPER = ModelVariant(age_noise="gaussian", use_covariates=False)
_VARIANTS: dict[str, dict[str, Any]] = {
    "paper": {},
    "monotone": {"age_noise": "monotone"},
    "model_2015": {"noise_per": "metre", "tempering": 1},
    "mean_reverting": {"accumulation": "mean_reverting"},
    "autocorrelated": {"isotope_residual": "autocorrelated"},
    "smooth_thinning": {"age_noise": "thinning"},
    "student_ties": {"tie_errors": "student"},
    "covariates": {"use_covariates": True},
    "combined": {
        "age_noise": "thinning",
        "isotope_residual": "autocorrelated",
        "accumulation": "mean_reverting",
    },
}


class VariantComparison(LeaveOut):
    variants: dict[VariantName, dict[str, Any]] = Field(
        default_factory=_VARIANTS.copy, min_length=1
    )
    """The models to compare, each with the keys of `model` that differ from the paper's."""
    evidence_draws: int = Field(8000, ge=500, le=10**7)
    """Importance samples for each of the two independent estimates of an evidence."""

    @model_validator(mode="after")
    def _are_models(self) -> Self:
        for name, changes in self.variants.items():
            PAPER.varied(changes, f"variants.{name}")
        return self
