"""The constants that the target `known_ages` learns from nine cores of known age."""

from pydantic import BaseModel, ConfigDict


class Constants(BaseModel):
    """Each `*_sd` is a standard deviation of ln(years in a metre); `prior` defines the terms."""

    model_config = ConfigDict(frozen=True)

    slope: float
    """The rise of ln accumulation for 1‰ more of δ18O."""
    slope_sd: float
    """How far a new site's slope may be from that."""
    weather_sd: float
    """The σ of the weather term, for a single year."""
    climate_sd: float
    thinning_sd: float
    """The σ of the thinning term, at a strain of 1."""
    scale_sd: float
    """The σ of ln s, where s is the site's scale of errors."""
    accumulation_exponent: float
    """The errors of accumulation are multiplied by (3000 m / ice thickness) to this power."""
    thinning_exponent: float
    """The same for the error of thinning."""
    glacial_shift: float
    """The mean of ln(Holocene accumulation / older accumulation), where isotopes are missing."""
    glacial_sd: float


# Copied from results/studies/known_ages/constants.json. A test holds the two together.
LEARNT = Constants(
    slope=0.117,
    slope_sd=0.0505,
    weather_sd=0.197,
    climate_sd=0.0721,
    thinning_sd=0.157,
    scale_sd=0.613,
    accumulation_exponent=0.224,
    thinning_exponent=0.341,
    glacial_shift=0.361,
    glacial_sd=0.318,
)
