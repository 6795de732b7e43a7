"""Tables of ages with their uncertainties: layer counts, published scales, and matches to those."""

import numpy as np
import pandas as pd

from agescale.config.observations import CountedLayers, ScaleTable, ScaleUncertainty, Ties
from agescale.errors import InputError
from agescale.tables import records, units
from agescale.tables.columns import Columns
from agescale.tables.dates.rejection import RejectedRows
from agescale.tables.dates.thickness import read_samples_of_dates
from agescale.tables.depths import read_depths
from agescale.tables.equivalent_depth import to_true_depth
from agescale.tables.parsing import names, terms
from agescale.tables.parsing.words import has, listed_rows, simplified
from agescale.tables.records import Record
from agescale.tables.rows import build_frame, refuse_codes_among_ages
from agescale.tables.scale_error import ScaleError
from agescale.tables.source import Source
from agescale.tables.table import RawTable, first_true, read_table
from agescale.tables.uncertainties import OLDEST, checked_sigma, constant_sigma
from agescale.tables.units import Floats

_COUNTING_ERROR = r"mce|max(imum)? counting (error|uncertainty)"
_ROUNDING = 1e-6  # m
_STEP_DOWN = 0.1  # of the greatest σ above; published errors are rounded, and joined from parts


def read_counted_layers(spec: CountedLayers) -> Record:
    """depth (m), age (years before 1950) and sigma (accumulated 1σ, years).

    Depths and ages rise strictly. `sigma` never falls, and may be 0.
    """
    record = _read_scale(spec, "ice", "counted layers", needs_errors=True)
    frame, source = record.frame, record.source
    if (unknown := frame["sigma"].isna()).any():
        rows = listed_rows(frame["row"][unknown].tolist())
        source.understood.append(f"Left out for having no uncertainty: {rows}.")
        frame = frame[~unknown].reset_index(drop=True)
    record = Record(frame, source, columns=record.columns)
    if len(frame) < 2:
        raise InputError("A layer count needs two rows or more.", "Check the file.", source.file)
    for name in ("depth", "age"):
        if (at := first_true(np.diff(frame[name]) <= 0)) is not None:
            cause = f"The {name} is no greater than in row {frame['row'][at]}, the layer above."
            raise record.error(cause, "Correct it, or leave it out with `row_range` or #.", at + 1)
    sigma = frame["sigma"].to_numpy()
    greatest = np.maximum.accumulate(sigma)
    if not greatest[-1] > sigma[0]:
        raise InputError(
            "The uncertainty does not grow down the count, so it is not the accumulated one.",
            "Name that as `uncertainty_column`, or give independent ages under `tie_points`.",
            source.file,
        )
    if (at := first_true(sigma < (1 - _STEP_DOWN) * greatest - 1)) is not None:
        source.warnings.append(
            f"In row {frame['row'][at]} the uncertainty falls from {greatest[at]:.4g} to "
            f"{sigma[at]:.4g} yr (1σ). A counting error only grows, so the greater is kept. If the "
            "count starts again at a tie point, give each stretch as a table with `depth_range`."
        )
    return Record(frame.assign(sigma=greatest), source, columns=record.columns)


def read_scale_uncertainty(spec: ScaleUncertainty) -> ScaleError:
    table = read_table(spec)
    columns = Columns(table, ["age", "uncertainty"])
    column = columns.age(measured=False) if "age" not in columns.given else columns.given["age"]
    age, unit = units.ages(table, column)
    sigma = _sigma(columns, column, unit, age)
    known = ~np.isnan(age + sigma)
    if not known.any():
        raise table.error("No row has both an age and an uncertainty.", "Check the file.")
    table.note(
        f"Read {known.sum():,} rows, from {age[known].min():.10g} to {age[known].max():.10g} yr BP."
    )
    return _scale_error(age, sigma, table.source("scale uncertainty"))


def _scale_error(age: Floats, sigma: Floats, source: Source) -> ScaleError:
    mean = pd.Series(sigma).groupby(age).mean().dropna()
    return ScaleError(mean.index.to_numpy(float), mean.to_numpy(float), source)


def _read_scale(spec: ScaleTable, phase: str, role: str, needs_errors: bool) -> Record:
    """depth, age and, if the table has uncertainties, sigma, which is NaN where a row has none."""
    table = read_table(spec)
    with_errors = needs_errors or len(table.numeric) > 2
    columns = Columns(table, ["depth", "age", *(["uncertainty"] if with_errors else [])])
    column = columns.age(phase, measured=False)
    end = table.description(column).end
    found = {"depth": read_depths(columns, end, records.density_for(table))["depth"]}
    found["age"], unit = units.ages(table, column)
    refuse_codes_among_ages(table, column, found["depth"])
    if needs_errors or "uncertainty" in columns.given or columns.uncertainties_of(column):
        found["error"] = _sigma(columns, column, unit, found["age"])
    frame = build_frame(table, found, ["age"]).rename(columns={"error": "sigma"})
    return records.record_of(columns, frame, role)


def _sigma(columns: Columns, of: int, unit: str, age: Floats) -> Floats:
    table = columns.table
    counting = [
        n for n in columns.uncertainties_of(of) if has(_COUNTING_ERROR, table.columns[n - 1])
    ]
    if len(counting) == 1 and "uncertainty" not in columns.given:
        columns.assign("uncertainty", counting[0])
    column = columns.uncertainty(of)
    described = table.description(column)
    is_mce = has(
        _COUNTING_ERROR, f"{described.name} {described.entry.text if described.entry else ''}"
    )
    sigma = units.uncertainties(table, column, unit, age, usual_level=2 if is_mce else None)
    if (index := first_true((sigma < 0) | (sigma > OLDEST))) is not None:
        cause = f"The uncertainty is {'negative' if sigma[index] < 0 else 'too large'}."
        raise table.error(cause, "Correct it, or list it under `missing_values`.", index)
    return sigma


def read_matches(spec: Ties, phase: str) -> tuple[Record, ScaleError | None]:
    """Pairs of depths as tie points on `reference_scale`, and that scale's error if it has one.

    The record is that of `records.read_tie_points`; its `sources` end with the scale. `sigma` is
    the error of the match alone. One that is given as a length is taken at the scale's years per
    metre.
    """
    assert spec.reference_scale is not None
    scale = _read_scale(spec.reference_scale, phase, "reference scale", needs_errors=False)
    mean = scale.frame.groupby("depth")["age"].mean()
    depth, age = mean.index.to_numpy(float), mean.to_numpy(float)
    if len(depth) < 2 or age[-1] <= age[0]:
        cause = "The ages of the reference scale do not rise with depth."
        raise InputError(cause, "Check its `age_column` and `age_datum`.", scale.source.file)

    table = read_table(spec)
    order = ["depth", "reference_depth", *([] if spec.constant_uncertainty else ["uncertainty"])]
    columns = Columns(table, order)
    rejected, other = RejectedRows(columns), _reference_column(columns)
    found = dict(read_samples_of_dates(columns, None, records.density_for(table)))
    own_unit = units.depth_unit(table, table.depth_column)
    unit = spec.reference_depth_unit or (None if table.description(other).unit else own_unit)
    table.spec = spec.model_copy(update={"depth_unit": unit})
    to_true_depth(table, other, "reference_depth", None)
    matched = units.depths(table, other, "Depth in the reference core")
    outside = (matched < depth[0] - _ROUNDING) | (matched > depth[-1] + _ROUNDING)
    if (index := first_true(outside & ~rejected.flags)) is not None:
        raise table.error(
            f"{matched[index]:.10g} m is outside the reference scale, which runs from "
            f"{depth[0]:.10g} to {depth[-1]:.10g} m.",
            "Check `reference_depth_column` and its unit, or list the row under `reject`.",
            index,
        )
    found["age"] = np.where(outside, np.nan, np.interp(matched, depth, age))
    pace = np.interp(matched, depth, np.gradient(age, depth))
    sigma = np.where(np.isnan(matched), np.nan, _match_sigma(columns, spec, np.abs(pace)))
    table.spec = spec
    found["sigma"] = checked_sigma(columns, sigma, rejected.flags)
    rejected.warn_of_doubts()
    table.note(f"The ages are those of {scale.source.file} at the depths in the reference core.")
    rows = {**found, "rejected": rejected.flags, "label": records.labels(columns)}
    frame, source = build_frame(table, rows, ["age", "sigma"]), table.source("tie points")
    error = None
    if "sigma" in scale.frame and scale.frame["sigma"].notna().any():
        error = _scale_error(
            scale.frame["age"].to_numpy(), scale.frame["sigma"].to_numpy(), scale.source
        )
    return Record(frame, source, parts=(source, scale.source)), error


def _reference_column(columns: Columns) -> int:
    """Take the column of depths in the other core."""
    table, given = columns.table, columns.given
    if "reference_depth" in given:
        return given["reference_depth"]
    depths = [
        n
        for n in columns.free()
        if columns.quantity_of(n) == "depth" or has("depth[12]", table.columns[n - 1])
    ]
    named = [n for n in depths if has("ref|reference|target", table.columns[n - 1])]
    own_is_known = bool(given.keys() & {"depth", "top"}) or bool(columns.called("top"))
    if len(named) == 1:
        number = named[0]
    elif len(depths) == 2 - own_is_known:
        number = depths[-1]
        if not own_is_known:
            columns.assign("depth", depths[0])
            _refuse_swapped(table, depths[0], number)
    else:
        raise table.error(
            f"It is not clear which column has the depths in the reference core. {table.listing()}",
            "Set `reference_depth_column` and `depth_column`.",
        )
    columns.assign("reference_depth", number)
    return number


def _refuse_swapped(table: RawTable, own: int, other: int) -> None:
    """The scale's file is often called after its core, and so are the columns of the matches."""
    scale = getattr(table.spec, "reference_scale", None)
    file = simplified(str(scale.file.stem if scale and scale.file else ""))
    first, second = (
        any(len(word) > 2 and word in file for word in names.particulars(table.columns[n - 1]))
        for n in (own, other)
    )
    if first and not second:
        raise table.error(
            f"This core's depths should come first, but by its name {table.describe(own)} belongs "
            "to the reference scale.",
            "Set `reference_depth_column` to the right one.",
        )


def _match_sigma(columns: Columns, spec: Ties, pace: Floats) -> Floats:
    """1σ in years. `pace` is the reference scale's years per metre at each match."""
    table = columns.table
    if (constant := constant_sigma(table)) is not None:
        return np.full(len(table), constant)
    column = columns.optional("uncertainty", "uncertainty", "other uncertainty")
    if column is None:
        raise table.error(
            f"No column gives the uncertainty of the matches. {table.listing()}",
            "Set `uncertainty_column`, or give one in years for all rows as "
            "`constant_uncertainty`.",
        )
    name = table.columns[column - 1]
    if (length := terms.length_unit(name)) and not (terms.time_unit(name) or spec.uncertainty_unit):
        level = units.uncertainty_level(table, column) or 1
        table.note(
            f"Uncertainty: {table.describe(column)}, {level}σ in {length} of the reference core."
        )
        return table.numbers(column) * units.METRES[length] * pace / level
    return units.uncertainties(table, column, spec.age_unit or "yr")
