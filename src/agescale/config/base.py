"""What all configuration models share."""

import re
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

_ALTERNATIVE = re.compile(r"(constrained-)?(int|str|float)|.*\[.*|[A-Z]\w+Table")


def suggestion(word: str, known: list[str]) -> str:
    nearest = get_close_matches(word, known, n=1)
    return f"Did you mean `{nearest[0]}`?" if nearest else f"Known here: {', '.join(known)}."


class Settings(BaseModel):
    """A block of the configuration. The docstring below each key is its reference entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,  # a job pays only for the models that it uses
        ser_json_inf_nan="strings",
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = cls.known_keys()
            for key in given:
                if key not in known:
                    raise ValueError(f"Unknown key `{key}`. {suggestion(str(key), known)}")
        return given


def explain(error: ValidationError) -> str:
    """One line for each faulty key."""
    lines: dict[str, str] = {}
    for fault in error.errors():
        # Pydantic adds the site's method, and the alternatives of a union, to the location.
        place = [str(part) for part in fault["loc"]]
        if place[:1] == ["sites"] and place[2:]:
            del place[2]
        key = ".".join(p for p in place if not _ALTERNATIVE.fullmatch(p))
        mismatch = fault["type"] in ("list_type", "model_type") and error.error_count() > 1
        if (
            mismatch
            and _ALTERNATIVE.fullmatch(place[-1])
            and isinstance(fault["input"], dict | list)
        ):
            continue  # the other alternative of "one table or a list" has the real fault
        if fault["type"] == "missing":
            text = "This key is required. Add it."
        elif fault["type"] == "value_error":
            text = str(fault["ctx"]["error"])
        elif fault["type"] in ("model_type", "dict_type"):
            text = f"Expected a block of `key: value` settings, but found {fault['input']!r}."
        elif isinstance(fault["input"], dict):
            text = f"{fault['msg']}."
        else:
            text = f"{fault['msg']}, but is {fault['input']!r}."
        lines.setdefault(key, f"{key}: {text}" if key else text)
    return "\n".join(lines.values())
