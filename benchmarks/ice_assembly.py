"""Vector instructions in the machine code of both ice filters, and the time to compile them.

Counts are of the instructions in the code, for all variants of the model, not of those executed.
"""

import os
import platform
import re
import sys
import tempfile
import time
from collections import Counter

import numpy as np

from benchmarks.support.printing import print_table

_ARITHMETIC = re.compile(
    r"^\s+v?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d+)([ps])[sd]\s(.*)", re.MULTILINE
)
_LIBRARY = re.compile(r"\b_?((?:exp|log|pow|sin|cos|sqrt|floor)f?)\b")
REGISTERS = {"zmm": "512-bit", "ymm": "256-bit", "xmm": "128-bit"}


def arithmetic(assembly: str) -> Counter[str]:
    """Floating-point instructions of x86-64, by the width that they work on."""
    return Counter(
        next(width for name, width in REGISTERS.items() if name in operands)
        if kind == "p"
        else "Scalar"
        for kind, operands in _ARITHMETIC.findall(assembly)
    )


def measure() -> None:
    from agescale.methods.particle import example
    from agescale.methods.particle.filtering import bootstrap_kernel, guided_kernel
    from agescale.methods.particle.filtering.filters import BootstrapFilter, GuidedFilter
    from agescale.methods.particle.model import simulate
    from agescale.methods.particle.model.variants import ModelVariant

    core = simulate.blank_core(3000, 50, 1.0, np.array([40.0]), np.array([100.0]))
    core.tie_age[:] = 1500
    columns, rows = [*REGISTERS.values(), "Scalar"], []
    for name, engine, kernel in (
        ("guided", GuidedFilter, guided_kernel.run),
        ("bootstrap", BootstrapFilter, bootstrap_kernel.run),
    ):
        started = time.process_time()
        engine(core, ModelVariant()).log_likelihood(example.THETA, np.zeros(1, np.uint64))
        seconds = time.process_time() - started
        (assembly,) = kernel.inspect_asm().values()
        counts = arithmetic(assembly)
        share = f"{1 - counts['Scalar'] / counts.total():.0%}"
        calls = ", ".join(sorted(set(_LIBRARY.findall(assembly)))) or "none"
        rows.append([name, *(f"{counts[c]:,}" for c in columns), share, calls, f"{seconds:.0f} s"])
    print_table(["Filter", *columns, "Vector", "Scalar functions", "Compilation"], rows)


def main() -> None:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        print("Skipped: this reads only the assembly of x86-64.", file=sys.stderr)
        return
    # Only freshly compiled code can be inspected. A kernel chooses its cache when it is imported.
    with tempfile.TemporaryDirectory() as os.environ["AGESCALE_CACHE"]:
        measure()


if __name__ == "__main__":
    main()
