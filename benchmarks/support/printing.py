"""What the benchmarks print."""

import os
import platform
from collections.abc import Sequence
from importlib.metadata import version

from llvmlite import binding


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "snakemake"))
    processor = f"{os.cpu_count()} cores, {platform.machine()} ({binding.get_host_cpu_name()})"
    return f"{processor}; Python {platform.python_version()}, {libraries}"


def figures(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, without an exponent unless it is tiny."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{figures(seconds / size)} {unit}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """In Markdown, aligned for the terminal."""
    lines = [list(map(str, row)) for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for first, *others in lines:
        cells = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)
