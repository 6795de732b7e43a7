"""The work of one job: a call of one function, with a log.

A job's description is JSON, which its command carries (see `rules.STEP`):

    call      function, settings, and the checksums of the tables that they name
    files     named, the inputs and outputs that are arguments too; and all outputs
    origin    for a job that writes a chronology, the record to leave beside it
"""

import gc
import importlib
import inspect
import json
import logging
import os
import re
import resource
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from agescale.runner.environment import QUIET_JOBS, description_file
from agescale.runner.parent_watchdog import end_with_parent
from agescale.runner.planned_tables import unchanged
from agescale.runner.user_errors import FULL_DISK, explained, outlive_readers

CHRONOLOGY = "/chronology.nc"

log = logging.getLogger("agescale")


def _start_logging(path: Path) -> None:
    if QUIET_JOBS not in os.environ:
        terminal = logging.StreamHandler()
        label = "/".join(path.with_suffix("").parts[1:]).replace("%", "%%")
        terminal.setFormatter(logging.Formatter(f"  {label}: %(message)s"))
        terminal.setLevel(logging.INFO)
        log.addHandler(terminal)
    log.addHandler(logging.FileHandler(path, "w", encoding="utf-8"))
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False  # a full disk is reported once, by the write that fails


def _peak_kilobytes(usage: list[resource.struct_rusage]) -> float:
    own, children = (each.ru_maxrss / (1e3 if sys.platform == "darwin" else 1) for each in usage)
    # Linux starts a process's `ru_maxrss` at the size of its parent, which is Snakemake.
    status = Path("/proc/self/status")
    found = re.search(rb"VmHWM:\s*(\d+)", status.read_bytes()) if status.exists() else None
    return max(int(found[1]) if found else own, children)


def _log_cost(started: float, start_up: float) -> None:
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    cpu = sum(each.ru_utime + each.ru_stime for each in usage)
    cost = (time.monotonic() - started, cpu, _peak_kilobytes(usage) * 1024 / 1e6)
    log.debug("imports: %.2f s CPU", start_up)
    log.debug("finished: %.2f s elapsed, %.2f s CPU, %.0f MB", *cost)


@cache
def load_function(name: str) -> Callable[..., object]:
    """The function `module:name`, made to convert its arguments to their annotated types."""
    # Imports make a few hundred thousand lasting objects, which the collector would visit often.
    gc.disable()
    try:
        from pydantic import validate_call

        module, _, function = name.partition(":")
        return validate_call(getattr(importlib.import_module(module), function))
    finally:
        gc.freeze()
        gc.enable()
        gc.set_threshold(50_000)  # the same holds for what is imported later


def _leave_origin(outputs: list[str], origin: dict[str, Any]) -> None:
    from agescale.results.netcdf import open_raw
    from agescale.results.origin import Origin, write_origin

    for chronology in (Path(file) for file in outputs if file.endswith(CHRONOLOGY)):
        file, provenance = open_raw(chronology)
        file.close()
        write_origin(chronology, provenance, Origin(**origin))


def use_one_blas_thread() -> None:
    """Call before NumPy is imported. Threads would make last digits depend on the core count."""
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{library}_THREADS"] = "1"


def run_job(description: bytes, log_path: str, threads: int) -> int:
    """Do the job, and give its exit status."""
    started = time.monotonic()
    use_one_blas_thread()
    outlive_readers()
    job = json.loads(description)
    call, files = job["call"], job["files"]
    arguments = {**files["named"], **call["settings"]}
    try:
        end_with_parent()
        _start_logging(Path(log_path))
        Path(description_file(log_path)).write_text(json.dumps(job, indent=1))
        function = load_function(call["function"])
        start_up = time.process_time()
        if "threads" in inspect.signature(function).parameters:
            arguments["threads"] = threads
        with unchanged(call["checksums"], files["outputs"]):
            function(**arguments)
        if job["origin"]:
            _leave_origin(files["outputs"], job["origin"])
    except KeyboardInterrupt:
        log.debug("interrupted")
        return 130
    except Exception as error:
        if not (ending := explained(error)):
            log.exception("error: The job of %s met a fault in agescale itself.", log_path)
            return 1
        message, status = ending
        log.error("error: %s", message)
        if message == FULL_DISK and QUIET_JOBS in os.environ:  # the log may have no room for it
            print(f"error: {message}", file=sys.stderr)
        return status
    _log_cost(started, start_up)
    gc.freeze()  # or the interpreter would take all modules apart before it ends
    return 0
