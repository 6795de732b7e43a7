"""The constants that `./run real_dates` learns, and the sources of its dates."""

from agescale.age_model.priors.dates.constants import DatesConstants

LEARNT = DatesConstants(0.55, 0.5, 0.47, 2.8, 0.7, 0.21, 0.086, 0.95, 1.5, 0.4, 1.3)
REFERENCES = [
    "Li, C., Postl, A. K., Böhmer, T., Cao, X., Dolman, A. M. and Herzschuh, U. (2022). LegacyAge "
    "1.0. Earth System Science Data 14, 1331. doi:10.5194/essd-14-1331-2022",
    "Kaushal, N. et al. (2024). SISALv3. Earth System Science Data 16, 1933. "
    "doi:10.5194/essd-16-1933-2024",
]
