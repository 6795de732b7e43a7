"""Running the workflow from tests."""

import subprocess
import sys

from agescale.sources import bundled


def command(folder, *options):
    snakefile = bundled("workflow/Snakefile")
    return [sys.executable, "-m", "snakemake", "-s", str(snakefile), "-d", str(folder), *options]


def snakemake(folder, *options, check=True):
    done = subprocess.run(command(folder, *options), capture_output=True, text=True, cwd=folder)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done
