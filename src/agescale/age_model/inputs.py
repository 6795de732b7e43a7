"""Reading and checking everything about a group of linked sites."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors.background.background import read_background
from agescale.age_model.priors.background.site import site_model
from agescale.age_model.priors.dates import site as from_dates
from agescale.age_model.settings import LeastSquaresSite, VariationalSite
from agescale.age_model.tuning.records import TunedRecord, read_tunings
from agescale.config.observations import Link
from agescale.config.paleochrono import folder_of
from agescale.errors import InputError
from agescale.inference.least_squares.problem import Response
from agescale.paleochrono.observations import (
    read_folder_link,
    read_folder_observations,
)
from agescale.paleochrono.tables import is_from_folder
from agescale.system.processes import map_in_processes
from agescale.tables.observations import GAS, Observations, sources_of
from agescale.tables.read_observations import read_link, read_observations
from agescale.tables.source import Source

# A solve factorises a matrix of observations × observations, and holds one of unknowns ×
# observations for each site. At these limits they take 0.8 and 8 GB.
MAX_OBSERVATIONS, MAX_COVARIANCES = 10_000, 10**9
_ADVISED_OBSERVATIONS = 500  # few enough for the members to be exact

ModelReader = Callable[[str, Any, list[Observations]], SiteModel]
"""Makes a site's model from its name, its settings and its own observations."""


@dataclass(frozen=True)
class Inputs:
    sites: dict[str, LeastSquaresSite]
    links: list[Link]
    models: list[SiteModel]
    """Of each site."""
    tables: list[Observations]
    """Of all sites and links. A term's `core` is the position of its site."""
    sources: list[list[Source]]
    """Of each site, with its links."""
    responses: Mapping[int, Response] = field(default_factory=dict)
    """By its position, the function of age that a table observes, if it is not the age itself."""
    tunings: Sequence[TunedRecord] = ()
    """Of all sites."""

    @property
    def cores(self) -> list[Core]:
        return [model.core for model in self.models]


def read_inputs(
    sites: Mapping[str, LeastSquaresSite],
    links: Sequence[Link] = (),
    processes: int = 1,
    readers: Mapping[str, ModelReader] | None = None,
) -> Inputs:
    """Read `sites`, by name, and the `links` between them. Every table must have its `file`.

    `readers` has the function that makes a site's model, for each method other than this one.
    """
    names, readers = list(sites), {"variational": _read_model, **(readers or {})}
    tasks = [
        (at, name, site, readers[site.method]) for at, (name, site) in enumerate(sites.items())
    ]
    models, tables, sources, tunings = [], [], [], []
    for model, own, tuned in map_in_processes(_read_site, tasks, min(processes, len(sites))):
        models.append(model)
        tables += own
        tunings += tuned
        sources.append([*model.sources, *sources_of([*own, *(each.samples for each in tuned)])])
    for link in links:
        cores = [names.index(name) for name in link.sites]
        ends = [sites[name] for name in link.sites]
        as_folder = all(map(folder_of, ends)) and is_from_folder(link)
        table = read_folder_link(link, cores, ends) if as_folder else read_link(link, cores)
        tables.append(table)
        for core in set(cores):
            sources[core] += table.sources
    tables = [table for table in tables if len(table.value)]
    inputs = Inputs(dict(sites), list(links), models, tables, sources, tunings=tunings)
    _check_count([*tables, *(each.samples for each in tunings if each.as_paleochrono)])
    _check_size(inputs)
    _check_depths(inputs)
    return inputs


def _read_site(
    task: tuple[int, str, Any, ModelReader],
) -> tuple[SiteModel, list[Observations], list[TunedRecord]]:
    core, name, site, read_model = task
    own = (read_folder_observations if folder_of(site) else read_observations)(site, core)
    _check_count(own)
    model = read_model(name, site, own)
    return model, own, read_tunings(site, core, model.core)


def _read_model(name: str, site: VariationalSite, tables: list[Observations]) -> SiteModel:
    if site.rests_on_dates():
        return from_dates.site_model(name, site, tables)
    return site_model(name, read_background(name, site, tables))


def _check_count(tables: Sequence[Observations]) -> None:
    total = sum(len(table) for table in tables)
    if total <= MAX_OBSERVATIONS:
        return
    largest = max(tables, key=len)
    cause = (
        f"With the {len(largest):,} rows of this table there are {total:,} observations, but one "
        f"solve (a site and all that are linked to it) takes at most {MAX_OBSERVATIONS:,}."
    )
    raise InputError(cause, _fewer_rows(largest), largest.file)


def _fewer_rows(table: Observations) -> str:
    return (
        f"Use fewer rows, as with `every: {math.ceil(len(table) / _ADVISED_OBSERVATIONS)}` for "
        "this table. Counted layers share their counting errors, so they are best given as a few "
        "hundred `intervals`."
    )


def _check_size(inputs: Inputs) -> None:
    for index, (name, core) in enumerate(zip(inputs.sites, inputs.cores, strict=True)):
        rows = sum(len(t) for t in inputs.tables if any(term.core == index for term in t.terms))
        if core.size * rows > MAX_COVARIANCES:
            cause = (
                f"{name} has {core.size:,} unknowns and {rows:,} observations. Their product may "
                f"be at most {MAX_COVARIANCES:,}."
            )
            raise InputError(cause, "Give it a larger `step`, or fewer observations.")


def _check_depths(inputs: Inputs) -> None:
    """Refuse an observation outside its core, or in gas that the background leaves undated."""
    names, backgrounds = list(inputs.sites), [profiles(core) for core in inputs.cores]
    remedy = "Correct the depth or its unit, or start the row with # to leave it out."
    for table in [*inputs.tables, *(each.samples for each in inputs.tunings)]:
        for term in table.terms:
            depth, name = inputs.cores[term.core].depth, names[term.core]
            outside = (term.depth < depth[0] - 1e-6) | (term.depth > depth[-1] + 1e-6)
            if outside.any():
                at = int(np.argmax(outside))
                cause = (
                    f"{term.depth[at]:.10g} m is outside {name}, which is dated from "
                    f"{depth[0]:.10g} m (`top`) to {depth[-1]:.10g} m (`bottom`)."
                )
                raise InputError(cause, remedy, table.file, table.rows[at])
            if term.quantity not in GAS:
                continue
            undated = np.isnan(np.interp(term.depth, depth, backgrounds[term.core]["gas_age"]))
            if undated.any():
                at = int(np.argmax(undated))
                cause = (
                    f"{name} has no gas age at {term.depth[at]:.10g} m: the ice of the same "
                    "age would lie above the top of the core."
                )
                raise InputError(cause, remedy, table.file, table.rows[at])


def used_rows(table: Observations) -> Observations:
    """`table` without its withheld rows."""
    if table.used is None or table.used.all():
        return table
    return replace(table.subset(table.used), used=None)
