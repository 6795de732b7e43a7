"""The process of one workflow job. `agescale.pipeline.step` writes its arguments."""

import errno
import importlib
import inspect
import json
import logging
import os
import resource
import sys
import time
from pathlib import Path

from pydantic import validate_call

from agescale.errors import InputError

log = logging.getLogger("agescale")


def _start_logging(path: Path) -> None:
    terminal = logging.StreamHandler()
    label = "/".join(path.with_suffix("").parts[1:]).replace("%", "%%")
    terminal.setFormatter(logging.Formatter(f"  {label}: %(message)s"))
    terminal.setLevel(logging.INFO)
    log.addHandler(terminal)
    log.addHandler(logging.FileHandler(path, "w", encoding="utf-8"))
    log.setLevel(logging.DEBUG)
    logging.raiseExceptions = False  # a full disk is reported once, by the write that fails


def _log_cost(started: float) -> None:
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    megabytes = max(each.ru_maxrss for each in usage) / (1e6 if sys.platform == "darwin" else 1e3)
    cpu = sum(each.ru_utime + each.ru_stime for each in usage)
    cost = (time.monotonic() - started, cpu, megabytes)
    log.debug("finished: %.2f s elapsed, %.2f s CPU, %.0f MB", *cost)


def main(call: str, files: str, log_path: str) -> int:
    started = time.monotonic()
    # Threaded linear algebra would make the last digits depend on the number of cores.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    description = json.loads(call)
    module, name = description["function"].split(":")
    arguments = {**json.loads(files), **description["settings"]}
    try:
        _start_logging(Path(log_path))
        function = getattr(importlib.import_module(module), name)
        if "threads" not in inspect.signature(function).parameters:
            del arguments["threads"]
        validate_call(function)(**arguments)
    except InputError as error:
        log.error("error: %s", error)
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        log.error("error: The disk is full. Free some space and run the same command again.")
        return 1
    _log_cost(started)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
