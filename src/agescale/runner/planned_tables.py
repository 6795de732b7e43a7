"""Making sure that a job reads the tables that it was planned with.

Snakemake records a result under the checksums that the tables had when the graph was built. A
result made from other contents would count as up to date once the edit was undone.
"""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from agescale.errors import InputError
from agescale.results.paths import PUBLIC
from agescale.system.files import sha256


def _stamp(file: str) -> tuple[int, ...] | None:
    """It changes with every write, even if the contents and the date are put back."""
    try:
        status = os.stat(file)  # noqa: PTH116
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _refusal(file: str) -> InputError:
    if PUBLIC in Path(file).parents:
        return InputError("This is not the published file.", "Delete it, and run again.", file)
    cause = "The table was changed during the run, so nothing that was made from it is kept."
    return InputError(cause, "Run the same command again.", file)


@contextmanager
def unchanged(checksums: Mapping[str, str], outputs: Iterable[str]) -> Iterator[None]:
    """Raise InputError, and leave no output, unless the tables hold these contents throughout."""
    stamps = {file: _stamp(file) for file in checksums}
    for file, checksum in checksums.items():
        if stamps[file] is None and PUBLIC in Path(file).parents:
            continue  # the job only names it: one that reads it has it as an input
        if stamps[file] is None or sha256(Path(file)) != checksum:
            raise _refusal(file)
    try:
        yield
    finally:  # also after a failure, of which a half-written table would be the true cause
        if edited := [file for file in checksums if _stamp(file) != stamps[file]]:
            for output in map(Path, outputs):
                shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)
            raise _refusal(edited[0])
