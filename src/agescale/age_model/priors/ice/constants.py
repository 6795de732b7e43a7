"""The constants that the target `known_ages` learns from 22 cores of known age."""

from pydantic import BaseModel, ConfigDict


class Constants(BaseModel):
    """Each `*_sd` is a standard deviation of ln(years in a metre); `prior` defines the terms."""

    model_config = ConfigDict(frozen=True)

    level: float
    """ln(accumulation in metres of ice a year) at a site whose snow has a δ18O of −28‰ or more."""
    level_slope: float
    """Its fall from site to site, for 1‰ less."""
    level_sd: float
    """What thin ice adds to the σ of the level, for each unit of 3000 m / ice thickness."""
    slope: float
    """The rise of ln accumulation for 1‰ more of δ18O, within one core."""
    slope_sd: float
    """How far a new site's slope may be from that."""
    weather_sd: float
    """The σ of the weather term, for a single year."""
    climate_sd: float
    thinning_sd: float
    """The σ of the thinning term, at a strain of 1."""
    scale_sd: float
    """The unit of ln s, where s is the site's scale of the errors of thinning."""
    accumulation_exponent: float
    """The errors of accumulation are multiplied by (3000 m / ice thickness) to this power."""
    thinning_exponent: float
    """The same for the error of thinning."""
    glacial_shift: float
    """The mean of ln(Holocene accumulation / older accumulation), where isotopes are missing."""
    glacial_sd: float


# Copied from results/studies/known_ages/constants.json. A test holds the two together.
LEARNT = Constants(
    level=-0.862,
    level_slope=0.11,
    level_sd=0.0542,
    slope=0.115,
    slope_sd=0.0561,
    weather_sd=0.214,
    climate_sd=0.0688,
    thinning_sd=0.156,
    scale_sd=0.601,
    accumulation_exponent=0.137,
    thinning_exponent=0.398,
    glacial_shift=0.438,
    glacial_sd=0.273,
)
