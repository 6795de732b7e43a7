"""The age of a core's top, as a number of years before 1950, a year with its datum, or a date."""

import calendar
import re
from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator

from agescale.config.datum import DATUMS

_DAY = re.compile(r"(\d{4})-(\d\d?)(?:-(\d\d?))?(?:[T ]\d\d:.*)?")
_YEAR = re.compile(r"(ad|ce)? ?([-+]?\d+(?:\.\d*)?) ?(?:yr |years )?(ad|ce|bp|b2k)?")
_DATUMS = {"ad": "CE", "ce": "CE", "bp": "BP", "b2k": "b2k"}


def _years_before_1950(given: Any) -> Any:
    if not isinstance(given, str | date):
        return given
    text = str(given).strip().replace("−", "-")
    if found := _DAY.fullmatch(text):
        day = date(int(found[1]), int(found[2]), int(found[3] or 15))
        elapsed = (day.timetuple().tm_yday - 0.5) / (365 + calendar.isleap(day.year))
        return round(1950 - day.year - elapsed, 3)
    if (found := _YEAR.fullmatch(text.lower())) and not (found[1] and found[3]):
        return round(DATUMS[_DATUMS[found[1] or found[3] or "bp"]].to_bp(float(found[2])), 6) + 0.0
    try:
        return float(text)  # YAML takes 1e5 for text
    except ValueError:
        raise ValueError(
            f"“{given}” is not an age. Write years before 1950 (-48), a calendar year (1998 CE) or "
            "a date (1998-07-15)."
        ) from None


SurfaceAge = Annotated[float, BeforeValidator(_years_before_1950)]
