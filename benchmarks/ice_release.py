"""The default job's CPU time and effective samples, beside those of an earlier commit.

    ./run benchmark ice_release [-- COMMIT]

Both jobs run at once, on 2 cores each and with warm caches, so that whatever else the machine is
doing slows them alike. The earlier one is taken from the repository's history.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from agescale.system.sources import bundled
from benchmarks.support.printing import print_table

RELEASE = "0e1e301"
WARM = "from benchmarks.ice_workflow import warm_cache; warm_cache()"


def _in(checkout: Path, *words: object) -> subprocess.Popen[bytes]:
    """Python, with the package of `checkout`."""
    settings = {
        "PYTHONPATH": str(checkout / "src"),
        "AGESCALE_MIRRORS": os.pathsep.join(
            [str(bundled("data/raw")), str(bundled("../shared/data"))]
        ),
    }
    command = [sys.executable, *map(str, words)]
    return subprocess.Popen(
        command, cwd=checkout, env=os.environ | settings, stdout=subprocess.DEVNULL
    )


def _cpu_seconds(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process, and give the CPU time of it and all its descendants."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{process.args} failed.")
    return usage.ru_utime + usage.ru_stime


def _start_job(checkout: Path, folder: Path) -> subprocess.Popen[bytes]:
    options = ["--cores", 2, "--directory", folder, "--configfile", checkout / "config.yaml"]
    snakefile = checkout / "workflow/Snakefile"
    return _in(checkout, "-m", "snakemake", "-s", snakefile, *options, "--quiet", "all")


def _figures(folder: Path) -> dict[str, str]:
    found = {}
    for path in sorted(folder.glob("results/*/*/posterior.nc")):
        run = path.parent.name
        with netCDF4.Dataset(path) as file:
            drawn = [v for v in file["posterior"].variables.values() if "r_hat" in v.ncattrs()]
            least = min(min(each.ess_bulk, each.ess_tail) for each in drawn)
        with netCDF4.Dataset(path.with_name("chronology.nc")) as file:
            ages = file["age"][:, len(file["depth"]) // 2]
        found[f"{run}: least effective samples"] = f"{least:,.0f}"
        found[f"{run}: age halfway down (yr)"] = f"{np.mean(ages):,.0f} ± {np.std(ages):,.0f}"
    size = sum(path.stat().st_size for path in folder.glob("results/**/*") if path.is_file())
    return found | {"Results (MB)": f"{size / 1e6:.0f}"}


def main(commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = [Path(scratch, "earlier"), bundled("config.yaml").parent]
        checkouts[0].mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=checkouts[1])
        subprocess.run(["tar", "-x"], input=archive, cwd=checkouts[0], check=True)
        for checkout in checkouts:
            _cpu_seconds(_in(checkout, "-m", "compileall", "-q", "src"))
            _cpu_seconds(_in(checkout, "-c", WARM))
        folders = [Path(scratch, name) for name in ("before", "now")]
        jobs = list(map(_start_job, checkouts, folders))
        before, now = map(_cpu_seconds, jobs)
        earlier, present = map(_figures, folders)
    rows = [[name, value, present[name]] for name, value in earlier.items()]
    print_table(["", commit, "Now"], [["CPU s", f"{before:.1f}", f"{now:.1f}"], *rows])
    print(f"The job takes {now / before:.0%} of the CPU time of {commit}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
