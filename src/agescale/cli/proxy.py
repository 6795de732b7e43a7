"""`agescale proxy`: a measured record on a chronology. `proxy_actions` does the work."""

import argparse
from pathlib import Path
from typing import Any

from agescale.cli.ages import add_age_datum
from agescale.cli.common import add_chronology, add_command, add_output
from agescale.cli.date import add_dating_options
from agescale.cli.proxy_options import (
    PUBLISHED_KEYS,
    SCALE_KEYS,
    add_copies,
    add_feature,
    add_record,
    depth_or_file,
    positive,
)
from agescale.cli.read import add_table_options

_TEXT = """\
Read a record on a chronology. Each answer is worked out in every member, so its
band holds the error of the ages. A RECORD is a table of depths and values.

examples:
  agescale proxy plot CHRONOLOGY.nc dust.csv -o dust.png
  agescale proxy means CHRONOLOGY.nc dust.csv --width 100
  agescale proxy feature CHRONOLOGY.nc dust.csv --find onset --within 310 330
  agescale proxy lead CHRONOLOGY.nc d18o.csv methane.csv --second-gas

`agescale proxy ACTION --help` describes each action."""
_MEANS = """\
Print the mean of RECORD over the time of each bin of age: its median, σ and
percentiles among the members. Gaps, hiatuses and slumps are left out."""
_FLUXES = """\
Print the amount that was laid down per cm² and year in each bin of age, for a
RECORD of amounts per gram. Ice needs no density, and its thinning is allowed for."""
_FEATURE = """\
Print the age of a feature, with the errors of its depth and of the chronology.
WHERE is its depth in metres, or a record in which to --find it --within two depths."""
_LEAD = """\
Print the years by which FIRST comes before SECOND. Both are features (a depth in
metres, or a record with --find and --within), or both are whole records, which
are shifted until they correlate best.

The options of a feature or record apply to FIRST alone. For SECOND, write them
as --second-gas, --second-value-column, --second-find, --second-within and so on."""
_RESCALE = """\
Print RECORD, which has ages on another scale of the same core, with each row's
depth on that scale and its ages on this one added, as by `agescale date`.

The options of a table apply to RECORD. For OLD_SCALE, write them as --old-age-column,
--old-depth-unit, --old-age-datum and so on."""


def add_parser(subparsers: Any) -> None:
    parser = add_command(subparsers, "proxy", "plot, average or compare records by age", _TEXT)
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    parser.set_defaults(run=_run)
    _add_plot(actions)
    _add_bins(actions, "means", "means over bins of age", _MEANS)
    fluxes = _add_bins(actions, "fluxes", "fluxes over bins of age", _FLUXES)
    densities = fluxes.add_mutually_exclusive_group()
    densities.add_argument(
        "--bulk-density",
        type=positive,
        metavar="G/CM3",
        help="the dry bulk density; 1 if the values are per cm³",
    )
    densities.add_argument("--bulk-density-column", metavar="COLUMN", help="the column that has it")
    _add_feature(actions)
    _add_lead(actions)
    _add_rescale(actions)


def _run(arguments: argparse.Namespace) -> None:
    from agescale.cli import proxy_actions

    proxy_actions.run(arguments)


def _action(actions: Any, name: str, summary: str, text: str, words: str) -> Any:
    parser = add_command(actions, name, summary, text)
    parser.usage = f"agescale proxy {name} CHRONOLOGY.nc {words} [options]"
    add_chronology(parser)
    return parser


def _add_table_output(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "write CSV to FILE, or a workbook if it ends in .xlsx")
    add_age_datum(parser, "BP")


def _add_between(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--between", type=float, nargs=2, metavar="AGE", help=meaning)


def _add_plot(actions: Any) -> None:
    text = "Draw RECORD against age, darker where more members agree."
    parser = _action(actions, "plot", "a record against age, with the age error", text, "RECORD")
    parser.add_argument("record", type=Path, metavar="RECORD")
    add_output(parser, "a .png, .pdf or .svg; default: <RECORD>-by-age.png in the current folder")
    add_age_datum(parser, "BP")
    _add_between(parser, "the ages at which the plot ends")
    add_record(parser)


def _add_bins(actions: Any, name: str, summary: str, text: str) -> argparse.ArgumentParser:
    parser = _action(actions, name, summary, text, "RECORD")
    parser.add_argument("record", type=Path, metavar="RECORD")
    bins = parser.add_mutually_exclusive_group()
    bins.add_argument(
        "--width", type=positive, metavar="YEARS", help="of each bin; default: about 50 bins"
    )
    bins.add_argument("--edges", type=float, nargs="+", metavar="AGE", help="of your own bins")
    _add_table_output(parser)
    add_record(parser)
    return parser


def _add_feature(actions: Any) -> None:
    parser = _action(actions, "feature", "the age of a feature", _FEATURE, "WHERE")
    parser.add_argument("record", type=depth_or_file, metavar="WHERE")
    add_feature(parser)
    _add_table_output(parser)
    add_record(parser)


def _add_lead(actions: Any) -> None:
    parser = _action(
        actions, "lead", "the lead or lag of features or records", _LEAD, "FIRST SECOND"
    )
    parser.add_argument("record", type=depth_or_file, metavar="FIRST")
    parser.add_argument("second_record", type=depth_or_file, metavar="SECOND")
    parser.add_argument(
        "--second-chronology", type=Path, metavar="FILE", help="if SECOND is in a linked core"
    )
    parser.add_argument(
        "--independent",
        action="store_true",
        help="for cores that were not dated together: take their errors as independent",
    )
    _add_between(parser, "compare records between these ages only")
    parser.add_argument(
        "--max-lead",
        type=positive,
        metavar="YEARS",
        help="the greatest shift of records to try (default: a tenth of the years compared)",
    )
    _add_table_output(parser)
    subject = argparse.ArgumentParser(add_help=False)
    for each in (parser, subject):
        add_feature(each)
        add_record(each)
    add_copies(parser, "second", subject)


def _add_rescale(actions: Any) -> None:
    summary = "move a record from another age scale"
    parser = _action(actions, "rescale", summary, _RESCALE, "RECORD OLD_SCALE")
    parser.add_argument("record", type=Path, metavar="RECORD", help="a table with ages")
    parser.add_argument("scale", type=Path, metavar="OLD_SCALE", help="its depths and ages")
    add_dating_options(parser)
    parser.add_argument(
        "--record-datum", choices=["BP", "b2k", "CE"], help="of RECORD's ages, if it does not say"
    )
    add_table_options(parser, PUBLISHED_KEYS)
    scale = argparse.ArgumentParser(add_help=False)
    add_table_options(scale, SCALE_KEYS)
    add_copies(parser, "old", scale)
