"""Stores what the installed release writes, in a folder named after its version. See README.md."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import public_surface
import yaml

import agescale

HERE = Path(__file__).resolve().parent
AGESCALE = [sys.executable, "-m", "agescale"]
EXPORTS = {
    "summary.csv": ["--format", "csv"],
    "members.csv": ["--format", "csv", "--members", "5"],
    "noaa.txt": ["--format", "noaa"],
}


def call(folder, *words):
    return subprocess.check_output([*AGESCALE, *words], cwd=folder, text=True)


def finish(folder):
    """Run the project, and keep what `date` and `export` make of each chronology."""
    call(folder, "run", ".", "--cores", "1")
    for chronology in folder.glob("results/*/full/chronology.nc"):
        answers = folder / "answers" / chronology.parents[1].name
        answers.mkdir(parents=True)
        source = chronology.relative_to(folder)
        call(folder, "date", source, "samples.csv", "--outside=blank", "-o", answers / "dated.csv")
        for name, options in EXPORTS.items():
            call(folder, "export", source, *options, "-o", answers / name)


def interrupt(folder):
    """Kill the run once a chain has a checkpoint, for which the chains are made long."""
    long = json.dumps({"particle": {"sampler": {"iterations": 10**8, "thin": 10**4}}})
    target = "results/particle/full/chronology.nc"
    command = [*AGESCALE, "run", ".", target, "--cores", "1", "--config", f"sites={long}"]
    with subprocess.Popen(command, cwd=folder, start_new_session=True) as run:
        while not any(folder.rglob(".production_*.checkpoint")):
            assert run.poll() is None, "the run ended without a checkpoint"
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)


def pack(folder, archive):
    """Without the logs, the pictures' content, the interpreter's path and the owner's name."""
    for logs in ("logs", ".snakemake/log"):
        shutil.rmtree(folder / logs)
    for path in folder.rglob("*"):
        if path.is_file():
            content, times = path.read_bytes(), path.stat()
            if path.suffix in (".png", ".pdf", ".html"):
                content = b""
            elif ".records" in path.parts:
                content = content.replace(os.fsencode(sys.executable), b"python")
            for place in (folder, sys.prefix, Path(agescale.__file__).parent):
                assert os.fsencode(place) not in content, f"{path} names {place}"
            path.write_bytes(content)
            os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(archive, "w:xz") as file:
        file.add(folder, ".", filter=anonymous)


def write_surface(folder, path):
    surface = {
        "commands": public_surface.commands(),
        "configuration": public_surface.configuration_keys(),
        "python": public_surface.python_names(),
        "rules": public_surface.rule_names(call(folder, "run", ".", "--list-rules")),
        "outputs": public_surface.outputs(folder / "results"),
    }
    text = yaml.safe_dump(surface, default_flow_style=None, sort_keys=False, width=10_000)
    path.write_text(text, encoding="utf-8")


def main(name=agescale.__version__):
    out = HERE / name
    out.mkdir()  # a stored release is never written again
    with tempfile.TemporaryDirectory() as scratch:
        finished = shutil.copytree(HERE / "project", Path(scratch, "finished"))
        finish(finished)
        write_surface(finished, out / "surface.yaml")
        pack(finished, out / "finished.tar.xz")
        interrupted = shutil.copytree(HERE / "project", Path(scratch, "interrupted"))
        interrupt(interrupted)
        pack(interrupted, out / "interrupted.tar.xz")


if __name__ == "__main__":
    main(*sys.argv[1:])
