"""`agescale init`: a new project that runs as it stands, on a simulated core."""

import argparse
import os
import shlex
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

from agescale.cli.common import add_command
from agescale.errors import InputError
from agescale.system.sources import bundled

_SEED = 1
_TEXT = """\
Make a project in DIR: a commented config.yaml, and example tables of a simulated
ice core so that `agescale run DIR` works at once. To date your own core, name your
tables in config.yaml and remove its line `simulated: true`. With its Snakefile and
profiles, the folder also runs under plain `snakemake`.

No file is ever overwritten.

example:
  agescale init my_project"""

_CONFIG = """\
# `agescale check` says how this file and its tables are understood; `agescale run` dates the cores.
# Paths are relative to this file. Tables may be CSV, text, Excel, NOAA or PANGAEA files.
# For a lake or peat core, a site needs only these keys:
#   {{method: variational, archive: lake, radiocarbon_dates: {{file: dates.csv}}}}
format_version: 1
seed: 1

sites:
  my_core:                    # names the folder under results/; add more sites beside it
    # The example tables are SIMULATED, and this line marks every result as such.
    # Remove it when you name your own tables.
    simulated: true

    method: {method}
    ice_thickness: {thickness:<10g} # m

    isotopes:                 # depth, and δ18O or δD
      file: isotopes.csv
      # proxy: d18O           # or dD; needed only if the header does not say
      # depth_column: Depth   # needed only if `agescale check` asks
      # value_column: d18O

    tie_points:               # depth, age and uncertainty
      file: tie_points.csv
      sigma: 1                # CHECK for your own table: 1 if its uncertainties are 1σ, 2 if 2σ

    # Optional:
    # bottom: 2400            # m; date no deeper than this
    # surface_age: 2020 CE    # the year or the date of drilling. Otherwise 1950.
    # density: {{file: density.csv}}
    # comparison: {{file: truth.csv, label: simulated truth}}   # a grey line in the figures
"""
# The first is the default. Each adds its own optional keys, and has a module `example`.
_METHODS = {
    "empirical": """\
    # ice_thickness_sigma: 50 # m
    # present_accumulation: 0.12   # m of ice a year, if it was measured
    # temperature: -39        # °C, of the firn; otherwise it is guessed from the isotopes
    # frozen_bed: true        # or false, if the bed is known to melt
""",
    "particle": """\
    # withhold_deepest: 2     # a second run without the deepest ties, to test the extrapolation
""",
}

_SNAKEFILE = """\
# `snakemake --cores 4` here dates the sites of config.yaml, as `agescale run` does.
from agescale.runner import snakefile


include: snakefile()


# Add rules of your own below, and name their outputs here.
rule main:
    default_target: True
    input:
        rules.all.input,
"""

_SAMPLES = "# SIMULATED sample list, for trying `agescale date`\nsample,depth (m)\n"


def add_parser(subparsers: Any) -> None:
    parser = add_command(subparsers, "init", "make a new project with example tables", _TEXT)
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if it does not exist")
    parser.add_argument(
        "--method",
        choices=list(_METHODS),
        default=next(iter(_METHODS)),
        help="how the core is dated (default: %(default)s)",
    )
    parser.set_defaults(run=init)


def _contents(method: str) -> dict[str, bytes]:
    example = import_module(f"agescale.methods.{method}.example")
    with tempfile.TemporaryDirectory() as scratch:
        example.write_example(Path(scratch), _SEED)
        files = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
    depths = [round(example.ICE_THICKNESS * share, 1) for share in (0.0412, 0.2037, 0.4561)]
    samples = _SAMPLES + "".join(f"S{n},{depth}\n" for n, depth in enumerate(depths, 1))
    config = _CONFIG.format(method=method, thickness=example.ICE_THICKNESS) + _METHODS[method]
    return {**files, "samples.csv": samples.encode(), "config.yaml": config.encode()}


def _workflow_files() -> dict[str, bytes]:
    workflow = bundled("workflow")
    profiles = sorted(workflow.glob("profiles/*/config.yaml"))
    copies = {file.relative_to(workflow).as_posix(): file.read_bytes() for file in profiles}
    return {"Snakefile": _SNAKEFILE.encode(), **copies}


def _refuse_taken(folder: Path, names: list[str]) -> None:
    taken = [name for name in names if os.path.lexists(folder / name)]
    if taken:
        cause = f"The folder already has {', '.join(taken)}, and nothing is overwritten."
        raise InputError(cause, "Choose a new folder, and move your tables there.", folder)


def init(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise InputError("This is a file.", "Name a folder.", folder)
    _refuse_taken(folder, ["config.yaml"])
    files = _contents(arguments.method)
    _refuse_taken(folder, list(files))
    workflow = _workflow_files()
    # A folder with a workflow of its own keeps it whole. `agescale run` needs none.
    has_own = any(os.path.lexists(folder / name) for name in ("Snakefile", "workflow", "profiles"))
    for name, content in (files if has_own else files | workflow).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.write(content)
    print(f"Wrote {', '.join(files)} in {folder}. The tables are SIMULATED.")
    if has_own:
        print("The folder has a Snakefile or profiles already, so none were written.")
    else:
        print("Its Snakefile and profiles/ are for plain `snakemake`, and for rules of your own.")
    print(f"Try it:        agescale run {shlex.quote(str(folder))}")
    print(f"Your own core: name its tables in {folder / 'config.yaml'}")
