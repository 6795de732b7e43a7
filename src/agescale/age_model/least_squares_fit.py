"""The least-squares engine, which takes any group: its modes, their σ, and its members."""

import logging
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from agescale.age_model.diagnostics import Sampling
from agescale.age_model.fit import GroupFit, Jumps, SiteFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.laws.catalogue import describe_laws
from agescale.age_model.model.core import profiles
from agescale.age_model.model.grids import Array, bracket, interpolation
from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.model.uncertainty import standard_deviations
from agescale.age_model.problem import make_problem, table_rows, with_core_priors
from agescale.age_model.shared.catalogue import shared_errors
from agescale.age_model.terms.hiatuses import ABSENT
from agescale.inference.least_squares.arrays import Mapper
from agescale.inference.least_squares.covariance import Blocks, independent
from agescale.inference.least_squares.gauss_newton import Mode
from agescale.inference.least_squares.laws import Robust
from agescale.inference.least_squares.members import Members, draw_members
from agescale.inference.least_squares.mixture import Component, Mixture, search_mixture
from agescale.inference.least_squares.problem import Problem
from agescale.inference.least_squares.reweighting import outlier_probability
from agescale.inference.streams import stream
from agescale.results.hiatuses import Hiatus
from agescale.tables.observations import Observations

log = logging.getLogger(__name__)
_RTO = (
    "Bardsley, J. M., Solonen, A., Haario, H. and Laine, M. (2014). Randomize-then-optimize: a "
    "method for sampling from posterior distributions in nonlinear inverse problems. SIAM Journal "
    "on Scientific Computing 36, A1895–A1910."
)
_ICE_SHEET = 1000.0  # m; thinner ice flows too differently to share a component with thicker
_LEAST_PROBABILITY = 0.01  # of a hiatus that was not stated, for it to be listed


def _choices(inputs: Inputs) -> dict[object, Array]:
    """The log weights of the options of each choice in the group's mixture of priors."""
    found: dict[object, Array] = {}
    for index, model in enumerate(inputs.models):
        found[_choice_of(inputs, index)] = np.array([each.log_weight for each in model.priors])
        for at, term in enumerate(model.terms):
            if term.options:
                found[index, f"term {at}"] = np.array([weight for weight, _ in term.options])
    return found


def _choice_of(inputs: Inputs, index: int) -> object:
    """Equal for sites that take the same component, which spares trying every combination."""
    thickness = getattr(list(inputs.sites.values())[index], "ice_thickness", None) or 0
    return thickness > _ICE_SHEET, *(prior.log_weight for prior in inputs.models[index].priors)


def build_prior(inputs: Inputs, component: Component = ()) -> tuple[Blocks, Array]:
    """The factor and the mean of the cores' prior, for one component; by default the first."""
    option, blocks, means = dict(zip(_choices(inputs), component, strict=False)), [], []
    for index, (site, model) in enumerate(zip(inputs.sites.values(), inputs.models, strict=True)):
        prior, core = model.priors[option.get(_choice_of(inputs, index), 0)], model.core
        factors = [independent(np.array([site.surface_age_sigma]))]
        factors += [prior.factors[name] for name in core.corrections]
        mean = np.zeros(core.size)
        for name, values in prior.means.items():
            mean[core.unknowns[name]] = values
        if model.terms:
            factors.append(independent(np.concatenate([term.sd for term in model.terms])))
            mean[core.unknowns["stretches"]] = np.concatenate(
                [
                    term.options[option.get((index, f"term {at}"), 0)][1]
                    if term.options
                    else 0 * term.sd
                    for at, term in enumerate(model.terms)
                ]
            )
        blocks.append(Blocks(factors, [span.stop - span.start for span in core.unknowns.values()]))
        means.append(mean)
    return Blocks(blocks, [core.size for core in inputs.cores]), np.concatenate(means)


def build_problem(inputs: Inputs) -> Problem:
    """The least-squares problem of the rows that are not withheld, under the first prior."""
    tables, (factor, mean) = [used_rows(table) for table in inputs.tables], build_prior(inputs)
    problem = make_problem(inputs.cores, factor, tables, inputs.responses)
    return with_core_priors(problem, factor, mean)


def find_modes(inputs: Inputs, problem: Problem, mapper: Mapper = map) -> Mixture:
    """The mode under each prior that the observations leave plausible."""

    def problem_of(component: Component) -> Problem:
        return with_core_priors(problem, *build_prior(inputs, component))

    return search_mixture(problem_of, list(_choices(inputs).values()), mapper)


def fit(inputs: Inputs, seed: int, threads: int = 1, about: Mode | None = None) -> GroupFit:
    """The group's mode and members, from the rows that are not withheld.

    `about` is a mode that has been found already, whose problem only approximates the true one.
    """
    names, problem = list(inputs.sites), build_problem(inputs)
    unknowns = problem.unknowns[-1].stop
    log.info("solving %s: %d unknowns, %d observations", ", ".join(names), unknowns, problem.count)
    count = max(site.members for site in inputs.sites.values())
    effort = 0 if about else max(site.sampling_effort for site in inputs.sites.values())
    with ThreadPoolExecutor(threads) as pool:
        mixture = Mixture.of(about) if about else find_modes(inputs, problem, pool.map)
        log.info("cost %.2f after %d iterations", mixture.best.cost, mixture.best.iterations)

        def start_sd() -> list[Future[dict[str, Array]] | None]:
            return [
                pool.submit(standard_deviations, mixture.best, at, model.core)
                if model.prior_sd
                else None
                for at, model in enumerate(inputs.models)
            ]

        # The members can find a likelier set of outliers than the search did, and so a new mode.
        may_move = any(isinstance(law, Robust) for _, law in problem.laws)
        pending = [] if may_move else start_sd()
        members = draw_members(mixture, count, seed, names[0], effort=effort, mapper=pool.map)
        log.info("%d members from %d proposals", count, members.proposals)
        if may_move:
            mixture = _searched_from(members, mixture, pool.map)
            pending = start_sd()
    sd = [{} if each is None else each.result() for each in pending]
    return _group_fit(inputs, mixture, members, sd, seed)


def _searched_from(members: Members, mixture: Mixture, mapper: Mapper) -> Mixture:
    """Search again, under the members' commonest prior, from the member with the best fit."""
    if not members.tempered:
        return mixture
    at = int(np.bincount(members.component).argmax())
    own = np.flatnonzero(members.component == at)[:128]
    residuals, unknowns = members.residuals[:, own], members.unknowns[:, own]
    laws = mixture.best.linearisation.problem.laws
    fits = sum(law.log_density(residuals[rows], unknowns).sum(axis=0) for rows, law in laws)
    return mixture.searched_again(at, unknowns[:, np.argmax(fits)], mapper)


def _group_fit(
    inputs: Inputs,
    mixture: Mixture,
    members: Members,
    sd: list[dict[str, Array]],
    seed: int,
) -> GroupFit:
    mode, tables = mixture.best, [used_rows(table) for table in inputs.tables]
    problem, count = mode.linearisation.problem, members.unknowns.shape[1]
    shared = list(
        zip(
            shared_errors(tables, inputs.cores), problem.unknowns[len(inputs.cores) :], strict=False
        )
    )
    choices, sites = list(_choices(inputs)), []
    for index, (name, model) in enumerate(zip(inputs.sites, inputs.models, strict=True)):
        own = members.unknowns[problem.unknowns[index]]
        jumps, hiatuses = _placed_hiatuses(model, own, stream(seed, "hiatus depths", name))
        options = mixture.components[:, choices.index(_choice_of(inputs, index))]
        chosen = options[members.component]
        shares = np.bincount(np.ravel(chosen), minlength=len(model.priors)) / count
        site = SiteFit(
            mode.unknowns[problem.unknowns[index]], own, jumps, hiatuses, sd[index], shares
        )
        for error, span in shared:
            added = error.added_to_ages.get(index)
            if error.ages is not None:
                added = -interpolation(error.ages, profiles(model.core, site.best)["age"])
                if not len(site.scale_errors):  # of several scales, the first counts
                    site = replace(site, scale_errors=-added @ members.unknowns[span])
            if added is not None:
                site = site.with_added(added @ mode.unknowns[span], added @ members.unknowns[span])
        sites.append(site)

    rows = sum(map(len, tables))
    residuals = np.column_stack([mode.residuals[:rows], members.residuals[:rows]])
    variances = np.ones(rows)
    for table, span in zip(tables, table_rows(tables), strict=True):
        if table.correlation_root is not None:
            residuals[span] = table.correlation_root @ residuals[span]
    for span, law in problem.laws:
        inlier = law.inlier if isinstance(law, Robust) else law
        at_mode = inlier.nearest(0 * residuals[span, :1], mode.unknowns[:, None])
        variances[span] = at_mode.variance[:, 0]
    sampling = Sampling(
        route="tempering" if members.exact else "approximate",
        members=count,
        distinct=members.distinct,
        effective=members.effective,
        proposals=members.proposals,
        unsettled=members.unsettled,
        true_errors=members.tempered,
        chains_disagree=members.tempered and not members.exact,
    )
    return GroupFit(
        sites,
        residuals[:, 1:],
        residuals[:, 0],
        variances,
        outlier_probability(problem, members.residuals, members.unknowns)[:rows],
        sampling,
        " ".join([*dict.fromkeys(e.description for e, _ in shared), _methods(tables, members)]),
        [_RTO],
        mixture=mixture,
        leave_out_z=_links_left_out(mode, tables),
        dropped=members.dropped,
        log_weights=members.log_weights,
        gaussian_log_weights=members.gaussian_log_weights,
    )


def _links_left_out(mode: Mode, tables: list[Observations]) -> Array:
    """Each link's miss when left out, in the problem as linearised at the mode.

    With P = S⁻¹ and the innovations d, it is (P d)ᵢ / Pᵢᵢ, whose variance is 1 / Pᵢᵢ.
    """
    linear, found = mode.linearisation, np.full(sum(map(len, tables)), np.nan)
    for table, rows in zip(tables, table_rows(tables), strict=True):
        if table.kind == "links":
            factor = linear.inverse_factor[:, rows]
            if table.correlation_root is not None:
                factor = solve_triangular(table.correlation_root, factor.T, lower=True, trans="T").T
            variance = 1 / np.sum(factor**2, axis=0)
            miss = variance * ((linear.inverse_factor @ (linear.means - mode.innovation)) @ factor)
            # An outlier's added variance is no part of its prediction.
            found[rows] = miss / np.sqrt(variance - linear.variances[rows] + 1)
    return found


def _placed_hiatuses(
    model: SiteModel, unknowns: Array, rng: np.random.Generator
) -> tuple[Jumps, list[Hiatus]]:
    """Each member's hiatuses, moved from their thin layers to a random depth in their gaps."""
    core, count = model.core, unknowns.shape[1]
    layers, years, found, stop = [], [], [], 0
    for term in model.terms:
        start, stop = stop, stop + len(term.stretches)
        if not len(term.gaps):
            continue
        log_factor = unknowns[core.unknowns["stretches"]][start:stop]
        each = term.stretches[:, 2:] * np.exp(log_factor)
        gap = log_factor.argmax(axis=0)
        duration = np.where(log_factor.max(axis=0) > ABSENT / 2, each.max(axis=0), 0)
        depth = term.gaps[gap, 0] + rng.uniform(0.001, 0.999, count) * np.ptp(term.gaps, 1)[gap]
        thin = term.stretches[gap, :2].mean(axis=1)
        layers += [bracket(core.depth, thin)[0], bracket(core.depth, depth)[0]]
        years += [-duration, duration]
        if term.stated or np.mean(duration > 0) >= _LEAST_PROBABILITY:
            found.append(Hiatus(term.gaps.min(), term.gaps.max(), duration, term.stated))
    return Jumps(np.array(layers), np.array(years)) if layers else Jumps.none(count), found


def _methods(tables: list[Observations], members: Members) -> str:
    laws = describe_laws(tables, in_full=members.tempered)
    but = ", except as follows" if laws else ""
    how = "without importance weights, so they only approximate the posterior"
    if members.tempered:
        how = "and corrected by sequential Monte Carlo in four independent groups, which " + (
            "agreed" if members.exact else "disagreed, so they only approximate the posterior"
        )
    return " ".join(
        [
            f"The {sum(map(len, tables)):,} observations had Gaussian errors{but}.",
            *laws,
            "The optimum was found by Gauss-Newton iteration.",
            f"{members.unknowns.shape[1]:,} members were drawn by randomize-then-optimize",
            f"(Bardsley et al., 2014), {how}.",
        ]
    )
