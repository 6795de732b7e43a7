"""Dating one core in the caller's process, without Snakemake."""

import tempfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

from threadpoolctl import threadpool_limits

from agescale.chronology import Chronology, adopt
from agescale.config.datum import DATUMS
from agescale.config.root import Root
from agescale.config.site import Site
from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.methods.catalogue import METHODS
from agescale.project import Project
from agescale.public_data import RAW, locate, public_file
from agescale.report.site_results import read_comparison_scale
from agescale.results.result import write_result
from agescale.runner.room import require_room
from agescale.runner.settings import validate
from agescale.system.sources import cache_folder

_KEY = "core"  # the site's key in the configuration; the user's name for it might be reserved
_NO_FILE = Path("config.yaml")  # so tables are found from the current folder


class _OneCore(Project):
    def find(self, name: str) -> Path:
        """Downloads go to the cache, since the current folder is no project."""
        mirrors = [mirror.expanduser() for mirror in self.config.data_mirrors]
        return locate(public_file(name), [RAW, *mirrors], cache_folder() / "data")


def date_core(
    name: str = "core",
    *,
    seed: int = 1,
    data_mirrors: Sequence[str | Path] = (),
    out: str | Path | None = None,
    **settings: Any,
) -> Chronology:
    """Date a core, with the numbers that the workflow gives for its main run.

    name: what the results call the site.
    seed, data_mirrors: as at the top of config.yaml.
    out: a folder in which to keep chronology.nc, and posterior.nc if the method has one. By
        default no file is left.
    settings: the keys of a site in config.yaml, such as `method`, `ice_thickness` and `tie_points`.
        A table is a data frame, a path, or a dictionary of its keys with either as `file`.

    Returns the `Chronology`, with a `ChronologyWarning` for each of its cautions. A fault in the
    tables or settings raises `InputError`.
    """
    if not isinstance(name, str):
        raise InputError("The first argument is the site's name.", "Give the settings by keyword.")
    if out is not None and Path(out).exists() and not Path(out).is_dir():
        raise InputError("This is a file.", "Name a folder as `out`.", out)
    config = _validated(_with_file_keys(settings), seed, data_mirrors)
    named = _with_named_frames(config.sites[_KEY])
    project = _OneCore(config.model_copy(update={"sites": {_KEY: named}}), _NO_FILE)
    # A public comparison that cannot be had is left out, as in the workflow.
    table = project.with_local_paths(project.comparison(_KEY))
    comparison = read_comparison_scale(table) if table else None
    site = project.with_local_paths(project.site(_KEY))
    declared = METHODS[site.method].date
    if declared is None:
        raise InputError(f"The {site.method} method needs the workflow.", "Use `agescale run`.")
    try:
        require_room(project, _KEY)
    except InputError as error:
        cause = error.cause.removeprefix(f"`{_KEY}`: ")
        raise InputError(cause, error.remedy, error.file, error.row) from None
    module, _, function = declared.partition(":")
    date = getattr(import_module(module), function)
    # One thread, as in the workflow's jobs: more would change the last digits.
    with threadpool_limits(1), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        path = Path(scratch if out is None else out, "chronology.nc")
        write_result(date(name, site, project.config.seed), path)
        # An open file outlives its folder, and its space is freed when it is closed.
        return adopt(path, name if out is None else path, comparison, DATUMS[named.output_datum])


def _is_table(annotation: Any) -> bool:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return True
    return any(map(_is_table, get_args(annotation)))


def _with_file_keys(settings: dict[str, Any]) -> dict[str, Any]:
    """`settings` with `{"file": path}` for each table that is given as a bare path."""
    fields = (
        field for method in METHODS.values() for field in method.settings.model_fields.items()
    )
    tables = {key for key, field in fields if _is_table(field.annotation)}

    def as_table(given: Any) -> Any:
        if isinstance(given, list | tuple):
            return [as_table(each) for each in given]
        return {"file": given} if isinstance(given, str | Path) else given

    return {key: as_table(value) if key in tables else value for key, value in settings.items()}


def _with_named_frames(site: Site) -> Site:
    """Name each data frame after its key, as in `<tie_points[1]>`, for the messages."""

    def named(given: Any, key: str) -> Any:
        if isinstance(given, list):
            several = len(given) > 1
            return [named(each, f"{key}[{i}]" if several else key) for i, each in enumerate(given)]
        if isinstance(given, Table) and given.frame is not None:
            return given.model_copy(update={"file": Path(f"<{key}>")})
        return given

    return site.model_copy(update={key: named(value, key) for key, value in site})


def _validated(settings: dict[str, Any], seed: int, data_mirrors: Sequence[str | Path]) -> Root:
    """Validate the settings. Errors name the caller's own keys, with no file or `sites`."""
    try:
        content = {"seed": seed, "data_mirrors": data_mirrors, "sites": {_KEY: settings}}
        return validate(content, _NO_FILE)
    except InputError as error:
        cause = error.cause.replace(f"sites.{_KEY}.", "").replace(f"sites.{_KEY}: ", "")
        raise InputError(cause, error.remedy) from None
