"""`agescale run`: hands the process over to Snakemake, with the bundled workflow."""

import argparse
import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from agescale.cli.common import add_command, require_folder
from agescale.errors import InputError
from agescale.runner.environment import PROJECT_FOLDER
from agescale.runner.options import has_option, limits_jobs
from agescale.runner.user_errors import require_writable
from agescale.system.sources import bundled

_PROFILE = "--workflow-profile"
_FULL_LOG = "--full-log"
# The default profile as options, which spare Snakemake reading it and announcing its path.
_DEFAULTS = "--rerun-incomplete --scheduler greedy --quiet rules host --nolock"
_TEXT = """\
Date every site in DIR/config.yaml, into DIR/results. Only what is missing or out
of date is computed, so the same command also resumes an interrupted run.

All that follows DIR goes to Snakemake. Paths in those options are relative to DIR.

useful options:
  --cores N, -j N            use N cores (default: all)
  -n                         list the jobs and run nothing
  --config seed=2            change a setting for this run
  --workflow-profile slurm   submit the jobs to a Slurm cluster
  --report report.zip        after a run, write Snakemake's own report
  TARGET                     make just this file or named target; give DIR before it

example:
  agescale run my_project --cores 4"""


def add_parser(subparsers: Any) -> None:
    parser = add_command(subparsers, "run", "date the cores of a project", _TEXT)
    parser.usage = "agescale run [DIR] [snakemake options]"
    parser.add_argument("folder", nargs="?", metavar="DIR", help="the project (default: here)")
    parser.add_argument(_FULL_LOG, action="store_true", help="instead of the progress display")


def _split(words: list[str]) -> tuple[Path, list[str]]:
    if words and not words[0].startswith("-"):
        remedy = "Name the project's folder first, as in `agescale run . TARGET`."
        require_folder(Path(words[0]), remedy)
        return Path(words[0]), words[1:]
    for before, word in pairwise(words):
        elsewhere = os.path.isfile(Path(word, "config.yaml"))  # noqa: PTH113 (any word is safe)
        if elsewhere and "profile" not in before:
            raise InputError(f"The folder {word} comes after an option.", "Put it first.")
    return Path(), words


def _profile(name: str, folder: Path) -> str:
    """Find the profile. Snakemake would ignore a misspelt one, and run on the login node."""
    if name == "none" or (folder / name).is_file():
        return name
    shipped = bundled("workflow/profiles")
    for place in (folder / name, folder / "profiles" / name, shipped / name):
        if any(place.glob("config*.yaml")) or any(place.glob("profile*.yaml")):
            return str(place.absolute())
    names = ", ".join(sorted(path.name for path in shipped.iterdir()))
    raise InputError(f"There is no profile `{name}`.", f"Name its folder, or one of: {names}.")


def snakemake_command(folder: Path, options: list[str]) -> list[str]:
    """The command to run in `folder`."""
    name, others = None, []
    remaining = iter(options)
    for word in remaining:
        if word == _PROFILE or word.startswith(f"{_PROFILE}="):
            name = word.partition("=")[2] or next(remaining, "")
            if not name:
                raise InputError(f"{_PROFILE} lacks a name.", "Add one, such as slurm.")
        elif word != _FULL_LOG:
            others.append(word)
    command = [sys.executable, "-m", "agescale.runner.main", "-s", _snakefile(folder)]
    if _FULL_LOG not in options and not has_option(options, "--logger"):
        command += ["--logger", "agescale"]
    profile = _profile(name or "default", folder)
    with_other_profile = has_option(options, "--profile") or "SNAKEMAKE_PROFILE" in os.environ
    if _is_shipped_default(Path(profile)) and not with_other_profile:
        cores = [] if limits_jobs(options) else ["--cores", "all"]
        return [*command, _PROFILE, "none", *cores, *_DEFAULTS.split(), *others]
    return [*command, _PROFILE, profile, *others]


def _snakefile(folder: Path) -> str:
    """The project's own if it builds on agescale's, as that of `agescale init` does."""
    own = folder / "Snakefile"
    if own.is_file() and b"from agescale.runner import snakefile" in own.read_bytes():
        return str(own.absolute())
    return str(bundled("workflow/Snakefile"))


def _is_shipped_default(profile: Path) -> bool:
    file, shipped = profile / "config.yaml", bundled("workflow/profiles/default/config.yaml")
    return [*profile.glob("*.yaml")] == [file] and file.read_bytes() == shipped.read_bytes()


def _looks_like_project(folder: Path) -> bool:
    experiment = folder / "parameters.yml"
    return (folder / "config.yaml").exists() or (
        experiment.is_file()
        and any(key in experiment.read_bytes() for key in (b"list_sites", b"list_drillings"))
    )


def _configuration_files(options: list[str]) -> list[str]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    return parser.parse_known_args(options)[0].configfile


def launch(words: list[str]) -> NoReturn:
    folder, options = _split(words)
    command = snakemake_command(folder, options)
    if not _configuration_files(options) and not _looks_like_project(folder):
        from agescale.runner.load import load_project

        load_project(folder)  # refuses a wrong folder before Snakemake leaves files in it
    for file in _configuration_files(options):
        from agescale.config.load import read_yaml

        read_yaml(folder / file)  # Snakemake reads it first, and would end in a traceback
    if not {"-d", "--directory"} & {word.partition("=")[0] for word in options}:
        require_writable(folder / ".snakemake")  # which Snakemake makes even for a dry run
    os.chdir(folder)
    # The user's own random.py or signal.py in that folder must not be imported.
    os.execve(
        sys.executable, command, {**os.environ, "PYTHONSAFEPATH": "1", PROJECT_FOLDER: str(folder)}
    )
