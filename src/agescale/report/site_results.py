"""A site's result files in memory: everything but the members, which are read on request."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from agescale.config.datum import BP, DATUMS, Datum, DatumName
from agescale.config.tables import ComparisonTable
from agescale.report.labels import capital
from agescale.results.members import Stored
from agescale.results.netcdf import open_raw
from agescale.results.provenance import Provenance
from agescale.tables.source import Source

Array = NDArray[Any]
SAMPLE_MEMBERS = 10


class SiteFiles(BaseModel):
    """Where a site's results are, and the datum in which to show them."""

    folder: Path
    runs: list[str]  # the main one first
    sampled: list[str] = []  # the runs that have a posterior.nc
    datum: DatumName = "BP"


@dataclass(frozen=True)
class StoredParameter:
    name: str
    draws: Array  # (chain, draw)
    attributes: dict[str, Any]
    prior: Array | None = None

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.draws) > 0)


@dataclass(frozen=True)
class StoredRun:
    name: str
    path: Path
    provenance: Provenance
    variables: dict[str, Array]
    attributes: dict[str, dict[str, Any]]
    member_count: int
    parameters: dict[str, StoredParameter] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> Array:
        return self.variables[name]

    @property
    def depth(self) -> Array:
        return self["depth"]

    @property
    def failed(self) -> bool:
        verdict = self.provenance.verdict
        return verdict is not None and not verdict.converged

    @contextmanager
    def stored_ages(self) -> Iterator[Stored]:
        """The (member, depth) variable of ages, not yet read."""
        file, _ = open_raw(self.path)
        with file:
            yield file["age"]

    def sample_members(self) -> Array:
        """The ages of a few members, as (member, depth)."""
        with self.stored_ages() as ages:
            # Spread over the first chunk, since a chunk can only be decompressed whole.
            first = ages[: ages.chunking()[0]]
        return first[np.unique(np.linspace(0, len(first) - 1, SAMPLE_MEMBERS).astype(int))]

    def quantile(self, name: str, level: float = 0.5) -> Array:
        (row,) = np.flatnonzero(np.isclose(self["quantile"], level))
        return self[f"{name}_quantile"][row]

    def band(self, name: str, mass: float = 0.8) -> tuple[Array, Array]:
        return self.quantile(name, (1 - mass) / 2), self.quantile(name, (1 + mass) / 2)

    def at(self, depths: Array, values: Array) -> Array:
        """A profile at other depths; NaN outside the core."""
        return np.interp(depths, self.depth, values, left=np.nan, right=np.nan)

    def within_band(self, depths: Array, ages: Array, mass: float = 0.8) -> Array:
        """Whether each age lies in the central band at its depth."""
        low, high = (self.at(depths, edge) for edge in self.band("age", mass))
        return (low <= ages) & (ages <= high)

    def gas_age(self) -> Array | None:
        """The median age of the enclosed air, NaN in the firn; None if the run has none."""
        if "gas_age_quantile" not in self or "gas_age_sd" not in self:
            return None
        median = self.quantile("gas_age")
        return median if np.isfinite(median).any() else None

    def labelled(self, datum: Datum) -> Datum:
        """`datum`, whose words say "calibrated" if the run has radiocarbon dates."""
        roles = [source.role for source in self.provenance.sources]
        if "tie_density" not in self and not any("radiocarbon" in role for role in roles):
            return datum
        return replace(datum, suffix=f"cal {datum.suffix}", words=f"calibrated {datum.words}")

    def used_tie_depths(self) -> Array:
        return self["tie_depth"][self["tie_used"] == 1] if "tie_depth" in self else np.empty(0)

    def tie_densities(self) -> dict[int, tuple[Array, Array]]:
        """By the tie's position, each radiocarbon date's ages and its density with a peak of 1."""
        if "tie_density" not in self:
            return {}
        ages, density = self["tie_density_age"], self["tie_density"]
        dated = np.flatnonzero(np.isfinite(density).all(axis=1)).tolist()
        return {tie: (ages[tie], density[tie] / density[tie].max()) for tie in dated}

    def references(self) -> list["Reference"]:
        """A simulated core's truth, and the rival solutions of a tuning."""
        found = []
        names = [name for name in self.variables if name.startswith("true_")]
        if names:
            truth = {name.removeprefix("true_"): self[name] for name in names}
            found.append(Reference("Truth", self.depth, truth, "truth"))
        for name in self.variables:
            if name.startswith("rival_age_"):
                label = capital(self.attributes[name]["long_name"])
                found.append(Reference(label, self.depth, {"age": self[name]}, "rival"))
        return found


@dataclass(frozen=True)
class Reference:
    """Profiles to set a result beside: another age scale, a simulated truth or a rival optimum."""

    label: str
    depth: Array
    profiles: dict[str, Array]
    kind: Literal["comparison", "truth", "rival"] = "comparison"
    source: Source | None = None


@dataclass(frozen=True)
class SiteResults:
    folder: Path
    runs: dict[str, StoredRun]
    references: list[Reference]
    datum: Datum = BP

    @property
    def main(self) -> StoredRun:
        return next(iter(self.runs.values()))

    @property
    def shown_datum(self) -> Datum:
        return self.main.labelled(self.datum)

    def only(self, run: str) -> "SiteResults":
        """The same site with one run, which is then its main one."""
        return replace(self, runs={run: self.runs[run]})

    @property
    def withheld(self) -> StoredRun | None:
        """The run that repeats the main one without some tie points."""
        run = self.runs.get("withheld")
        return run if run is not None and run is not self.main and "tie_used" in run else None

    @property
    def simulated(self) -> bool:
        return any(run.provenance.simulated for run in self.runs.values())


def _read_parameters(path: Path) -> dict[str, StoredParameter]:
    file, _ = open_raw(path)
    with file:
        priors = file["prior"].variables if "prior" in file.groups else {}
        return {
            name: StoredParameter(
                name,
                np.asarray(stored[:], np.float64),
                stored.__dict__,
                np.ravel(priors[name][:]) if name in priors else None,
            )
            for name, stored in file["posterior"].variables.items()
            if stored.dimensions == ("chain", "draw")
        }


def run_from_file(file: Any, provenance: Provenance, path: Path) -> StoredRun:
    """From a chronology.nc that `open_raw` has opened."""
    small = {name: v for name, v in file.variables.items() if "member" not in v.dimensions}
    return StoredRun(
        provenance.run,
        path,
        provenance,
        {name: np.asarray(stored[:]) for name, stored in small.items()},
        {name: stored.__dict__ for name, stored in file.variables.items()},
        len(file.dimensions["member"]),
    )


def read_chronology(path: Path) -> StoredRun:
    """A run without its parameters."""
    file, provenance = open_raw(path)
    with file:
        return run_from_file(file, provenance, Path(path))


def read_run(folder: Path, sampled: bool = False) -> StoredRun:
    """The run in `folder`, with the parameters of its posterior.nc if it is `sampled`."""
    parameters = _read_parameters(folder / "posterior.nc") if sampled else {}
    run = read_chronology(folder / "chronology.nc")
    return replace(run, name=folder.name, parameters=parameters)


def read_comparison_scale(table: ComparisonTable) -> Reference:
    from agescale.tables.records import read_comparison  # pandas, which the report does without

    record = read_comparison(table)
    names = [name for name in ("age", "accumulation", "thinning") if name in record.frame]
    profiles = {name: record.frame[name].to_numpy(np.float64) for name in names}
    depth = record.frame["depth"].to_numpy(np.float64)
    return Reference(table.label, depth, profiles, source=record.source)


def read_site(files: SiteFiles, comparison: ComparisonTable | None = None) -> SiteResults:
    runs = {run: read_run(files.folder / run, run in files.sampled) for run in files.runs}
    references = [read_comparison_scale(comparison)] if comparison else []
    references += runs[files.runs[0]].references()
    return SiteResults(files.folder, runs, references, DATUMS[files.datum])
