"""The one reader of dates, durations, markers and links, for every method."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from agescale.config.observations import ErrorModel, Link, Markers, Uncertain
from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.tables import roles, units
from agescale.tables.columns import Columns
from agescale.tables.equivalent_depth import to_true_depth
from agescale.tables.observations import KINDS, SITE_KEYS, Array, Observations, Term, terms_of
from agescale.tables.plain_dates import as_plain_dates
from agescale.tables.plausibility import Setting, check_plausible, doubts_of_surface
from agescale.tables.read_links import read_link_rows
from agescale.tables.read_radiocarbon import read_radiocarbon
from agescale.tables.records import Record, density_for, read_intervals, read_tie_points, row_fields
from agescale.tables.scale_error import ScaleError
from agescale.tables.scales import read_matches, read_scale_uncertainty
from agescale.tables.table import RawTable, first_true, read_table

MAX_CORRELATED_ROWS = 10_000
_QUANTITIES = {"ice": "age", "gas": "gas_age"}


def read_observations(site: object, core: int = 0) -> list[Observations]:
    """The tables under every key of `KINDS` that a site's settings have, in that order.

    `core` is the site's place in its group. A table may have no rows; it still has its `sources`.
    A file that makes no physical sense for the site is refused. A method whose tables have no key
    `robust` has no error laws, and gets plain dates alone.
    """
    tables, setting = [], Setting.of(site)
    for key in SITE_KEYS:
        for spec in getattr(site, key, []):
            parts = _read(key, spec, core)
            check_plausible(parts, spec, setting)
            tables += (
                parts if hasattr(spec, "robust") else as_plain_dates(parts, setting.surface_age)
            )
    if tables:
        tables[0].sources[0].warnings.extend(doubts_of_surface(setting))
    return tables


def read_kind(key: str, specs: Sequence[Table], core: int = 0) -> list[Observations]:
    """The tables under one key of a site, whether or not they are plausible."""
    return [table for spec in specs for table in _read(key, spec, core)]


def _read(key: str, spec: Any, core: int) -> list[Observations]:
    phase = "gas" if KINDS[key].quantity == "gas_age" else "ice"
    match KINDS[key].layout:
        case "dates":
            return [_read_ties(key, spec, core, phase)]
        case "radiocarbon":
            return read_radiocarbon(spec, core)
        case "durations":
            record, value, ends = read_intervals(spec, phase), "duration", ["top", "bottom"]
        case _:
            record, value, ends = _read_markers(spec, KINDS[key].quantity), "value", ["depth"]
    terms = terms_of(key, core, *(record.frame[end].to_numpy(float) for end in ends))
    return [_observations(key, spec, record, terms, value)]


def _read_ties(key: str, spec: Any, core: int, phase: str) -> Observations:
    if getattr(spec, "reference_scale", None):
        record, scale = read_matches(spec, phase)
    else:
        record, scale = read_tie_points(spec, phase), None
    terms = terms_of(key, core, record.frame["depth"].to_numpy(float))
    table = _observations(key, spec, record, terms, "age")
    sources = [*table.sources, *record.sources[1:]]
    if getattr(spec, "scale_uncertainty", None):
        scale = read_scale_uncertainty(spec.scale_uncertainty)
        sources.append(scale.source)
    if scale is not None:
        _warn_beyond_scale(table, scale)
    return replace(table, scale=scale, sources=sources)


def _warn_beyond_scale(table: Observations, scale: ScaleError) -> None:
    end = scale.age[-1]
    if (
        at := first_true(table.is_measured & (table.value > end + 0.05 * abs(end) + 1))
    ) is not None:
        table.sources[0].warnings.append(
            f"From row {table.rows[at]} on the ages are older than {end:.6g} yr BP, where the "
            f"scale's uncertainty in {scale.source.file} ends. Its last value is used for them."
        )


def read_link(spec: Link, cores: list[int]) -> Observations:
    """Differences of age between two sites, whose places in their group are `cores`."""
    record = read_link_rows(spec)
    ends = zip(cores, spec.phases, ("depth", "other"), (1, -1), strict=True)
    terms = [
        Term(core, _QUANTITIES[phase], record.frame[name].to_numpy(float), sign)
        for core, phase, name, sign in ends
    ]
    return _observations("links", spec, record, terms, "value")


def _read_markers(spec: Markers, quantity: str) -> Record:
    table = read_table(spec)
    columns = Columns(table, ["depth", "value", "uncertainty"])
    lengths = quantity == "delta_depth"
    usual = ["value", *(["delta depth", "ddepth", "Δdepth"] if lengths else ["correction", "beta"])]
    value = columns.given.get("value") or table.find(usual, "value_column")
    columns.taken.add(value)
    error = columns.required("uncertainty")
    depth = columns.required("depth")
    convert = to_true_depth(table, depth, "depth", density_for(table))
    found = {"depth": convert(units.depths(table, depth))}
    level = _sigma_level(table, error, spec)
    if lengths:
        if objection := roles.against_depth(table, value):
            raise table.error(objection.cause, "Give Δdepth as a distance along the core.")
        found["value"] = units.depths(table, value, "Δdepth", partner=depth)
        found["sigma"] = units.depths(table, error, f"Uncertainty ({level}σ)", value) / level
        if (index := first_true(found["value"] <= 0)) is not None:
            remedy = "Give the distance from the gas up to the ice of the same age."
            raise table.error("Δdepth is not positive.", remedy, index)
    else:
        table.note(f"ln(background / true thinning): {table.describe(value)}.")
        table.note(f"Uncertainty ({level}σ): {table.describe(error)}.")
        found |= {"value": table.numbers(value), "sigma": table.numbers(error) / level}
    return _record(columns, found, "markers")


def _sigma_level(table: RawTable, column: int, spec: Uncertain) -> int:
    levels = {spec.sigma, units.sigma_level(table.columns[column - 1])} - {None}
    if len(levels) > 1:
        cause = f"`sigma` is {spec.sigma}, but the name of {table.describe(column)} says otherwise."
        raise table.error(cause, "Remove or correct `sigma`.")
    if not levels and len(table):
        cause = f"Nothing says whether the uncertainties in {table.describe(column)} are 1σ or 2σ."
        raise table.error(cause, "Set `sigma` to 1 or 2.")
    return next(iter(levels), 1) or 1


def _record(columns: Columns, found: dict[str, Array], role: str) -> Record:
    table = columns.table
    for name, values in found.items():
        if (index := first_true(np.isnan(values))) is not None:
            what = {"sigma": "uncertainty"}
            remedy = "Fill it in, or start the row with # to leave it out."
            raise table.error(f"The row has no {what.get(name, name)}.", remedy, index)
    if (index := first_true(found["sigma"] <= 0)) is not None:
        raise table.error("The uncertainty is not positive.", "Correct it.", index)
    labels = [""] * len(table)
    if column := columns.label():
        labels = [text.lstrip("# ") for text in table.text(column)]
    table.note(f"Read {len(table):,} {'row' if len(table) == 1 else 'rows'}.")
    return Record(pd.DataFrame({**found, "label": labels, "row": table.rows}), table.source(role))


def _observations(
    kind: str, spec: Table, record: Record, terms: list[Term], value: str
) -> Observations:
    frame, role = record.frame, kind.replace("_", " ")
    table = Observations(
        terms,
        frame[value].to_numpy(float),
        frame["sigma"].to_numpy(float),
        kind=kind,
        file=record.source.file,
        sources=[record.source.model_copy(update={"role": role})],
        **row_fields(frame),
    )
    return with_error_model(table, spec)


def with_error_model(table: Observations, spec: Table) -> Observations:
    """`table` with the robust or correlated errors that its settings ask for."""
    if not isinstance(spec, ErrorModel):
        return table
    if spec.correlation == 0:
        return replace(table, robust=spec.robust)
    if table.limit is not None:
        cause = "A minimum or maximum age cannot have an error that is correlated with others."
        remedy = "List the limits as a table of their own, with `row_range` or `where`."
        raise table.error(cause, remedy, int(np.flatnonzero(table.limit)[0]))
    if len(table) > MAX_CORRELATED_ROWS:
        cause = f"{len(table):,} rows are correlated; the limit is {MAX_CORRELATED_ROWS:,}."
        raise InputError(cause, "Use fewer rows, or remove `correlation`.", table.file)
    if isinstance(spec.correlation, float):
        matrix = spec.correlation + (1 - spec.correlation) * np.eye(len(table))
        return replace(table, correlation_root=_cholesky(matrix))
    raw = read_table(spec.correlation)
    root = _matrix_root(raw, table)
    sources = [*table.sources, raw.source(f"correlations of the {table.kind.replace('_', ' ')}")]
    return replace(table, correlation_root=root, sources=sources)


def _cholesky(matrix: Array) -> Array:
    from scipy.linalg import cholesky  # slow to import, and few projects need it here

    return cholesky(matrix, lower=True)


def _matrix_root(raw: RawTable, table: Observations) -> Array:
    count = len(table.rows)
    if (len(raw), len(raw.columns)) != (count, count):
        cause = (
            f"The matrix is {len(raw)} by {len(raw.columns)}, but {table.file} has {count} rows."
        )
        raise raw.error(cause, "Give a row and a column for each, and no header.")
    matrix = np.column_stack([raw.numbers(number + 1) for number in range(count)])
    faulty = ~np.isclose(matrix, matrix.T, atol=1e-6) | np.diag(~np.isclose(np.diag(matrix), 1))
    if (index := first_true(faulty.any(axis=1))) is not None:
        cause = "A correlation matrix is complete and symmetric, with ones on its diagonal."
        raise raw.error(cause, "Correct this row.", index)
    order = np.argsort(np.argsort(table.rows))  # the reader has sorted the rows by depth
    try:
        return _cholesky(matrix[np.ix_(order, order)])
    except np.linalg.LinAlgError:
        cause = "The correlations contradict each other: the matrix is not positive definite."
        raise raw.error(cause, "Weaken them.") from None
