"""What a dating method declares. docs/architecture.md builds a small one from nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from agescale.config.site import Site
from agescale.project import Project
from agescale.tables.source import Source


class Cost(NamedTuple):
    """The memory and time of a job on one core, beyond what Python and its libraries take."""

    megabytes: float = 0
    seconds: float = 0


class EnsembleSize(NamedTuple):
    """The size of one of a site's runs."""

    members: int
    layers: int
    megabytes: float
    """The memory that its largest job cannot do without."""
    remedy: str
    """The keys that make it smaller, as a sentence."""


def _no_files(project: Project, site: str) -> list[str]:
    return []


@dataclass(frozen=True)
class Method:
    """Every start of Snakemake imports this declaration, so it names heavy modules as text."""

    settings: type[Site]
    """The keys of a site. The default of its `method` is the method's name."""
    rules: Path
    """The rule file, which makes `paths.chronology(site, run)` for each of a site's runs."""
    check: Callable[[Project, str], list[Source]]
    """Reads and checks a site's tables, but for its comparison, and says how each was read."""
    outputs: Callable[[Project, str], list[str]] = _no_files
    """The files besides the chronologies that the site's report needs."""
    ensemble: Callable[[Project, str], EnsembleSize] | None = None
    """A site's size, by which one that cannot fit in memory or on the disk is refused at once."""
    figures: str | None = None
    """The module that lists the method's own figures."""
    date: str | None = None
    """`module:function` that dates one site in the caller's process, with the workflow's numbers.
    It takes the site's name, its settings with local paths, and the seed, and gives a `Result`."""

    @property
    def name(self) -> str:
        return self.settings.model_fields["method"].default
