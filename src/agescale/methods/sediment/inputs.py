"""From a site's tables to a checked core, with its priors."""

from pathlib import Path
from typing import Any

import numpy as np

from agescale.config.tables import Table
from agescale.errors import InputError
from agescale.methods.sediment.model.forcing import ACCURATE_TO, Orbit, read_terms, simulated_orbit
from agescale.methods.sediment.model.levels import make_levels
from agescale.methods.sediment.model.parameters import from_normal
from agescale.methods.sediment.prior_settings import (
    Distribution,
    SedimentPriors,
    exponential,
    gamma,
)
from agescale.methods.sediment.settings import Forcing, Reversal, SedimentTables
from agescale.methods.sediment.stored import SedimentCore
from agescale.results.working_files import save
from agescale.system.files import sha256
from agescale.tables.checks import check_isotopes, check_observations
from agescale.tables.observations import Observations, merged_ties, sources_of, terms_of
from agescale.tables.read_observations import read_observations
from agescale.tables.records import Record, read_isotopes
from agescale.tables.source import Source

_PAPER_RATE, _PAPER_VOLATILITY = 4.5e-5, 2e-3  # the prior means of mu_s and sigma_s in the paper
_MAX_OFFSET = 0.75  # ‰ by which the record's mean may lie outside the prior of psi


def read_core(site: SedimentTables) -> SedimentCore:
    """Read and check a site's tables, each of which must have its `file`, and settle its priors."""
    record, tables = read_isotopes(site.isotopes), read_observations(site)
    _note_gaussian_dates(tables)
    if site.reversal:
        tables.append(_as_tie_point(site.reversal))
    check_isotopes(record, site.bottom)
    bottom = site.bottom or float(record.frame["depth"].max())
    used = record.frame[record.frame["depth"] <= bottom + 1e-6]
    _check_dates(tables, site.reversal, bottom, site.surface_age)
    _check_values(record, float(used["value"].mean()), site.priors.psi)
    ties = merged_ties(tables)
    elapsed = ties.value - site.surface_age
    levels = make_levels(used["depth"], used["value"], ties.depth, elapsed, ties.sigma)

    # The mean rate above the deepest date gives a rough duration of the whole core.
    deepest = levels[np.argmax(levels["tie_age"] > 0)]
    compaction = site.priors.eta.centre() / (1 - site.priors.phi.centre())
    dated, whole = (h + compaction * h**2 for h in (deepest["depth"], levels[0]["depth"]))
    rate = float(dated / deepest["tie_age"])
    priors, notes = _with_sedimentation(site.priors, rate)
    span = deepest["tie_age"] + (whole - dated) / min(rate, priors["mu_s"].centre())
    _check_span(record, span + site.surface_age, site.forcing)
    if len(used) < len(record.frame):
        notes.insert(0, f"Used the {len(used):,} rows down to `bottom`, {bottom:.10g} m.")
    record.source.understood.extend(notes)

    orbit, orbit_sources = _read_orbit(site.forcing)
    margin = 8 * deepest["tie_precision"] ** -0.5 + 4 * (span - deepest["tie_age"])
    return SedimentCore(
        levels,
        orbit,
        site.surface_age,
        float(span + margin + 1e5),
        priors,
        tables,
        [record.source, *sources_of(tables), *orbit_sources],
    )


def _note_gaussian_dates(tables: list[Observations]) -> None:
    for table in tables:
        if table.calibrated is not None and table.sources:
            table.sources[0].understood.append(
                "This method takes each date as a Gaussian, with the mean and σ of its calibrated "
                "density. The variational method uses the whole density."
            )


def _as_tie_point(reversal: Reversal) -> Observations:
    return Observations(
        terms_of("tie_points", 0, np.array([reversal.depth], float)),
        np.array([reversal.age], float),
        np.array([reversal.uncertainty], float),
        kind="tie_points",
        file="`reversal`",
        labels=["Brunhes-Matuyama reversal"],
    )


def _check_dates(
    tables: list[Observations], reversal: Reversal | None, bottom: float, surface_age: float
) -> None:
    if reversal and reversal.depth > bottom + 1e-6:
        raise InputError(
            f"The `reversal` at {reversal.depth:.10g} m is below the core, which is dated down to "
            f"{bottom:.10g} m.",
            "Give its depth in metres, or set `bottom` to reach it.",
        )
    check_observations(tables, 0, bottom, surface_age)
    ties = merged_ties(tables)
    if ties.depth[0] < 1e-6:
        remedy = "Give that age as `surface_age`, and start the row with # to leave it out."
        raise ties.error("The model takes the age of depth 0 as known.", remedy, 0)


def _check_values(record: Record, mean: float, psi: Distribution) -> None:
    if record.proxy != "d18O":
        cause = f"The table holds {record.proxy}, but the sediment model is of δ18O."
        raise InputError(cause, "Check `value_column` and `proxy`.", record.source.file)
    low, high = from_normal(psi, np.array([-3.0, 3.0]))
    if not low - _MAX_OFFSET < mean < high + _MAX_OFFSET:
        raise InputError(
            f"The mean δ18O is {mean:.2f}‰, far outside the prior of `psi` ({low:.1f} to "
            f"{high:.1f}‰), the value at zero ice volume.",
            "Check `value_column`; for planktonic foraminifera, set `priors.psi` around that mean.",
            record.source.file,
        )


def _with_sedimentation(
    priors: SedimentPriors, rate: float
) -> tuple[dict[str, Distribution], list[str]]:
    """All 17 priors, and sentences on those that were set from the core."""
    chosen, notes = {name.rstrip("_"): prior for name, prior in priors}, []
    if priors.mu_s is None:
        chosen["mu_s"] = gamma(rate, rate / 4)
        notes.append(f"The prior of `mu_s` is centred on this core's {rate * 1e5:.3g} cm/kyr.")
    elif not 0.1 < priors.mu_s.centre() / rate < 10:
        raise InputError(
            f"The prior of `mu_s` is centred on {priors.mu_s.centre():.3g} m/yr, but the dated "
            f"horizons give {rate:.3g} m/yr.",
            "Give it in metres a year, or remove it to have it set from the core.",
        )
    if priors.sigma_s is None:
        chosen["sigma_s"] = exponential(_PAPER_VOLATILITY * chosen["mu_s"].centre() / _PAPER_RATE)
        notes.append(f"The prior of `sigma_s` has mean {chosen['sigma_s'].mean:.3g} m/√yr.")
    return chosen, notes


def _check_span(record: Record, age: float, forcing: Forcing | None) -> None:
    cause = f"The deepest sample is about {age / 1e6:.2g} Myr old"
    berger = forcing is not None and forcing.precession.public is not None
    if age > (1.5 * ACCURATE_TO if berger else 1e7):
        limit = (
            "the orbit of Berger (1978) holds for about 1 Myr" if berger else "the limit is 10 Myr"
        )
        raise InputError(f"{cause}, but {limit}.", "Set `bottom` higher up.", record.source.file)
    if berger and age > ACCURATE_TO:
        doubt = f"{cause}; the orbit of Berger (1978) loses accuracy beyond 1 Myr."
        record.source.warnings.append(doubt)


def _read_orbit(forcing: Forcing | None) -> tuple[Orbit, list[Source]]:
    if forcing is None:
        return simulated_orbit(), []

    def read(role: str, table: Table) -> tuple[Any, Source]:
        assert table.file is not None
        terms = read_terms(table.file)
        return terms, Source(
            role=role,
            file=str(table.file),
            sha256=sha256(table.file),
            citation=table.citation,
            understood=[f"Used the first {len(terms)} terms."],
        )

    terms, sources = zip(*(read(role, table) for role, table in forcing), strict=True)
    return Orbit(*terms), list(sources)


def prepare_core(site: SedimentTables, out: Path) -> None:
    save(out, read_core(site))
