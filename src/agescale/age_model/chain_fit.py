"""The posterior of one core that has only dates, by the engine in `chain`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from agescale.age_model.chain.core import DatedCore, GivenHiatus
from agescale.age_model.chain.hiatuses import found_hiatuses, hiatus_layers
from agescale.age_model.diagnostics import Sampling
from agescale.age_model.fit import GroupFit, Jumps, SiteFit
from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.laws.catalogue import describe_laws
from agescale.age_model.model.core import Core, profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.model.site_model import SiteModel
from agescale.age_model.priors.background.settings import VariationalSite
from agescale.age_model.priors.dates.constants import BLUNDER_SHARE
from agescale.age_model.priors.dates.learnt import LEARNT, REFERENCES, for_archive
from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA, AgeModelSite
from agescale.results.hiatuses import THIN
from agescale.tables.observations import Observations

if TYPE_CHECKING:
    from agescale.age_model.chain.members import ChainMembers

log = logging.getLogger(__name__)
ALGORITHM = "Markov chain Monte Carlo"
_TEMPERING = (
    "Geyer, C. J. (1991). Markov chain Monte Carlo maximum likelihood. Computing Science and "
    "Statistics: Proceedings of the 23rd Symposium on the Interface, 156-163."
)
_NOTABLE_SCATTER = 1.5  # a factor on σ that nine members in ten must pass for a caution


def takes(inputs: Inputs) -> bool:
    """Whether this is one core with only dates and intervals, whose errors are its own."""
    site, *others = inputs.sites.values()
    if others or inputs.tunes_as_paleochrono or inputs.responses:
        return False
    return (
        isinstance(site, VariationalSite)
        and site.rests_on_dates()
        and all(
            (table.is_tie_points or table.is_intervals)
            and table.terms[0].quantity == "age"
            and table.correlation_root is None
            and table.scale is None
            for table in inputs.tables
        )
    )


def draw(inputs: Inputs, seed: int) -> "ChainMembers":
    """Members for inputs that `takes` accepts, from the rows that are not withheld."""
    # Imported here, so that other sites do not wait for these kernels.
    from agescale.age_model.chain.members import draw_members

    ((name, site),) = inputs.sites.items()
    core = _dated_core(_core(inputs.cores[0], site), site)
    effort, constants = site.sampling_effort, for_archive(LEARNT, site.archive_kind() == "sediment")
    return draw_members(name, core, inputs.tables, site.members, seed, effort, constants)


def fit(inputs: Inputs, seed: int) -> GroupFit:
    """Those members, in the form that every engine gives."""
    ((name, site),), model = inputs.sites.items(), inputs.models[0]
    core, tables = _core(model.core, site), [used_rows(table) for table in inputs.tables]
    log.info("solving %s: %d observations", name, sum(map(len, tables)))
    found = draw(inputs, seed)
    draws, states = found.draws, found.states
    route = ALGORITHM if draws.agree else "approximate"
    log.info("%d members from runs of %d sweeps: %s", site.members, draws.sweeps, route)
    value, sigma = (
        np.concatenate([getattr(t, part) for t in tables]) for part in ("value", "sigma")
    )
    residuals = ((found.expected_values() - value) / sigma).T
    members = _unknowns(core, states.grown[:, 0], found.log_pace())
    best = np.median(members, axis=1)
    own = SiteFit(
        best,
        members,
        Jumps(hiatus_layers(found.model, states).T, states.hiatus_years.T),
        found_hiatuses(found.model, states),
        best_shift=np.median(found.ages(core.depth), axis=0) - profiles(core, best)["age"],
    )
    sampling = Sampling(
        route=route,
        members=site.members,
        distinct=np.unique(members, axis=1).shape[1],
        effective=min(draws.effective_size, site.members),
        true_errors=True,
        chains_disagree=not draws.agree,
    )
    return GroupFit(
        [own],
        residuals,
        np.median(residuals, axis=1),
        found.own_variances() / sigma**2,
        found.outlier_probability(),
        sampling,
        " ".join([*describe_laws(tables, in_full=True), *_methods(found, tables)]),
        references=[_TEMPERING] if draws.rungs > 1 else [],
        warnings=_scatter_cautions(found, tables),
        models=[_described(model, core, name, site, found)],
    )


def _dated_core(core: Core, site: AgeModelSite) -> DatedCore:
    stated = [
        GivenHiatus(*each.ends, each.duration, each.duration_sigma or 0.0)
        for each in site.hiatuses or []
    ]
    slumps = [(top, bottom) for top, bottom in site.slumps]
    has_unstated = site.hiatuses is None
    return DatedCore(core.depth, core.top_age, site.surface_age_sigma, stated, slumps, has_unstated)


def _core(split: Core, site: AgeModelSite) -> Core:
    """The prior's core with nodes for the stated breaks alone, and an unknown for every layer."""
    core, ends = split.unsplit or split, [hiatus.ends for hiatus in site.hiatuses or []]
    slumps = np.reshape([[top, bottom, 0.0] for top, bottom in site.slumps], (-1, 3))
    ends = [(top, top + THIN if bottom - top < 4 * THIN else bottom) for top, bottom in ends]
    core = core.with_stretches(slumps, np.ravel(ends))
    return replace(core, unsplit=None)


def _unknowns(core: Core, top_age: Array, log_pace: Array) -> Array:
    """(unknowns, members), without the hiatuses."""
    slumps = np.zeros((len(core.stretches), len(top_age)))
    return np.vstack([top_age - core.top_age, (log_pace + np.log(core.accumulation)).T, slumps])


def _described(
    model: SiteModel, core: Core, name: str, site: AgeModelSite, found: "ChainMembers"
) -> SiteModel:
    sentences = [
        f"{name} was dated from its dates alone, with a constant accumulation in each of "
        f"{len(found.model.distance)} sections. Its logarithm had a prior of fast variation, slow "
        "drift and abrupt shifts, with constants learnt from lake, peat and cave cores (Li et al., "
        "2022; Kaushal et al., 2024) and a roughness inferred from the dates."
    ]
    if site.surface_age_sigma >= UNKNOWN_SURFACE_SIGMA:
        sentences.append("The age of the top was left free.")
    if len(found.model.slots.top) > found.model.slots.stated:
        sentences.append("A hiatus was allowed for between any two dates.")
    return replace(
        model,
        core=core,
        priors=[],
        description=" ".join(sentences),
        references=REFERENCES,
        terms=[term for term in model.terms if term.stated],
    )


def _methods(found: "ChainMembers", tables: list[Observations]) -> list[str]:
    draws, sentences = found.draws, []
    if factors := [f"{np.median(factor):.1f}" for _, factor in _scatter(found, tables)]:
        sentences.append(
            f"A further {BLUNDER_SHARE:g} allowed for a blunder of any size. Each robust table "
            "had an unknown extra scatter, and a bias that grew with it; the scatter "
            f"multiplied the stated σ by a median of {' and '.join(factors)}."
        )
    if any(table.shared_sigma is not None and table.shared_sigma.any() for table in tables):
        sentences.append(
            "The error of a table's reservoir age was one unknown that its dates shared."
        )
    tempering = " with parallel tempering (Geyer, 1991)" if draws.rungs > 1 else ""
    outcome = "agreed" if draws.agree else "did not agree, so the members are approximate"
    sentences.append(
        f"The {len(found.states.flat):,} members were drawn by {ALGORITHM}{tempering}. Its "
        f"{draws.runs} runs of {draws.sweeps:,} sweeps were started apart and {outcome} "
        f"(R-hat {draws.r_hat:.2f}, effective size {draws.effective_size:,.0f})."
    )
    return sentences


def _scatter(found: "ChainMembers", tables: list[Observations]) -> list[tuple[Observations, Array]]:
    """A table of each file that has extra scatter, and each member's factor on its σ."""
    rows = found.model.rows
    files, first = np.unique(rows.file[rows.is_robust], return_index=True)
    own = rows.table[rows.is_robust][first]
    return [(tables[at], found.scatter()[:, file]) for at, file in zip(own, files, strict=True)]


def _scatter_cautions(found: "ChainMembers", tables: list[Observations]) -> list[str]:
    return [
        f"The {table.noun}s of {Path(table.file).name} scatter about {np.median(factor):.1f} times "
        "as much as their σ allow, and the bands are wider for it. Check that the σ are complete, "
        "and `reject` any date that you have reason to doubt."
        for table, factor in _scatter(found, tables)
        if np.quantile(factor, 0.1) > _NOTABLE_SCATTER
    ]
