"""The option that chooses the datum of the ages that a command writes."""

import argparse


def add_age_datum(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Its value is `datum`, since `age_datum` is the key that says how to read a table."""
    parser.add_argument(
        "--age-datum",
        dest="datum",
        choices=["BP", "b2k", "CE"],
        default=default,
        help="years before 1950 (the default), before 2000, or calendar years; the names of the "
        "columns of ages then end in it",
    )
