"""Which of an experiment's files Paleochrono reads, and the columns that it takes from each.

Releases 1.0 to 1.1.1 read tables without headers, make the names of some from `age_label` and
`age2_label`, and fall back on older names. Later versions read headers, and name files by the kind
of archive. A folder counts as a release's if none of its tables has a header.
"""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

from agescale.errors import InputError
from agescale.paleochrono.text import FolderText

Block = dict[str, Any]
Layout = dict[str, str]  # the columns in their old order: our key, and the name in a header

HORIZONS = {"depth_column": "depth", "age_column": "age", "uncertainty_column": "age_unc"}
INTERVALS = {
    "top_column": "depth_top",
    "bottom_column": "depth_bot",
    "duration_column": "duration",
    "uncertainty_column": "dur_unc",
}
DELTA_DEPTHS = {
    "depth_column": "air_depth",
    "value_column": "Ddepth",
    "uncertainty_column": "Ddepth_unc",
}
_OLDER_NAMES = {
    "deposition.txt": "accu-prior.txt",
    "thinning.txt": "thinning-prior.txt",
    "lock_in_depth.txt": "LID-prior.txt",
    "density.txt": "density-prior.txt",
    "delta_depths.txt": "Ddepth.txt",
}
_PREFIXES = ("", "ice_", "air_", "iceice_", "iceair_", "airice_", "airair_")
_KINDS = ("age_horizons", "age_horizons_C14", "age_intervals", "synchro_horizons", "age", "depth")
_OBSERVATIONS = {
    *(f"{prefix}{kind}.txt" for prefix in _PREFIXES for kind in _KINDS),
    *("delta_depths.txt", "Ddepth.txt", "dated_horizons_C14.txt"),
} - {"age.txt", "depth.txt"}
_BACKGROUNDS = {*_OLDER_NAMES, "solid_fraction.txt", "compaction_factor.txt"}
_SCRIPTS = (
    "parameters_covariance_observations.py",
    "parameters_covariance_observations_all_site*s.py",
)
_RELEASE_SCRIPTS = (
    "parameters-CovarianceObservations.py",
    "parameters-CovarianceObservations-AllDrillings.py",
)


class Found(NamedTuple):
    """A table, and its path from the experiment's folder."""

    path: str
    text: FolderText

    def spec(self, layout: Layout, **keys: Any) -> Block:
        """The table as a configuration names it."""
        columns = {
            key: name if self.text.header else position
            for position, (key, name) in enumerate(layout.items(), 1)
        }
        return {"file": self.path, **columns, **keys}


class Files:
    """The tables in the folders `places` of an experiment, with a note of which were asked for."""

    def __init__(self, folder: Path, places: Sequence[str]) -> None:
        self.folder = folder
        self._used: set[str] = set()
        self._later_names: list[str] = []
        self._tables = {
            f"{place}/{path.name}": FolderText.open(path)
            for place in places
            for path in sorted((folder / place).glob("*.txt"))
            if path.name in _OBSERVATIONS | _BACKGROUNDS and path.is_file()
        }
        self.is_release = not any(table.header for table in self._tables.values())
        scripts = _SCRIPTS + _RELEASE_SCRIPTS if self.is_release else _SCRIPTS
        for script in (path for place in ["", *places] for path in (folder / place).glob("*.py")):
            if any(fnmatch(script.name, name) for name in scripts) and _has_code(script):
                remedy = "Remove it, or write a config.yaml and give those tables a `correlation`."
                raise InputError("Correlations set in Python are never run.", remedy, script)

    def find(self, place: str, *names: str, in_releases: Sequence[str] = ()) -> Found | None:
        """The first of these files that exists, unless it has no rows.

        In a release's folder, the names `in_releases` are tried before, and older names after.
        """
        if self.is_release:
            older = [_OLDER_NAMES[name] for name in names if name in _OLDER_NAMES]
            names = (*in_releases, *names, *older)
        for path in (f"{place}/{name}" for name in names):
            if (self.folder / path).is_file():
                self._used.add(path)
                text = self._tables.get(path) or FolderText.open(self.folder / path)
                if self.is_release and in_releases and text.path.name not in in_releases:
                    self._later_names += [path] if text.width else []
                return Found(path, text) if text.width else None
        return None

    def require(self, place: str, *names: str) -> Found:
        if found := self.find(place, *names):
            return found
        cause = "The table is missing or has no rows."
        raise InputError(cause, "Add it.", self.folder / place / names[0])

    def warnings(self, place: str) -> list[str]:
        return [
            f"{path} was used, but releases up to 1.1.1 would not read it: they make its name from "
            "`age_label` and `age2_label`. Later versions need a header in it."
            for path in self._later_names
            if path.rpartition("/")[0] == place
        ]

    def unused(self, place: str) -> Iterator[str]:
        """The tables of observations in `place` that have rows and were not asked for."""
        for path, table in self._tables.items():
            is_here = path.rpartition("/")[0] == place and table.path.name in _OBSERVATIONS
            if is_here and table.width and path not in self._used:
                yield path


def _has_code(script: Path) -> bool:
    lines = script.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return any(line.partition("#")[0].strip() for line in lines)
