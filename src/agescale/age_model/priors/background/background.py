"""A site's settings and tables as a core, with the prior σ of each of its unknowns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from agescale.age_model.model.core import Core, ice_equivalent
from agescale.age_model.model.grids import (
    Array,
    cell_means,
    cells,
    graded,
    layer_edges,
    middles,
)
from agescale.age_model.priors import lock_in
from agescale.age_model.priors.background.flow_fit import FlowBackground
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.durations import known_durations
from agescale.age_model.priors.series import Series, SeriesReader
from agescale.age_model.settings import AgeModelSite, Nodes
from agescale.errors import InputError
from agescale.tables.firn import read_d15n
from agescale.tables.observations import Observations
from agescale.tables.source import Source

SIGMAS = {"accumulation": 0.17, "thinning": 0.425, "lock_in_depth": 0.2}
ACCUMULATION_LENGTH = 9000.0  # yr
MAX_LAYERS = 1_000_000


@dataclass(frozen=True)
class Correlated:
    """The prior of one correction."""

    sigma: Array  # at its nodes
    correlation: str
    length: float


@dataclass
class Background:
    core: Core
    priors: dict[str, Correlated]
    sources: list[Source]
    warnings: list[str]
    flow: dict[str, float] = field(default_factory=dict)
    isotope: Array = field(default_factory=lambda: np.empty(0))
    """By layer, NaN beyond the record; empty without one."""
    proxy: str = ""


def read_background(
    name: str, site: VariationalSite, tables: list[Observations], reader: SeriesReader
) -> Background:
    """`tables` are the site's own observations, to which any open flow parameters are fitted."""
    if site.lock_in_depth:
        reader.firn_density = site.lock_in_depth.firn_density
    given = {
        key: reader.background(block.background, key) if (block := getattr(site, key)) else None
        for key in SIGMAS
    }
    isotopes, proxy = reader.isotopes(site.isotopes) if site.isotopes else (None, "")
    guide = isotopes or given["accumulation"]
    assert guide is not None
    depth = _edges(name, site, guide.depth)

    density = reader.background(site.compaction, "compaction") or Series.constant(1.0)
    if site.density is not None:
        density = reader.density(site.density)
    accumulation = thinning = anomaly = None
    isotope, solid_depth = np.empty(0), np.empty(0)
    if table := given["accumulation"]:
        steps = getattr(site.accumulation.background, "interpolation", "") == "steps"
        accumulation = cell_means(depth, table.depth, table.value, steps)
    if isotopes is not None:
        anomaly, reference = reader.isotope_anomaly(isotopes, depth)
        observed = (depth[1:] > isotopes.depth[0]) & (depth[:-1] < isotopes.depth[-1])
        isotope = np.where(observed, anomaly + reference, np.nan)
    if site.archive == "ice":
        solid_depth = reader.ice_equivalent_depth(depth, density, site.ice_thickness is not None)
        thinning = table.at(middles(depth)) if (table := given["thinning"]) else None
    else:
        thinning = np.empty(0)

    model = FlowBackground(
        depth,
        density.at(middles(depth)),
        solid_depth,
        site.ice_thickness or np.nan,
        anomaly,
        8 if proxy == "dD" else 1,
        accumulation,
        thinning,
    )
    durations = known_durations(site, tables, depth)
    if (free := model.free(site.flow)) and not len(durations.years):
        cause = f"{name} has no tie point or interval to which the flow model could be fitted."
        raise InputError(cause, f"Give some, or set {', '.join(f'`flow.{key}`' for key in free)}.")
    flow = model.fit(site.flow, durations)
    core = Core(
        depth,
        site.surface_age,
        model.density,
        *model.profiles(flow),
        ice_equivalent_depth=solid_depth,
    )
    if not np.isfinite(core.background_age[-1]):
        cause = f"The background gives {name} no finite age at its bottom."
        raise InputError(cause, "Check the accumulation, and the parameters behind it.")
    tabled = {key: given[key] for key in SIGMAS if key in core.corrections}
    if site.lock_in_depth:
        tabled["lock_in_depth"] = given["lock_in_depth"]
    found = _with_priors(name, site, core, tabled, reader)
    return replace(found, flow=flow, isotope=isotope, proxy=proxy)


def add_gas(name: str, site: AgeModelSite, core: Core) -> Background:
    """Another method's `core` with the site's lock-in depth, if any, and the prior of that."""
    reader, given = SeriesReader(), {}
    if site.lock_in_depth:
        reader.firn_density = site.lock_in_depth.firn_density
        given["lock_in_depth"] = reader.background(site.lock_in_depth.background, "lock_in_depth")
    return _with_priors(name, site, core, given, reader)


def _with_priors(
    name: str,
    site: AgeModelSite,
    core: Core,
    given: dict[str, Series | None],
    reader: SeriesReader,
) -> Background:
    """The corrections in `given` get their nodes and priors. Each has its table, if any."""
    if site.lock_in_depth:
        core, table = _with_lock_in(site, core, given["lock_in_depth"], reader)
        given = given | {"lock_in_depth": table}
    for key in given:
        if nodes := getattr(site, key).nodes:
            grid: dict[str, Any] = {f"{key}_nodes": _nodes(f"{name}.{key}", nodes, core, key)}
            core = replace(core, **grid)
    priors = {
        key: _prior(site, core, key, table and reader.rows_with_sigma(table, core, key))
        for key, table in given.items()
    }
    warnings = [*reader.warnings, *reader.shortfalls(core.depth)]
    if len(open_firn := core.depth[np.flatnonzero(core.lock_in_depth == 0)]):
        warnings.append(
            f"The background lock-in depth is 0 between {open_firn[0]:.6g} and {open_firn[-1]:.6g} "
            "m, so the gas is given the age of the ice there."
        )
    return Background(core, priors, reader.sources, warnings)


def _with_lock_in(
    site: AgeModelSite, core: Core, table: Series | None, reader: SeriesReader
) -> tuple[Core, Series]:
    """The core with its lock-in depth, and that depth's table, which any δ15N has entered."""
    block, temperature = site.lock_in_depth, site.firn_temperature()
    assert block is not None
    core, none = replace(core, firn_density=block.firn_density), np.zeros(len(core.depth))
    if table is None:
        assert temperature is not None
        prior = lock_in.from_firn_model(core, temperature)
        prior = replace(prior, sigma=none + block.sigma) if block.sigma else prior
    elif site.d15n is None:
        return replace(core, lock_in_depth=table.at(core.depth)), table
    else:
        sigma = none + (block.sigma or SIGMAS["lock_in_depth"])
        if table.sigma is not None:
            sigma = np.interp(core.depth, table.depth, table.sigma)
        prior = lock_in.LockInPrior(table.at(core.depth), sigma, none)
    if site.d15n is not None:
        record = read_d15n(site.d15n)
        prior = lock_in.with_d15n(prior, core, site, record)
        reader.add(record.source, core.depth)
    core = replace(core, lock_in_depth=prior.depth, lock_in_response=prior.response)
    return core, Series(core.depth, prior.depth, prior.sigma)


def _edges(name: str, site: VariationalSite, sampled: Array) -> Array:
    bottom = float(sampled[-1]) if site.bottom is None else site.bottom
    if site.bottom is None and not site.top < bottom <= (site.ice_thickness or np.inf):
        cause = f"The record of {name} ends at {bottom:.10g} m, not between `top` and the bed."
        raise InputError(cause, "Set `bottom`, or correct `top`, `ice_thickness` or `depth_unit`.")
    spacing = np.median(np.diff(sampled)) if len(sampled) > 1 else np.inf
    step = site.step or float(f"{min(spacing, (bottom - site.top) / 1000):.6g}")
    if not 2 <= (bottom - site.top) / step <= MAX_LAYERS:
        cause = f"Layers of {step:.6g} m do not give {name} between 2 and {MAX_LAYERS:,} layers."
        raise InputError(cause, "Set `step`.")
    return layer_edges(site.top, bottom, step)


def _nodes(key: str, nodes: Nodes, core: Core, correction: str) -> Array:
    first, last = (core.depth if correction == "thinning" else core.background_age)[[0, -1]]
    start = first if nodes.start is None else nodes.start
    end = last if nodes.end is None else nodes.end
    if not (start < end and start < last and end > first):
        cause = f"The nodes of {key} run from {start:.6g} to {end:.6g}."
        raise InputError(cause, f"They must increase, and overlap {first:.6g} to {last:.6g}.")
    return graded(start, end, nodes.steps, nodes.ratio)


def _prior(site: Any, core: Core, key: str, table: Series | None) -> Correlated:
    block, nodes = getattr(site, key), core.nodes(key)
    coarse = block.nodes is not None
    if table is None or table.sigma is None:
        sigma = np.full(len(nodes), block.sigma or SIGMAS[key])
        if key == "thinning" and block.growth != "none":
            assert site.ice_thickness is not None
            if block.growth == "unthinned_depth":  # Eq. 33
                grown = ice_equivalent(core.depth, 1 / core.thinning) / site.ice_thickness
            else:
                solid = core.ice_equivalent_depth
                grown = solid / (site.ice_thickness - core.depth[-1] + solid[-1])
            sigma *= np.interp(nodes, core.depth, grown) if coarse else grown[1:]
    elif coarse:
        axis = table.depth
        if key != "thinning":
            ages = core.background_age if key == "accumulation" else core.places(key)
            axis = np.interp(axis, core.depth, np.maximum.accumulate(ages))
        sigma = cell_means(cells(nodes), axis, table.sigma, steps=key == "accumulation")
    else:
        places = core.depth if key == "lock_in_depth" else middles(core.depth)
        sigma = np.interp(places, table.depth, table.sigma)
    return Correlated(sigma, block.correlation, block.length or ACCUMULATION_LENGTH)
