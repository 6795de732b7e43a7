"""From a site's tables to a checked, binned core."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from agescale.errors import InputError
from agescale.methods.particle.core_file import save_core
from agescale.methods.particle.model.core import Array, BinnedCore, bin_means, place_nodes
from agescale.methods.particle.settings import IceTables
from agescale.tables import checks, records
from agescale.tables.observations import merged_intervals, merged_ties, sources_of
from agescale.tables.read_observations import read_observations
from agescale.tables.records import Record
from agescale.tables.source import Source

MAX_LAYERS = 200_000
MIN_BINS = 10


def _with_note(source: Source, *sentences: str) -> Source:
    return source.model_copy(update={"understood": [*source.understood, *sentences]})


def _binned(record: Record, bottom: float, width: float, bins: int) -> tuple[Array, Source]:
    depth, value = record.frame["depth"].to_numpy(), record.frame["value"].to_numpy()
    inside = (depth >= 0) & (depth < bottom)
    means = bin_means(depth[inside], value[inside], width, bins)
    filled = int(np.isfinite(means).sum())
    notes = [f"Averaged in bins of {width:g} m: {filled:,} of {bins:,} bins have a value."]
    if outside := int((~inside).sum()):
        notes.append(
            f"{outside:,} values lie at or below {bottom:g} m, the bottom, and are not used."
        )
    if filled < MIN_BINS or np.nanstd(means) == 0:
        cause = f"Only {filled} bins of {width:g} m have a value, or all have the same."
        remedy = f"At least {MIN_BINS} are needed: lower `bin_width`, or check `depth_unit`."
        raise InputError(cause, remedy, record.source.file)
    return means, _with_note(record.source, *notes)


def _density(record: Record, depth: Array) -> tuple[Array, Source]:
    """The mean over each layer. Beyond the table the firn is as at its top, the ice is pure."""
    table = record.frame.groupby("depth")["value"].mean()
    at, value = table.index.to_numpy(), table.to_numpy()
    notes = []
    if at[-1] < depth[-1]:
        if value[-1] < 0.9:
            cause = (
                f"The density ends in firn, at {value[-1]:.2f} of that of ice, above the bottom."
            )
            remedy = "Add a row with the depth at which the firn has become ice."
            raise record.error(cause, remedy, -1)
        notes.append(f"Below {at[-1]:g} m the density is that of ice.")
    grid = np.union1d(depth, at[(at > 0) & (at < depth[-1])])
    layers = np.diff(grid) * np.interp((grid[1:] + grid[:-1]) / 2, at, value, right=1.0)
    ice = np.add.reduceat(layers, np.searchsorted(grid, depth[:-1]))
    return ice / np.diff(depth), _with_note(record.source, *notes)


def read_core(site: IceTables, allow_conflict: bool = False) -> BinnedCore:
    """Read, check and bin the tables. `allow_conflict` admits ties in the wrong order."""
    isotopes = records.read_isotopes(site.isotopes)
    tables = read_observations(site)
    checks.check_within_ice(isotopes, tables, site.ice_thickness)
    checks.check_isotopes(isotopes, site.bottom)

    width = site.bin_width
    deepest = isotopes.frame["depth"].max()
    bottom = site.bottom or min(
        round((math.floor(deepest / width + 1e-9) + 1) * width, 9), site.ice_thickness
    )
    if bottom / width > MAX_LAYERS:
        cause = (
            f"Bins of {width:g} m make {bottom / width:,.0f} layers; the limit is {MAX_LAYERS:,}."
        )
        raise InputError(cause, "Raise `bin_width`.")
    checks.check_observations(tables, 0, bottom, site.surface_age, robust_ties=allow_conflict)
    ties, intervals = merged_ties(tables), merged_intervals(tables)
    dates: dict[str, Any] = {
        "tie_depth": ties.depth,
        "tie_age": ties.value,
        "tie_sigma": ties.sigma,
        "tie_label": np.array(ties.labels, dtype=object),
        "interval_top": intervals.terms[0].depth,
        "interval_bottom": intervals.terms[1].depth,
        "interval_duration": intervals.value,
        "interval_sigma": intervals.sigma,
        "interval_label": np.array(intervals.labels, dtype=object),
    }
    fixed = np.concatenate(
        [dates[name] for name in ("tie_depth", "interval_top", "interval_bottom")]
    )
    depth, bin_nodes = place_nodes(bottom, width, fixed)

    isotope = np.full(len(depth), np.nan)
    isotope[bin_nodes], source = _binned(isotopes, bottom, width, len(bin_nodes))
    sources = [source, *sources_of(tables)]
    density = np.ones(len(depth) - 1)
    if site.density:
        density, source = _density(records.read_density(site.density), depth)
        sources.append(source)
    covariate = np.zeros((len(site.covariates), len(depth)))
    for row, (name, table) in zip(covariate, site.covariates.items(), strict=True):
        means, source = _binned(records.read_series(table, name), bottom, width, len(bin_nodes))
        row[bin_nodes] = np.nan_to_num(means - np.nanmean(means))
        sources.append(
            _with_note(source, "Its mean is subtracted; a bin without a value counts as the mean.")
        )
    return BinnedCore(
        ice_thickness=site.ice_thickness,
        surface_age=site.surface_age,
        bin_width=width,
        proxy=str(isotopes.proxy),
        depth=depth,
        density=density,
        isotope=isotope,
        tie_used=np.ones(len(dates["tie_depth"]), bool),
        covariate=covariate,
        covariate_name=np.array(list(site.covariates), dtype=object),
        sources=tuple(sources),
        **dates,
    )


def bin_core(site: IceTables, allow_conflict: bool, out: Path) -> None:
    save_core(out, read_core(site, allow_conflict))
