"""What all configuration models share."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


def suggestion(word: str, known: list[str]) -> str:
    nearest = get_close_matches(word, known, n=1)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Known here: {', '.join(known)}."


class Settings(BaseModel):
    """A block of the configuration. The docstring below each key is its reference entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,  # a job pays only for the models that it uses
        ser_json_inf_nan="constants",
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"Unknown key `{key}`. {suggestion(str(key), known)}")
        return given
