"""A long chain is interrupted in several ways, and goes on from its checkpoint."""

import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import small_project
from workflows import Running, command, snakemake, wait_for

from agescale.inference.pmmh.metropolis import Chain
from agescale.methods.particle import steps
from agescale.results.checkpoint import Checkpoint
from agescale.results.working_files import load_arrays
from agescale.runner.load import load_project

pytestmark = pytest.mark.slow
CHAINS = Path("results/core/full/chains")
CHAIN, CHECKPOINT = CHAINS / "production_0.npz", CHAINS / ".production_0.npz.checkpoint"


def arguments(folder, iterations):
    site = load_project(folder).sites["core"]
    return {
        "core": folder / "results/core/core.nc",
        "tuning": folder / CHAINS / "tuning.npz",
        "burn_in": folder / CHAINS / "burn_in_0.npz",
        "run": site.run("full", 1),
        "kernel": site.sampler.kernel(),
        "chain": 0,
        "iterations": iterations,
        "thin": 5,
        "out": folder / CHAIN,
    }


def done_by(checkpoint):
    return int(load_arrays(checkpoint)["done"]) if checkpoint.exists() else 0


def is_alive(group):
    listing = subprocess.check_output(["ps", "-A", "-o", "pgid=,stat="], text=True)
    return bool(re.search(rf"^ *{group} +[^Z ]", listing, re.MULTILINE))


def test_a_chain_goes_on_after_ctrl_c_and_after_snakemake_alone_is_killed(finished):
    small_project.configure(finished, sampler={"iterations": 10**8, "thin": 1000})
    options, checkpoint = (str(CHAIN), "--cores", "1"), finished / CHECKPOINT

    with Running(finished, *options) as run:
        run.until(checkpoint.exists)
        run.signal_all(signal.SIGSTOP)  # or the chain would take a core meanwhile
        second = snakemake(finished, *options, check=False)
        run.signal_all(signal.SIGCONT)
        assert second.returncode == 2
        assert "Another run is at work" in second.stderr

        run.signal_all(signal.SIGINT)
        assert run.process.wait() == 130
        assert run.output.splitlines()[-1].startswith("Interrupted. Finished jobs are kept")
        assert not re.search("Traceback|error|fail|memory", run.output, re.IGNORECASE)
    first = load_arrays(checkpoint)

    with Running(finished, *options) as run:
        run.until(lambda: done_by(checkpoint) > first["done"])
        assert "resuming from" in run.output
        run.process.kill()
        run.process.wait()
        wait_for(lambda: not is_alive(run.process.pid), 60)
        assert "Traceback" not in run.output
    kept = len(first["points"]) - 1
    np.testing.assert_array_equal(load_arrays(checkpoint)["points"][:kept], first["points"][:kept])


class Stop(Exception):
    pass


@pytest.fixture
def stopped(finished, monkeypatch):
    """The arguments of a chain that was stopped after two blocks."""

    class Stopping(Checkpoint):
        saves = 0

        def save_if_due(self, state):
            self._due = 0
            super().save_if_due(state)
            self.saves += 1
            if self.saves == 2:
                raise Stop

    given = arguments(finished, 5003)
    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(steps, "Checkpoint", Stopping)
        steps.produce(**given)
    assert 0 < done_by(finished / CHECKPOINT) < 5003
    return given


def resumed_at(given, monkeypatch):
    """Run the chain, and say at which iteration it began. It must end as an undisturbed one."""
    began, run = [], Chain.run
    monkeypatch.setattr(Chain, "run", lambda self, *a: (began.append(self.done), run(self, *a)))
    undisturbed = given["out"].with_name("undisturbed.npz")
    steps.produce(**given)
    steps.produce(**given | {"out": undisturbed})
    np.testing.assert_equal(load_arrays(given["out"]), load_arrays(undisturbed))
    return began[0]


def test_a_resumed_chain_has_the_numbers_of_an_undisturbed_one(finished, stopped, monkeypatch):
    done = done_by(finished / CHECKPOINT)
    assert resumed_at(stopped, monkeypatch) == done


@pytest.mark.parametrize("change", ["input", "seed", "kernel", "thin", "code", "damage"])
def test_a_checkpoint_of_anything_else_is_not_used(finished, stopped, monkeypatch, change):
    if change == "input":
        stopped["burn_in"].write_bytes((finished / CHAINS / "burn_in_1.npz").read_bytes())
    elif change == "seed":
        stopped["run"] = stopped["run"].model_copy(update={"seed": 2})
    elif change == "kernel":
        stopped["kernel"] = stopped["kernel"].model_copy(update={"particles": 2})
    elif change == "thin":
        stopped["thin"] = 4
    elif change == "code":
        monkeypatch.setattr(steps, "code_fingerprint", lambda module: "another")
    else:
        os.truncate(finished / CHECKPOINT, 1000)
    assert resumed_at(stopped, monkeypatch) == 0


# A small file system that only this script sees. The workflow runs with no room at all, with room
# for the logs but not the chronology, and with enough.
ON_A_FULL_DISK = """
mkdir disk && mount -t tmpfs -o size=30m none disk && cp -a project disk && cd disk/project || exit
rm results/core/full/chronology.nc
for room in 0 100000; do
    cat /dev/zero > ../filler 2> /dev/null; truncate -s -$room ../filler
    "$@" > ../../$room.txt 2>&1 && exit 1
    find results -name '*chronology.nc' >> ../../left.txt
done
rm ../filler
"$@" && cp -a . ../../afterwards
"""


def test_a_full_disk_stops_the_run_which_then_goes_on(reference, finished):
    private = ["unshare", "--map-root-user", "--mount"]
    probe = " ".join([*private, "mount -t tmpfs none ."])
    if subprocess.run(probe, shell=True, capture_output=True, cwd=finished).returncode:
        pytest.skip("needs a mount namespace, for a small file system to fill")
    place = finished.parent
    workflow = command(".", small_project.CHRONOLOGY, "--cores", "1")
    script = [*private, "sh", "-c", ON_A_FULL_DISK, "sh", *workflow]
    done = subprocess.run(script, cwd=place, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    for room in (0, 100_000):
        said = (place / f"{room}.txt").read_text()
        assert "The disk is full" in said
        assert "Traceback" not in said
    assert not (place / "left.txt").read_text()
    assert small_project.numbers(place / "afterwards") == small_project.numbers(reference)
