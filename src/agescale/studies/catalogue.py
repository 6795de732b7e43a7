"""The list of studies."""

from agescale.studies.aicc2023.study import AICC2023
from agescale.studies.calibrate.study import CALIBRATE
from agescale.studies.compare.study import COMPARE
from agescale.studies.edc.study import EDC
from agescale.studies.filter_study.study import FILTER_STUDY
from agescale.studies.known_ages.study import KNOWN_AGES
from agescale.studies.particle_study.study import PARTICLE_STUDY
from agescale.studies.real_dates.study import REAL_DATES
from agescale.studies.sediment.study import SEDIMENT
from agescale.studies.simulated.study import SIMULATED
from agescale.studies.validate.study import VALIDATE

STUDIES = [
    SIMULATED,
    VALIDATE,
    COMPARE,
    PARTICLE_STUDY,
    CALIBRATE,
    KNOWN_AGES,
    REAL_DATES,
    EDC,
    AICC2023,
    SEDIMENT,
    FILTER_STUDY,
]
