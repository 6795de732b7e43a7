"""The JSON files of the target `known_ages`."""

import json
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from agescale.age_model.priors.ice.constants import Constants
from agescale.results.provenance import FORMAT_VERSION, require_format
from agescale.system.files import write_text


class _StoredFile(BaseModel):
    format_version: int = FORMAT_VERSION

    def save(self, path: Path) -> None:
        write_text(path, self.model_dump_json(indent=1) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self:
        content = json.loads(path.read_bytes())
        require_format(content.get("format_version"), path)
        return cls.model_validate(content)


class Learnt(_StoredFile):
    """constants.json."""

    constants: Constants
    """From all cores."""
    without: dict[str, Constants]
    """From the others, for each group."""


class Score(BaseModel):
    """Of one method in one case. A coverage is the percentage of true values in the 80% band."""

    method: str
    core: str
    case: str
    age_error: float
    age_coverage: float
    duration_error: float
    duration_coverage: float
    converged: bool = True


class Scores(_StoredFile):
    """scores_<method>.json, of one core."""

    scores: list[Score]
