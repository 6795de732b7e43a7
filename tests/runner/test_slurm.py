"""The Slurm profile, on a real cluster of one node."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from small_project import numbers

from agescale.cli.main import main
from agescale.system.sources import bundled

pytestmark = pytest.mark.slow
EAGER = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
WORKFLOW = [sys.executable, "-m", "snakemake", "results/core/full/chronology.csv", *EAGER]
SCRIPT = f"""
workflow() {{ {shlex.join(WORKFLOW)} --workflow-profile slurm; }}
sbatch --hold --comment rule_run_chain --wrap true
workflow || echo "refused with $?"
scancel 1
while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done

workflow & run=$!
while kill -0 $run && [ -z "$(squeue --noheader)" ]; do sleep 0.2; done
echo 'seed: 2' >> config.yaml
wait $run
squeue --noheader --states completed,failed --format 'asked %k %T %m %l'
"""


def test_plain_snakemake_through_slurm(fresh, tmp_path, request):
    """With the Snakefile and the profile of a new project, and a hook of the user's. A run is
    refused while Slurm has jobs of an earlier one. The next gives the numbers of a local run,
    though the settings are edited meanwhile."""
    main(["init", str(tmp_path / "new")])
    shutil.copytree(tmp_path / "new/profiles", fresh / "profiles")
    hook = "\nonstart:\n    print('my start')\n"
    (fresh / "Snakefile").write_text((tmp_path / "new/Snakefile").read_text() + hook)
    command = [bundled("scripts/one-node-slurm"), "bash", "-ec", SCRIPT]
    done = subprocess.run(command, cwd=fresh, capture_output=True, text=True, timeout=900)
    if done.returncode == 77:
        pytest.skip(done.stderr.strip())
    assert done.returncode == 0, done.stderr

    assert "refused with 2" in done.stdout
    assert "`scancel 1`" in done.stderr
    assert "NOT CONVERGED" in done.stdout
    assert "`seed` has changed" in " ".join(done.stdout.split())
    asked = re.findall(r"asked rule_(sampling|products)\S* COMPLETED \d+[MG] [\d:]+", done.stdout)
    assert sorted(asked) == ["products", "sampling"]
    assert done.stdout.count("asked") == 2
    assert numbers(fresh) == numbers(request.getfixturevalue("reference"))
