"""A record together with the chronology that dates it."""

import numpy as np

from agescale.errors import InputError
from agescale.proxies.record import DepthSeries, ProxyRecord
from agescale.results.ensemble import Ensemble, Outside
from agescale.results.members import Array
from agescale.results.variables import QUANTILES
from agescale.tables.parsing.names import is_gas


def gas_caution(name: str, ensemble: Ensemble, setting: str) -> str | None:
    """What to say if the column `name`, of a gas in an ice core, is given the ages of the ice."""
    if ensemble.provenance.archive != "ice" or not is_gas(name):
        return None
    cause = f"“{name}” seems to be measured on the enclosed air, which is younger than the ice"
    needs = "" if "gas_age" in ensemble.names else ", after a run with the key `lock_in_depth`"
    return f"{cause}, but is given the ages of the ice. Use {setting}{needs}."


class DatedRecord:
    """`gas_setting` is how the caller's users ask for gas ages.

    used: for each sample, whether it has a value and an age.
    series: the used samples as a function of depth.
    cautions: about this record, without those of the chronology.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        record: ProxyRecord,
        outside: Outside = "error",
        gas_setting: str = "`phase: gas`",
    ) -> None:
        self.ensemble, self.record = ensemble, record
        self.variable = "gas_age" if record.gas else "age"
        ensemble.require(self.variable)
        self.cautions = list(record.warnings)
        name = record.column or record.name
        if not record.gas and (caution := gas_caution(name, ensemble, gas_setting)):
            self.cautions.append(caution)
        if np.isinf(record.values).any():
            raise self.error("A value is infinite.", "Correct it, or leave it empty.")
        self.used = ~np.isnan(record.values) & ~np.isnan(record.depth)
        ensemble.within(record.depth[self.used], outside)
        self._leave_out(~ensemble.covers(record.depth), f"outside {ensemble.extent()}")
        self._leave_out(np.isnan(self.median_ages()), "in the firn, where no air is enclosed")
        self._leave_out(ensemble.in_slump(record.depth), "in a slump, which stands for no time")
        self.series = self.series_of(record.values)
        self.nodes = ensemble.nodes_around(self.series.top[0], self.series.bottom[-1])
        self.backwards = ensemble.running_backwards()
        if self.backwards:
            self.cautions.append(
                f"{self.backwards} of the {ensemble.size} members run backwards somewhere, so "
                "their ages were put in order for means, fluxes and plots."
            )

    def _leave_out(self, samples: np.ndarray, where: str) -> None:
        if count := int((samples & self.used).sum()):
            self.cautions.append(f"Left out: {count:,} of the samples, which lie {where}.")
        self.used &= ~samples

    def series_of(self, values: Array) -> DepthSeries:
        """Any quantity that is given for each of the record's samples."""
        record, used = self.record, self.used & ~np.isnan(values)
        depth, slumps = record.depth[used], self.ensemble.slumps
        thickness = np.zeros_like(depth) if record.thickness is None else record.thickness[used]
        series = DepthSeries(depth, thickness, values[used], record.max_gap, slumps)
        if not len(series.top):
            cause = (
                f"There are no two neighbouring samples with an age and a value of {record.name}."
            )
            remedy = (
                f"Check that the depths lie within {self.ensemble.extent()}, and any `max_gap`."
            )
            raise self.error(cause, remedy)
        return series

    def median_ages(self, depth: Array | None = None) -> Array:
        """The median age of each sample, or at `depth`; NaN where there is none."""
        ensemble = self.ensemble
        median = ensemble.file[f"{self.variable}_quantile"][QUANTILES.index(0.5)]
        asked = ensemble.within(self.record.depth if depth is None else depth, "nan")
        return np.interp(asked, ensemble.depth, median)

    def span(self) -> tuple[float, float]:
        """The youngest and the oldest median age of the record."""
        ends = np.array([self.series.top[0], self.series.bottom[-1]])
        depth = np.append(ends.clip(*self.ensemble.depth[[0, -1]]), self.record.depth[self.used])
        ages = self.median_ages(depth)
        return float(np.nanmin(ages)), float(np.nanmax(ages))

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.record.source.file if self.record.source else None)
