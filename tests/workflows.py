"""Running the workflow from tests."""

import contextlib
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import time

from agescale.system.sources import bundled

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["snakemake.cli"])


def command(folder, *options):
    snakefile = bundled("workflow/Snakefile")
    return [sys.executable, "-m", "snakemake", "-s", str(snakefile), "-d", str(folder), *options]


def _main_of_snakemake(words, folder, environment, streams):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # to be found again from this environment
    for descriptor, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = words
    main()


def _forked(words, folder):
    """As `subprocess.run`, but from a process that has imported Snakemake, which takes a second."""
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        given = words[2:], folder, dict(os.environ), (stdout.name, stderr.name)
        process = _FORKS.Process(target=_main_of_snakemake, args=given)
        process.start()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, stdout.read(), stderr.read())


def snakemake(folder, *options, check=True, env=None):
    """With `env` it gets a new interpreter, since some variables count only at the start."""
    words = [str(word) for word in command(folder, *options)]
    if env or sys.platform != "linux":
        environment = os.environ | (env or {})
        done = subprocess.run(words, capture_output=True, text=True, cwd=folder, env=environment)
    else:
        done = _forked(words, folder)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def jobs_in(output):
    """How many jobs of each rule a run has listed, but for the default target's own."""
    if "Nothing to be done" in output:
        return {}
    table = output.split("Job stats:")[1].split("\ntotal")[0]
    counts = re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)
    return {rule: int(count) for rule, count in counts if rule != "all"}


def planned(folder, *options, env=None):
    done = snakemake(folder, *options, "--dry-run", env=env)
    return jobs_in(done.stdout + done.stderr)


def wait_for(condition, seconds=400):
    """The limit allows for compiling on a busy machine."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)


class Running:
    """The workflow in a process group of its own, which is killed at the end of a `with` block."""

    def __init__(self, folder, *options):
        self._log = folder / "terminal.txt"
        with self._log.open("w") as terminal:
            self.process = subprocess.Popen(
                command(folder, *options),
                cwd=folder,
                stdout=terminal,
                stderr=terminal,
                start_new_session=True,
                # A background job of a script inherits a deafness to Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self._log.read_text()

    def until(self, condition):
        wait_for(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.output

    def signal_all(self, number):
        os.killpg(self.process.pid, number)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(ProcessLookupError):
            self.signal_all(signal.SIGKILL)
        self.process.wait()
