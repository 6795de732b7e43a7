"""One very large run, which stands for the exact answer (Dowd 2007, section 3.3)."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.random import Generator

from agescale.inference.ensemble.filters import Nowcast, run_filter
from agescale.inference.progress import Progress
from agescale.studies.filter_study import ensemble_statistics
from agescale.studies.filter_study.case import FilterCase, described, labels

LEVELS = (0.025, 0.05, 0.1, 0.5, 0.9, 0.95, 0.975)
_DIAGNOSTICS = {
    "acceptance": "share of candidates accepted",
    "effective_size": "effective number of members under this step's likelihood",
    "log_likelihood": "ln p(observation | earlier observations)",
}


def run_reference(
    case: FilterCase, size: int, rng: Generator, watch: Callable[[Nowcast], None] = lambda _: None
) -> xr.Dataset:
    """Summaries of the nowcasts at the case's chosen steps. `watch` sees every nowcast."""
    chosen, levels = case.is_summarised(), np.array([*ensemble_statistics.BINNED_RANGE, *LEVELS])
    quantiles, moments, counts, diagnostics = [], [], [], []
    progress = Progress("reference run", len(chosen))
    method = case.reference_filter
    for nowcast in run_filter(case.model, case.observations, method=method, size=size, rng=rng):
        diagnostics.append([getattr(nowcast, name) for name in _DIAGNOSTICS])
        if chosen[nowcast.step]:
            members = np.asfortranarray(nowcast.members)
            quantiles.append(ensemble_statistics.quantiles(members, levels))
            moments.append(ensemble_statistics.moments(members))
            counts.append(ensemble_statistics.histogram(members, quantiles[-1][:2]))
        watch(nowcast)
        progress(nowcast.step)

    axis, seen = case.axis.name, f"observation_{case.axis.name}"
    has_data = case.has_data()
    limits, bands = np.split(np.array(quantiles), [2], axis=1)
    variables = {
        "nowcast_quantile": described((axis, "quantile", "state"), bands, "nowcast"),
        "nowcast_moment": described((axis, "moment", "state"), moments, "moments of the nowcast"),
        "bin_limit": described((axis, "side", "state"), limits, "range of the equal bins"),
        "bin_count": described(
            (axis, "state", "bin"),
            np.array(counts, np.int32),
            "members in each equal bin, and below and above them",
            "1",
        ),
        "observation": described((seen, "component"), case.observations[has_data], "observation"),
    }
    columns = np.array(diagnostics)[has_data].T
    for (name, meaning), values in zip(_DIAGNOSTICS.items(), columns, strict=True):
        if not np.isnan(values).all():
            variables[name] = described(seen, values, meaning, "1")
    if case.truth is not None:
        variables["true_state"] = described((axis, "state"), case.truth[chosen], "simulated truth")
    coordinates = {
        axis: described(axis, case.positions[chosen], case.axis.long_name, case.axis.units),
        seen: described(seen, case.positions[has_data], case.axis.long_name, case.axis.units),
        "quantile": list(LEVELS),
        "moment": list(ensemble_statistics.MOMENTS),
        **labels("state", case.states),
        **labels("component", case.components),
    }
    return xr.Dataset(variables, coordinates, {"filter": method, "members": size})
