"""What a job that writes a chronology is given for its record of origin."""

import json
import os
from dataclasses import asdict
from functools import cache
from typing import Any

from agescale.config.base import Settings
from agescale.methods.catalogue import DEFAULT_METHOD
from agescale.methods.groups.jobs import group
from agescale.project import Project
from agescale.results.origin import Origin, is_experiment, of_sites


def origin(project: Project, site: str) -> dict[str, Any] | None:
    """An `Origin` as JSON. None for a study's site, which is not the user's to change."""
    return _of_group(project, group(project, site).folders[0]) if site in project.sites else None


@cache
def _of_group(project: Project, first: str) -> dict[str, Any]:
    linked = group(project, first)
    sites = {project.name(folder): project.site(folder) for folder in linked.folders}

    def dumped(**options: Any) -> dict[str, Any]:
        def dump(block: Settings) -> dict[str, Any]:
            return json.loads(block.model_dump_json(by_alias=True, **options))

        return {
            "seed": project.config.seed,
            "sites": {name: dump(site) for name, site in sites.items()},
            "links": [dump(link) for link in linked.links],
        }

    chosen = dumped(exclude_defaults=True)
    if project.config.seed == type(project.config).model_fields["seed"].default:
        del chosen["seed"]
    for name, site in sites.items():
        if site.method != DEFAULT_METHOD:
            chosen["sites"][name]["method"] = site.method
    given = project.given
    return asdict(
        Origin(
            files=[os.path.relpath(file) for file in project.files],
            given=dict(given) if is_experiment(project.files) else of_sites(given, list(sites)),
            used=dumped(exclude_none=True),
            chosen=chosen,
            tables=project.checksums([sites, linked.links], public=False),
        )
    )
