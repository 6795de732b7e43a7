"""Run all benchmarks, or those named, one after another and each in a process of its own."""

import argparse
import ast
import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.support.printing import machine

FOLDER = Path(__file__).resolve().parent


def summaries() -> dict[str, str]:
    """Each module of this folder is a benchmark; the first line of its docstring describes it."""
    return {
        path.stem: (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]
        for path in sorted(FOLDER.glob("[a-z]*.py"))
    }


def main() -> None:
    known = summaries()
    parser = argparse.ArgumentParser(
        prog="./run benchmark",
        usage="%(prog)s [NAME ...]\n       %(prog)s NAME -- ARGUMENT ...",
        description=__doc__,
        epilog="benchmarks:\n" + "\n".join(f"  {name}\n      {known[name]}" for name in known),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default, all")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    names, arguments = parser.parse_args(words[:split]).names or list(known), words[split + 1 :]
    if arguments and len(names) != 1:
        parser.error("Arguments after `--` are for one benchmark. Name just that one.")
    if unknown := [name for name in names if name not in known]:
        parser.error(f"There is no benchmark `{unknown[0]}`. Choose from {', '.join(known)}.")

    # Figures are per core: idle threads of the linear algebra would count as CPU time.
    settings = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    print(machine())
    failed = []
    for name in names:
        print(f"\n== {name}: {known[name]}\n", flush=True)
        started = time.monotonic()
        command = [sys.executable, "-m", f"benchmarks.{name}", *arguments]
        if subprocess.call(command, cwd=FOLDER.parent, env=os.environ | settings):
            failed.append(name)
        print(f"\n{name} took {time.monotonic() - started:.0f} s.", flush=True)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
