"""Other packages' particle filters, each in a process and an environment of its own."""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from benchmarks.support.dome_fuji import Case

FOLDER = Path(__file__).resolve().parents[1] / "peers"
NAMES = ("particles", "pypomp")


def _environment(name: str, base: str) -> Path:
    """The Python of the peer's environment, which is made from `base` at its first use."""
    pins = FOLDER / f"{name}.txt"
    digest = hashlib.sha256(pins.read_bytes() + base.encode()).hexdigest()[:12]
    folder = user_cache_path("agescale") / "peers" / f"{name}-{digest}"
    python, stamp = folder / "bin" / "python", folder / "installed"
    if not (stamp.exists() and python.exists()):
        print(f"Installing {name} into {folder}; this is needed once.", flush=True)
        if shutil.which("uv"):
            installer = ["uv", "pip", "install", "--python", str(python)]
        else:
            installer = [str(python), "-m", "pip", "install", "--disable-pip-version-check"]
        steps = [base, "-m", "venv", str(folder)], [*installer, "--quiet", "-r", str(pins)]
        if any(subprocess.call(step) for step in steps):
            sys.exit(f"error: {name} could not be installed; see above. That needs the network.")
        stamp.touch()
    return python


@dataclass(frozen=True)
class Peer:
    name: str
    process: "subprocess.Popen[str]"

    def ask(self, **request: object) -> dict:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(request), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            sys.exit(f"error: {self.name} failed; see above.")
        return json.loads(answer)

    def estimate(
        self, theta: dict[str, float], particles: int, adaptive: bool, seed: int
    ) -> tuple[float, float]:
        """ln L and the CPU seconds that it took. The first of each kind includes compilation."""
        answer = self.ask(theta=theta, count=particles, adaptive=adaptive, seed=seed)
        return answer["estimate"], answer["seconds"]


@contextmanager
def started(name: str, case: Case, base: str = sys.executable) -> Iterator[Peer]:
    python = _environment(name, base)
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "case.npz")
        np.savez(data, **case.arrays())
        command = [python, FOLDER / f"with_{name}.py", data]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
            yield Peer(f"{name} {Peer(name, process).ask()['version']}", process)
