"""Units, symbols and amounts as readers expect them, for figures and for the report."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from agescale.config.datum import Datum

_RAISED = str.maketrans("-0123456789/", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᐟ")
_GREEK = dict(
    zip(
        "alpha beta gamma delta eta theta kappa lambda mu nu rho sigma tau phi psi".split(),  # noqa: SIM905
        "αβγδηθκλμνρστφψ",
        strict=True,
    )
)


def superscript(text: str) -> str:
    return text.translate(_RAISED)


def units(stored: str) -> str:
    """From the way that NetCDF files spell them: `m yr-1` is m yr⁻¹, and `1` is none."""
    text = re.sub(r"1e-3|per ?mil\b", "‰", "" if stored == "1" else stored)
    text = re.sub(r"(?<![\d.])0\.5\b", "1/2", text)
    return re.sub(r"(?<=[a-z])\^?\(?(-?\d+(?:/\d+)?)\)?", lambda m: superscript(m[1]), text)


def quantity(attributes: Mapping[str, Any], fallback: str = "") -> str:
    """What a stored variable is, in words."""
    name = str(attributes.get("long_name", fallback))
    name = re.sub(r"^quantiles of |,? ?\(?per ?mil\)?$", "", name)
    return re.sub(r"\bdD\b", "δD", re.sub(r"\b[dδ]18O\b", "δ¹⁸O", name))


def capital(text: str) -> str:
    """With a capital first letter, unless that is a symbol such as δ."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def with_units(name: str, stored: str) -> str:
    return f"{name} ({units(stored)})" if units(stored) else name


def symbol(name: str) -> tuple[str, str]:
    """A parameter's letter and subscript: σ and ν for `sigma_nu`; otherwise its name."""
    parts = re.fullmatch(r"([A-Za-z]+)(?:_?(\d)|_([A-Za-z]+))?", name)
    if not parts or not (len(parts[1]) == 1 or parts[1] in _GREEK):
        return name, ""
    below = parts[2] or parts[3] or ""
    return _GREEK.get(parts[1], parts[1]), _GREEK.get(below, below)


def number(value: float, decimals: int = 0) -> str:
    if not np.isfinite(value):
        return "–"
    return f"{value:z,.{decimals}f}".replace("-", "−")


def stated_age(value: float, decimals: int, datum: Datum) -> str:
    """A number that is in `datum` already. Calendar years of four digits have no comma."""
    text = number(value, decimals)
    return text.replace(",", "") if datum.name == "CE" and abs(value) < 9999.5 else text


def decimals_for(spread: float) -> int:
    """Enough decimals to give `spread` two significant digits."""
    if not np.isfinite(spread) or spread <= 0:
        return 0
    return int(np.clip(1 - np.floor(np.log10(spread)), 0, 12))


def years(value: float) -> str:
    return f"{number(value, min(decimals_for(abs(value)), 3))} yr"


def metres(value: float) -> str:
    return f"{number(value, 4 if abs(value) < 1 else 3).rstrip('0').rstrip('.')} m"


def count(amount: int, thing: str) -> str:
    return f"{amount:,} {thing}{'' if amount == 1 else 's'}"


def brief(text: str, width: int = 50) -> str:
    """A user's label, cut to fit a figure. Matplotlib would hide one that starts with `_`."""
    text = " ".join(text.split())
    text = text if len(text) <= width else text[: width - 1] + "…"
    return f" {text}" if text.startswith("_") else text
