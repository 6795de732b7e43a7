"""Reading a calibration curve."""

import numpy as np

from agescale.config.observations import BOMB_CURVES, CURVES
from agescale.config.tables import Table
from agescale.tables.radiocarbon.calibration import Curve
from agescale.tables.source import Source
from agescale.tables.table import read_table
from agescale.tables.uncertainties import YOUNGEST

MAX_SPAN = 200_000  # yr; a curve is interpolated to every year
_TITLES = {"intcal20": "IntCal20", "marine20": "Marine20", "shcal20": "SHCal20"}
_LAYOUT = "A curve has three columns, in years: calendar age BP, radiocarbon age BP and its 1σ."


def curve_name(spec: Table) -> str:
    """A published curve's name, such as IntCal20 or Bomb21 NH1, or else the name of the file."""
    for name, public in CURVES.items():
        if spec.public == public:
            return _TITLES[name]
    for zone, public in BOMB_CURVES.items():
        if spec.public == public:
            return f"Bomb21 {zone.upper()}"
    return spec.file.name if spec.file else str(spec.public)


def read_curve(spec: Table, is_bomb: bool = False) -> tuple[Curve, Source]:
    """The first three columns of a table such as IntCal's .14c files, in any order of rows."""
    table = read_table(spec)
    if len(table.columns) < 3 or len(table) < 2:
        raise table.error("This is no calibration curve.", _LAYOUT)
    columns = np.array([table.numbers(number) for number in (1, 2, 3)])
    faulty = np.flatnonzero(np.isnan(columns).any(axis=0) | (columns[2] < 0))
    if faulty.size:
        raise table.error("The row has a gap or a negative uncertainty.", _LAYOUT, faulty[0])
    order = np.argsort(columns[0], kind="stable")
    age, radiocarbon_age, sigma = columns[:, order]
    repeats = np.flatnonzero(np.diff(age) == 0)
    if repeats.size:
        cause = f"The calendar age {age[repeats[0]]:.10g} is given twice."
        raise table.error(cause, "Remove one of the rows.", order[repeats[0] + 1])
    if is_bomb and not YOUNGEST < age[0] < 0:
        cause = f"The bomb curve runs from {age[0]:.10g} to {age[-1]:.10g}."
        raise table.error(cause, f"{_LAYOUT} Ages after 1950 are negative: −13.5 is mid-1963.")
    if not is_bomb and not 60 < age[-1] - age[0] <= MAX_SPAN:  # radiocarbon spans under 60 ka
        cause = f"The curve runs from {age[0]:.10g} to {age[-1]:.10g}."
        raise table.error(cause, f"{_LAYOUT} It may span over 60 and up to {MAX_SPAN:,} years.")
    table.note(f"Read {len(age):,} rows, from {age[0]:.10g} to {age[-1]:.10g} calendar yr BP.")
    return Curve(curve_name(spec), age, radiocarbon_age, sigma), table.source("calibration curve")
