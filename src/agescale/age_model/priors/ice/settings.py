"""Sites dated by the empirical method."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from agescale.age_model.settings import AgeModelSite
from agescale.config.tables import DensityTable, IsotopeTable


class EmpiricalSite(AgeModelSite):
    """An ice core dated with an error model that was learnt from cores of known age."""

    method: Literal["empirical"] = "empirical"
    """Firn, flow and isotopes, with errors whose size was measured on cores of known age."""
    top: float = Field(0.0, ge=0)
    """The first depth to date, in metres below the surface."""
    bottom: PositiveFloat | None = None
    """The last depth to date, which may be the bed. By default the deepest isotope or date."""
    step: PositiveFloat | None = None
    """The layers' thickness in metres; `bin_width` is another name for it. By default a round
    number that gives 800 to 2,000 layers."""
    ice_thickness: float | None = Field(None, gt=0, le=10_000)
    """From the surface to the bed, in metres. A shallow core may do without it, if it has
    `isotopes` or a `temperature`."""
    ice_thickness_sigma: float = Field(0.0, ge=0)
    """Its 1σ uncertainty in metres."""
    frozen_bed: bool | None = None
    """Whether the ice is frozen to its bed. `false` rules out stagnant basal ice."""
    isotopes: IsotopeTable | None = None
    """The δ18O or δD record, which may have gaps. Without it the ages are less certain."""
    density: DensityTable | None = None
    """The density of the firn. By default an uncertain profile that suits the site's climate."""
    temperature: float | None = Field(None, ge=-70, le=0)
    """The firn's temperature at 10 m, or the annual mean, in °C. By default from the isotopes."""
    present_accumulation: float | None = Field(None, gt=0, le=20)
    """A measured mean over the 30 years below `top`, in metres of ice (not water) a year."""
    present_accumulation_sigma: PositiveFloat | None = None
    """Its 1σ uncertainty, in the same unit. By default a tenth of it."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.ice_thickness is None:
            if self.ice_thickness_sigma or (self.isotopes is None and self.temperature is None):
                raise ValueError(
                    "`ice_thickness` is required. Add it, or for a core that is not ice set "
                    "`method: variational`."
                )
        elif self.top >= self.ice_thickness or (self.bottom or 0) > self.ice_thickness:
            raise ValueError("The core goes below the bed. Check `bottom` and `ice_thickness`.")
        elif self.ice_thickness_sigma > self.ice_thickness / 2:
            raise ValueError("`ice_thickness_sigma` is over half of `ice_thickness`. Correct it.")
        if (self.present_accumulation_sigma or 0) > (self.present_accumulation or 0):
            raise ValueError(
                "`present_accumulation_sigma` needs a `present_accumulation` that is no smaller. "
                "Give both in metres of ice a year."
            )
        return self

    def relative_accumulation_sigma(self) -> float | None:
        """That of `present_accumulation`, if there is one."""
        if self.present_accumulation is None:
            return None
        sigma = self.present_accumulation_sigma
        return 0.1 if sigma is None else sigma / self.present_accumulation
