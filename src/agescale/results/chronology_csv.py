"""A chronology's quantiles as a table for people."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from agescale.config.datum import BP, Datum
from agescale.errors import InputError
from agescale.results.ensemble import WATER_PER_ICE
from agescale.results.hiatuses import THIN
from agescale.results.netcdf import open_raw
from agescale.results.provenance import AGE_DATUM, FORMAT_VERSION, Provenance
from agescale.results.summaries import LEVELS, quantile_name, with_datum
from agescale.results.variables import QUANTILES
from agescale.system.files import write_text


@dataclass(frozen=True)
class SummaryColumn:
    name: str
    variable: str  # what the column is a statistic of
    statistic: str  # in words; empty for the variable itself
    meaning: str
    units: str
    values: NDArray[Any]
    is_age: bool = False  # as against a number of years, which has no datum

    def text(self) -> list[str]:
        form = "%.12g " if self.name == "depth" else "%.8g " if self.units == "yr" else "%.5g "
        cells = (form * len(self.values)) % tuple(self.values.tolist())  # one call for all is fast
        return cells.replace("nan", "").split(" ")[:-1]


def open_chronology_file(path: Path) -> tuple[Any, Provenance]:
    file, provenance = open_raw(path)
    if not {"age", "depth", "age_quantile"} <= set(file.variables):
        file.close()
        remedy = "Name a chronology, such as results/<site>/full/chronology.nc."
        raise InputError("This file holds no ages by depth.", remedy, path)
    return file, provenance


def alarms(provenance: Provenance) -> list[str]:
    """The gravest cautions in a word or two, for each row of a table."""
    found = ["SIMULATED DATA"] if provenance.simulated else []
    if (verdict := provenance.verdict) and verdict.grade == "do not use":
        found.append("DO NOT USE" if verdict.converged else "NOT CONVERGED")
    return found


def cautions(provenance: Provenance) -> list[str]:
    """What must travel with every number that is taken from a result."""
    lines = []
    if provenance.simulated:
        lines.append("SIMULATED DATA: these are not the ages of a real core.")
    if (verdict := provenance.verdict) and not verdict.converged:
        alarm = "NOT CONVERGED: do not use these ages."
        lines.append(" ".join([alarm, verdict.summary, *verdict.advice]))
    for text in verdict.warnings if verdict else []:
        lines.append(f"DO NOT USE: {text}" if verdict and text in verdict.faults else text)
    return lines


def one_line(text: str) -> str:
    return " ".join(text.split())


def summary_columns(
    file: Any, provenance: Provenance, datum: Datum | None = None
) -> list[SummaryColumn]:
    """Depth; the median, σ and other quantiles of each variable that has them; all other profiles.

    With a `datum`, ages are converted to it and their columns are named after it.
    """
    profiles = {name: v for name, v in file.variables.items() if v.dimensions == ("depth",)}

    def profile(name: str) -> SummaryColumn:
        stored = profiles.pop(name)
        of = file.variables.get(name.removesuffix("_sd"), stored)
        statistic = "" if of is stored else "standard deviation"
        units = getattr(stored, "units", "")
        is_age = of is stored and _is_age(stored)
        return SummaryColumn(name, of.name, statistic, of.long_name, units, stored[:], is_age)

    columns = [profile("depth")]
    further: list[SummaryColumn] = []
    for key, stored in file.variables.items():
        if stored.dimensions == ("quantile", "depth"):
            name = key.removesuffix("_quantile")
            median, *others = _quantile_columns(name, stored, datum or BP)
            spreads = [profile(n) for n in (f"{name}_sd", f"{name}_sd_relative") if n in profiles]
            (columns if name in file.variables else further).extend([median, *spreads, *others])
    columns += further + [profile(name) for name in list(profiles)]
    if provenance.archive == "ice":
        columns += [_in_water(c) for c in columns if c.variable == "accumulation"]
    return [_in_datum(column, datum) for column in columns] if datum else columns


def _is_age(stored: Any) -> bool:
    return "age_datum" in stored.ncattrs() or stored.name.startswith("rival_age_")


def _quantile_columns(name: str, stored: Any, datum: Datum) -> list[SummaryColumn]:
    """The median first. Ages are still before 1950, but in the order of the datum's percentiles."""
    meaning, is_age = stored.long_name.removeprefix("quantiles of "), _is_age(stored)
    rows = dict(zip(QUANTILES, stored[:][:: datum.sign if is_age else 1], strict=True))
    columns = []
    for level in LEVELS:
        title = f"{name}_{quantile_name(level)}"
        statistic = "median" if level == 0.5 else f"percentile {100 * level:g}"
        columns.append(
            SummaryColumn(title, name, statistic, meaning, stored.units, rows[level], is_age)
        )
    return columns


def _in_water(column: SummaryColumn) -> SummaryColumn:
    """Without "accumulation" in its name, so that a comparison still finds just one such column."""
    name = column.name.replace("accumulation", "water_equivalent")
    meaning, values = "accumulation rate, water equivalent", WATER_PER_ICE * column.values
    return replace(column, name=name, variable="water_equivalent", meaning=meaning, values=values)


def _in_datum(column: SummaryColumn, datum: Datum) -> SummaryColumn:
    column = replace(column, meaning=column.meaning.replace(AGE_DATUM, datum.words))
    if not column.is_age:
        return column
    return replace(column, name=with_datum(column.name, datum), values=datum.from_bp(column.values))


def breaks(file: Any) -> list[str]:
    """A sentence for each hiatus and each slump."""
    lines = []
    if "hiatus_top" in file.variables:
        rows = [QUANTILES.index(level) for level in (0.5, 0.1, 0.9)]
        about = (file[f"hiatus_{name}"][:] for name in ("top", "bottom", "probability"))
        durations = file["hiatus_duration_quantile"][:][rows]
        for top, bottom, share, years, least, most in zip(*about, *durations, strict=True):
            exact = bottom - top < 2 * THIN
            where = f"at {top:.10g} m" if exact else f"between {top:.10g} and {bottom:.10g} m"
            lasts = f"{years:.0f} yr (80% interval {least:.0f} to {most:.0f})"
            lines.append(f"Hiatus {where} in {share:.0%} of the members: it lasts {lasts}.")
    if "slump_top" in file.variables:
        for top, bottom in zip(file["slump_top"][:], file["slump_bottom"][:], strict=True):
            lines.append(f"Slump from {top:.10g} to {bottom:.10g} m: all of it has one age.")
    return lines


def title_lines(file: Any, provenance: Provenance) -> list[str]:
    return [
        *cautions(provenance),
        f"Chronology of {provenance.site} (run {provenance.run}) by {file.source}",
        f"{len(file['member'])} members; seed {provenance.seed}; format version {FORMAT_VERSION}",
        *breaks(file),
    ]


def _legend(columns: list[SummaryColumn], datum: Datum) -> list[str]:
    lines = [f"Ages are in {datum.words}; _sd is one standard deviation; _p2.5 is percentile 2.5."]
    first = {column.variable: column for column in reversed(columns)}
    for name in dict.fromkeys(column.variable for column in columns):
        units = first[name].units.replace("1e-3", "‰")
        lines.append(f"{name}: {first[name].meaning} [{units}]")
    return lines


def comment(line: str) -> str:
    # A spreadsheet splits even a comment into cells, and would run one that starts like a formula.
    return "# " + re.sub(r"[,;] ?", "; ", one_line(line)).replace('"', "'").rstrip()


def csv_text(chronology: Path, datum: Datum | None = None) -> str:
    file, provenance = open_chronology_file(chronology)
    with file:
        columns = summary_columns(file, provenance, datum)
        lines = list(map(comment, title_lines(file, provenance) + _legend(columns, datum or BP)))
    lines.append(",".join(column.name for column in columns))
    lines.extend(",".join(row) for row in zip(*(c.text() for c in columns), strict=True))
    return "\n".join(lines) + "\n"


def write_csv(chronology: Path, out: Path) -> None:
    write_text(out, csv_text(chronology))
