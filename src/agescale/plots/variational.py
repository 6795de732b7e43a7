"""A variational site's own figures: its corrections, and the check of the Gaussian."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from agescale.io.netcdf import open_raw
from agescale.plots.elements import legend, shade, span
from agescale.plots.style import COLOURS, PAGE_WIDTH, new_figure

Profiles = dict[str, NDArray[np.float64]]
_CORRECTIONS = {
    "accumulation": "Accumulation",
    "thinning": "Thinning",
    "lock_in_depth": "Lock-in depth",
}


def read_profiles(chronology: Path) -> Profiles:
    """All but the members."""
    file, _ = open_raw(chronology)
    with file:
        return {name: v[:] for name, v in file.variables.items() if "member" not in v.dimensions}


def corrections(data: Profiles) -> Figure:
    names = [name for name in _CORRECTIONS if f"{name}_correction" in data]
    size = (PAGE_WIDTH, 1.2 + 1.5 * len(names))
    figure, panels = new_figure(len(names), size=size, sharex=True, squeeze=False)
    depth = data["depth"]
    for axes, name in zip(panels[:, 0], names, strict=True):
        # Drawn as corrected over background, so that up means more.
        mode, sd = -data[f"{name}_correction"], data[f"{name}_correction_sd"]
        prior = data[f"{name}_correction_prior_sd"]
        axes.plot(depth, mode, color=COLOURS["red"], linewidth=0.8, label="Optimum", zorder=3)
        shade(axes, depth, mode - sd, mode + sd, "red", "Posterior ±1σ")
        for edge in (-prior, prior):
            axes.plot(depth, edge, "--", color=COLOURS["grey"], linewidth=0.8, label="Prior ±1σ")
        axes.set(title=_CORRECTIONS[name], ylabel="ln(corrected /\nbackground)")
    axes.set_xlabel("Depth (m)")
    span(axes, depth)
    legend(figure)
    return figure


def gaussian_check(data: Profiles, shift_limit: float, spread_limit: float) -> Figure:
    figure, (upper, lower) = new_figure(2, size=(PAGE_WIDTH, 4.0), sharex=True)
    depth = data["depth"]
    for axes, kind, centre, limit in (
        (upper, "shift", 0, shift_limit),
        (lower, "spread", 1, spread_limit),
    ):
        for name, label, colour in (("gas_age", "Gas age", "blue"), ("age", "Age", "red")):
            if f"{name}_{kind}" in data:
                values = data[f"{name}_{kind}"]
                axes.plot(depth, values, color=COLOURS[colour], linewidth=0.7, label=label)
        style = {"color": COLOURS["grey"], "alpha": 0.2, "linewidth": 0}
        axes.axhspan(centre - limit, centre + limit, label="Counts as agreement", **style)
    upper.set_ylabel("(Median − optimum) / σ")
    lower.set(xlabel="Depth (m)", ylabel="Half the 68% range / σ")
    span(lower, depth)
    legend(figure)
    return figure
