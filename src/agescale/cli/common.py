"""What several commands share."""

import argparse
import sys
from pathlib import Path
from typing import Any

from agescale.errors import InputError


def add_command(subparsers: Any, name: str, summary: str, text: str) -> argparse.ArgumentParser:
    formatter = argparse.RawDescriptionHelpFormatter
    return subparsers.add_parser(
        name, help=summary, description=text, formatter_class=formatter, allow_abbrev=False
    )


def add_chronology(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "chronology", type=Path, metavar="CHRONOLOGY.nc", help="results/<site>/<run>/chronology.nc"
    )


def add_output(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=meaning)
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")


def require_free(out: Path, force: bool, *inputs: Path) -> None:
    """Refuse an output that would destroy something."""
    if not out.exists():
        return
    if not out.is_file():
        raise InputError("This is a folder or a device.", "Name a file with --output.", out)
    if any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError("The output would replace an input.", "Choose another name.", out)
    if not force:
        raise InputError("The file exists.", "Name another with --output, or add --force.", out)


def require_folder(folder: Path, remedy: str) -> None:
    if not folder.is_dir():
        cause = "This is a file, not a folder." if folder.exists() else "There is no such folder."
        raise InputError(cause, remedy, folder)


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
