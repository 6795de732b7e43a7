"""Checks that an installed agescale works away from the checkout.

    python tests/interop/install_check.py [wheel] [git]

Installs the last commit, as a wheel and from its git URL, into new environments in a folder whose
name has a space; then `init`, `check`, `run`, `date` and `export` must work there. It needs uv
and the package index, which is why pytest does not run it.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
CHRONOLOGY = "my project/results/my_core/full/chronology.nc"


def run(folder, *command):
    own = ("PYTHONPATH", "VIRTUAL_ENV", "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in os.environ.items() if key not in own}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def wheel(folder):
    run(folder, "git", "clone", "--quiet", CHECKOUT, "source")
    run(folder, "uv", "build", "--out-dir", "dist", "source")  # by way of the source archive
    return next((folder / "dist").glob("*.whl"))


def git(folder):
    return f"git+{CHECKOUT.as_uri()}"


def check(source, folder):
    python, agescale = folder / "new env/bin/python", folder / "new env/bin/agescale"
    run(folder, "uv", "venv", "--python", sys.executable, "new env")
    run(folder, "uv", "pip", "install", "-p", python, source(folder))
    assert str(folder) in run(folder, python, "-c", "import agescale; print(agescale.__file__)")
    run(folder, agescale, "init", "my project")
    run(folder, agescale, "check", "my project")
    print(run(folder, agescale, "run", "my project"))
    assert "Nothing to be done" in run(folder, agescale, "run", "my project")
    assert (folder / "my project/results/my_core/report.html").is_file()
    print(run(folder, agescale, "date", CHRONOLOGY, "my project/samples.csv"))
    run(folder, agescale, "export", CHRONOLOGY, "--format", "lipd", "--members", "100")
    print(f"{source.__name__}: passed")


if __name__ == "__main__":
    for choice in sys.argv[1:] or ["wheel", "git"]:
        with tempfile.TemporaryDirectory(prefix="agescale check ") as name:
            check({"wheel": wheel, "git": git}[choice], Path(name).resolve())
