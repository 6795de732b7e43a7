"""`agescale export`: a chronology as a file for other tools or for an archive."""

import argparse
import re
from pathlib import Path
from typing import Any, get_args

from agescale.cli.ages import add_age_datum
from agescale.cli.common import add_chronology, add_command, add_output, require_free, warn
from agescale.config.archives import Archive
from agescale.errors import InputError

_ENDINGS = {"csv": ".csv", "lipd": ".lpd", "noaa": "-noaa.txt"}
_HEAVY = 3_000_000  # values in an ensemble table
_TEXT = """\
Write a chronology for other tools. Depths are in metres, and ages in years before 1950
unless --age-datum says otherwise.

formats:
  csv    the median, σ and percentiles at each depth; with --members, the ensemble
  lipd   the ensemble, its summary and the tie points, for pylipd, pyleoclim and geoChronR
  noaa   the template of NOAA's World Data Service for Paleoclimatology, for you to complete

example:
  agescale export results/my_core/full/chronology.nc --format lipd --members 1000"""


def _count(text: str) -> int | str:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError("give a number above 0, or `all`")
    return text if text == "all" else int(text)


def add_parser(subparsers: Any) -> None:
    parser = add_command(subparsers, "export", "write a chronology as CSV, LiPD or NOAA", _TEXT)
    add_chronology(parser)
    parser.add_argument("--format", required=True, choices=list(_ENDINGS), help="see above")
    parser.add_argument(
        "--members",
        type=_count,
        metavar="N",
        help="write N evenly spaced members, or `all` (the default for lipd)",
    )
    phases = parser.add_mutually_exclusive_group()
    phases.add_argument("--gas", action="store_true", help="write members of the gas age")
    phases.add_argument("--delta-age", action="store_true", help="write members of Δage, as csv")
    add_age_datum(parser)
    parser.add_argument(
        "--archive",
        choices=get_args(Archive),
        help="what the core is, for lipd and noaa; default: the site's `archive`",
    )
    add_output(parser, "default: <site>-<run> with the format's ending, in the current folder")
    parser.set_defaults(run=export)


def _refuse_mismatch(kind: str, members: int | str | None, variable: str) -> None:
    if kind == "noaa" and members:
        raise InputError("The NOAA template holds no members.", "Use --format csv or lipd.")
    if variable == "delta_age" and kind == "lipd":
        raise InputError("A LiPD ensemble holds ages, not Δage.", "Use --format csv --members all.")
    if variable != "age" and kind != "lipd" and not members:
        cause = "--gas and --delta-age choose the members to write; a summary has both already."
        raise InputError(cause, "Leave the option out, or use --format csv --members all.")


def export(arguments: argparse.Namespace) -> None:
    from agescale.results.chronology_csv import cautions, csv_text, open_chronology_file
    from agescale.results.ensemble import Ensemble
    from agescale.results.export.contents import archive_of, place
    from agescale.results.export.ensemble_csv import write_ensemble_csv
    from agescale.results.export.lipd import write_lipd
    from agescale.results.export.noaa import write_noaa
    from agescale.results.outdated import outdated
    from agescale.results.summaries import chosen_datum
    from agescale.system.files import write_text

    source, kind, members = arguments.chronology, arguments.format, arguments.members
    variable = "gas_age" if arguments.gas else "delta_age" if arguments.delta_age else "age"
    _refuse_mismatch(kind, members, variable)
    datum = chosen_datum(arguments.datum)
    file, provenance = open_chronology_file(source)
    with file:
        (size, depths) = file["age"].shape
        backwards = Ensemble(file, provenance, source).running_backwards()
    stem = re.sub(r"[^\w.-]+", "_", provenance.site).strip("._-")[:80] or "site"
    stem += f"-{provenance.run}" + {"gas_age": "-gas", "delta_age": "-delta-age"}.get(variable, "")
    stem += "-members" if kind == "csv" and members else ""
    out = arguments.output or Path(stem + _ENDINGS[kind])
    require_free(out, arguments.force, source)
    count = None if members == "all" else members
    if kind == "lipd":
        write_lipd(source, out, count, arguments.archive, variable, datum)
    elif members:
        write_ensemble_csv(source, out, count, variable, datum)
    elif kind == "noaa":
        write_noaa(source, out, arguments.archive, datum)
    else:
        write_text(out, csv_text(source, datum))

    for caution in filter(None, [outdated(source, provenance), *cautions(provenance)]):
        warn(caution)
    if backwards and (kind == "lipd" or members):
        text = f"{backwards} of the {size} members run backwards, which most tools do not expect."
        remedy = " A run with `model: {age_noise: monotone}` has no such members."
        warn(text + remedy if provenance.method == "particle" else text)
    if kind == "lipd" and (count or size) * depths > _HEAVY and (count or size) > 1000:
        warn("LiPD readers need gigabytes for so many members. Consider --members 1000.")
    if kind == "lipd" and (count or size) == 1:
        warn("One member has no spread, so geoChronR can draw no uncertainty from it. Export more.")
    if kind != "csv" and None in place(provenance)[:2]:
        effect = "the file is not valid LiPD for lipdR and geoChronR"
        warn(
            "The site lacks `latitude` or `longitude`, so "
            f"{effect if kind == 'lipd' else 'its place is left blank'}. Add them to the "
            "configuration and run again."
        )
    if kind != "csv" and not arguments.archive and archive_of(provenance) in ("sediment", "other"):
        warn("The kind of archive is not known, and is given as “Other”. Name it with --archive.")
    print(f"Wrote {out}")
