"""The options of `agescale proxy`, and how messages name them."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agescale.cli.date import add_density
from agescale.cli.read import KEYS, OPTIONS, SAMPLE_KEYS, add_table_options
from agescale.errors import InputError

RECORD_KEYS = [*SAMPLE_KEYS, "value_column", "depth_range", "row_range"]
PUBLISHED_KEYS = ["age_column", "age_unit", "where", *OPTIONS["form of the file"]]
SCALE_KEYS = [*SAMPLE_KEYS, "age_column", "age_unit", "age_datum", "depth_range", "row_range"]
_OWN_KEYS = (
    "density",
    "bulk_density",
    "bulk_density_column",
    "max_gap",
    "max_lead",
    "between",
    "independent",
)


def add_record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gas", action="store_true", help="it was measured on the enclosed air")
    parser.add_argument(
        "--outside",
        choices=["error", "skip"],
        default="error",
        help="at a sample beyond the chronology: stop (the default), or leave it out",
    )
    parser.add_argument(
        "--max-gap",
        type=positive,
        metavar="METRES",
        help="do not join samples further apart (default: five times the spacing around them)",
    )
    add_density(parser)
    add_table_options(parser, RECORD_KEYS)


def add_feature(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--depth-sigma", type=float, metavar="METRES", help="the 1σ error of a depth that you give"
    )
    parser.add_argument(
        "--find",
        choices=["onset", "midpoint", "end", "peak", "trough"],
        help="in a record: part of a transition, or an extreme",
    )
    parser.add_argument(
        "--within",
        type=float,
        nargs=2,
        metavar=("TOP", "BOTTOM"),
        help="the depths in metres between which to find it",
    )


def add_copies(
    parser: argparse.ArgumentParser, prefix: str, model: argparse.ArgumentParser
) -> None:
    """Each option of `model` again, as --<prefix>-<option>, for a second table. Help omits them."""
    for action in model._actions:  # argparse has no public list of a parser's options
        keys: dict[str, Any] = {"action": type(action), "default": action.default}
        if action.nargs != 0:
            keys |= {"nargs": action.nargs, "type": action.type, "choices": action.choices}
        flag = action.option_strings[0].replace("--", f"--{prefix}-")
        parser.add_argument(flag, dest=f"{prefix}_{action.dest}", help=argparse.SUPPRESS, **keys)


def copied(arguments: argparse.Namespace, prefix: str) -> argparse.Namespace:
    """The values of the options that `add_copies` added, under their plain names."""
    own = {k: v for k, v in vars(arguments).items() if k.startswith(f"{prefix}_")}
    return argparse.Namespace(**{k.removeprefix(f"{prefix}_"): v for k, v in own.items()})


def positive(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("give a number above 0")


def depth_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


def as_flags(text: str, prefix: str = "") -> str:
    """A message with an option in place of each key that it names."""

    def flag(match: re.Match[str]) -> str:
        name = f"{prefix}_{match[1]}" if prefix else match[1]
        return f"--{name.replace('_', '-')}" if match[1] in (*KEYS, *_OWN_KEYS) else match[0]

    return re.sub(r"`(\w+)`", flag, text)


@contextmanager
def errors_as_flags(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause, remedy = as_flags(error.cause, prefix), as_flags(error.remedy, prefix)
        raise InputError(cause, remedy, error.file, error.row) from None
