"""The Bayes factor, forced over unforced, with the ages fixed at draws from the posterior."""

from pathlib import Path

import numpy as np
import xarray as xr

from agescale.methods.sediment.evidence import Evidence
from agescale.methods.sediment.stored import Replicate
from agescale.results.netcdf import open_result, write_dataset
from agescale.results.working_files import load


def write_bayes_factors(forced: list[Path], unforced: list[Path], joint: Path, out: Path) -> None:
    """The Bayes factor at each draw of the ages. `joint` is the posterior that they came from."""
    statistics, provenance = open_result(joint, "sample_stats")
    pairs = [
        [Evidence.of([load(path, Replicate)]) for path in pair]
        for pair in zip(forced, unforced, strict=True)
    ]
    columns = {
        "log_bayes_factor": ([f.pooled - u.pooled for f, u in pairs], "ln forced over unforced"),
        "error": ([np.hypot(f.error, u.error) for f, u in pairs], "its standard error"),
        "effective_draws": (
            [min(each.effective_draws[0] for each in pair) for pair in pairs],
            "effective number of closing proposals, in the model that has fewer",
        ),
    }
    variables = {k: ("draw", values, {"long_name": name}) for k, (values, name) in columns.items()}
    coordinates = {"draw": np.arange(1, len(pairs) + 1)}
    data = xr.Dataset(variables, coordinates, {"ages_from": statistics.attrs["model"]})
    write_dataset(out, data, provenance, "Bayes factors at fixed ages")
