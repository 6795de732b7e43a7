"""Ending with one true message, where Python or Snakemake would print a traceback."""

import errno
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TextIO

from agescale.errors import InputError

FULL_DISK = "The disk is full. Free some space and run the same command again."
INTERRUPTED = "Interrupted. Finished jobs are kept, and the same command goes on from them."
_NO_MEMORY = (
    "The memory ran out. Use fewer members or thicker layers, run fewer jobs at once (`--cores`), "
    "or use a larger machine."
)


def explained(error: BaseException) -> tuple[str, int] | None:
    """The message and the exit status for an error that is no fault of the code."""
    if isinstance(error, InputError):
        return str(error), 2
    code = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return _NO_MEMORY, 1
    if not isinstance(error, OSError):
        return None
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return FULL_DISK, 1
    place = f"{error.filename}: " if error.filename else ""
    if code == errno.EROFS:
        return f"{place}The file system is read-only. Work in a copy of the project.", 2
    if isinstance(error, PermissionError):
        return f"{place}Permission is denied. Check its permissions.", 2
    if isinstance(error, FileNotFoundError) and place:
        return f"{place}There is no such file. If it was removed during the run, run again.", 1
    return None


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written to, or cannot be made."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not os.access(existing, os.W_OK | os.X_OK):
        remedy = "Change its permissions, or work in a copy of the project."
        raise InputError("A run must write here, but the folder is read-only.", remedy, existing)


def _end(message: object, status: int) -> NoReturn:
    sys.stdout.flush()
    print(f"error: {message}", file=sys.stderr, flush=True)
    # Snakemake catches even SystemExit. No job has started, so there is nothing to clean up.
    os._exit(status)


@contextmanager
def exit_on_input_error() -> Iterator[None]:
    """End the process with one message on any error that `explained` knows."""
    try:
        yield
    except Exception as error:
        if ending := explained(error):
            _end(*ending)
        raise


class _Forgiving:
    """A stream whose output is dropped once nobody reads it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._dropping():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._dropping():
            self._stream.flush()

    @contextmanager
    def _dropping(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def outlive_readers(handlers: Iterable[logging.Handler] = ()) -> None:
    """Let a run go on to its end after `| head` or a pager has closed its output.

    `handlers` may hold one of the streams already.
    """
    for name in ("stdout", "stderr"):
        if not isinstance(stream := getattr(sys, name), _Forgiving):
            setattr(sys, name, _Forgiving(stream))
            for handler in handlers:
                if isinstance(handler, logging.StreamHandler) and handler.stream is stream:
                    handler.stream = getattr(sys, name)
