"""Records and features on a chronology, as the Python interface gives them."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from agescale.config.datum import BP, Datum, DatumName, datum_named
from agescale.errors import ChronologyWarning, InputError
from agescale.proxies import features, leads
from agescale.proxies.bins import Binned, bin_edges, fluxes, means
from agescale.proxies.dated import DatedRecord
from agescale.results.members import Array
from agescale.results.summaries import (
    as_numbers,
    chosen_datum,
    for_each_sample,
    named_columns,
    summarise_one,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Feature:
    """Something at one place in a core. `Chronology.feature` and `Proxy.feature` make one."""

    def __init__(self, draws: features.FeatureDraws, cautions: list[str]) -> None:
        self._draws = draws
        self._cautions = _with_new(cautions, draws.cautions)

    def __repr__(self) -> str:
        depth, age = np.median(self._draws.depth), np.median(self._draws.age)
        return f"<Feature at {depth:.6g} m, {age:.6g} {BP.suffix}>"

    def age(self, *, age_datum: DatumName | None = None) -> pd.DataFrame:
        """One row: its depth, and its age with the errors of both that depth and the chronology."""
        median, sd = summarise_one(self._draws.depth)[0, :2]
        name = "gas_age" if self._draws.gas else "age"
        ages = named_columns(name, summarise_one(self._draws.age), chosen_datum(age_datum))
        return summary_frame({"depth_median": [median], "depth_sd": [sd]} | ages, self._cautions)

    def members(self) -> Array:
        """Its age in each member, in years before 1950."""
        return self._draws.age.copy()


class Proxy:
    """A measured record on a chronology. `Chronology.proxy` makes one.

    `bins` is a width in years, or the bins' edges; by default there are about 50. The bands of
    means and fluxes hold the error of the ages, and not that of the measurements.
    """

    def __init__(self, dated: DatedRecord, cautions: list[str]) -> None:
        self._dated = dated
        self._cautions = _with_new(cautions, dated.cautions)

    def __repr__(self) -> str:
        name, site = self._dated.record.name, self._dated.ensemble.provenance.site
        return f"<Proxy: {self._dated.used.sum():,} samples of {name} in {site}>"

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        between: tuple[float, float] | None = None,
        age_datum: DatumName = "BP",
    ) -> "Axes":
        """Draw the record against age, darker where more members agree, and return the axes.

        `between` are the two ages at which the plot ends. Without `ax`, a pyplot figure is made.
        """
        from agescale.report.drawing import stamps
        from agescale.report.figures.proxies import draw_ghost

        ages = _two_ages(between, datum_named(age_datum))
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=(8, 4.5), layout="constrained")
        draw_ghost(ax, self._dated, age_datum, ages)
        origin = self._dated.ensemble.provenance
        ax.set_title(". ".join([origin.site, *stamps([origin])]), parse_math=False)
        return ax

    def means(
        self, bins: ArrayLike | None = None, *, age_datum: DatumName | None = None
    ) -> pd.DataFrame:
        """The record's mean over the time of each bin, from the youngest to the oldest."""
        datum = chosen_datum(age_datum)
        return self._table("mean", means(self._dated, self._edges(bins, datum or BP)), datum)

    def fluxes(
        self,
        bins: ArrayLike | None = None,
        *,
        bulk_density: ArrayLike | None = None,
        age_datum: DatumName | None = None,
    ) -> pd.DataFrame:
        """The amount laid down per cm² and year in each bin, if the values are per gram.

        `bulk_density` is that of the dry sediment in g/cm³, for all samples or for each; 1 if the
        values are per cm³. Ice needs none.
        """
        datum, depth = chosen_datum(age_datum), self._dated.record.depth
        each = (
            None if bulk_density is None else for_each_sample(bulk_density, depth, "bulk_density")
        )
        return self._table("flux", fluxes(self._dated, self._edges(bins, datum or BP), each), datum)

    def feature(self, kind: features.FeatureKind, top: float, bottom: float) -> Feature:
        """Find a feature between two depths, which must hold just one.

        `kind` is the "onset", "midpoint" or "end" of a transition, or a "peak" or "trough".
        """
        return Feature(features.find(self._dated, kind, top, bottom), self._cautions)

    def _edges(self, given: ArrayLike | None, datum: Datum) -> Array:
        numbers = None if given is None else as_numbers(given, "bins")
        if numbers is not None and len(numbers) != 1:
            edges = datum.to_bp(numbers)
            return edges[::-1] if len(edges) and edges[0] > edges[-1] else edges
        return bin_edges(self._dated, None if numbers is None else numbers[0], datum.to_bp(0))

    def _table(self, name: str, binned: Binned, datum: Datum | None) -> pd.DataFrame:
        frame = summary_frame(binned.columns(name, datum), self._cautions)
        frame.attrs["unit"] = binned.unit
        return frame


def lead_lag(
    first: Feature | Proxy,
    second: Feature | Proxy,
    *,
    between: tuple[float, float] | None = None,
    max_lead: float | None = None,
    independent: bool = False,
    age_datum: DatumName = "BP",
) -> pd.DataFrame:
    """The years by which `first` comes before `second`: two features, or two records.

    Both are dated by the same member, so that the errors which they share cancel. That needs one
    core, or cores that were linked and dated together. Others are refused, unless you say that
    their errors are `independent`.

    Records are shifted until they correlate best. `between` are two ages, in `age_datum`, that
    bound the comparison. `max_lead` bounds the shift; by default it is a tenth of those years.

    Returns one row: a summary of `lead`, the probability that it is positive (`first_leads`), and
    for records their `correlation`.
    """
    if isinstance(first, Feature) and isinstance(second, Feature):
        if between is not None or max_lead is not None:
            raise InputError("`between` and `max_lead` are for records.", "Leave them out.")
        found = leads.between_features(first._draws, second._draws, independent)
    elif isinstance(first, Proxy) and isinstance(second, Proxy):
        ages = _two_ages(between, datum_named(age_datum))
        found = leads.between_records(first._dated, second._dated, ages, max_lead, independent)
    else:
        remedy = "Make both with `feature`, or both with `proxy`."
        raise InputError("A lead is between two features, or between two records.", remedy)
    columns: dict[str, Any] = named_columns("lead", summarise_one(found.years))
    columns["first_leads"] = np.mean(np.sign(found.years) + 1) / 2
    if found.correlation is not None:
        columns["correlation"] = found.correlation
    return summary_frame(columns, _with_new(first._cautions + second._cautions, found.cautions))


def summary_frame(columns: dict[str, Any], cautions: Iterable[str]) -> pd.DataFrame:
    frame = pd.DataFrame(columns)
    frame.attrs["cautions"] = list(cautions)
    return frame


def _with_new(known: list[str], cautions: list[str]) -> list[str]:
    """Both lists as one, with a warning for each caution that the caller has not had yet."""
    for caution in dict.fromkeys(cautions):
        if caution not in known:
            warnings.warn(caution, ChronologyWarning, stacklevel=4)
    return list(dict.fromkeys(known + cautions))


def _two_ages(between: ArrayLike | None, datum: Datum) -> tuple[float, float] | None:
    if between is None:
        return None
    ages = np.unique(datum.to_bp(as_numbers(between, "between")))
    if len(ages) != 2 or not np.isfinite(ages).all():
        raise InputError("`between` is not two different ages.", "Give the first and the last.")
    return float(ages[0]), float(ages[1])
