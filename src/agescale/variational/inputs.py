"""Reading and checking everything about a group of linked sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agescale.config.variational import VariationalSite
from agescale.config.variational_tables import Link
from agescale.io.provenance import Source
from agescale.variational.background import Background, read_background
from agescale.variational.evidence import check_depths, read_evidence, read_link
from agescale.variational.observations import Observations


@dataclass(frozen=True)
class Inputs:
    sites: dict[str, VariationalSite]
    links: list[Link]
    backgrounds: list[Background]
    tables: list[Observations]
    sources: list[list[Source]]  # of each site, with its links


def read_inputs(sites: Mapping[str, VariationalSite], links: Sequence[Link] = ()) -> Inputs:
    """`sites` by name; every table must have its `file`."""
    names = list(sites)
    backgrounds, tables, sources = [], [], []
    for core, (name, site) in enumerate(sites.items()):
        evidence = read_evidence(site, core)
        own = [table for table, _ in evidence]
        backgrounds.append(read_background(name, site, own))
        tables += own
        sources.append(backgrounds[-1].sources + [s for _, found in evidence for s in found])
    for link in links:
        cores = [names.index(name) for name in link.sites]
        table, found = read_link(link, cores)
        tables.append(table)
        for core in set(cores):
            sources[core] += found
    tables = [table for table in tables if len(table.value)]
    check_depths(tables, [background.core for background in backgrounds], names)
    return Inputs(dict(sites), list(links), backgrounds, tables, sources)
