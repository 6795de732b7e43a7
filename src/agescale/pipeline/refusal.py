"""Ending a run on bad input with one message, where Snakemake would print a traceback."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from agescale.errors import InputError

Result = TypeVar("Result")


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        sys.stdout.flush()
        print(f"error: {error}", file=sys.stderr, flush=True)
        # Snakemake catches even SystemExit. No job has started, so there is nothing to clean up.
        os._exit(2)


def plainly(function: Callable[[Any], Result]) -> Callable[[Any], Result]:
    """Wrap a rule's function of the wildcards."""

    def wrapped(wildcards: Any) -> Result:
        with refusing():
            return function(wildcards)

    return wrapped
