"""The record of what a chronology was made from, by which `outdated` tells that it is out of date.

The job that writes a chronology.nc leaves this record beside it. It adds what the file's own
provenance lacks: the linked sites, the links, and the settings as the user wrote them. It lies
outside the file, since it means nothing away from the project.
"""

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import yaml

from agescale.config.load import merged, read_yaml
from agescale.results.provenance import Provenance
from agescale.system.files import sha256, write_text

FORMAT_VERSION = 1
EXPERIMENT = "parameters.yml"  # in place of config.yaml, in a Paleochrono folder
# What such a folder holds for Paleochrono's own figures and solver, and what it writes there.
_IDLE_KEY = re.compile(r"color|show_|fig_|nb_nodes|nb_runs|jacobian|opt_method|tr_solver|tol$")
_IDLE_FILE = re.compile(r"output|residual|restart|readme", re.IGNORECASE)


@dataclass(frozen=True)
class Origin:
    """`given`, `used` and `chosen` are shaped like config.yaml. Paths start at the project."""

    files: list[str]
    """The configuration files."""
    given: dict[str, Any]
    """What they held, as `read_settings` gives it."""
    used: dict[str, Any]
    """The validated seed, site, linked sites and links, with the defaults and with `--config`."""
    chosen: dict[str, Any]
    """Those of them that are not at their default."""
    tables: dict[str, str]
    """The checksum of each of the user's tables."""


def is_experiment(files: Sequence[Path]) -> bool:
    return bool(files) and files[-1].name == EXPERIMENT


def read_settings(files: Sequence[Path]) -> dict[str, Any]:
    """What configuration files hold; for a Paleochrono folder, each file's keys by its path."""
    if is_experiment(files):
        return _read_experiment(files[-1].parent)
    content: dict[str, Any] = {}
    for file in files:
        content = merged(content, read_yaml(file))
    return _as_json(content)


def of_sites(content: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The seed, these sites and their links, out of a configuration that may not be valid."""
    part = {key: content[key] for key in content.keys() & {"seed"}}
    part["sites"] = {
        name: site for name, site in block(content.get("sites")).items() if name in names
    }
    part["links"] = [
        link
        for link in block(content.get("links")).values()
        if any(str(name) in names for name in block(block(link).get("sites")).values())
    ]
    return part


def block(value: Any) -> dict[str, Any]:
    """A list's items by their numbers, a block as it is, and nothing for a plain value."""
    if isinstance(value, list):
        return {str(number): item for number, item in enumerate(value)}
    return value if isinstance(value, dict) else {}


def _as_json(content: object) -> Any:
    """As it would be read back from the record. Dates, for one, become text."""
    return json.loads(json.dumps(content, default=str, skipkeys=True))


def _read_experiment(folder: Path) -> dict[str, Any]:
    """A table counts here by being there, since its name says what it is used for."""
    tables = [file for file in folder.glob("*/*.txt") if not _IDLE_FILE.search(file.name)]
    found: dict[Path, Any] = dict.fromkeys(tables, True)
    for file in (*folder.glob("parameters*.yml"), *folder.glob(f"*/{EXPERIMENT}")):
        try:
            keys = dict(yaml.safe_load(file.read_bytes()) or {})
            found[file] = {k: v for k, v in keys.items() if not _IDLE_KEY.match(str(k))}
        except (yaml.YAMLError, ValueError, TypeError):
            found[file] = sha256(file)
    return _as_json({file.relative_to(folder).as_posix(): keys for file, keys in found.items()})


def _record(chronology: Path) -> Path:
    return chronology.with_name(".origin.json")


def _identity(provenance: Provenance) -> str:
    facts = [provenance.seed, provenance.configuration, [s.sha256 for s in provenance.sources]]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def write_origin(chronology: Path, provenance: Provenance, origin: Origin) -> None:
    content = {"format_version": FORMAT_VERSION, "of": _identity(provenance), **asdict(origin)}
    write_text(_record(chronology), json.dumps(content) + "\n")


def read_origin(chronology: Path, provenance: Provenance) -> Origin | None:
    """None if there is no record, or if it is that of another result."""
    try:
        content: Mapping[str, Any] = json.loads(_record(chronology).read_bytes())
        if (content["format_version"], content["of"]) != (FORMAT_VERSION, _identity(provenance)):
            return None
        return Origin(**{key: content[key] for key in Origin.__annotations__})
    except (OSError, ValueError, KeyError, TypeError):
        return None
