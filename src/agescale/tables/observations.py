"""Dated observations of cores, in one form for every kind and every method.

Depths are in metres, ages in years before 1950, and uncertainties 1σ. Every array is (rows,).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agescale.errors import InputError
from agescale.tables.radiocarbon.calibration import CalibratedDates
from agescale.tables.scale_error import ScaleError
from agescale.tables.source import Source

Array = NDArray[np.float64]
GAS = ("gas_age", "delta_depth")  # the quantities that only a core with gas ages has
_BY_ROW = (
    *("value", "sigma", "used", "rejected", "thickness", "limit", "shared_sigma"),
    *("outlier_probability", "leave_out_z", "score"),
)


@dataclass(frozen=True)
class Kind:
    """What one site key observes."""

    noun: str  # one row, in messages and the report
    layout: Literal[
        "dates", "radiocarbon", "durations", "markers", "links", "counts"
    ]  # picks the reader
    quantity: str  # of the core, at each depth of a row
    unit: str  # of the value


KINDS = {
    "tie_points": Kind("tie point", "dates", "age", "yr"),
    "gas_tie_points": Kind("gas tie point", "dates", "gas_age", "yr"),
    "radiocarbon_dates": Kind("radiocarbon date", "radiocarbon", "age", "yr"),
    "intervals": Kind("interval", "durations", "age", "yr"),
    "gas_intervals": Kind("gas interval", "durations", "gas_age", "yr"),
    "delta_depths": Kind("Δdepth", "markers", "delta_depth", "m"),
    "thinning_markers": Kind("thinning marker", "markers", "thinning", ""),
    "links": Kind("link", "links", "age", "yr"),  # between sites, so a key of the project
    "counted_layers": Kind("counted layer", "counts", "age", "yr"),  # the age model reads these
}
SITE_KEYS = tuple(key for key, kind in KINDS.items() if kind.layout not in ("links", "counts"))
GAS_KEYS = tuple(key for key, kind in KINDS.items() if kind.quantity in GAS)


@dataclass(frozen=True)
class Term:
    """A core's `age`, `gas_age`, `delta_depth` or `thinning` correction at some depths."""

    core: int  # its place in a group of linked sites
    quantity: str
    depth: Array
    sign: float = 1.0


@dataclass(frozen=True)
class Observations:
    """One table: each value observes the sum of the terms, with an error of σ `sigma`.

    A date has one term. An interval has two, its top (with sign −1) and its bottom.
    """

    terms: list[Term]
    value: Array
    sigma: Array
    correlation_root: Array | None = None  # lower Cholesky factor, (rows, rows)
    kind: str = ""  # a key of KINDS
    file: str = ""
    rows: list[int] = field(default_factory=list)  # the lines of `file`
    labels: list[str] = field(default_factory=list)
    used: NDArray[np.bool_] | None = None  # False for a row that is withheld; None if none is
    rejected: NDArray[np.bool_] | None = None  # by the user or the file; such a row is not used
    thickness: Array | None = None  # of each sample, around its depth; 0 if unknown
    limit: NDArray[np.int8] | None = None  # 1 for a minimum age, −1 for a maximum, else 0
    shared_sigma: Array | None = None  # the part of each σ that all rows of `file` share, in ¹⁴C yr
    scale: ScaleError | None = None  # of the age scale that the values are on
    outlier_probability: Array | None = None  # set by a method that fits robust errors
    leave_out_z: Array | None = None  # each row's miss, in σ, when predicted from all other data
    score: Array | None = None  # each row's residual over its expected scatter, by the method
    robust: bool = False  # whether any row may be an outlier
    calibrated: CalibratedDates | None = None  # `value` and `sigma` are then their mean and sd
    sources: list[Source] = field(default_factory=list)
    files: list[str] = field(default_factory=list)  # of each row, if the table is merged

    def __len__(self) -> int:
        return len(self.value)

    @property
    def noun(self) -> str:
        return KINDS[self.kind].noun if self.kind in KINDS else "observation"

    @property
    def depth(self) -> Array:
        """Of a date or a marker, or the top of an interval."""
        return self.terms[0].depth

    @property
    def is_tie_points(self) -> bool:
        """Whether each value is the age of the solid or of the gas at one depth."""
        if self.kind in KINDS:
            return KINDS[self.kind].layout in ("dates", "radiocarbon")
        return len(self.terms) == 1 and self.terms[0].quantity in ("age", "gas_age")

    @property
    def is_durations(self) -> bool:
        """Whether each value is the duration of a stretch of the solid or of the gas."""
        return self.kind in KINDS and KINDS[self.kind].layout == "durations"

    @property
    def is_intervals(self) -> bool:
        """Whether each value is the duration of a stretch of the solid."""
        return self.is_durations and self.terms[0].quantity == "age"

    @property
    def is_measured(self) -> NDArray[np.bool_]:
        """For each row, whether it is neither rejected nor a minimum or maximum age."""
        kept = np.ones(len(self), bool) if self.rejected is None else ~self.rejected
        return kept if self.limit is None else kept & (self.limit == 0)

    def place(self, position: int) -> tuple[str, int | None]:
        """The file and line that a row came from."""
        file = self.files[position] if self.files else self.file
        return file, self.rows[position] if self.rows else None

    def error(self, cause: str, remedy: str, position: int) -> InputError:
        return InputError(cause, remedy, *self.place(position))

    def subset(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Observations":
        """The rows that a mask or an array of positions picks, with their correlations."""
        positions = np.arange(len(self))[chosen]
        changes: dict[str, Any] = {}
        for name in _BY_ROW:
            if getattr(self, name) is not None:
                changes[name] = getattr(self, name)[positions]
        for name in ("rows", "labels", "files"):
            if column := getattr(self, name):
                changes[name] = [column[position] for position in positions]
        if self.correlation_root is not None:
            root = self.correlation_root[positions]
            changes["correlation_root"] = np.linalg.cholesky(root @ root.T)
        if self.calibrated is not None:
            changes["calibrated"] = self.calibrated.subset(positions)
        terms = [replace(term, depth=term.depth[positions]) for term in self.terms]
        return replace(self, terms=terms, **changes)


def terms_of(kind: str, core: int, *depths: Array) -> list[Term]:
    """The terms of a site's table, from its depths or from its tops and bottoms."""
    signs = (-1.0, 1.0) if KINDS[kind].layout == "durations" else (1.0,)
    quantity = KINDS[kind].quantity
    return [Term(core, quantity, *term) for term in zip(depths, signs, strict=True)]


def sources_of(tables: Iterable[Observations]) -> list[Source]:
    return [source for table in tables for source in table.sources]


def merged_ties(tables: Sequence[Observations], kind: str = "tie_points") -> Observations:
    """All dates of the solid (or, for `gas_tie_points`, the gas) of one core, sorted by depth.

    The result may be empty. Its errors are independent and Gaussian: a radiocarbon date counts
    by the mean and standard deviation of its calibrated density. Rejected rows and minimum and
    maximum ages are left out.
    """
    return _merged(tables, kind, lambda table: table.is_tie_points)


def merged_intervals(tables: Sequence[Observations], kind: str = "intervals") -> Observations:
    """All intervals of the solid (or, for `gas_intervals`, the gas), sorted by their tops."""
    return _merged(tables, kind, lambda table: table.is_durations)


def _merged(
    tables: Sequence[Observations], kind: str, belongs: Callable[[Observations], bool]
) -> Observations:
    parts = [t for t in tables if belongs(t) and t.terms[0].quantity == KINDS[kind].quantity]

    def joined(arrays: Iterable[NDArray[Any]]) -> Array:
        return np.concatenate([np.empty(0), *arrays])

    ends = (0, 1) if KINDS[kind].layout == "durations" else (0,)
    depths = [joined(part.terms[end].depth for part in parts) for end in ends]
    table = Observations(
        terms_of(kind, parts[0].terms[0].core if parts else 0, *depths),
        joined(part.value for part in parts),
        joined(part.sigma for part in parts),
        kind=kind,
        file=", ".join(dict.fromkeys(part.file for part in parts)),
        rows=[row for part in parts for row in part.rows or range(1, len(part) + 1)],
        labels=[label for part in parts for label in part.labels or [""] * len(part)],
        sources=sources_of(parts),
        files=[file for part in parts for file in part.files or [part.file] * len(part)],
        thickness=joined(np.zeros(len(p)) if p.thickness is None else p.thickness for p in parts),
    )
    order = np.argsort(table.depth, kind="stable")
    return table.subset(order[joined(part.is_measured for part in parts)[order] > 0])
