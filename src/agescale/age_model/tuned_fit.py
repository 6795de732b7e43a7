"""Tuning's place in the solve: matches become tie points before the final fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agescale.age_model import least_squares_fit
from agescale.age_model.engines import fit_by_engine
from agescale.age_model.ensemble import member_batches
from agescale.age_model.fit import GroupFit, SiteFit
from agescale.age_model.inputs import Inputs
from agescale.age_model.model.core import Core, Scenario, profiles
from agescale.age_model.model.grids import Array
from agescale.age_model.tuning.match import AgeMembers, Match, match_records
from agescale.age_model.tuning.outputs import summarise_match, tie_table
from agescale.age_model.tuning.paleochrono_cost import find_minima
from agescale.age_model.tuning.paleochrono_summary import Minimum, RecordFit, TuningSummary
from agescale.age_model.tuning.records import TunedRecord
from agescale.age_model.tuning.summary import MatchSummary
from agescale.age_model.tuning.ties import LEARNT_TRUST, Trust
from agescale.inference.least_squares.problem import Problem, Response
from agescale.tables.observations import Observations

_TRIAL_FIT = {"members": 300, "sampling_effort": 0}  # enough for a lattice, which is wider anyway
_DISTINCT = 3  # σ by which another minimum must differ somewhere


def with_matches(
    inputs: Inputs, seed: int, threads: int = 1, trust: Trust = LEARNT_TRUST
) -> Inputs:
    """`inputs` with the matches of its tuned records, and their ties as its last tables."""
    if not inputs.tunings or inputs.tunes_as_paleochrono:
        return inputs
    return _matched(inputs, seed, threads, trust)


def _matched(inputs: Inputs, seed: int, threads: int, trust: Trust) -> Inputs:
    def with_ties(matches: Sequence[Match]) -> Inputs:
        ties = [tie_table(match, trust) for match in matches if len(match.ties)]
        return replace(inputs, tables=[*inputs.tables, *ties], matches=matches)

    def date(matches: Sequence[Match]) -> list[AgeMembers]:
        trial = with_ties(matches)
        sites = {name: site.model_copy(update=_TRIAL_FIT) for name, site in inputs.sites.items()}
        models = [replace(model, prior_sd={}) for model in inputs.models]  # so no σ is worked out
        trial = replace(trial, sites=sites, models=models)
        found = fit_by_engine(trial, seed, threads)
        cores = [model.core for model in found.models or models]
        return [_ages(record, cores, found.sites) for record in inputs.tunings]

    return with_ties(match_records(inputs.tunings, date, seed))


def _ages(record: TunedRecord, cores: list[Core], sites: list[SiteFit]) -> AgeMembers:
    """On the reference scale, if the site has one, as the target is."""
    core, fit = cores[record.term.core], sites[record.term.core]
    ages = np.vstack([batch[record.term.quantity] for batch in member_batches(core, fit)])
    return AgeMembers(core.depth, ages + fit.scale_errors.T if fit.scale_errors.size else ages)


def summarise_matches(
    inputs: Inputs, tables: list[Observations], found: GroupFit, index: int
) -> list[MatchSummary]:
    """Of the site at `index`. `tables` are the group's, with their outlier probabilities."""
    own = {table.file: table for table in tables if table.terms[0].core == index}
    return [
        summarise_match(match, own.get(record.ties_file), _ages(record, inputs.cores, found.sites))
        for match in inputs.matches
        if (record := match.record).term.core == index
    ]


def fit_as_paleochrono(inputs: Inputs, seed: int, threads: int) -> GroupFit:
    """The fit at Paleochrono's minimum. Another is sought from the ages that our matches give."""
    records = inputs.tunings

    def problem_with(responses: Sequence[Response]) -> Problem:
        tables = [*inputs.tables, *(record.samples for record in records)]
        by_table = dict(enumerate(responses, len(inputs.tables)))
        return least_squares_fit.build_problem(replace(inputs, tables=tables, responses=by_table))

    matched = _matched(inputs, seed, threads, LEARNT_TRUST)
    problem = least_squares_fit.build_problem(matched)
    start = least_squares_fit.find_modes(matched, problem).best.noise

    def ages_at(unknowns: Array) -> list[Array]:
        spans = [problem.unknowns[record.term.core] for record in records]
        return [_sample_ages(inputs, r, unknowns[s]) for r, s in zip(records, spans, strict=True)]

    minima = find_minima(records, problem_with, ages_at, start)
    found = least_squares_fit.fit(inputs, seed, threads, about=minima.mode)
    rival = [minima.rival[span] for span in problem.unknowns[: len(inputs.cores)]]
    return replace(found, rival=rival, rival_cost=minima.rival_cost)


def _sample_ages(inputs: Inputs, record: TunedRecord, unknowns: Array) -> Array:
    core = inputs.cores[record.term.core]
    return np.interp(record.term.depth, core.depth, profiles(core, unknowns)[record.term.quantity])


def summarise_minima(
    inputs: Inputs, found: GroupFit, index: int
) -> tuple[TuningSummary, list[Array]]:
    """For the site at `index` of a Paleochrono folder: the summary, and any rival's ages."""
    assert found.mixture is not None
    core, own = inputs.cores[index], found.sites[index]
    fits = [
        RecordFit.of(record, _sample_ages(inputs, record, own.best))
        for record in inputs.tunings
        if record.term.core == index
    ]
    summary = TuningSummary(solutions=[Minimum(cost=found.mixture.best.cost)], records=fits)
    rival = profiles(core, found.rival[index])["age"]
    difference = rival - profiles(core, own.best)["age"]
    if np.all(np.abs(difference) <= _DISTINCT * Scenario(core, own.members).age.std(axis=0) + 1e-6):
        return summary, []
    at = np.argmax(np.abs(difference))
    other = Minimum(cost=found.rival_cost, largest_difference=difference[at], depth=core.depth[at])
    summary.solutions.append(other)
    return summary, [rival]
