"""Compiling kernels once, for all jobs.

Numba's own cache notices changes only in a kernel's file, and its index is unsafe when several
processes compile at once. Here the cache folder is named after all the code that the kernel
imports and after the processor, and a lock lets one process compile while the others wait.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite import binding
from platformdirs import user_cache_path

from agescale.sources import code_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "nogil": True}


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@cache
def _cache_folder(module: str) -> Path:
    machine = _digest(
        numba.__version__,
        os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name(),
        os.environ.get("NUMBA_CPU_FEATURES", binding.get_host_cpu_features().flatten()),
        __file__,
    )
    root = Path(os.environ.get("AGESCALE_CACHE") or user_cache_path("agescale"))
    folder = root / f"{module}-{code_fingerprint(module)}-{machine}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:  # a read-only home, as on some clusters: compile for this process alone
        return Path(tempfile.mkdtemp(prefix="agescale-"))
    return folder


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads can share it."""
    folder = _cache_folder(function.__module__)
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        settings.CACHE_DIR = usual
    compile_unlocked = dispatcher.compile

    def compile_once(signature: object) -> object:
        done = folder / f"{function.__name__}-{_digest(str(signature))}.done"
        if done.exists():
            return compile_unlocked(signature)
        with FileLock(folder / "lock", is_singleton=True):
            compiled = compile_unlocked(signature)
            done.touch()
        return compiled

    dispatcher.compile = compile_once
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into their bodies. It must allocate no array."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(forceinline=True, **options)(function))  # type: ignore[call-overload]
