"""Reading and checking everything about a group of linked sites."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from agescale.age_model import counts
from agescale.age_model.borrowing import Borrowed, borrow_dates
from agescale.age_model.laws.thickness import with_thickness_in_sigma
from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors.choice import site_model
from agescale.age_model.priors.ice.constants import LEARNT, Constants
from agescale.age_model.priors.series import SeriesReader
from agescale.age_model.settings import AgeModelSite
from agescale.age_model.terms.catalogue import with_terms
from agescale.age_model.tuning.match import Match
from agescale.age_model.tuning.records import TunedRecord, read_tuning
from agescale.config.observations import Link
from agescale.errors import InputError
from agescale.inference.least_squares.problem import Response
from agescale.system.processes import map_in_processes
from agescale.tables import checks
from agescale.tables.observations import GAS, Observations, sources_of
from agescale.tables.read_observations import read_link, read_observations
from agescale.tables.source import Source

# A solve factorises a matrix of observations × observations, and holds one of unknowns ×
# observations for each site. At these limits they take 0.8 and 8 GB.
MAX_OBSERVATIONS, MAX_COVARIANCES = 10_000, 10**9
_ADVISED_OBSERVATIONS = 500  # few enough for the members to be exact


class SiteReader:
    """Reads a site's tables by our own rules. The adapter for Paleochrono has a subclass."""

    def observations(self, site: AgeModelSite, core: int) -> list[Observations]:
        return read_observations(site, core)

    def link(self, link: Link, cores: list[int], sites: list[AgeModelSite]) -> Observations:
        return read_link(link, cores)

    def series(self, site: AgeModelSite) -> SeriesReader:
        return SeriesReader()

    def tuning(self, site: AgeModelSite, number: int, core: int, model: Core) -> TunedRecord:
        return read_tuning(
            site.tuning[number - 1], number, core, model, site.archive_kind() == "ice"
        )

    def check(self, site: AgeModelSite, tables: list[Observations]) -> list[str]:
        """Refuse dates that contradict each other, unless they may be outliers. Gives warnings."""
        for conflict in checks.conflicts(tables, site.surface_age, site.surface_age_sigma):
            raise conflict
        return counts.touching_intervals(tables)

    def warnings(self, sites: Mapping[str, AgeModelSite], name: str) -> list[str]:
        return []


@dataclass(frozen=True)
class Inputs:
    sites: dict[str, AgeModelSite]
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
    matches: Sequence[Match] = ()
    """Of the `tunings`, once `with_matches` has added their ties to the tables."""

    @property
    def cores(self) -> list[Core]:
        return [model.core for model in self.models]

    @property
    def tunes_as_paleochrono(self) -> bool:
        return bool(self.tunings) and all(record.as_paleochrono for record in self.tunings)


def read_group(
    sites: Mapping[str, AgeModelSite],
    links: Sequence[Link],
    reader: SiteReader,
    processes: int = 1,
    constants: Constants = LEARNT,
) -> Inputs:
    """Read `sites`, by name, and the `links` between them. Every table must have its `file`."""
    names = list(sites)

    def task(name: str, borrowed: Borrowed) -> _Task:
        return _Task(names.index(name), name, sites[name], reader, borrowed[name], constants)

    borrowed = borrow_dates(sites, links, lambda *given: _read_site(task(*given))[0].core)
    tasks = [task(name, borrowed) for name in names]
    read = map_in_processes(_read_site, tasks, min(processes, len(sites)))
    models, tables, sources, tunings = [], [], [], []
    for name, (model, own, tuned) in zip(names, read, strict=True):
        models.append(replace(model, warnings=[*model.warnings, *reader.warnings(sites, name)]))
        tables += own
        tunings += tuned
        sources.append([*model.sources, *sources_of([*own, *(each.samples for each in tuned)])])
    for link in links:
        cores = [names.index(name) for name in link.sites]
        tables.append(reader.link(link, cores, [sites[name] for name in link.sites]))
        for core in set(cores):
            sources[core] += tables[-1].sources
    tables = [table for table in tables if len(table.value)]
    tables = [with_thickness_in_sigma(table, models[table.terms[0].core].core) for table in tables]
    used = [used_rows(table) for table in tables]
    for at, name in enumerate(names):
        models[at] = with_terms(models[at], name, sites[name], at, used)
    inputs = Inputs(dict(sites), list(links), models, tables, sources, tunings=tunings)
    _check_count([*tables, *(each.samples for each in tunings if each.as_paleochrono)])
    _check_size(inputs)
    _check_depths(inputs)
    return inputs


class _Task(NamedTuple):
    core: int
    name: str
    site: AgeModelSite
    reader: SiteReader
    borrowed: Sequence[Observations]
    constants: Constants


def _read_site(task: _Task) -> tuple[SiteModel, list[Observations], list[TunedRecord]]:
    core, name, site, reader, borrowed, constants = task
    own = reader.observations(site, core)
    _check_count(own)
    counted = counts.read_counts(site, core)
    # Rejected rows may lie anywhere, so they must not shape the core.
    known = [*map(used_rows, own), *map(counts.as_rough_ties, counted)]
    model = site_model(name, site, known, reader.series(site), borrowed, constants)
    model = replace(model, warnings=[*model.warnings, *reader.check(site, own)])
    for count in counted:
        table, with_pattern = counts.on_nodes(count, model.core)
        own, model = [*own, table], replace(model, core=with_pattern)
    numbers = range(1, len(site.tuning) + 1)
    return model, own, [reader.tuning(site, number, core, model.core) for number in numbers]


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
        "this table. A layer count belongs under `counted_layers`, which takes any number of rows."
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
    names = list(inputs.sites)
    gas_ages = {at: profiles(c)["gas_age"] for at, c in enumerate(inputs.cores) if c.has_gas}
    remedy = "Correct the depth or its unit, or start the row with # to leave it out."
    for table in [*map(used_rows, inputs.tables), *(each.samples for each in inputs.tunings)]:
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
            undated = np.isnan(np.interp(term.depth, depth, gas_ages[term.core]))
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
