"""A folder's dates, intervals, Δdepths and links, as Paleochrono takes them.

Paleochrono requires only numbers. An age may lie in the future, and a depth beyond the grid.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agescale.age_model.model.grids import Array
from agescale.age_model.settings import AgeModelSite
from agescale.config.observations import Link, RadiocarbonTable
from agescale.config.tables import Table
from agescale.paleochrono.tables import FolderTable, is_from_folder
from agescale.tables.observations import KINDS, SITE_KEYS, Observations, Term, terms_of
from agescale.tables.radiocarbon.curves import read_curve
from agescale.tables.read_observations import read_kind, with_error_model
from agescale.tables.read_radiocarbon import on_curve
from agescale.tables.source import Source


def read_folder_observations(site: AgeModelSite, core: int) -> list[Observations]:
    """The tables of a folder's site, whose place in its group is `core`."""
    tables = []
    for key in SITE_KEYS:
        for spec in getattr(site, key):
            is_own = is_from_folder(spec) and key != "thinning_markers"
            if is_own and getattr(spec, "reduction", "paleochrono") == "paleochrono":
                tables.append(_read(key, spec, site, core))
            else:
                tables += read_kind(key, [spec], core)
    return tables


def read_folder_link(
    spec: Link, cores: Sequence[int], sites: Sequence[AgeModelSite]
) -> Observations:
    """The age in the first of two `sites` less that in the second."""
    assert spec.depth_columns and spec.depth_units and spec.uncertainty_column
    table, terms = FolderTable(spec), []
    for end, (core, site, sign) in enumerate(zip(cores, sites, (1.0, -1.0), strict=True)):
        what, unit = f"Depth in {spec.sites[end]}", spec.depth_units[end]
        depth = table.depths_within(spec.depth_columns[end], *extent(site), what, unit)
        terms.append(Term(core, "gas_age" if spec.phases[end] == "gas" else "age", depth, sign))
    sigma = table.uncertainties(spec.uncertainty_column)
    phasing = np.zeros(len(sigma))
    if spec.offset_column:
        phasing = table.durations(spec.offset_column, "Phasing")
    return _observations("links", table, terms, phasing, sigma)


def extent(site: AgeModelSite) -> tuple[float, float]:
    return site.top, np.inf if site.bottom is None else site.bottom


def _read(key: str, spec: Any, site: AgeModelSite, core: int) -> Observations:
    table, layout, curves = FolderTable(spec), KINDS[key].layout, list[Source]()
    ends = ("top", "bottom") if layout == "durations" else ("depth",)
    depths = [
        table.depths_within(getattr(spec, f"{end}_column"), *extent(site), end.capitalize())
        for end in ends
    ]
    sigma = table.uncertainties(spec.uncertainty_column, in_depth=layout == "markers")
    match layout:
        case "dates":
            value = table.ages(spec.age_column)
        case "durations":
            value = table.durations(spec.duration_column)
        case "markers":
            value = table.depths(spec.value_column, "Δdepth")
        case _:
            value, sigma, curves = _calibrated(table, spec, sigma)
    found = _observations(key, table, terms_of(key, core, *depths), value, sigma)
    return replace(found, sources=found.sources + curves)


def _observations(
    kind: str, table: FolderTable, terms: list[Term], value: Array, sigma: Array
) -> Observations:
    found = Observations(
        terms,
        value,
        sigma,
        kind=kind,
        file=str(table.text.path),
        rows=table.text.rows,
        labels=table.text.labels(),
        robust=getattr(table.spec, "robust", False),
        sources=[table.source(kind.replace("_", " "))],
    )
    in_order = found.subset(np.argsort(found.depth, kind="stable"))
    return with_error_model(in_order, table.spec)


def _calibrated(
    table: FolderTable, spec: RadiocarbonTable, error: Array
) -> tuple[Array, Array, list[Source]]:
    """The mean and σ of each date's calibrated density, and the curves' sources."""
    assert spec.age_column is not None
    measured = table.durations(spec.age_column, "Radiocarbon age")
    if spec.reservoir_column:
        measured -= table.durations(spec.reservoir_column, "Reservoir age")
    if spec.reservoir_sigma_column:
        error = np.hypot(error, table.durations(spec.reservoir_sigma_column, "Its uncertainty"))
    names = table.text.text(spec.curve_column) if spec.curve_column else [""] * len(error)
    chosen: list[Table] = [spec.curves.get(name, spec.curve) for name in names]
    dates = Observations([], measured, error, file=str(table.text.path), rows=table.text.rows)
    (mean, sd), sources = np.empty((2, len(error))), []
    for own in (each for at, each in enumerate(chosen) if each not in chosen[:at]):
        curve, source = read_curve(own)
        rows = np.array([each == own for each in chosen])
        reduced = on_curve(dates.subset(rows), curve, "paleochrono", table.warnings.append)
        mean[rows], sd[rows] = reduced.value, reduced.sigma
        table.notes.append(f"Dates calibrated on {curve.name}: {rows.sum():,}.")
        sources.append(source)
    table.notes.append("Each date counts as a Gaussian, with Paleochrono's mean and σ.")
    return mean, sd, sources
