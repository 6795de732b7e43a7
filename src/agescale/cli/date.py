"""`agescale date`: a table of samples with their ages added."""

import argparse
import csv
import sys
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from agescale.cli.ages import add_age_datum
from agescale.cli.common import add_chronology, add_command, add_output, require_free, warn
from agescale.cli.read import (
    SAMPLE_KEYS,
    Model,
    add_table_options,
    naming_flags,
    table_from,
    with_flags,
)
from agescale.errors import InputError

if TYPE_CHECKING:
    from agescale.samples import DatedSamples, Samples

_TEXT = """\
Print SAMPLES as CSV, with its rows and cells as they are and these columns added,
in years before 1950 unless --age-datum says otherwise:

  age_median, age_sd     the median and one standard deviation
  age_p2.5 ... age_p97.5 percentiles 2.5, 10, 16, 84, 90 and 97.5, which bound the
                         95%, 80% and 68% intervals
  age_note               why a row has no age; a hiatus or slump; SIMULATED DATA;
                         NOT CONVERGED; DO NOT USE

SAMPLES is any table with a depth, or a top and a bottom (the middle is then dated).
No age is extrapolated. How the table was read goes to standard error.

example:
  agescale date results/my_core/full/chronology.nc samples.xlsx -o dated.xlsx"""


def add_parser(subparsers: Any) -> None:
    parser = add_command(subparsers, "date", "add ages to a table of samples", _TEXT)
    parser.usage = "agescale date CHRONOLOGY.nc SAMPLES [options]"
    add_chronology(parser)
    parser.add_argument("samples", type=Path, metavar="SAMPLES", help="a table in any format")
    add_dating_options(parser)
    add_density(parser)
    add_table_options(parser, SAMPLE_KEYS)
    parser.set_defaults(run=date)


def add_dating_options(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "write CSV to FILE, or a workbook if it ends in .xlsx")
    parser.add_argument(
        "--outside",
        choices=["error", "blank"],
        default="error",
        help="at a depth beyond the chronology: stop (the default), or give that row no age",
    )
    parser.add_argument(
        "--gas", action="store_true", help="date the enclosed air (chronologies with gas ages)"
    )
    add_age_datum(parser)
    parser.add_argument("--prefix", default="", metavar="TEXT", help="for the new columns' names")


def add_density(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--density",
        type=Path,
        metavar="FILE",
        help="a table of the firn's density, if the depths are in water or ice equivalent",
    )


def table_with_density(arguments: argparse.Namespace, model: type[Model], file: Path) -> Model:
    from agescale.config.tables import DensityTable

    density = DensityTable(file=arguments.density) if arguments.density else None
    return table_from(arguments, model, file).model_copy(update={"density": density})


def _write_csv(samples: "DatedSamples", text: TextIO) -> None:
    from agescale.tables.spreadsheet import looks_like_formula

    european = samples.table.separator == ";" or samples.table.decimal == ","
    writer = csv.writer(text, delimiter=";" if european else ",", lineterminator="\n")
    writer.writerows(samples.rows())
    own = (cell for row in chain([samples.header], samples.table.cells()) for cell in row)
    if formula := next(filter(looks_like_formula, own), None):
        warn(f"A spreadsheet would run the cell {formula[:40]!r}. With -o FILE.xlsx it stays text.")


def date(arguments: argparse.Namespace) -> None:
    from agescale.config.tables import SampleTable
    from agescale.samples import samples_at_depths

    require_table_output(arguments, *filter(None, [arguments.samples, arguments.density]))
    try:
        with naming_flags():
            spec = table_with_density(arguments, SampleTable, arguments.samples)
            samples = samples_at_depths(spec)
    except InputError as error:
        remedy = error.remedy.replace("`density`", "`density` (--density)")
        raise InputError(error.cause, remedy, error.file, error.row) from None
    write_dated(arguments, samples)


def require_table_output(arguments: argparse.Namespace, *inputs: Path) -> None:
    if (out := arguments.output) is not None:
        require_free(out, arguments.force, arguments.chronology, *inputs)
        if out.suffix.lower() in (".xls", ".ods"):
            raise InputError("This format is not written.", "End the name in .xlsx or .csv.", out)


def write_dated(arguments: argparse.Namespace, undated: "Samples") -> None:
    """Date the samples and write them, as the options of `add_dating_options` say."""
    from agescale.chronology import Chronology
    from agescale.config.datum import DATUMS
    from agescale.samples import DatedSamples
    from agescale.system.files import atomic
    from agescale.tables.spreadsheet import write_workbook

    out, blank = arguments.output, arguments.outside == "blank"
    with Chronology(arguments.chronology) as chronology, naming_flags():
        samples = DatedSamples(
            chronology, undated, arguments.gas, blank, arguments.prefix, arguments.datum
        )
    for sentence in samples.table.understood:
        print(with_flags(sentence), file=sys.stderr)
    print(f"The new ages are in {DATUMS[arguments.datum or 'BP'].words}.", file=sys.stderr)
    for caution in [*chronology.cautions, *map(with_flags, samples.table.warnings)]:
        warn(caution)
    for reason, count in samples.undated().items():
        warn(f"No age for {count} of {len(samples.table)} rows: {reason}.")
    if out is None:
        _write_csv(samples, sys.stdout)
    elif out.suffix.lower() == ".xlsx":
        write_workbook(out, samples.rows(), len(samples.table) + 1, samples.table.decimal)
    else:
        with atomic(out) as partial, partial.open("w", encoding="utf-8", newline="") as text:
            _write_csv(samples, text)
