"""The joint solve of a group of linked sites, and each site's share of it."""

import hashlib
import logging
from dataclasses import replace

import numpy as np

from agescale.age_model.diagnostics import Diagnostics, Residual, Weights, inversions
from agescale.age_model.engines import fit_by_engine
from agescale.age_model.fit import GroupFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.core import profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.problem import table_rows
from agescale.age_model.solution import LinkEnds, SiteSolution
from agescale.age_model.tuned_fit import (
    fit_as_paleochrono,
    summarise_matches,
    summarise_minima,
    with_matches,
)
from agescale.age_model.verdict import provenance
from agescale.results.misfit import scatter
from agescale.tables.observations import Observations

log = logging.getLogger(__name__)


def solve(inputs: Inputs, seed: int, threads: int = 1) -> list[SiteSolution]:
    """Each site's solution. The numbers do not depend on `threads`."""
    inputs = with_matches(inputs, seed, threads)
    return summarise(inputs, fit(inputs, seed, threads), seed)


def fit(inputs: Inputs, seed: int, threads: int = 1) -> GroupFit:
    """The group's posterior, from the rows that are not withheld. Tune `inputs` first."""
    if inputs.tunes_as_paleochrono:
        return fit_as_paleochrono(inputs, seed, threads)
    return fit_by_engine(inputs, seed, threads)


def summarise(inputs: Inputs, found: GroupFit, seed: int) -> list[SiteSolution]:
    """Each site's share of the fit, with its diagnostics and verdict."""
    inputs = replace(inputs, models=found.models or inputs.models)
    names, tables = list(inputs.sites), _with_scores(inputs.tables, found)
    residuals = _residuals(names, tables, found.best_residuals)
    mode = found.mixture.best if found.mixture else None
    samples = sum(len(record.samples) for record in inputs.tunings)
    observations = len(residuals) + samples * inputs.tunes_as_paleochrono
    first_members = np.concatenate([site.members[:, 0] for site in found.sites])
    joint_fit = hashlib.sha256(first_members.tobytes()).hexdigest()[:16] if len(names) > 1 else ""
    solutions = []
    for index, (name, site) in enumerate(inputs.sites.items()):
        model, own = inputs.models[index], found.sites[index]
        gas_age = profiles(model.core, own.best)["gas_age"] if model.core.has_gas else np.empty(0)
        tuning, rival_ages = None, list[Array]()
        if inputs.tunes_as_paleochrono:
            tuning, rival_ages = summarise_minima(inputs, found, index)
        diagnostics = Diagnostics(
            group=names,
            unknowns=sum(len(each.best) for each in found.sites),
            observations=observations,
            iterations=mode.iterations if mode else None,
            cost=mode.cost if mode else None,
            background_cost=mode.background_cost if mode else None,
            last_step=mode.last_step if mode else None,
            flow=dict(model.flow),
            outlier_level=site.outlier_level,
            residuals=[each for each in residuals if name in dict(each.depths)],
            inversions=inversions(model.core.depth, gas_age),
            dropped_draws=found.dropped,
            gaussian_weights=Weights.of(found.gaussian_log_weights),
            member_weights=Weights.of(found.log_weights),
            weighted=found.sampling.route != "approximate",
            sampling=found.sampling,
            prior_probability=own.prior_probability.tolist(),
            tuning=tuning,
            matches=summarise_matches(inputs, tables, found, index),
        )
        record = provenance(replace(inputs, tables=tables), index, seed, found, diagnostics)
        for warning in record.verdict.warnings if record.verdict else []:
            log.warning("%s: %s", name, warning)
        solutions.append(
            SiteSolution(
                model.core,
                own,
                dict(model.prior_sd),
                model.isotope,
                model.proxy,
                [t for t in tables if t.kind != "links" and t.terms[0].core == index],
                record,
                diagnostics,
                _link_ends(inputs, tables, found, index),
                joint_fit,
                rival_ages,
            )
        )
    return solutions


def _with_scores(tables: list[Observations], found: GroupFit) -> list[Observations]:
    """The tables with `score` and `outlier_probability`, which are NaN in a withheld row."""
    marked, used = [], [used_rows(table) for table in tables]
    for table, own, rows in zip(tables, used, table_rows(used), strict=True):
        miss, leverage = found.misses(own, rows), found.residuals[rows].var(axis=1)
        score = miss / scatter(leverage / found.variances[rows], np.ones(len(own), bool))
        left_out = np.nan * miss if found.leave_out_z is None else found.leave_out_z[rows]
        left_out = left_out if own.leave_out_z is None else own.leave_out_z
        score = np.where(np.isfinite(left_out), left_out, score)
        score = np.where(own.is_measured, score, miss)
        columns = np.full((3, len(table)), np.nan)
        where = slice(None) if table.used is None else table.used
        columns[:, where] = score, found.outlier_probability[rows], left_out
        marked.append(
            replace(
                table,
                score=columns[0],
                outlier_probability=columns[1] if table.robust else None,
                leave_out_z=columns[2] if np.isfinite(left_out).any() else table.leave_out_z,
            )
        )
    return marked


def _residuals(names: list[str], tables: list[Observations], best: Array) -> list[Residual]:
    tables, found = [used_rows(each) for each in tables], []
    for table, rows in zip(tables, table_rows(tables), strict=True):
        modelled, probability = table.value + table.sigma * best[rows], table.outlier_probability
        left_out = table.leave_out_z
        found += [
            Residual(
                kind=table.kind,
                file=table.file,
                row=row,
                label=table.labels[at],
                depths=[(names[term.core], term.depth[at]) for term in table.terms],
                observed=table.value[at],
                sigma=table.sigma[at],
                modelled=modelled[at],
                outlier_probability=None if probability is None else probability[at],
                leave_out_z=None if left_out is None or np.isnan(left_out[at]) else left_out[at],
                limit=0 if table.limit is None else table.limit[at],
            )
            for at, row in enumerate(table.rows)
        ]
    return found


def _link_ends(
    inputs: Inputs, tables: list[Observations], found: GroupFit, index: int
) -> list[LinkEnds]:
    """Each table of links that ends in this site, with the ages that its other end gives."""
    ends = []
    for table in (each for each in tables if each.kind == "links"):
        for here, there in (table.terms, table.terms[::-1]):
            if here.core == index:
                core = inputs.cores[there.core]
                best = found.sites[there.core].best_profiles(core)[there.quantity]
                age = np.interp(there.depth, core.depth, best) + here.sign * table.value
                ends.append(
                    LinkEnds(replace(table, terms=[here]), list(inputs.sites)[there.core], age)
                )
    return ends
