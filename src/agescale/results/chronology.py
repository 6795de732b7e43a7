"""Writing chronology.nc, the file that every dating method ends in."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from agescale.results.by_age import LEVELS, quantiles_by_age
from agescale.results.members import CHUNK_DEPTHS, Array, by_depth, gather, sorted_quantiles, spread
from agescale.results.misfit import with_misfit
from agescale.results.netcdf import atomic_netcdf
from agescale.results.provenance import Provenance, portable
from agescale.results.rounding import AGES, PRECISION, rounded, rounding_steps
from agescale.results.variables import QUANTILES, Attributes, describe

Columns = Mapping[str, Any]  # a data frame serves too
Batch = Mapping[str, NDArray[Any]]
Profile = ArrayLike | tuple[ArrayLike, Attributes]

OPTIONAL_COLUMNS = ("outlier_probability", "leave_out_z", "score")  # of tie points and intervals
_CHUNK_MEMBERS = 500
_BUFFER_VALUES = 1 << 22


def write_chronology(
    path: Path,
    depth: ArrayLike,
    members: Iterable[Batch],
    *,
    provenance: Provenance,
    ties: Columns | None = None,
    intervals: Columns | None = None,
    tables: Mapping[str, tuple[tuple[str, ...], Any]] = {},
    profiles: Mapping[str, Profile] = {},
    truth: Mapping[str, Profile] = {},
    descriptions: Mapping[str, Attributes] = {},
) -> None:
    """Stream an ensemble to `path`, then add its exact quantiles and the residuals.

    The members are rounded (see `rounding`) and compressed. The summaries are those of the stored
    members.

    members: batches of (member, depth) arrays, each with `age`. How the members are split into
        batches does not change the file. Only `gas_age` may hold NaN; a depth at which any
        member lacks it gets no quantiles.
    ties: depth, age, sigma, label; optionally used, rejected, thickness, limit,
        `OPTIONAL_COLUMNS`, gas (a date of the enclosed air, to be compared with `gas_age`), and
        the (tie, node) arrays density and density_age, NaN for a tie that is no radiocarbon date.
    intervals: top, bottom, duration, sigma, label; optionally used and `OPTIONAL_COLUMNS`.
    tables: further variables, each as (dimensions, values).
    profiles: variables on depth alone, as an array or as (array, attributes).
    truth: the same, for a simulated core; stored as `true_<name>`.
    descriptions: `long_name` and `units` of further member variables, or to replace the usual.
    """
    grid = np.asarray(depth, dtype=np.float64)
    if grid.ndim != 1 or len(grid) < 2 or not np.all(np.diff(grid) > 0):
        raise ValueError("`depth` must have two or more values and increase strictly.")
    with atomic_netcdf(path) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.setncatts({"Conventions": "CF-1.11", **provenance.attributes("Chronology")})
        file = _ChronologyFile(dataset, grid, provenance.archive, descriptions)
        names = file.add_members(members)
        file.add_summaries(names)
        for name, profile in profiles.items():
            file.add_profile(name, profile)
        for name, profile in truth.items():
            file.add_profile(name, profile, true=True)
        for name, (dimensions, values) in tables.items():
            file.add(name, dimensions, values)
        if ties is not None and len(ties["sigma"]):
            file.add_ties(ties)
        if intervals is not None and len(intervals["sigma"]):
            file.add_intervals(intervals)
        dataset.setncatts(with_misfit(provenance, dataset.variables).attributes("Chronology"))


def _regrouped(batches: Iterable[Batch], size: int, depths: int) -> Iterator[Batch]:
    """The same members in batches of `size`, so that each chunk of the file is written once."""
    buffers: dict[str, NDArray[Any]] = {}
    filled = 0
    for batch in batches:
        buffers = buffers or {
            name: np.empty((size, depths), np.float64 if name == "age" else np.float32)
            for name in sorted(batch, key=lambda name: (name != "age", name))
        }
        count = len(batch["age"])
        if set(batch) != set(buffers) or any(a.shape != (count, depths) for a in batch.values()):
            raise ValueError("Every batch needs the same variables, each as (member, depth).")
        taken = 0
        while taken < count:
            more = min(size - filled, count - taken)
            for name, buffer in buffers.items():
                buffer[filled : filled + more] = batch[name][taken : taken + more]
            filled, taken = filled + more, taken + more
            if filled == size:
                yield buffers
                filled = 0
    if filled:
        yield {name: buffer[:filled] for name, buffer in buffers.items()}


def _text(label: Any) -> str:
    return "" if label is None or (isinstance(label, float) and np.isnan(label)) else str(label)


class _ChronologyFile:
    def __init__(
        self, dataset: Any, depth: Array, archive: str, descriptions: Mapping[str, Attributes]
    ) -> None:
        self.dataset, self.depth = dataset, depth
        self.archive, self.descriptions = archive, descriptions
        self.add("depth", ("depth",), depth)
        self.add("quantile", ("quantile",), QUANTILES)

    def describe(self, name: str) -> Attributes:
        return dict(self.descriptions.get(name) or describe(name, self.archive))

    def add(
        self,
        name: str,
        dimensions: tuple[str, ...],
        data: Any,
        attributes: Attributes | None = None,
    ) -> None:
        values = np.asarray(data)
        attributes = attributes or self.describe(name)
        for dimension, length in zip(dimensions, values.shape, strict=True):
            if dimension not in self.dataset.dimensions:
                self.dataset.createDimension(dimension, length)
        if values.dtype == bool:
            values = values.astype(np.int8)
            attributes = {**attributes, "flag_values": np.array([0, 1], np.int8)}
        may_lack = values.dtype.kind == "f" and dimensions != (name,)
        variable = self.dataset.createVariable(
            name,
            str if values.dtype == object else values.dtype,
            dimensions,
            fill_value=np.nan if may_lack else None,
        )
        variable.set_auto_mask(False)
        variable.setncatts(portable(attributes))
        variable[:] = values

    def add_members(self, batches: Iterable[Batch]) -> list[str]:
        self.dataset.createDimension("member", None)
        depths = len(self.depth)
        size = min(_CHUNK_MEMBERS, max(_BUFFER_VALUES // depths, 1))
        steps: dict[str, NDArray[Any]] = {}
        written = reversing = 0
        for batch in _regrouped(batches, size, depths):
            age = batch["age"]
            for name, values in batch.items():
                if name != "gas_age" and not np.isfinite(values).all():
                    raise ValueError(f"A member's `{name}` is not finite.")
                if not written:
                    self._start_members(name, values)
                    steps[name] = rounding_steps(name, values)
                stored = rounded(name, values, steps[name])
                self.dataset[name][written : written + len(age)] = stored
            written += len(age)
            reversing += int((age[:, 1:] <= age[:, :-1]).any(axis=1).sum())
        if not written:
            raise ValueError("A chronology needs at least one member.")
        self.dataset["age"].members_not_increasing = np.int32(reversing)
        self.add("member", ("member",), np.arange(written, dtype=np.int32))
        return list(steps)

    def _start_members(self, name: str, first: NDArray[Any]) -> None:
        chunk = (len(first), min(CHUNK_DEPTHS, len(self.depth)))
        variable = self.dataset.createVariable(
            name,
            first.dtype,
            ("member", "depth"),
            chunksizes=chunk,
            fill_value=np.nan if name == "gas_age" else False,
            chunk_cache=1 << 20,
            # Every NetCDF library reads zlib. Its higher levels gain little on random digits.
            compression="zlib",
            complevel=1,
            shuffle=True,
        )
        variable.set_auto_maskandscale(False)
        variable.setncatts({**self.describe(name), "precision_in_sigma": PRECISION})

    def add_summaries(self, names: list[str]) -> None:
        distributions = {}
        for name in names:
            variable = self.dataset[name]
            table = np.empty((len(self.depth), len(QUANTILES) + len(LEVELS)))
            sd = np.empty(len(self.depth))
            for nodes, rows in by_depth(variable):
                rows.sort(axis=1)
                table[nodes] = sorted_quantiles(rows, [*QUANTILES, *LEVELS])
                if name in AGES:
                    sd[nodes] = spread(rows)
            distributions[name] = table[:, len(QUANTILES) :]
            attributes = self.describe(name)
            attributes["long_name"] = f"quantiles of {attributes['long_name']}"
            quantiles = table[:, : len(QUANTILES)].T
            self.add(f"{name}_quantile", ("quantile", "depth"), quantiles, attributes)
            if name in AGES:
                variable.ancillary_variables = f"{name}_sd"
                self.add(f"{name}_sd", ("depth",), sd)
        if "accumulation" in names:
            age, accumulation = distributions["age"], distributions["accumulation"]
            ages, table = quantiles_by_age(self.depth, age, accumulation, np.array(QUANTILES))
            self.add("age_grid", ("age_grid",), ages)
            name = "accumulation_by_age_quantile"
            attributes = {**self.describe(name), "units": self.dataset["accumulation"].units}
            self.add(name, ("quantile", "age_grid"), table, attributes)

    def add_profile(self, name: str, profile: Profile, true: bool = False) -> None:
        if isinstance(profile, tuple) and isinstance(profile[-1], Mapping):
            values, attributes = np.asarray(profile[0], np.float64), dict(profile[-1])
        else:
            values, attributes = np.asarray(profile, np.float64), self.describe(name)
        if values.shape != self.depth.shape:
            raise ValueError(f"`{name}` needs one value for each depth.")
        if true:
            attributes["long_name"] = f"true {attributes['long_name']} (simulated)"
        self.add(f"true_{name}" if true else name, ("depth",), values, attributes)

    def _median(self, name: str, depths: Array) -> Array:
        if f"{name}_quantile" in self.dataset.variables:
            median = self.dataset[f"{name}_quantile"][QUANTILES.index(0.5)]
        else:
            median = self.dataset[name][:]
        return np.interp(depths, self.depth, median, left=np.nan, right=np.nan)

    def _add_observations(self, kind: str, table: Columns, columns: dict[str, Any]) -> None:
        """The columns that tie points and intervals share, after their own `columns`."""
        sigma = np.asarray(table["sigma"], np.float64)
        labels = table.get("label", [""] * len(sigma))
        with np.errstate(divide="ignore", invalid="ignore"):
            z = columns["residual"] / sigma
        shared = {
            "sigma": sigma,
            "z": z,
            "label": np.array([_text(label) for label in labels], object),
            "used": np.asarray(table.get("used", [True] * len(sigma)), bool),
        }
        for name in OPTIONAL_COLUMNS:
            if name in table:
                shared[name] = np.asarray(table[name], np.float64)
        for name, values in (columns | shared).items():
            self.add(f"{kind}_{name}", (kind,), values)

    def add_ties(self, ties: Columns) -> None:
        columns: dict[str, Any] = {n: np.asarray(ties[n], np.float64) for n in ("depth", "age")}
        median = self._median("age", columns["depth"])
        if "gas" in ties and np.any(ties["gas"]):
            columns["gas"] = np.asarray(ties["gas"], bool)
            median = np.where(columns["gas"], self._median("gas_age", columns["depth"]), median)
        for name in ("rejected", "thickness", "limit"):
            if np.any(ties.get(name, False)):
                columns[name] = np.asarray(ties[name])
        self._add_observations("tie", ties, {**columns, "residual": columns["age"] - median})
        if "density" in ties:
            for name in ("density_age", "density"):
                self.add(f"tie_{name}", ("tie", "density_node"), ties[name])

    def add_intervals(self, intervals: Columns) -> None:
        columns = {n: np.asarray(intervals[n], np.float64) for n in ("top", "bottom", "duration")}
        ends = np.column_stack([columns["top"], columns["bottom"]])
        inside = np.flatnonzero((ends[:, 0] >= self.depth[0]) & (ends[:, 1] <= self.depth[-1]))
        median = np.full(len(ends), np.nan)
        for start in range(0, len(inside), CHUNK_DEPTHS):
            these = inside[start : start + CHUNK_DEPTHS]
            ages = gather(self.dataset["age"], self.depth, ends[these].ravel())
            median[these] = np.median(ages[1::2] - ages[::2], axis=1)
        residual = columns["duration"] - median
        self._add_observations("interval", intervals, {**columns, "residual": residual})
