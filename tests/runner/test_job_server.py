"""A job behaves the same whether the job server does its work or it does so itself."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from workflows import wait_for

from agescale.runner import job_server
from agescale.system.files import sha256

JOB = [sys.executable, "-m", "agescale.runner.job", "a job.log", "3"]
WORK = """
import os, time
from pathlib import Path
from agescale.errors import InputError

def work(what: str, threads: int):
    Path("pid.new").write_text(f"{os.getpid()} {threads} {os.environ['OPENBLAS_NUM_THREADS']}")
    Path("pid.new").rename("pid")
    if what == "refuse":
        raise InputError("Bad.", "Mend it.")
    if what == "crash":
        return 1 / 0
    if what == "exhaust":
        return bytearray(2**60)
    if what == "miss":
        open("core.nc")
    if what == "edit and undo":
        before = os.stat("ties.csv")
        time.sleep(0.02)
        Path("ties.csv").write_text("other")
        Path("out").write_text(Path("ties.csv").read_text())
        Path("ties.csv").write_text("first")
        os.utime("ties.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    if what == "die":
        os.kill(os.getpid(), 15)
    if what == "wait":
        time.sleep(600)
"""


@pytest.fixture(params=["served", "alone"])
def server(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    Path("work.py").write_text(WORK)
    if request.param == "alone":
        yield None
    elif process := job_server.start(["work:work"] * 2):
        yield process
        job_server.stop(process)
    else:
        pytest.skip("the job server runs on Linux alone")


@pytest.mark.slow
def test_a_kernel_that_a_job_loaded_is_loaded_again_from_its_report():
    """Three processes: the first may compile, the second loads, and the third is the server."""
    imports = "import sys, numpy\nfrom agescale.runner import preloading\n"
    job = """
known = set(sys.modules)
from agescale.inference.ensemble.arrays import normals
normals(numpy.random.default_rng(1), 1, 1)
sys.stdout.buffer.write(preloading.report(known))
"""
    server = """
for task in preloading.tasks("agescale.version:none", sys.stdin.buffer.read()):
    task()
stats = sys.modules["agescale.inference.ensemble.arrays"]._normals.stats
print(len(stats.cache_hits), len(stats.cache_misses))
"""
    reported = [subprocess.check_output([sys.executable, "-c", imports + job]) for _ in range(2)]
    printed = subprocess.check_output([sys.executable, "-c", imports + server], input=reported[1])
    assert printed.split() == [b"1", b"0"]


def start(what, checksums=None):
    call = {"function": "work:work", "settings": {"what": what}, "checksums": checksums or {}}
    description = {"call": call, "files": {"named": {}, "outputs": ["out"]}, "origin": None}
    job = subprocess.Popen([*JOB, "-"], stdin=subprocess.PIPE)
    with job.stdin:
        job.stdin.write(json.dumps(description).encode())
    return job


@pytest.mark.parametrize(
    ("what", "status", "logged"),
    [
        ("succeed", 0, "finished:"),
        ("refuse", 2, "error: Bad. Mend it."),
        ("crash", 1, "ZeroDivisionError"),
        ("exhaust", 1, "error: The memory ran out."),
        ("miss", 1, "error: core.nc: There is no such file."),
        ("die", -signal.SIGTERM, ""),
    ],
)
def test_the_status_and_the_log(server, what, status, logged):
    job = start(what)
    assert job.wait() == status
    assert logged in Path("a job.log").read_text()
    pid, threads, blas_threads = map(int, Path("pid").read_text().split())
    assert (pid == job.pid, threads, blas_threads) == (server is None, 3, 1)


def test_nothing_is_kept_of_a_job_whose_table_was_edited_even_for_a_moment(server):
    Path("ties.csv").write_text("first")
    assert start("edit and undo", {"ties.csv": sha256(Path("ties.csv"))}).wait() == 2
    assert "ties.csv: The table was changed during the run" in Path("a job.log").read_text()
    assert not Path("out").exists()


def test_a_job_can_be_repeated_by_hand_once_it_has_run(server):
    done = subprocess.run(JOB, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("a job.json: There is no such file")) == (2, 1)
    start("succeed").wait()
    Path("pid").unlink()
    subprocess.run(JOB, check=True)
    assert Path("pid").exists()


def test_killing_the_job_ends_its_work(server):
    job = start("wait")
    wait_for(Path("pid").exists)
    job.kill()
    job.wait()
    wait_for(lambda: not psutil.pid_exists(int(Path("pid").read_text().split()[0])), 30)


def test_jobs_do_without_a_server_that_has_ended(server):
    if server is not None:
        os.kill(server.pid, signal.SIGKILL)
        server.wait()
    assert start("succeed").wait() == 0
