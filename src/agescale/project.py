"""A validated configuration: its sites, and where the tables that they name are."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, overload

from pydantic import BaseModel

from agescale.config.observations import Link
from agescale.config.root import Root
from agescale.config.site import Site
from agescale.config.tables import ComparisonTable, Table
from agescale.errors import InputError
from agescale.public_data import RAW, Unavailable, locate, public_file, registry
from agescale.results import paths
from agescale.results.origin import read_settings
from agescale.system.files import sha256

Block = TypeVar("Block")
Kind = TypeVar("Kind", bound=BaseModel)
Wildcards = Any  # a job's wildcards, as attributes


def _map_tables(block: Any, change: Callable[[Table], Table]) -> Any:
    """A copy of any part of the configuration, with `change` applied to each table in it."""
    if isinstance(block, Table):
        block = change(block)  # and go on: a table may name another
    if isinstance(block, BaseModel):
        copy = block.model_copy()
        copy.__dict__.update({key: _map_tables(value, change) for key, value in block})
        return copy
    if isinstance(block, dict):
        return {key: _map_tables(value, change) for key, value in block.items()}
    if isinstance(block, list | tuple):
        return type(block)(_map_tables(value, change) for value in block)
    return block


def tables_in(block: object) -> list[Table]:
    """Every table that any part of the configuration names."""
    found = [block] if isinstance(block, Table) else []
    parts: Iterable[object] = ()
    if isinstance(block, BaseModel):
        parts = vars(block).values()
    elif isinstance(block, dict):
        parts = block.values()
    elif isinstance(block, list | tuple):
        parts = block
    return found + [table for part in parts if part for table in tables_in(part)]


def any_of(words: Iterable[str]) -> str:
    """A wildcard constraint that admits just these words."""
    return "|".join(re.escape(word) for word in words) or "(?!)"


@dataclass(frozen=True)
class PublishedSite:
    """A site of a study. Its keys are validated only if a job asks for it."""

    name: str
    kind: type[Site]
    keys: Mapping[str, Any]

    @cached_property
    def settings(self) -> Site:
        return self.kind.model_validate(self.keys)


@dataclass(frozen=True)
class PublishedSites:
    """One study's sites, by their folders under results/, and the links between them."""

    sites: Mapping[str, PublishedSite]
    links: Sequence[Mapping[str, Any]] = field(default_factory=list)


class Project:
    """It never changes. A site is known by its folder under results/, the wildcard `site`.

    `path` is the configuration file, from which tables are found. `workdir` holds results/.
    `files` are all those that the configuration was read from, and `given` is what they held.
    """

    def __init__(
        self,
        config: Root,
        path: Path,
        workdir: Path = Path(),
        studies: Sequence[PublishedSites] = (),
        files: Sequence[Path] = (),
    ) -> None:
        self.path, self.workdir = path, workdir
        self.files, self.given = files, read_settings(files)
        self.folder = Path(os.path.relpath(path.parent))
        self.config: Root = _map_tables(config, self._anchored)
        self._names = _folders(self.config.sites, path)
        self.sites = {folder: self.config.sites[name] for folder, name in self._names.items()}
        self._study_of = {folder: study for study in studies for folder in study.sites}
        # Answers that cost a download or a read, and do not change during a run.
        self._available: dict[str, bool] = {}
        self._checksums: dict[Path, str] = {}

    @overload
    def site(self, folder: str) -> Site: ...
    @overload
    def site(self, folder: str, kind: type[Kind]) -> Kind: ...
    def site(self, folder: str, kind: type[BaseModel] = Site) -> Any:
        """The settings of one of the project's own `sites` or of a study's, of the class `kind`."""
        site = self.shown(folder).for_dating()
        assert isinstance(site, kind)
        return site

    def shown(self, folder: str) -> Site:
        """The site with the keys that only say how its result is shown, which `site` leaves out."""
        return self.sites.get(folder) or self._published(folder).settings

    def name(self, folder: str) -> str:
        """What results call the site."""
        return self._names.get(folder) or self._published(folder).name

    def has_key(self, folder: str, key: str) -> bool:
        """Whether a site's key has a value. A study's site is not validated for this."""
        keys = vars(self.sites[folder]) if folder in self.sites else self._published(folder).keys
        return keys.get(key) is not None

    def _published(self, folder: str) -> PublishedSite:
        return self._study_of[folder].sites[folder]

    def peers(self, folder: str) -> list[str]:
        """The project's own sites if this is one of them, or else those of its study."""
        return list(self.sites if folder in self.sites else self._study_of[folder].sites)

    def links(self, folder: str) -> list[Link]:
        """The links among the site's peers."""
        if folder in self.sites:
            return self.config.links
        return [Link.model_validate(link) for link in self._study_of[folder].links]

    def folders(self, *methods: str) -> list[str]:
        """The project's and the studies' sites: all of them, or those that have these methods."""
        found = {folder: site.method for folder, site in self.sites.items()}
        for folder, study in self._study_of.items():
            found[folder] = study.sites[folder].kind.model_fields["method"].default
        return [folder for folder, method in found.items() if method in methods or not methods]

    def sites_of(self, *methods: str) -> str:
        """The constraint on the wildcard `site` for the rules of these methods."""
        return any_of(self.folders(*methods))

    def study(self, key: str, kind: type[Kind]) -> Kind:
        """The block `studies.<key>`, which is of the class `kind`."""
        settings = getattr(self.config.studies, key)
        assert isinstance(settings, kind)
        return settings

    def comparison(self, folder: str) -> ComparisonTable | None:
        """The site's comparison. One that is public and cannot be had is left out."""
        table = self.shown(folder).comparison
        return table if self.available(table) else None

    def chronologies(self, folder: str) -> list[str]:
        return [paths.chronology(folder, run) for run in self.site(folder).runs()]

    def products(self, folder: str) -> list[str]:
        """The files that a site ends in."""
        tables = [paths.chronology_csv(folder, run) for run in self.site(folder).runs()]
        return [*tables, paths.report(folder)]

    def _anchored(self, table: Table) -> Table:
        if table.file is None:
            return table
        if table.public is not None:
            cause = f"The table {table.file} has both `file` and `public`."
            raise InputError(cause, "Remove one of them.", self.path)
        return table.model_copy(update={"file": self.folder / _expanded(table.file)})

    def with_workflow_paths(self, block: Block) -> Block:
        """`block` with each public table's `file` set to the workflow's verified copy."""
        return _with_public(block, lambda name: paths.PUBLIC / name)

    def with_local_paths(self, block: Block) -> Block:
        """`block` with each public table's `file` found now, for use outside a job."""
        return _with_public(block, self.find)

    def find(self, name: str) -> Path:
        """A verified copy of a public file, which may have to be downloaded."""
        raw = self.folder / RAW
        mirrors = [self.folder / _expanded(mirror) for mirror in self.config.data_mirrors]
        entry, copy = public_file(name), self.workdir / paths.PUBLIC / name
        elsewhere = any((folder / name).is_file() for folder in (raw, *mirrors))
        if not elsewhere and copy.is_file() and sha256(copy) == entry.sha256:
            return copy  # an earlier run's, from a mirror that is gone
        return locate(entry, mirrors, raw)

    def available(self, block: object) -> bool:
        """Whether all of `block`'s public tables can be had. Says so, once, if one cannot."""
        for name in (table.public for table in tables_in(block) if table.public):
            if name not in self._available:
                try:
                    self.find(name)
                    self._available[name] = True
                except Unavailable as error:
                    print(error, file=sys.stderr)
                    self._available[name] = False
            if not self._available[name]:
                return False
        return True

    def made_files(self, block: object) -> list[str]:
        """The tables of `block` that rules make. Users' own files are tracked by `checksums`."""
        files = (paths.PUBLIC / t.public if t.public else t.file for t in tables_in(block))
        return [str(file) for file in files if file and _is_made(file)]

    def checksums(self, block: object, public: bool = True) -> dict[str, str]:
        """Contents decide what reruns, since an updated file may carry an older timestamp."""
        sums = {}
        for table in tables_in(block):
            if table.public:
                if public:
                    sums[str(paths.PUBLIC / table.public)] = registry()[table.public].sha256
            elif table.file and not _is_made(table.file):
                sums[str(table.file)] = self._checksum(table.file)
        return sums

    def _checksum(self, file: Path) -> str:
        if file not in self._checksums:
            # Unlike Path's methods, these give False for a name that is too long.
            if not os.path.isfile(file):  # noqa: PTH113
                is_folder = os.path.isdir(file)  # noqa: PTH112
                cause = "This is a folder, not a table." if is_folder else "There is no such file."
                remedy = f"Correct the path in {self.path}; it is relative to that file."
                raise InputError(cause, remedy, file)
            self._checksums[file] = sha256(file)
        return self._checksums[file]

    def count_rows(self, block: object, unknown: int) -> int:
        """Lines in the tables of `block`, counting `unknown` for one that is not there yet."""
        files = [table.file for table in tables_in(self.with_workflow_paths(block))]
        return sum(f.read_bytes().count(b"\n") if f and f.is_file() else unknown for f in files)


def _folders(names: Iterable[str], path: Path) -> dict[str, str]:
    """Each site's name, by the folder that is made from it."""
    taken = {folder.name for folder in paths.RESERVED}
    found = {}
    for name in names:
        folder = paths.site_folder(name)
        if not folder or folder.lower() in taken:
            cause = f"The site `{name}` cannot have the folder results/{folder}, which is taken."
            raise InputError(cause, "Rename the site.", path)
        taken.add(folder.lower())
        found[folder] = name
    return found


def _expanded(path: Path) -> Path:
    """With `~` as the home folder. Excel's `~$ties.xlsx` names no user, and stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _is_made(path: Path) -> bool:
    return any(folder in path.parents for folder in paths.RESERVED)


def _with_public(block: Block, where: Callable[[str], Path]) -> Block:
    def placed(table: Table) -> Table:
        if table.public is None:
            return table
        citation = table.citation or registry()[table.public].citation
        return table.model_copy(update={"file": where(table.public), "citation": citation})

    return _map_tables(block, placed)
