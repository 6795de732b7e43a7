"""Reading all of a site's inputs before anything is computed."""

from agescale.config.tables import ComparisonTable
from agescale.methods.catalogue import METHODS
from agescale.project import Project
from agescale.runner.room import require_room
from agescale.tables.source import Source


def check_site(project: Project, site: str, runs_here: bool = True) -> list[Source]:
    """How each table of the site in the folder `site` was understood. A fault raises InputError."""
    sources = METHODS[project.site(site).method].check(project, site)
    require_room(project, site, runs_here)
    if comparison := project.comparison(site):
        sources = [*sources, _check_comparison(project, site, comparison)]
    if proxies := project.shown(site).proxies:
        from agescale.proxies.reading import read_proxy  # pandas, which a dry run does without

        records = map(read_proxy, project.with_local_paths(proxies))
        sources = [*sources, *(record.source for record in records if record.source)]
    return sources


def _check_comparison(project: Project, folder: str, table: ComparisonTable) -> Source:
    # These import pandas, which a dry run does without.
    from agescale.tables.plausibility import Setting, check_comparison
    from agescale.tables.read_observations import read_kind
    from agescale.tables.records import read_comparison

    site, comparison = project.site(folder), read_comparison(project.with_local_paths(table))
    dates = [
        dated
        for key in ("tie_points", "radiocarbon_dates")
        for dated in read_kind(key, project.with_local_paths(getattr(site, key, [])))
    ]
    check_comparison(comparison, dates, Setting.of(site))
    return comparison.source
