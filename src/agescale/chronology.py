"""Questions to a finished chronology, each answered from its members."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from agescale.config.datum import BP, Datum, DatumName, datum_named
from agescale.errors import ChronologyWarning, InputError
from agescale.proxies.dated import DatedRecord
from agescale.proxies.features import at_depth
from agescale.proxies.old_scales import depths_on
from agescale.proxies.record import ProxyRecord
from agescale.proxy_interface import Feature, Proxy, summary_frame
from agescale.report.next_horizon import MIN_MEMBERS, Design
from agescale.report.site_results import Reference, SiteResults, run_from_file
from agescale.results.chronology_csv import alarms, cautions, open_chronology_file
from agescale.results.ensemble import Ensemble, Outside, judge
from agescale.results.members import Array
from agescale.results.outdated import outdated
from agescale.results.summaries import (
    as_numbers,
    chosen_datum,
    for_each_sample,
    named_columns,
    summarise,
    with_datum,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_HELD_VALUES = 1 << 24


def open_chronology(path: str | Path) -> "Chronology":
    """Open a chronology.nc, with a `ChronologyWarning` for each caution that it carries."""
    return adopt(path, label=path)


def adopt(
    path: str | Path, label: str | Path, comparison: Reference | None = None, shown_in: Datum = BP
) -> "Chronology":
    """`open_chronology` for the package's own use. Messages call the chronology `label`.

    `shown_in` is the datum in which a notebook shows it.
    """
    chronology = Chronology(path)
    chronology._ensemble.label, chronology._comparison = label, comparison
    chronology._shown_in = shown_in
    for caution in chronology.cautions:
        warnings.warn(f"{label}: {caution}", ChronologyWarning, stacklevel=3)
    return chronology


class Chronology:
    """An ensemble of age-depth curves, in metres and years before 1950.

    `date_core` makes one, and `open_chronology` opens a stored one.

    Each member is linear between the depths of the grid, but for a step at each hiatus, and is
    never extended beyond them. Summaries are tables with the columns `<name>_median`, `_sd` (1σ),
    and the percentiles `_p2.5`, `_p10`, `_p16`, `_p84`, `_p90` and `_p97.5`. A NaN in a question
    gives NaN in its answer.

    With an `age_datum` (BP, b2k or CE), the ages that you give and get are in that datum, and the
    names of their columns end in it, as in `age_median_CE`.
    """

    def __init__(self, path: str | Path) -> None:
        self._file, provenance = open_chronology_file(Path(path))
        self._provenance = provenance
        self._ensemble = Ensemble(self._file, provenance, path)
        self._comparison: Reference | None = None
        self._shown_in = BP
        self.site: str = provenance.site
        self.depth: Array = self._ensemble.depth
        self.size: int = self._ensemble.size
        self.simulated: bool = provenance.simulated
        self.converged: bool | None = provenance.verdict.converged if provenance.verdict else None
        self.grade: str | None = provenance.verdict.grade if provenance.verdict else None
        self.cautions: list[str] = cautions(provenance)
        if changed := outdated(Path(path), provenance):
            self.cautions.insert(0, changed)

    def __repr__(self) -> str:
        flags = "".join(f", {alarm.removesuffix(' DATA')}" for alarm in alarms(self._provenance))
        return f"<Chronology of {self.site}: {self.size} members, {self._ensemble.extent()}{flags}>"

    def _repr_html_(self) -> str | None:
        from agescale.report.notebook import notebook_html

        if not self._file.isopen():
            return None
        results = self._results()
        return notebook_html(results.main, results.references, self._shown_in)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._file.isopen():
            self._file.close()

    @property
    def hiatuses(self) -> pd.DataFrame:
        """The depths between which each hiatus lies, its probability, whether the settings state
        it, and its duration in the members that have it."""
        self._ensemble.require()
        top, bottom = self._ensemble.hiatuses.T
        years = self._file["hiatus_duration"][:].T if len(top) else np.empty((0, self.size))
        stated = self._file["hiatus_stated"][:] == 1 if len(top) else np.empty(0, bool)
        blocks = ((np.array([n]), row[None, row > 0]) for n, row in enumerate(years) if row.any())
        about = {"top": top, "bottom": bottom, "probability": (years > 0).mean(1), "stated": stated}
        return self._frame(about | named_columns("duration", summarise(blocks, len(top))))

    @property
    def slumps(self) -> pd.DataFrame:
        """The top and bottom of each stretch that was laid down at once."""
        return self._frame(dict(zip(("top", "bottom"), self._ensemble.slumps.T, strict=True)))

    def covers(self, depth: ArrayLike) -> NDArray[np.bool_]:
        """Whether each depth lies within the chronology."""
        return self._ensemble.covers(as_numbers(depth, "depth"))

    def age_at(
        self,
        depth: ArrayLike,
        *,
        gas: bool = False,
        outside: Outside = "error",
        age_datum: DatumName | None = None,
    ) -> pd.DataFrame:
        """The age at each depth, in the order given; with `gas`, that of the enclosed air.

        With a reference scale, `age_sd_relative` is the σ without the error of that scale.
        """
        return self._summary_at(depth, _variable(gas), outside, chosen_datum(age_datum))

    def delta_age_at(self, depth: ArrayLike, *, outside: Outside = "error") -> pd.DataFrame:
        """Δage at each depth: the age of the ice minus that of its air, within each member."""
        return self._summary_at(depth, "delta_age", outside, None)

    def duration(
        self, top: ArrayLike, bottom: ArrayLike, *, gas: bool = False, outside: Outside = "error"
    ) -> pd.DataFrame:
        """The years between two depths, taken within each member so that shared errors cancel."""
        tops, bottoms = as_numbers(top, "top"), as_numbers(bottom, "bottom")
        if len(tops) != len(bottoms) and 1 not in (len(tops), len(bottoms)):
            cause = f"There are {len(tops)} tops and {len(bottoms)} bottoms."
            raise InputError(cause, "Give them in pairs.")
        tops, bottoms = np.broadcast_arrays(tops, bottoms)
        if np.any(tops > bottoms):
            index = np.argmax(tops > bottoms)
            cause = f"The top, {tops[index]:g} m, lies below the bottom, {bottoms[index]:g} m."
            raise InputError(cause, "Give the shallower depth first.")
        ensemble = self._ensemble
        ensemble.require(_variable(gas))
        ends = np.column_stack([ensemble.within(tops, outside), ensemble.within(bottoms, outside)])

        def durations() -> Iterator[tuple[NDArray[Any], Array]]:
            for these in _split(np.flatnonzero(~np.isnan(ends).any(axis=1)), self.size * 8):
                ages = ensemble.at(ends[these].ravel(), _variable(gas))
                yield these, ages[1::2] - ages[::2]

        table = summarise(durations(), len(ends))
        return self._frame({"top": tops, "bottom": bottoms} | named_columns("duration", table))

    def depth_at(
        self,
        age: ArrayLike,
        *,
        gas: bool = False,
        outside: Outside = "error",
        age_datum: DatumName | None = None,
    ) -> pd.DataFrame:
        """The depth of each age. No member may get younger with depth, and all must reach that age.

        An age inside a hiatus gets the depth of the hiatus. If the core has any, `in_hiatus` is the
        share of the members in which that is so.
        """
        stated, name, datum = as_numbers(age, "age"), _variable(gas), chosen_datum(age_datum)
        asked = (datum or BP).to_bp(stated)
        youngest, oldest = self._shared_ages(name)
        unit = datum.suffix if datum else "yr"
        first, last = (datum or BP).band(youngest, oldest)
        span = f"the ages that all members cover, {first:.8g} to {last:.8g} {unit}"
        judge(stated[(asked < youngest) | (asked > oldest)], outside, unit, span, self._label)
        covered = (asked >= youngest) & (asked <= oldest)
        missing = np.where(covered, 0.0, np.nan)

        def depths() -> Iterator[tuple[NDArray[Any], Array]]:
            for these in _split(np.flatnonzero(covered), self.size):
                found = np.empty((len(these), self.size))
                for number, curve in enumerate(filter(None, self._ensemble.curves(name))):
                    found[:, number], in_hiatus = curve.depth_at(asked[these])
                    missing[these] += in_hiatus
                yield these, found

        columns = {with_datum(name, datum): stated}
        columns |= named_columns("depth", summarise(depths(), len(asked)))
        if len(self._ensemble.hiatuses):
            columns["in_hiatus"] = missing / self.size
            if len(lost := stated[columns["in_hiatus"] > 0.5]):
                more = f" (and {len(lost) - 1} more)" if len(lost) > 1 else ""
                text = f"{lost[0]:.10g} {unit}{more} probably lies in a hiatus, which left nothing"
                text = f"{self._label}: {text} in the core. The depth is that of the hiatus."
                warnings.warn(text, ChronologyWarning, stacklevel=2)
        return self._frame(columns)

    def members(
        self, depth: ArrayLike | None = None, *, variable: str = "age", outside: Outside = "error"
    ) -> Array:
        """The (member, depth) array of a variable, on the grid or at the depths given."""
        self._ensemble.require(variable)
        if variable == "age" and (backwards := self._ensemble.running_backwards()):
            text = f"{self._label}: {self._backwards(backwards)} {self._monotone_remedy()}"
            warnings.warn(text, ChronologyWarning, stacklevel=2)
        if depth is None:
            return self._ensemble.on_grid(variable)
        return self._at(variable, as_numbers(depth, "depth"), outside)

    def proxy(
        self,
        depth: ArrayLike,
        values: ArrayLike,
        *,
        thickness: ArrayLike | None = None,
        gas: bool = False,
        max_gap: float | None = None,
        outside: Outside = "error",
    ) -> Proxy:
        """A record that was measured at `depth`, ready for plots, means, fluxes and leads.

        thickness: of the samples, in metres, if each is a slice with `depth` at its middle.
        gas: whether it was measured on the enclosed air.
        max_gap: samples more metres apart are not joined. By default it is five times the spacing
            of the samples around them.
        """
        asked, measured = _in_pairs(depth, values, "values")
        slices = None if thickness is None else for_each_sample(thickness, asked, "thickness")
        if slices is not None and not np.all((slices >= 0) | np.isnan(asked + measured)):
            raise InputError("A `thickness` is missing or negative.", "Give it in metres.")
        if max_gap is not None and not max_gap > 0:
            raise InputError("`max_gap` must be above 0.", "Give it in metres.")
        name = str(getattr(values, "name", None) or "the record")
        record = ProxyRecord(name, asked, measured, gas, slices, max_gap=max_gap)
        return Proxy(DatedRecord(self._ensemble, record, outside, "gas=True"), self.cautions)

    def feature(self, depth: float, sigma: float = 0.0, *, gas: bool = False) -> Feature:
        """A feature that you have placed at `depth`, with a 1σ error of `sigma` metres."""
        return Feature(at_depth(self._ensemble, depth, sigma, gas), self.cautions)

    def rescale(
        self,
        age: ArrayLike,
        old_depth: ArrayLike,
        old_age: ArrayLike,
        *,
        gas: bool = False,
        outside: Outside = "error",
        age_datum: DatumName | None = None,
    ) -> pd.DataFrame:
        """Move ages from another scale of this core, given as `old_depth` and `old_age`, to this.

        Each age is traced to its depth on the old scale, and that depth is dated. `age` and
        `old_age` are in one datum: years before 1950, or `age_datum`.
        """
        stated, datum = as_numbers(age, "age"), chosen_datum(age_datum)
        scale_depth, scale_age = _in_pairs(old_depth, old_age, "old_age")
        to_bp = (datum or BP).to_bp
        depth = depths_on(scale_depth, to_bp(scale_age), to_bp(stated))
        span = f"the old scale, {np.nanmin(scale_age):.10g} to {np.nanmax(scale_age):.10g} yr"
        judge(stated[np.isnan(depth) & ~np.isnan(stated)], outside, "yr", span, None)
        frame = self.age_at(depth, gas=gas, outside=outside, age_datum=age_datum)
        frame.insert(0, with_datum("old_age", datum), stated)
        return frame

    def series_by_age(
        self,
        depth: ArrayLike,
        values: ArrayLike,
        age: ArrayLike | None = None,
        *,
        gas: bool = False,
        outside: Outside = "error",
    ) -> "xr.DataArray":
        """A series that was measured at `depth`, on each member's ages.

        The result is (member, depth), with a coordinate `age` of that shape. With `age` it is
        (member, age): linear between the samples, and NaN beyond them, beside a NaN value and
        across a hiatus.
        """
        from agescale.results.series import on_common_ages, on_own_ages

        asked, measured = _in_pairs(depth, values, "values")
        ages = self._at(_variable(gas), asked, outside)
        if age is None:
            series = on_own_ages(asked, measured, ages)
        else:
            wanted = as_numbers(age, "age")
            series = on_common_ages(asked, measured, ages, wanted, self._ensemble, _variable(gas))
        return series.rename(getattr(values, "name", None)).assign_attrs(cautions=self.cautions[:])

    def where_to_date(self, sigma: ArrayLike, depth: ArrayLike | None = None) -> pd.DataFrame:
        """How much one more horizon, with a 1σ error of `sigma` years, would narrow the chronology.

        The rows are the best depths, best first; or those of `depth`, each with its own `sigma` if
        you like. Each is for that horizon alone. `mean_sd` is the σ of age averaged along the core,
        `narrowing` the share by which it falls, and `narrowing_error` that share's Monte Carlo σ.
        """
        sigmas = as_numbers(sigma, "sigma")
        asked = None if depth is None else as_numbers(depth, "depth")
        asked = None if asked is None else self._ensemble.within(asked, "error")
        if not np.all(np.isfinite(sigmas) & (sigmas > 0)):
            raise InputError("`sigma` must be above 0.", "Give the horizon's 1σ error in years.")
        if len(sigmas) != 1 and (asked is None or len(sigmas) != len(asked)):
            raise InputError(
                f"`sigma` has {len(sigmas)} values.", "Give one, or one for each depth."
            )
        if self.size < MIN_MEMBERS:
            cause = f"There are only {self.size} members."
            raise InputError(cause, f"Date the core with at least {MIN_MEMBERS}.", self._label)
        self._ensemble.require()
        design = Design(self._file["age"], self.depth)
        rows: Any = slice(None)
        if asked is None:
            gains = design.search(sigmas[0])
            rows = gains.peaks(self._results().main.used_tie_depths())
        else:
            gains = design.at(asked, np.broadcast_to(sigmas, asked.shape))
        frame = self.age_at(gains.depth[rows])[["depth", "age_median", "age_sd"]]
        return frame.assign(
            mean_sd=design.mean_sd,
            mean_sd_after=design.mean_sd * (1 - gains.narrowing[rows]),
            narrowing=gains.narrowing[rows],
            narrowing_error=gains.error[rows],
        )

    def plot(
        self, ax: "Axes | None" = None, *, relative: bool = False, age_datum: DatumName = "BP"
    ) -> "Axes":
        """Draw age against depth, with its 80% band and the tie points, and return the axes.

        With `relative` the median is subtracted, so that the band can be seen. Without `ax`, a
        new pyplot figure is made.
        """
        from agescale.report.figures.own_axes import plot_ages

        return plot_ages(self._results(datum_named(age_datum)), ax, relative)

    def to_xarray(self) -> "xr.Dataset":
        """All of chronology.nc in memory, with the members, the tie points and the attributes."""
        import xarray as xr

        self._ensemble.require()
        variables = {
            name: (stored.dimensions, stored[:], stored.__dict__)
            for name, stored in self._file.variables.items()
        }
        stored_form = xr.Dataset(variables, attrs=self._file.__dict__)
        return xr.decode_cf(stored_form, decode_times=False, decode_timedelta=False).load()

    @property
    def _label(self) -> str | Path:
        return self._ensemble.label

    def _results(self, datum: Datum = BP) -> SiteResults:
        """The chronology in the form that the report's figures take."""
        self._ensemble.require()
        run = run_from_file(self._file, self._provenance, Path(self._label))
        references = [self._comparison, *run.references()] if self._comparison else run.references()
        return SiteResults(run.path.parent, {run.name: run}, references, datum)

    def _at(self, name: str, depth: Array, outside: Outside) -> Array:
        """A variable's members at any depths, as (member, depth)."""
        return np.ascontiguousarray(
            self._ensemble.at(self._ensemble.within(depth, outside), name).T
        )

    def _summary_at(
        self, depth: ArrayLike, name: str, outside: Outside, datum: Datum | None
    ) -> pd.DataFrame:
        asked = as_numbers(depth, "depth")
        self._ensemble.require(name)
        within = self._ensemble.within(asked, outside)
        distinct, places = np.unique(within, return_inverse=True)
        known = distinct[~np.isnan(distinct)]  # NaN sorts last, so positions do not move
        table = summarise(self._ensemble.blocks(known, name), len(distinct))[places]
        frame = self._frame({"depth": asked} | named_columns(name, table, datum))
        if (relative := f"{name}_sd_relative") in self._file.variables:
            frame.insert(3, relative, np.interp(within, self.depth, self._file[relative][:]))
        return frame

    def _shared_ages(self, name: str) -> tuple[float, float]:
        youngest, oldest, backwards = -np.inf, np.inf, 0
        for member in self._ensemble.rows(name):
            ages = member[~np.isnan(member)]  # there is no gas age in the firn
            backwards += bool(np.any(ages[1:] < ages[:-1]))
            youngest = max(youngest, float(ages.min(initial=np.inf)))
            oldest = min(oldest, float(ages.max(initial=-np.inf)))
        if backwards:
            cause = f"{self._backwards(backwards)} An age then has no single depth."
            raise InputError(cause, self._monotone_remedy(), self._label)
        return youngest, oldest

    def _backwards(self, count: int) -> str:
        return f"{count} of the {self.size} members run backwards somewhere."

    def _monotone_remedy(self) -> str:
        if self._provenance.method == "particle":
            return "Use a run made with `model: {age_noise: monotone}`."
        return "Ask for ages at depths instead."

    def _frame(self, columns: dict[str, Any]) -> pd.DataFrame:
        return summary_frame(columns, self.cautions)


def _variable(gas: bool) -> str:
    return "gas_age" if gas else "age"


def _in_pairs(depth: ArrayLike, values: ArrayLike, name: str) -> tuple[Array, Array]:
    asked, measured = as_numbers(depth, "depth"), as_numbers(values, name)
    if len(asked) != len(measured):
        cause = f"There are {len(asked)} depths, and `{name}` has {len(measured)} values."
        raise InputError(cause, "Give one value for each depth.")
    return asked, measured


def _split(positions: NDArray[Any], values_each: int) -> Iterator[NDArray[Any]]:
    count = max(_HELD_VALUES // values_each, 1)
    return (positions[start : start + count] for start in range(0, len(positions), count))
