"""What the rules for a site's figures and report are given, whatever its method."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agescale.methods.catalogue import METHODS
from agescale.project import Project, Wildcards
from agescale.report.captions import next_edition, read_captions
from agescale.results import paths
from agescale.runner.rules import ModuleName
from agescale.studies.simulated.jobs import default_sites
from agescale.system.files import sha256
from agescale.system.sources import PACKAGE

_MAX_THREADS = 6  # more would wait for the slowest figure


def _outputs(project: Project, site: str) -> list[str]:
    return METHODS[project.site(site).method].outputs(project, site)


def _sampled_runs(project: Project, site: str) -> list[str]:
    outputs = _outputs(project, site)
    return [run for run in project.site(site).runs() if paths.posterior(site, run) in outputs]


def figure_inputs(project: Project, w: Wildcards) -> list[str]:
    """The files that the figures read. A method's section can change without redrawing them."""
    posteriors = [paths.posterior(w.site, run) for run in _sampled_runs(project, w.site)]
    drawn = project.made_files([project.comparison(w.site), project.shown(w.site).proxies])
    return [*project.chronologies(w.site), *posteriors, *drawn]


def report_inputs(project: Project, w: Wildcards) -> list[str]:
    return list(dict.fromkeys([*figure_inputs(project, w), *_outputs(project, w.site)]))


def _site_files(project: Project, site: str) -> dict[str, Any]:
    runs, sampled = project.site(site).runs(), _sampled_runs(project, site)
    datum = project.shown(site).output_datum
    return {"folder": paths.folder(site), "runs": runs, "sampled": sampled, "datum": datum}


def report_arguments(project: Project, w: Wildcards) -> dict[str, Any]:
    """How the figures and the report find a site's results."""
    sites = default_sites(project)
    return {"site": _site_files(project, w.site), "in_index": len(sites) > 1 and w.site in sites}


def index_if_several(project: Project, w: Wildcards) -> list[str]:
    return [str(paths.INDEX)] if len(default_sites(project)) > 1 else []


def index_inputs(project: Project, w: Wildcards) -> list[str]:
    return [paths.report(site) for site in default_sites(project)]


def index_arguments(project: Project, w: Wildcards) -> dict[str, Any]:
    return {"sites": [_site_files(project, site) for site in default_sites(project)]}


def figure_arguments(project: Project, w: Wildcards) -> dict[str, Any]:
    arguments: dict[str, Any] = {
        "site": _site_files(project, w.site),
        "comparison": project.comparison(w.site),
        "proxies": project.shown(w.site).proxies,
        "settings": project.config.figures,
        "edition": next_edition(Path(paths.figures(w.site))),
    }
    if module := METHODS[project.site(w.site).method].figures:
        arguments["method_figures"] = ModuleName(module)
    return arguments


def figure_threads(cores: int | None) -> Callable[[Project, Wildcards], int]:
    """Sites share the `cores`, since each job first imports and reads on one core alone."""

    def threads(project: Project, w: Wildcards) -> int:
        share = (cores or _MAX_THREADS) // len(project.peers(w.site))
        return min(max(share, 1), _MAX_THREADS)

    return threads


def templates() -> list[str]:
    """Checksums of the page's files, which a fingerprint of Python code does not cover."""
    return [sha256(path) for path in sorted((PACKAGE / "report" / "templates").glob("*.*"))]


@dataclass(frozen=True)
class Captions:
    """The figures' own captions, for the templates of `snakemake --report`."""

    def of(self, site: str, figure: str) -> str:
        """As reStructuredText in which users' labels stay text."""
        entries = read_captions(Path(paths.figures(site))).figures
        text = " ".join(f"{e.title}. {e.caption}" for e in entries if e.name == figure)
        return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
