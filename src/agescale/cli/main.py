"""The `agescale` command. Each subcommand imports its libraries only when it runs."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence

from agescale.cli import check, date, export, init, proxy, read, run
from agescale.errors import InputError
from agescale.version import __version__

_EPILOG = """\
from your files to dated samples:
  agescale init my_project      then name your own tables in my_project/config.yaml
  agescale check my_project
  agescale run my_project
  agescale date my_project/results/my_core/full/chronology.nc samples.csv

`agescale COMMAND --help` describes each command."""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="agescale",
        description="Ages with uncertainties for every depth of an ice or sediment core.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"agescale {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (init, read, check, run, date, proxy, export):
        command.add_parser(subparsers)
    return parser


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
        run.launch(words[1:])  # argparse would reorder Snakemake's options, or claim some
    parser = build_parser()
    arguments = parser.parse_args(words)
    if not hasattr(arguments, "run"):
        parser.print_help(sys.stderr)
        return 2
    status = arguments.run(arguments) or 0
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("agescale").setLevel(logging.INFO)
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:  # as in `agescale date ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, MemoryError, OSError) as error:
        message, status = _ending(error)
        print(f"error: {message}", file=sys.stderr)
        return status
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def _ending(error: Exception) -> tuple[str, int]:
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}.", 1
    return (str(error), 2) if isinstance(error, InputError) else ("The memory ran out.", 1)
