"""The declaration of the target `real_dates`."""

from pathlib import Path

from agescale.studies.base import Study

REAL_DATES = Study(target="real_dates", rules=Path(__file__).with_name("rules.smk"))
