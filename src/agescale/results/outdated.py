"""Whether the project beside a chronology.nc has changed since the file was made.

Tables are compared by their checksums. Settings are compared as the user wrote them, then and now,
so that an option such as `--config seed=2` is no change. Nor is a key that now states, or no longer
states, the value that the run used anyway.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from agescale.config.site import SHOWN_ONLY
from agescale.errors import InputError
from agescale.results import paths
from agescale.results.origin import (
    EXPERIMENT,
    Origin,
    block,
    is_experiment,
    of_sites,
    read_origin,
    read_settings,
)
from agescale.results.provenance import Provenance
from agescale.system.files import sha256

_ABSENT: Any = object()
_UNKNOWN: Any = object()  # was given, but no record says how
_MAX_NAMED = 5


def outdated(path: str | Path, provenance: Provenance) -> str:
    """A caution that names what has changed, or "" if nothing has or no project is beside it."""
    # The file may be reached through a link, or results/ itself may be one.
    places = (Path(os.path.abspath(path)), Path(path).resolve())  # noqa: PTH100
    changes = next(filter(None, (_changes(place, provenance) for place in places)), [])
    if not changes:
        return ""
    if len(changes) > _MAX_NAMED:
        changes[_MAX_NAMED:] = [f"and {len(changes) - _MAX_NAMED} more"]
    return (
        f"These ages are OUT OF DATE. Since they were made: {'; '.join(changes)}. "
        "Run the workflow again, with `--forceall` if it finds nothing to do."
    )


def _changes(chronology: Path, provenance: Provenance) -> list[str]:
    own = Path(paths.chronology(paths.site_folder(provenance.site), provenance.run)).parts
    if chronology.parts[-len(own) :] != own:
        return []
    project = chronology.parents[len(own) - 1]
    recorded = read_origin(chronology, provenance)
    origin = recorded or _from_provenance(provenance)
    files = [project / file for file in origin.files]
    if not all(map(os.path.isfile, files)):  # results/ was copied by itself
        return []
    try:
        now = read_settings(files)
    except (InputError, OSError):
        return [f"{' or '.join(origin.files)} can no longer be read"]
    if is_experiment(files):
        keys = list(_changed_in_experiment(origin, now)) if recorded else []
    elif provenance.site in block(now.get("sites")):
        # The file's own provenance does not say how a variant changed the model.
        is_unknown = not recorded and provenance.run not in (paths.MAIN_RUN, "withheld")
        skipped = {"variants", "model"} if is_unknown else set()
        keys = list(_changed_keys(origin, now, provenance, skipped))
    elif provenance.site in block(origin.given.get("sites")) and recorded:
        return [f"the site `{provenance.site}` has left {origin.files[-1]}"]
    elif recorded:  # the site is not from these files
        keys = []
    else:
        return []
    tables = _changed_tables(project, origin.tables | _tables_read(provenance))
    return list(dict.fromkeys([*tables, *keys]))


def _from_provenance(provenance: Provenance) -> Origin:
    """For a file without a record, as from an earlier release.

    The linked sites are unknown, and so is a key that was removed, unless it named a table.
    """
    site = dict(provenance.configuration)
    links = site.pop("links", [])
    if "step" in site:
        site.setdefault("bin_width", site["step"])  # its other name
    with_tables = {key: _UNKNOWN for key, value in site.items() if any(_files_in(value))}
    used = of_sites({"seed": provenance.seed, "links": links}, [provenance.site])
    used["sites"] = {provenance.site: site}
    given = {
        "sites": {provenance.site: with_tables},
        "links": [{"sites": [provenance.site]}] * len(used["links"]),
    }
    file = EXPERIMENT if block(site.get("paleochrono")).get("folder") else "config.yaml"
    return Origin([file], given, used, used, {})


def _files_in(part: object) -> Iterator[str]:
    """The user's own tables that some validated settings name."""
    if isinstance(part, dict) and part.get("file") and not part.get("public"):
        yield part["file"]
    for inner in block(part).values():
        yield from _files_in(inner)


def _tables_read(provenance: Provenance) -> dict[str, str]:
    named = set(_files_in(provenance.configuration))
    found: dict[str, str] = {}
    for source in provenance.sources:
        checksums = source.sha256.split(", ")  # one record may be joined from several tables
        files = source.file.split(", ") if len(checksums) > 1 else [source.file]
        if len(files) == len(checksums):
            found |= {file: c for file, c in zip(files, checksums, strict=True) if file in named}
    return found


def _changed_tables(project: Path, checksums: Mapping[str, str]) -> Iterator[str]:
    for file, checksum in checksums.items():
        try:
            if sha256(project / file) != checksum:
                yield f"{file} has changed"
        except OSError:
            yield f"{file} can no longer be read"


def _changed_in_experiment(origin: Origin, now: Mapping[str, Any]) -> Iterator[str]:
    sites = origin.used["sites"]
    for file in sorted({*origin.given, *now}):
        folder = file.rpartition("/")[0]  # a site's, or a pair's such as EDC-VK
        if folder and not any(f"-{site}-" in f"-{folder}-" for site in sites):
            continue
        before, after = origin.given.get(file), now.get(file)
        if isinstance(before, dict) and isinstance(after, dict):
            for key in before | after:
                if before.get(key) != after.get(key):
                    yield f"`{key}` in {file} has changed"
        elif before is None:
            yield f"{file} was added"
        elif before != after:
            yield f"{file} {'can no longer be read' if after is None else 'has changed'}"


def _changed_keys(
    origin: Origin, now: Mapping[str, Any], provenance: Provenance, skipped: set[str]
) -> Iterator[str]:
    versions = [
        _bearing_on(provenance, origin, content)
        for content in (origin.given, now, origin.used, origin.chosen)
    ]
    for key in _differences(*versions):
        if skipped.isdisjoint(key[2:3]):
            yield f"`{'links' if key[0] == 'links' else '.'.join(key)}` has changed"


def _bearing_on(result: Provenance, origin: Origin, content: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a configuration that this result depends on."""
    part = of_sites(content, list(origin.used["sites"]))
    for name, keys in part["sites"].items():
        idle = {*SHOWN_ONLY, "fixed_age_draws"}
        if name != result.site:
            idle |= {"latitude", "longitude", "elevation"}
        # These add further runs to a site.
        idle |= {"variants", "models"} | (
            {"withhold_deepest"} if result.run != "withheld" else set()
        )
        site = {key: value for key, value in block(keys).items() if key not in idle}
        if (variant := block(block(keys).get("variants")).get(result.run)) is not None:
            site["variants"] = {result.run: variant}
        if result.run == paths.MAIN_RUN and "models" in block(keys):
            site["models"] = block(keys["models"]).get("0")
        part["sites"][name] = site
    return part


def _differences(*versions: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The keys that matter and differ, in four versions of one block or value."""
    then, now, used, chosen = (_single(each) for each in versions)
    if now is _ABSENT:
        was_default = chosen is _ABSENT and (used is not _ABSENT or then is None)
        if then is not _ABSENT and not was_default:
            yield key
    elif now == then:
        return
    elif type(now) is type(used) is dict or (
        type(now) is type(used) is list and len(now) == len(used)
    ):
        blocks = [block(each) for each in (then, now, used, chosen)]
        for name in blocks[0] | blocks[1]:
            inner = (each.get(name, _ABSENT) for each in blocks)
            yield from _differences(*inner, key=(*key, name))
    elif not _same_value(now, used):
        yield key


def _same_value(written: Any, used: Any) -> bool:
    if written in (None, [], {}) and used is _ABSENT:
        return True
    if isinstance(written, str) and isinstance(used, str):
        return used in (written, os.path.normpath(os.path.expanduser(written)))  # noqa: PTH111
    with suppress(TypeError, ValueError):
        return float(written) == float(used)  # YAML takes 1e5 for text
    return written == used


def _single(value: Any) -> Any:
    """A list of one means the same as its item."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value
