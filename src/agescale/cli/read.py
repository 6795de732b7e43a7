"""`agescale read`: print a table as it is understood."""

import argparse
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from agescale.cli.common import warn
from agescale.errors import InputError

if TYPE_CHECKING:
    from agescale.config.tables import Table

Model = TypeVar("Model", bound="Table")


class TableKind(NamedTuple):
    """A kind of table: its settings in `config.tables`, and its reader in `tables.records`."""

    model: str
    reader: str
    printed: tuple[str, ...]  # the columns
    arguments: tuple[str, ...] = ()  # of the reader, after the settings


_DATES, _DURATIONS = ("depth", "age", "sigma"), ("top", "bottom", "duration", "sigma")
KINDS = {
    "isotopes": TableKind("IsotopeTable", "read_isotopes", ("depth", "value")),
    "tie-points": TableKind("TieTable", "read_tie_points", _DATES),
    "gas-tie-points": TableKind("TieTable", "read_tie_points", _DATES, ("gas",)),
    "intervals": TableKind("IntervalTable", "read_intervals", _DURATIONS),
    "gas-intervals": TableKind("IntervalTable", "read_intervals", _DURATIONS, ("gas",)),
    "density": TableKind("DensityTable", "read_density", ("depth", "value")),
    "comparison": TableKind(
        "ComparisonTable", "read_comparison", ("depth", "age", "accumulation", "thinning")
    ),
}
# Written out, not taken from the models, which would make every --help wait for pydantic.
OPTIONS = {
    "meaning": {
        "proxy": ("d18O|dD", "which isotope, if the file has both or does not say"),
        "sigma": ("1|2", "whether the uncertainties are 1σ or 2σ"),
        "depth_unit": ("m|cm|mm", "if the file does not say (default: m)"),
        "age_unit": ("yr|ka|Ma", "if the file does not say (default: yr)"),
        "age_datum": ("BP|b2k|CE", "if the file does not say (default: BP, before 1950)"),
        "uncertainty_unit": ("yr|ka|Ma", "if the file does not say (default: as the ages)"),
        "thickness_unit": ("m|cm|mm", "if the file does not say (default: as the depths)"),
        "density_unit": ("relative|kg/m3|g/cm3", "if the file does not say"),
    },
    "columns, by name or by number from 1": {
        f"{role}_column": ("COLUMN", text)
        for role, text in {
            "depth": "depths",
            "top": "top depths",
            "bottom": "bottom depths",
            "value": "isotope values or densities",
            "age": "ages",
            "duration": "durations of intervals",
            "uncertainty": "uncertainties of ages or durations",
            "thickness": "thicknesses of dated samples",
            "limit": "marks of minimum and maximum ages",
            "label": "names of tie points or intervals",
            "accumulation": "accumulation in a comparison",
            "thinning": "thinning in a comparison",
        }.items()
    }
    | {
        "ignore_columns": (
            "COLUMN",
            "a column that changes nothing about the dates; may be repeated",
        )
    },
    "rows": {
        "where": ("COLUMN=VALUE", "only the rows with this value; may be repeated"),
        "reject": ("LABEL|ROW", "leave a date or an interval out; may be repeated"),
        "row_range": ("ROW", "only the rows of the file from the first of these to the second"),
        "depth_range": ("METRES", "only the rows between these two depths"),
        "every": ("N", "one row in so many, as for a layer count"),
        "skip_rows_without": ("depth|age|uncertainty", "leave such rows out; may be repeated"),
        "depth_offset": ("METRES", "to add to each depth"),
        "min_uncertainty": ("YEARS", "raise smaller uncertainties to this"),
        "constant_uncertainty": ("YEARS", "the uncertainty of every row, in place of a column"),
    },
    "form of the file": {
        "sheet": ("SHEET", "the name or number of a workbook's sheet"),
        "table": ("TABLE", "the name or number of a table in a zip, LiPD or NetCDF file"),
        "encoding": ("NAME", "of text that is not Unicode, such as cp1251 or shift_jis"),
        "separator": ("comma|semicolon|tab|bar|space", "between columns"),
        "decimal": ("point|comma", "the decimal mark"),
        "header_row": ("ROW", "the row that names the columns; 0 for none"),
        "missing_values": ("CODE", "a code for a missing value; may be repeated"),
    },
}
_REPEATED = ("missing_values", "where", "skip_rows_without", "reject", "ignore_columns")
KEYS = [key for group in OPTIONS.values() for key in group]
SAMPLE_KEYS = [
    "depth_column",
    "top_column",
    "bottom_column",
    "depth_unit",
    "where",
    *OPTIONS["form of the file"],
]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "read",
        help="print a table as it is understood",
        usage="%(prog)s FILE --as KIND [options]",
        description="Print a table as CSV, sorted by depth, in metres and years before 1950, with "
        "1σ uncertainties. How it was read goes to standard error. Each option is also a key of "
        "the table in config.yaml: --value-column is value_column.",
        epilog="example: agescale read ties.csv --as tie-points --sigma 2",
    )
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="text, a workbook, LiPD or NetCDF; also in gzip or zip",
    )
    parser.add_argument(
        "--as", dest="kind", required=True, choices=KINDS, metavar="KIND", help=", ".join(KINDS)
    )
    add_table_options(parser, KEYS)
    parser.set_defaults(run=run)


def add_table_options(parser: argparse.ArgumentParser, keys: Collection[str]) -> None:
    """An option for each of these keys of a table."""
    for title, options in OPTIONS.items():
        group = parser.add_argument_group(title)
        for key, (metavar, text) in options.items():
            if key in keys:
                action = "append" if key in _REPEATED else "store"
                count = 2 if key.endswith("_range") else None
                group.add_argument(
                    _flag(key), metavar=metavar, help=text, action=action, nargs=count
                )


def table_from(args: argparse.Namespace, model: type[Model], file: Path) -> Model:
    """The table's settings, from the options that `add_table_options` added."""
    from pydantic import ValidationError

    given = {
        key: value if key == "missing_values" else _typed(value)
        for key in KEYS
        if (value := getattr(args, key, None)) is not None
    }
    if foreign := sorted(given.keys() - model.model_fields.keys()):
        cause = f"{_flag(foreign[0])} does not apply to this kind of table."
        raise InputError(cause, "Leave it out.")
    if "where" in given:
        given["where"] = _conditions(given["where"])
    try:
        return model(file=file, **given)
    except ValidationError as error:
        fault = error.errors()[0]
        text = fault["msg"].removeprefix("Value error, ").removesuffix(".")
        raise InputError(f"{_flag(str(fault['loc'][0]))}: {text}.") from None


def _conditions(pairs: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = str(pair).rpartition("=")
        if not equals:
            raise InputError(f"--where {pair} names no column.", "Write it as --where Core=B32.")
        found.setdefault(column, []).append(value)
    return found


def run(args: argparse.Namespace) -> None:
    from agescale.config import tables
    from agescale.tables import records

    kind = KINDS[args.kind]
    spec = table_from(args, getattr(tables, kind.model), args.file)
    with naming_flags():
        record = getattr(records, kind.reader)(spec, *kind.arguments)
    if record.frame.empty:
        raise InputError("The table has no rows.", "Check that this is the right file.", args.file)
    for sentence in record.source.understood:
        print(with_flags(sentence), file=sys.stderr)
    for sentence in record.source.warnings:
        warn(with_flags(sentence))
    frame = record.frame[~record.frame["rejected"]] if "rejected" in record.frame else record.frame
    frame = frame[[name for name in (*kind.printed, "limit") if name in frame]]
    print(",".join(frame.columns))
    for start in range(0, len(frame), 50_000):
        block = frame.iloc[start : start + 50_000]
        texts = [
            ["" if isnan(x) else f"{x + 0.0:.15g}" for x in block[name].tolist()] for name in block
        ]
        print("\n".join(map(",".join, zip(*texts, strict=True))))


def with_flags(text: str) -> str:
    """A message with each key that it names followed by the option that sets it."""
    return re.sub(r"`(\w+)`", lambda m: f"{m[0]} ({_flag(m[1])})" if m[1] in KEYS else m[0], text)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Apply `with_flags` to any `InputError`."""
    try:
        yield
    except InputError as error:
        cause, remedy = with_flags(error.cause), with_flags(error.remedy)
        raise InputError(cause, remedy, error.file, error.row) from None


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_typed(each) for each in value]
    return int(value) if isinstance(value, str) and value.isascii() and value.isdigit() else value
