"""What a user should know about a solution: misfits, inversions and the Gaussian check."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from agescale.age_model.tuning.paleochrono_summary import TuningSummary
from agescale.age_model.tuning.summary import MatchSummary
from agescale.inference.weights import effective_size
from agescale.results.provenance import FORMAT_VERSION, require_format

Array = NDArray[np.float64]

# The members agree with the Gaussian at a depth if, beyond twice the Monte Carlo error, their
# median is within this many σ of the optimum and their spread within this share of σ.
SHIFT_LIMIT, SPREAD_LIMIT = 0.25, 0.15


class Residual(BaseModel):
    """One observation. `depths` pairs each of its depths with a site's name."""

    kind: str
    file: str
    row: int
    label: str
    depths: list[tuple[str, float]]
    observed: float
    sigma: float
    modelled: float
    outlier_probability: float | None = None  # of a row with robust errors
    leave_out_z: float | None = None  # its miss, in σ, when predicted from all other rows
    limit: int = 0  # 1 for a minimum age, −1 for a maximum

    @property
    def z(self) -> float:
        """0 for a limit that is met."""
        z = (self.observed - self.modelled) / self.sigma
        return 0.0 if self.limit * z < 0 else z

    @property
    def place(self) -> str:
        return " and ".join(f"{name} {depth:.10g} m" for name, depth in self.depths)


class Inversion(BaseModel):
    """A stretch down which the gas gets younger."""

    top: float
    bottom: float
    years: float


class Weights(BaseModel):
    """How even the importance weights of `count` draws are."""

    count: int
    effective: float
    log_sd: float

    @classmethod
    def of(cls, log_weights: Array) -> "Weights":
        """`log_sd` is that of the weights that are not zero."""
        usable = log_weights[np.isfinite(log_weights)]
        if len(usable) < 2:
            return cls(count=len(log_weights), effective=len(usable), log_sd=0)
        log_sd = np.std(np.maximum(usable, -1e100), ddof=1)  # a wild draw must not overflow it
        return cls(count=len(log_weights), effective=effective_size(usable), log_sd=log_sd)


class Sampling(BaseModel):
    """How the members were made. `least_squares.members.Members` explains the fields."""

    route: str = "approximate"  # or, for exact members, the algorithm
    members: int = 0
    distinct: int = 0
    effective: float = 0
    proposals: int = 0
    unsettled: int = 0
    true_errors: bool = False
    chains_disagree: bool = False


class GaussianCheck(BaseModel):
    """The members' ages against the optimum and its σ, over all depths."""

    quantity: str
    share: float
    largest_shift: float
    least_spread: float
    greatest_spread: float
    stretches: list[tuple[float, float]]  # where they disagree


class Diagnostics(BaseModel):
    """One site's diagnostics. The costs and counts are those of its whole group."""

    format_version: int = FORMAT_VERSION
    group: list[str]
    unknowns: int
    observations: int
    iterations: int | None  # these four are None if no optimum was sought
    cost: float | None
    background_cost: float | None
    last_step: float | None = None  # the most that one more step would move an age, in its σ
    flow: dict[str, float]
    outlier_level: float
    residuals: list[Residual]
    inversions: list[Inversion]
    dropped_draws: int
    gaussian_weights: Weights
    member_weights: Weights
    weighted: bool  # whether the weights were used, so that the members are exact
    sampling: Sampling = Sampling()
    prior_probability: list[float] = [1.0]  # of each component of a mixture of priors
    agreements: list[GaussianCheck] = []
    matches: list[MatchSummary] = []  # of the site's tuned records
    tuning: TuningSummary | None = None  # in place of those, in a Paleochrono folder

    @property
    def outliers(self) -> list[Residual]:
        """The outliers, furthest first. A robust row counts if its probability is over ½."""

        def is_outlier(row: Residual) -> bool:
            if row.outlier_probability is None:
                return abs(row.z) > self.outlier_level
            return row.outlier_probability > 0.5

        return sorted(filter(is_outlier, self.residuals), key=lambda each: -abs(each.z))


def read_diagnostics(path: Path) -> Diagnostics:
    content = json.loads(path.read_bytes())
    require_format(content.get("format_version"), path)
    return Diagnostics.model_validate(content)


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and the stop of each run of true flags."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def inversions(depth: Array, gas_age: Array) -> list[Inversion]:
    return [
        Inversion(top=depth[first], bottom=depth[last], years=gas_age[first] - gas_age[last])
        for first, last in runs(np.diff(gas_age) < 0)
    ]


def shift_and_spread(ages: Array, mode: Array, sd: Array) -> tuple[Array, Array]:
    """The members' median less the optimum, and half their 68% range, both in σ.

    `ages` has a member to a row. Where σ is zero or an age is missing, both are NaN.
    """
    rows = np.ascontiguousarray(ages.T)
    levels = np.array([0.158655, 0.5, 0.841345])
    low, median, high = np.sort(rows)[:, (levels * len(ages)).astype(int)].T
    scale = np.where((sd > 1e-9) & ~np.isnan(rows).any(axis=1), sd, np.nan)
    return (median - mode) / scale, (high - low) / 2 / scale


def limits(effective: float) -> tuple[float, float]:
    """The shift and the error of spread that are allowed, each with two standard errors added.

    Those of a normal sample's median and half 68% range are 1.25 and 0.96 σ/√n.
    """
    return SHIFT_LIMIT + 2.5 / np.sqrt(effective), SPREAD_LIMIT + 1.92 / np.sqrt(effective)


def agreement(
    quantity: str, depth: Array, shift: Array, spread: Array, size: float
) -> GaussianCheck:
    max_shift, max_spread = limits(size)
    off = (np.abs(shift) > max_shift) | (np.abs(spread - 1) > max_spread)
    stretches: list[tuple[float, float]] = []
    for first, stop in runs(off):
        near = stretches and depth[first] - stretches[-1][1] < 0.01 * (depth[-1] - depth[0])
        top = stretches.pop()[0] if near else depth[first]  # close stretches are joined
        stretches.append((top, depth[stop - 1]))
    known = np.isfinite(shift)
    return GaussianCheck(
        quantity=quantity,
        share=1 - off.sum() / known.sum(),
        largest_shift=shift[np.nanargmax(np.abs(shift))],
        least_spread=spread[known].min(),
        greatest_spread=spread[known].max(),
        stretches=stretches,
    )
