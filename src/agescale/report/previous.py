"""How far a run's ages moved since its previous result.

`<run>/.previous.npz` holds the quantiles of the last two results that differed. No rule declares
it, so Snakemake never deletes it, and seeing the same result again leaves the earlier one in place.
"""

import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from agescale.errors import InputError
from agescale.report.site_results import Array, StoredRun
from agescale.results.provenance import Provenance, require_format
from agescale.results.working_files import save_arrays


@dataclass(frozen=True)
class Snapshot:
    table: Array  # rows: depth, and the 10th, 50th and 90th percentiles of age
    provenance: Provenance
    written: str

    @classmethod
    def of(cls, run: StoredRun) -> "Snapshot":
        table = np.array([run.depth, *(run.quantile("age", q) for q in (0.1, 0.5, 0.9))])
        written = datetime.fromtimestamp(run.path.stat().st_mtime, UTC)
        return cls(table, run.provenance, f"{written:%Y-%m-%d %H:%M} UTC")


@dataclass(frozen=True)
class Movement:
    """At those of today's depths that the previous result covers, which may be none."""

    previous: Snapshot
    depth: Array
    before: Array  # the previous percentiles, as in a snapshot
    now: Array

    @property
    def shift(self) -> Array:
        return self.now[1] - self.before[1]


def _file(run: StoredRun) -> Path:
    return run.path.with_name(".previous.npz")


def _read(path: Path) -> list[Snapshot]:
    if not path.exists():
        return []
    try:
        with path.open("rb") as file, np.load(file) as stored:
            require_format(stored.get("format_version"), path)
            return [
                Snapshot(stored[f"table_{i}"], Provenance.model_validate_json(text), str(written))
                for i, (text, written) in enumerate(stored["origins"].tolist())
            ]
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        cause = "This record of the previous result is damaged."
        raise InputError(cause, "Delete it, and run the same command again.", path) from None


def _with(run: StoredRun, kept: list[Snapshot]) -> list[Snapshot]:
    """This result, then the last one that differs from it."""
    now = Snapshot.of(run)
    return [now, *(old for old in kept if not np.array_equal(old.table, now.table))][:2]


def remember(run: StoredRun) -> None:
    snapshots = _with(run, _read(_file(run)))
    arrays = {f"table_{i}": snapshot.table for i, snapshot in enumerate(snapshots)}
    arrays["origins"] = np.array([[s.provenance.model_dump_json(), s.written] for s in snapshots])
    save_arrays(_file(run), arrays)


def movement(run: StoredRun) -> Movement | None:
    """None until a second, different result has been seen."""
    now, *earlier = _with(run, _read(_file(run)))
    if not earlier:
        return None
    depth, *percentiles = earlier[0].table
    shared = (run.depth >= depth[0]) & (run.depth <= depth[-1])
    before = np.array([np.interp(run.depth[shared], depth, row) for row in percentiles])
    return Movement(earlier[0], run.depth[shared], before, now.table[1:, shared])
