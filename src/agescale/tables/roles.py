"""Whether a column's description suits the role for which it is read.

An objection rests on what the file states about the column. A doubt rests on a hint elsewhere in
the file. Either stops the reading, unless the user has named the column: then it is a warning.
Only uncalibrated radiocarbon ages are refused even so.
"""

import re
from dataclasses import dataclass

import numpy as np

from agescale.config.tables import InCore
from agescale.tables.parsing import cells, names, terms
from agescale.tables.parsing.words import has, simplified
from agescale.tables.table import RawTable

OLDEST_RADIOCARBON_AGE = 70_000.0  # yr; no laboratory reports more
_GAS_REMEDY = (
    "The empirical and variational methods take gas ages, under `gas_tie_points` and "
    "`gas_intervals`."
)
_RADIOCARBON_REMEDY = (
    "Give the table under the site's key `radiocarbon_dates`, which calibrates it."
)
_BACON_OR_CLAM = re.compile(
    r"\w*,age,error,depth,cc\b|\w*,c14age,cal\w+,error,res\w+,depth\b"
    r"|depth,min\w*,max\w*,(median|best)\b"
)
_LINE = r".{0,60}(?:%s).{0,60}"


@dataclass(frozen=True)
class Objection:
    cause: str
    remedy: str
    final: bool = False  # naming the column does not overrule it

    def apply(self, table: RawTable, key: str) -> None:
        """Raise it, or warn if the user has named the column with `key`."""
        if self.final:
            raise table.error(self.cause, self.remedy)
        if getattr(table.spec, key, None) is None:
            remedy = (
                f"{self.remedy} If the column is the right one all the same, name it as `{key}`."
            )
            raise table.error(self.cause, remedy.strip())
        table.warn(f"{self.cause} It is used because `{key}` names it.")


def against_depth(table: RawTable, column: int) -> Objection | None:
    """The objection to a column as the true depth."""
    claims = table.description(column).claims("equivalent")
    if not claims:
        return None
    remedy = "Use the true depths, as measured on the core."
    if isinstance(table.spec, InCore) and not table.spec.density:
        remedy += " In an ice core, a measured `density` converts them."
    return Objection(
        f"The depths in {table.describe(column)} are {claims[0].value}-equivalent, not true "
        f"depths{claims[0].ending}",
        remedy,
    )


def doubt_of_depth(table: RawTable, column: int) -> Objection | None:
    """A remark that calls the depths equivalent ones, if no column is marked as such."""
    others = (table.description(n) for n in range(1, len(table.columns) + 1))
    if has("true|real|actual", table.columns[column - 1]) or any(d.equivalent for d in others):
        return None
    beside = r"depths?\b[^.;,]{0,30}(equiv\w*|[ (]m ?[wi]\.?e\b\.?)|[\w-]+.equivalent depths?"
    for remark in table.remarks.matching(beside):
        if terms.equivalent(remark.text):
            cause = f"The depths in {table.describe(column)} may not be true depths: {remark}."
            return Objection(cause, "Use the true depths, as measured on the core.")
    return None


def against_age(table: RawTable, column: int, phase: str, radiocarbon: bool) -> Objection | None:
    """The objection to a column as ages of this `phase`: `radiocarbon` ages, or calendar ages."""
    description, subject = table.description(column), table.describe(column)
    carbon = description.claims("radiocarbon")
    only_listed = len(carbon) == 1 and not carbon[0].in_name and not description.flags
    if only_listed and not radiocarbon and _is_too_old_for_radiocarbon(table, column):
        carbon = []
    uncalibrated = [claim for claim in carbon if claim.value]
    if uncalibrated and not radiocarbon:
        cause = f"There are radiocarbon ages in {subject}{uncalibrated[0].ending}"
        if len(uncalibrated) < len(carbon):
            other = next(claim for claim in carbon if not claim.value)
            return Objection(f"{cause} But {other.origin}.", _RADIOCARBON_REMEDY)
        remedy = _RADIOCARBON_REMEDY
        if "radiocarbon" in description.flags:
            remedy += " `where` selects any rows that hold calendar ages."
        return Objection(cause, remedy, final=True)
    if radiocarbon and carbon and not uncalibrated and "radiocarbon" not in description.flags:
        cause = f"The ages in {subject} are calibrated already{carbon[0].ending}"
        return Objection(cause, "Give them under the site's key `tie_points`.")
    for claim in description.claims("phase"):
        if claim.value != phase:
            cause = f"There are {claim.value} ages in {subject}{claim.ending}"
            remedy = _GAS_REMEDY if phase == "ice" else "Give ice ages under a key without “gas”."
            if "phase" in description.flags:
                remedy += f" `where` selects the rows of the {phase}."
            return Objection(cause, remedy)
    return None


def _is_too_old_for_radiocarbon(table: RawTable, column: int) -> bool:
    """NOAA's older files call every age "radiocarbon years", even one of millions of years."""
    unit = table.description(column).unit or getattr(table.spec, "age_unit", None) or "yr"
    texts = [text if cells.is_number(text) else "" for text in table.text(column)]
    oldest = np.nanmax(table.numbers(column, texts=texts), initial=0)
    return bool(oldest > OLDEST_RADIOCARBON_AGE / terms.YEARS.get(unit, 1.0))


def against_omitting_radiocarbon(table: RawTable, column: int) -> Objection | None:
    """As in clam's tables, rows without a calendar age may have a radiocarbon age beside it."""
    for number in table.numeric:
        other = table.description(number)
        if number == column or other.quantity != "age" or not other.radiocarbon:
            continue
        if np.any(table.has_value(number) & ~table.has_value(column)):
            cause = f"Some rows have only a radiocarbon age, in {table.describe(number)}."
            return Objection(cause, _RADIOCARBON_REMEDY)
    return None


def is_from_bacon_or_clam(table: RawTable) -> bool:
    """Whether the header is that of their dates or of their age scales, which state no units."""
    return bool(_BACON_OR_CLAM.match(",".join(map(simplified, table.header))))


def doubt_of_calendar_ages(table: RawTable, column: int, measured: bool) -> Objection | None:
    """A hint that unqualified ages are radiocarbon ages.

    `measured` says that they are dates with uncertainties. An age scale's remarks often mention
    the dates behind it, so there only a remark on the unit counts.
    """
    description = table.description(column)
    known = description.radiocarbon is False or description.datum not in (None, "BP")
    if known or description.phase:
        return None
    carbon = r"radiocarbon|\b14 ?C\b|\bC-?14\b|¹⁴C|uncalibrated"
    in_unit = rf"(?:{carbon})[ -](?:kilo|k)?(?:years?|yrs?|ka)\b|ages are (?:\w+ )?(?:{carbon})"
    remarks = table.remarks.matching(_LINE % (carbon if measured else in_unit))
    hints = [str(remark) for remark in remarks if terms.radiocarbon(remark.text)]
    if description.entry and terms.radiocarbon(description.entry.text) and measured:
        hints.insert(0, str(description.entry))
    if measured:
        telling = r"lab ?(id|code|no|number|label)|(delta|d) ?r|reservoir|resage|age dated"
        found = [n for n, name in enumerate(table.header, 1) if has(telling, name)]
        hints += [f"the table has {table.describe(number)}" for number in found]
    if not hints or _is_too_old_for_radiocarbon(table, column):
        return None
    cause = f"The ages in {table.describe(column)} may be radiocarbon ages: {hints[0]}."
    return Objection(cause, "If they are, give them under the site's key `radiocarbon_dates`.")


def doubt_of_ice_ages(table: RawTable, column: int) -> Objection | None:
    """A remark that calls unqualified ages gas ages, if no column is marked as holding those."""
    ages = [table.description(n) for n in range(1, len(table.columns) + 1)]
    if any(each.phase for each in ages if names.family(each.quantity) == "age"):
        return None
    remarks = list(table.remarks.matching(_LINE % r"\b(?:gas|air|ice)[ _-](?:age|chron|phase)"))
    if not remarks or any(re.search(r"(?i)\bice[ _-]age", remark.text) for remark in remarks):
        return None
    for remark in remarks:
        if terms.phase(remark.text, prose=True) == "gas":
            cause = f"The ages in {table.describe(column)} may be gas ages: {remark}."
            return Objection(cause, _GAS_REMEDY)
    return None


def doubt_beside_gases(table: RawTable, column: int) -> Objection | None:
    """An unqualified age in a table of nothing but gas measurements is usually the gas age."""
    if table.description(column).phase:
        return None
    kinds = {n: table.description(n).quantity for n in table.numeric}
    gases = [n for n in kinds if names.is_gas(table.columns[n - 1])]
    ages = [n for n in kinds if names.family(kinds[n]) == "age"]
    solids = [n for n in kinds if kinds[n] in (*names.ISOTOPES, "accumulation", "thinning")]
    if not gases or solids or len(ages) > 1:
        return None
    return Objection(
        f"The ages in {table.describe(column)} may be gas ages, since they date "
        f"{table.describe(gases[0])}.",
        _GAS_REMEDY,
    )
