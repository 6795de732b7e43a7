"""The declaration of the target `compare`."""

from pathlib import Path

from agescale.studies.base import Study
from agescale.studies.compare.settings import VariantComparison

COMPARE = Study(
    target="compare",
    rules=Path(__file__).with_name("rules.smk"),
    settings=VariantComparison,
    key="comparison",
)
