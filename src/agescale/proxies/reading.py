"""From a user's table to a record."""

import numpy as np

from agescale.config.proxies import ProxyTable
from agescale.proxies.record import ProxyRecord
from agescale.tables.parsing import terms
from agescale.tables.records import read_series
from agescale.tables.table import read_table


def read_proxy(spec: ProxyTable) -> ProxyRecord:
    table = read_table(spec)
    found = read_series(spec, "proxy", table)
    frame = found.frame
    thickness = (frame["bottom"] - frame["top"]).to_numpy() if "top" in frame else None
    density = None if spec.bulk_density is None else np.full(len(frame), spec.bulk_density)
    if spec.bulk_density_column is not None:
        column = table.number_of(spec.bulk_density_column, "bulk_density_column")
        in_kg = terms.density_unit(table.columns[column - 1]) == "kg/m3"
        table.note(f"Density: {table.describe(column)}, in {'kg/m³' if in_kg else 'g/cm³'}.")
        rows = np.searchsorted(table.rows, frame["row"].to_numpy())
        density = table.numbers(column)[rows] / (1000 if in_kg else 1)
    source, name = table.source("proxy"), table.columns[found.columns["value"] - 1]
    return ProxyRecord(
        spec.label or name,
        frame["depth"].to_numpy(np.float64),
        frame["value"].to_numpy(np.float64),
        gas=spec.phase == "gas",
        thickness=thickness,
        bulk_density=density,
        max_gap=spec.max_gap,
        column=name,
        source=source,
        warnings=list(source.warnings),
    )
