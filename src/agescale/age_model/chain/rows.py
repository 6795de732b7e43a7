"""All used rows of a core's tables as flat arrays, in order of depth, for the kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agescale.age_model.chain.arrays import BUCKET, NONE, Curves, Rows
from agescale.age_model.model.grids import Array, Indices
from agescale.tables.observations import Observations
from agescale.tables.radiocarbon.calibration import Curve

_WIGGLES = 50.0  # yr by which a curve scatters dates that a shared error shifts along it


def files_of(tables: Sequence[Observations]) -> list[tuple[str, str]]:
    """The kind and name of each file. One file gives several tables if it has several curves."""
    return list(dict.fromkeys((table.kind, table.file) for table in tables))


def pack(tables: Sequence[Observations]) -> tuple[Rows, Curves]:
    files = files_of(tables)
    curves: list[Curve] = []
    parts = []
    for index, table in enumerate(tables):
        if table.calibrated is not None:
            curves.append(table.calibrated.curve)
        part = _rows_of(table, index, files.index((table.kind, table.file)), len(curves) - 1)
        parts.append([column if table.used is None else column[table.used] for column in part])
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    rows = rows._replace(bias_sigma=_levelled(rows))
    order = np.argsort(rows.top - rows.thickness / 2, kind="stable")
    return Rows._make(column[order] for column in rows), _joined(curves)


def _levelled(rows: Rows) -> Array:
    """The median σ of a file's radiocarbon dates for each of them, and else the file's least σ.

    A bias that followed each row's σ would grow with age. It would then stretch the core, and the
    prior of the pace would draw it to one side.
    """
    levelled = np.zeros(len(rows.file))
    for file in np.unique(rows.file[rows.is_robust]):
        own = (rows.file == file) & rows.is_robust
        levelled[own] = rows.bias_sigma[own].min()
        if (calibrated := own & (rows.curve != NONE)).any():
            levelled[calibrated] = np.median(rows.bias_sigma[calibrated])
    return levelled


def _rows_of(table: Observations, index: int, file: int, curve: int) -> Rows:
    def filled(values: NDArray[np.generic] | float | None) -> Array:
        return np.full(len(table), 0.0 if values is None else values, dtype=float)

    dates, shared = table.calibrated, filled(table.shared_sigma)
    variance = np.maximum(table.sigma**2 - shared**2, 0) + np.minimum(shared, _WIGGLES) ** 2
    sigma = np.minimum(np.sqrt(variance), table.sigma)
    measured, own = table.value, sigma
    if dates is not None:
        measured = dates.radiocarbon_age
        own = np.sqrt(np.maximum(dates.radiocarbon_sigma**2 - shared**2, 0))
    return Rows(
        top=filled(table.terms[0].depth),
        depth=filled(table.terms[-1].depth),
        thickness=filled(None if table.is_intervals else table.thickness),
        value=filled(table.value),
        sigma=filled(sigma),
        measured=filled(measured),
        measured_sigma=filled(own),
        log_integral=filled(None if dates is None else dates.log_integral),
        shared_sigma=shared,
        bias_sigma=filled(own * table.robust),
        limit=filled(table.limit),
        is_interval=np.full(len(table), table.is_intervals),
        is_robust=np.full(len(table), table.robust),
        curve=np.full(len(table), NONE if dates is None else curve),
        file=np.full(len(table), file),
        table=np.full(len(table), index),
        row=np.arange(len(table)),
    )


def _joined(curves: Sequence[Curve]) -> Curves:
    def starts(parts: Sequence[NDArray[np.generic]]) -> Indices:
        return np.cumsum([0, *map(len, parts)])

    first = starts([curve.age for curve in curves])
    buckets = [
        start + np.searchsorted(age, np.arange(age[0], age[-1] + BUCKET, BUCKET), "right") - 1
        for start, age in zip(first, [curve.age for curve in curves], strict=False)
    ]
    age, mean, sigma = (
        np.concatenate([np.empty(0), *(getattr(curve, name) for curve in curves)])
        for name in ("age", "radiocarbon_age", "sigma")
    )
    return Curves(
        age, mean, sigma, first, np.concatenate([np.empty(0, np.intp), *buckets]), starts(buckets)
    )
