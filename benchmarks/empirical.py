"""The empirical method: the time and memory of one fit, and how they grow with the layers.

The core is the simulated one that `init` writes. A fit runs from the tables to the members'
profiles, with the check of the ties left out. Times are CPU seconds after imports, and memory is
the peak of what NumPy and Python allocate.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.methods.empirical.example import BOTTOM, ICE_THICKNESS, write_example
from agescale.methods.empirical.outputs import date
from benchmarks.support.printing import figures, print_table

MEMBERS, REPEATS = 1000, 3


def measure(folder: Path, layers: int) -> tuple[float, float]:
    """The least CPU seconds of a few fits, and the megabytes of one."""
    keys = {
        "ice_thickness": ICE_THICKNESS,
        "bottom": BOTTOM,
        "step": BOTTOM / layers,
        "members": MEMBERS,
        "isotopes": {"file": folder / "isotopes.csv"},
        "tie_points": {"file": folder / "tie_points.csv", "sigma": 1},
    }
    site, seconds = EmpiricalSite.model_validate(keys), []
    for _ in range(REPEATS):
        started = time.process_time()
        list(date("core", site, 1).members)
        seconds.append(time.process_time() - started)
    tracemalloc.start()
    list(date("core", site, 1).members)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_example(Path(folder), 1)
        small, large = (measure(Path(folder), layers) for layers in (3000, 30_000))
    ratios = [large[0] / small[0], large[1] / small[1]]
    rows = {"3,000": small, "30,000": large, "Ratio": ratios}
    print_table(
        [f"Layers, with {MEMBERS:,} members", "CPU s", "MB"],
        [[name, *map(figures, values)] for name, values in rows.items()],
    )


if __name__ == "__main__":
    main()
