"""The three ways of stating an age. Inside the package, ages are always years before 1950."""

from dataclasses import dataclass
from typing import Any, Literal

from agescale.errors import InputError

DatumName = Literal["BP", "b2k", "CE"]


@dataclass(frozen=True)
class Datum:
    """An age in this datum is `origin` + `sign` × its years before 1950.

    Durations, residuals and σ are the same in every datum. Calendar years fall with age, so the
    ends of a band change places: the 10th percentile of the year is the 90th of the age.
    """

    name: DatumName
    origin: int
    sign: int
    suffix: str  # what follows a number of years, as in "2,300 yr before 1950"
    words: str  # as in "Ages are in years before 1950"

    def from_bp(self, age: Any) -> Any:
        """A number or an array of years before 1950, in this datum."""
        return self.origin + self.sign * age

    def to_bp(self, stated: Any) -> Any:
        return self.sign * (stated - self.origin)

    def band(self, young: Any, old: Any) -> tuple[Any, Any]:
        """The ends of a band of years before 1950, in this datum and with the smaller first."""
        ends = self.from_bp(young), self.from_bp(old)
        return ends if self.sign > 0 else (ends[1], ends[0])


BP = Datum("BP", 0, 1, "yr before 1950", "years before 1950")
DATUMS: dict[str, Datum] = {
    "BP": BP,
    "b2k": Datum("b2k", 50, 1, "yr before 2000", "years before 2000 (b2k)"),
    "CE": Datum("CE", 1950, -1, "CE", "years CE (0 is 1 BCE)"),
}


def datum_named(name: str) -> Datum:
    if name not in DATUMS:
        raise InputError(f"`{name}` is not a datum of ages.", "Give BP, b2k or CE.")
    return DATUMS[name]
