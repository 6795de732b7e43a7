"""The joint solve of a group of linked sites: the mode, its standard deviations, and members."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from agescale.age_model.diagnostics import (
    Diagnostics,
    Residual,
    Sampling,
    Weights,
    inversions,
)
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.core import profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.model.problem import make_problem, table_rows
from agescale.age_model.model.uncertainty import standard_deviations
from agescale.age_model.solution import SiteSolution
from agescale.age_model.tuning.outputs import summarise_tuning
from agescale.age_model.tuning.solutions import Tuned, draw_tuned, tune
from agescale.age_model.verdict import provenance
from agescale.config.paleochrono import folder_of
from agescale.inference.least_squares import outliers
from agescale.inference.least_squares.arrays import Mapper
from agescale.inference.least_squares.covariance import Blocks, independent
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.members import Members, draw_members
from agescale.inference.least_squares.mixture import Mixture, search_mixture
from agescale.inference.least_squares.problem import Problem
from agescale.inference.least_squares.quasi_newton import refine_mode
from agescale.tables.observations import Observations

log = logging.getLogger(__name__)
_SLOW = 10  # iterations


@dataclass(frozen=True)
class Fit:
    mode: Mode
    """The mode under the most probable of the priors."""
    mixture: Mixture
    """The mode under each plausible prior."""
    sd: list[dict[str, Array]]
    """The σ of each site's profiles, from the linearisation at the mode."""
    members: Members
    prior_probability: Array
    """The share of the members that come from each component of the mixture of priors."""
    tuned: Tuned | None = None
    """The tuning, if any. The mode's problem then ends in rows for the tuned records."""


def build_prior(inputs: Inputs, component: int = 0) -> Blocks:
    """The group's prior factor, with this component of each site's mixture of priors."""
    blocks = []
    for site, model in zip(inputs.sites.values(), inputs.models, strict=True):
        prior = model.priors[component if len(model.priors) > 1 else 0]
        top = independent(np.array([site.surface_age_sigma]))
        sizes = [span.stop - span.start for span in model.core.unknowns.values()]
        blocks.append(Blocks([top, *(prior.factors[key] for key in model.core.corrections)], sizes))
    return Blocks(blocks, [core.size for core in inputs.cores])


def build_problem(inputs: Inputs) -> Problem:
    """The least-squares problem of the rows that are not withheld, under the first prior."""
    tables = [used_rows(table) for table in inputs.tables]
    return make_problem(inputs.cores, build_prior(inputs), tables, inputs.responses)


def find_modes(inputs: Inputs, problem: Problem, mapper: Mapper = map) -> Mixture:
    """The mode under each prior that the observations leave plausible."""
    priors = max((model.priors for model in inputs.models), key=len)
    problems = [replace(problem, prior=build_prior(inputs, at)) for at in range(len(priors))]
    found = search_mixture(problems, np.array([prior.log_weight for prior in priors]), mapper)
    # Paleochrono's users compare costs to the last digit, and its priors can be very loose.
    # Elsewhere, many iterations show that Gauss-Newton's steps understate the way that is left.
    wanted = all(map(folder_of, inputs.sites.values())) or found.best.iterations > _SLOW
    if wanted and len(priors) == 1 and not (problem.has_corners or problem.robust):
        return Mixture.of(refine_mode(found.best, mapper))
    return found


def fit(inputs: Inputs, seed: int, threads: int = 1) -> Fit:
    """The group's mode and members, from the rows that are not withheld."""
    names, problem = list(inputs.sites), build_problem(inputs)
    unknowns = problem.unknowns[-1].stop
    log.info("solving %s: %d unknowns, %d observations", ", ".join(names), unknowns, problem.count)
    count = max(site.members for site in inputs.sites.values())
    effort = max(site.sampling_effort for site in inputs.sites.values())
    with ThreadPoolExecutor(threads) as pool:
        mixture = find_modes(inputs, problem, pool.map)
        tuned = _tuned(inputs, mixture.best, count, seed, pool.map) if inputs.tunings else None
        if tuned:
            mixture = tuned.mixtures[0][0]
        log.info("cost %.2f after %d iterations", mixture.best.cost, mixture.best.iterations)

        def start_sd() -> list[Future[dict[str, Array]] | None]:
            return [
                pool.submit(standard_deviations, mixture.best, at, model.core)
                if model.prior_sd
                else None
                for at, model in enumerate(inputs.models)
            ]

        # The members can find a likelier set of outliers than the search did, and so a new mode.
        may_move = bool(problem.robust) and not tuned
        pending = [] if may_move else start_sd()
        if tuned:
            members = draw_tuned(tuned, seed, names[0], effort, pool.map)
        else:
            members = draw_members(mixture, count, seed, names[0], effort=effort, mapper=pool.map)
        log.info("%d members from %d proposals: %s", count, members.proposals, members.route)
        if may_move:
            mixture = _searched_from(members, mixture, pool.map)
            pending = start_sd()
    sd = [{} if each is None else each.result() for each in pending]
    components = max(len(model.priors) for model in inputs.models)
    chosen = members.component if tuned else mixture.components[members.component]
    shares = np.bincount(chosen, minlength=components) / count
    return Fit(mixture.best, mixture, sd, members, shares, tuned)


def _searched_from(members: Members, mixture: Mixture, mapper: Mapper) -> Mixture:
    """Search again, under the members' commonest prior, from the member with the best fit."""
    if not members.true_errors:
        return mixture
    at = int(np.bincount(members.component).argmax())
    residuals = members.residuals[:, members.component == at]
    fits = outliers.log_likelihood(mixture.best.linearisation.problem, residuals).sum(axis=0)
    return mixture.searched_again(at, residuals[:, fits.argmax()], mapper)


def _tuned(inputs: Inputs, untuned: Mode, count: int, seed: int, mapper: Mapper) -> Tuned:
    def modes_with(tables: list[Observations]) -> Mixture:
        more = replace(inputs, tables=[*inputs.tables, *tables])
        return find_modes(more, build_problem(more), mapper)

    return tune(inputs, untuned, modes_with, count, seed, mapper)


def summarise(inputs: Inputs, found: Fit, seed: int) -> list[SiteSolution]:
    """Each site's share of the fit, with its diagnostics and verdict."""
    names, mode, members = list(inputs.sites), found.mode, found.members
    problem, tables = mode.linearisation.problem, _with_outlier_probabilities(inputs, found)
    residuals = _residuals(names, tables, mode)
    sampling = Sampling(
        route=members.route,
        members=members.unknowns.shape[1],
        distinct=members.distinct,
        effective=members.effective,
        proposals=members.proposals,
        unsettled=members.unsettled,
        true_errors=members.true_errors,
        chains_disagree=members.chains_disagree,
    )
    costs = found.tuned or mode
    observations = sum(len(used_rows(table)) for table in tables)
    observations += sum(len(record.samples) for record in inputs.tunings)
    solutions = []
    for index, (name, site) in enumerate(inputs.sites.items()):
        model, span = inputs.models[index], problem.unknowns[index]
        gas_age = profiles(model.core, mode.unknowns[span]).get("gas_age", np.empty(0))
        tuning, rival_ages = None, list[Array]()
        if found.tuned:
            tuning, rival_ages = summarise_tuning(inputs, found.tuned, index, span)
        diagnostics = Diagnostics(
            group=names,
            unknowns=len(mode.unknowns),
            observations=observations,
            iterations=mode.iterations,
            cost=costs.cost,
            background_cost=costs.background_cost,
            flow=dict(model.flow),
            outlier_level=site.outlier_level,
            residuals=[each for each in residuals if name in dict(each.depths)],
            inversions=inversions(model.core.depth, gas_age),
            dropped_draws=members.dropped,
            gaussian_weights=Weights.of(members.gaussian_log_weights),
            member_weights=Weights.of(members.log_weights),
            weighted=members.exact,
            sampling=sampling,
            prior_probability=found.prior_probability.tolist(),
            tuning=tuning,
        )
        record = provenance(inputs, index, seed, mode, diagnostics)
        for warning in record.verdict.warnings if record.verdict else []:
            log.warning("%s: %s", name, warning)
        solutions.append(
            SiteSolution(
                model.core,
                mode.unknowns[span],
                members.unknowns[span],
                found.sd[index],
                dict(model.prior_sd),
                model.isotope,
                model.proxy,
                [t for t in tables if t.kind != "links" and t.terms[0].core == index],
                record,
                diagnostics,
                rival_ages,
            )
        )
    return solutions


def _with_outlier_probabilities(inputs: Inputs, found: Fit) -> list[Observations]:
    """The group's tables. A row that is withheld has the probability NaN."""
    problem, members, tables = found.mode.linearisation.problem, found.members, list(inputs.tables)
    if not problem.robust:
        return tables
    probability = outliers.outlier_probability(problem, members.residuals, members.true_errors)
    for at, rows in enumerate(table_rows([used_rows(table) for table in tables])):
        if (table := tables[at]).robust:
            own = np.full(len(table), np.nan)
            own[slice(None) if table.used is None else table.used] = probability[rows]
            tables[at] = replace(table, outlier_probability=own)
    return tables


def _residuals(names: list[str], tables: list[Observations], mode: Mode) -> list[Residual]:
    tables, found = [used_rows(each) for each in tables], []
    for table, rows in zip(tables, table_rows(tables), strict=True):
        misfit: Array = mode.residuals[rows]
        if table.correlation_root is not None:
            misfit = table.correlation_root @ misfit
        modelled, probability = table.value + table.sigma * misfit, table.outlier_probability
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
            )
            for at, row in enumerate(table.rows)
        ]
    return found


def solve(inputs: Inputs, seed: int, threads: int = 1) -> list[SiteSolution]:
    """Each site's solution. The numbers do not depend on `threads`."""
    return summarise(inputs, fit(inputs, seed, threads), seed)
