"""An empirical site's settings and tables as a model for the shared solver."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agescale.age_model.model.core import Core
from agescale.age_model.model.grids import Array, layer_edges
from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors.background.background import MAX_LAYERS, add_gas
from agescale.age_model.priors.durations import known_durations
from agescale.age_model.priors.ice import prior
from agescale.age_model.priors.ice.cautions import cautions
from agescale.age_model.priors.ice.column import IceColumn, Profile
from agescale.age_model.priors.ice.constants import Constants
from agescale.age_model.priors.ice.description import describe, misfit_remedy, references
from agescale.age_model.priors.ice.first_chronology import first_chronology
from agescale.age_model.priors.ice.isotopes import by_layer
from agescale.age_model.priors.ice.settings import EmpiricalSite
from agescale.age_model.priors.ice.surface import Surface
from agescale.errors import InputError
from agescale.inference.least_squares.covariance import correlated
from agescale.tables import checks
from agescale.tables.observations import Observations
from agescale.tables.records import Record, read_density, read_isotopes

PER_D18O = {"d18O": 1.0, "dD": 8.0}  # ‰ of each isotope to 1‰ of δ18O
_MAX_DEFAULT_LAYERS = 2000
_UNKNOWN_THICKNESS_SD = 0.7  # of its logarithm
_DEEPEST_WITHOUT_THICKNESS, _SHARE_WITHOUT_THICKNESS = 300.0, 0.25  # m; of the typical thickness


def read_model(
    name: str,
    site: EmpiricalSite,
    tables: list[Observations],
    constants: Constants,
    borrowed: Sequence[Observations],
) -> SiteModel:
    """The core and the prior of a site whose own observations are `tables`.

    `borrowed` has rough dates from linked sites, for the first chronology alone.
    """
    record = read_isotopes(site.isotopes) if site.isotopes else None
    density = read_density(site.density) if site.density else None
    depth = nodes(site, _bottom(site, record, tables))
    if record is not None:
        checks.check_isotopes(record, depth[-1])
    for table in tables:
        checks.check_inside(table, site.top, depth[-1])

    proxy = (record.proxy or "") if record else ""
    isotopes = by_layer(depth, _profile(record, PER_D18O.get(proxy, 1.0)))
    surface, thickness, thickness_sigma = _surface_and_thickness(site, isotopes.recent, depth[-1])
    dates = known_durations(site, [*tables, *borrowed], depth)
    if not len(dates.years) and site.present_accumulation is None:
        if any(len(table) and table.is_tie_points for table in tables):
            checks.check_time_scale(tables, site.top, site.surface_age)
        remedy = (
            "Give it a tie point, an interval, `present_accumulation` or a link to a dated site."
        )
        raise InputError(f"There is nothing to date the core {name} by.", remedy)
    expected = site.present_accumulation or prior.typical_accumulation(surface, constants)
    column = IceColumn(depth, thickness, surface, expected, site.frozen_bed, _profile(density))
    first = first_chronology(column, isotopes, dates)
    column = first.column
    setting = prior.IceSetting(column, isotopes, site.surface_age + first.years, thickness_sigma)
    accumulation = prior.background_accumulation(setting, constants, site.present_accumulation)
    core = Core(depth, site.surface_age, column.density, accumulation, column.thinning)
    gas = add_gas(name, site, core)
    lock_in = {
        key: correlated(each.correlation, gas.core.nodes(key), each.sigma, each.length)
        for key, each in gas.priors.items()
    }
    priors = prior.mixture(setting, constants, site.relative_accumulation_sigma())
    return SiteModel(
        gas.core,
        [replace(each, factors={**each.factors, **lock_in}) for each in priors],
        describe(name, site, setting, constants),
        references=references(site),
        isotope=isotopes.d18o * PER_D18O[proxy] if record else np.empty(0),
        proxy=proxy,
        sources=[*(each.source for each in (record, density) if each), *gas.sources],
        warnings=[*cautions(site, isotopes, first, dates), *gas.warnings],
        misfit_remedy=misfit_remedy(site),
    )


def nodes(site: EmpiricalSite, bottom: float) -> Array:
    """The depths of the layers' edges."""
    step = site.step
    if step is None:
        least = (bottom - site.top) / _MAX_DEFAULT_LAYERS
        decade = 10.0 ** np.floor(np.log10(least))
        step = next(m * decade for m in (1, 2, 5, 10) if m * decade >= least)
    if not 2 <= (bottom - site.top) / step <= MAX_LAYERS:
        cause = f"Layers of {step:.6g} m do not make between 2 and {MAX_LAYERS:,} layers."
        raise InputError(cause, "Correct `step`, or remove it.")
    return layer_edges(site.top, bottom, step)


def _surface_and_thickness(
    site: EmpiricalSite, d18o: float | None, bottom: float
) -> tuple[Surface, float, float]:
    """The site's climate, and its ice thickness with the σ. Each can be guessed from the other."""
    surface = Surface.measured(d18o, site.temperature)
    if site.ice_thickness is not None:
        surface = surface or Surface.typical(site.ice_thickness)
        return surface, site.ice_thickness, site.ice_thickness_sigma
    if surface is None:
        raise InputError(
            "There is no `ice_thickness`, and the isotopes are not those of snow.",
            "Add it, or for a core that is not ice set `method: variational`.",
        )
    thickness = surface.typical_thickness
    limit = min(_DEEPEST_WITHOUT_THICKNESS, _SHARE_WITHOUT_THICKNESS * thickness)
    if bottom > limit:
        raise InputError(
            f"The core reaches {bottom:.6g} m. In this site's climate, only {limit:.0f} m can be "
            "dated without the ice thickness.",
            "Set `ice_thickness`. A rough value will do, with `ice_thickness_sigma`.",
        )
    return surface, thickness, _UNKNOWN_THICKNESS_SD * thickness


def _bottom(site: EmpiricalSite, record: Record | None, tables: list[Observations]) -> float:
    if site.bottom is not None:
        return site.bottom
    checks.check_within_ice(record, tables, site.ice_thickness or np.inf)
    depths = [table.terms[-1].depth for table in tables]
    if record is not None:
        depths.append(record.frame["depth"].to_numpy(float))
    bottom = float(np.concatenate([[0], *depths]).max())
    if bottom <= site.top:
        cause = f"No isotope value or date lies below `top`, {site.top:g} m."
        raise InputError(cause, "Set `bottom`, the last depth to date, or correct `top`.")
    return bottom


def _profile(record: Record | None, unit: float = 1.0) -> Profile | None:
    """The record's values over `unit`, with replicates averaged."""
    if record is None:
        return None
    depth, rows = np.unique(record.frame["depth"].to_numpy(float), return_inverse=True)
    return Profile(depth, np.bincount(rows, record.frame["value"]) / np.bincount(rows) / unit)
