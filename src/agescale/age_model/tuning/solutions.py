"""From the search to what the solver needs: the solutions, and each one's share of the members."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from agescale.age_model.inputs import Inputs, used_rows
from agescale.age_model.model.grids import Array
from agescale.age_model.problem import make_problem
from agescale.age_model.tuning.alignment import Alignment
from agescale.age_model.tuning.knots import ages_at, tie_points
from agescale.age_model.tuning.relation import Relation
from agescale.age_model.tuning.search import DISTINCT, Candidate, Search, distinct
from agescale.age_model.tuning.target import scaled_target
from agescale.inference.least_squares.arrays import Mapper
from agescale.inference.least_squares.gauss_newton import Mode, find_mode
from agescale.inference.least_squares.linearisation import Linearisation
from agescale.inference.least_squares.members import Members, draw_members
from agescale.inference.least_squares.mixture import Mixture
from agescale.inference.least_squares.problem import Problem, Response
from agescale.inference.least_squares.trust_region import descend
from agescale.inference.streams import stream
from agescale.tables.observations import Observations

MAX_SOLUTIONS = 4  # how many solutions go through the full model
MIN_PROBABILITY = 0.01  # a less probable solution gets no members


@dataclass(frozen=True)
class Solution:
    unknowns: Array
    relations: Sequence[Relation]
    starts: int
    """How many of the search's starts ended here."""
    cost: float
    """Paleochrono's cost in a folder. Otherwise −ln evidence, less that of the best solution."""
    probability: float | None = None
    """None in a folder, whose cost makes no allowance for correlated residuals."""
    mixture: Mixture | None = None
    """The modes about which its members are drawn, if it has any."""
    members: int = 0


@dataclass(frozen=True)
class Tuned:
    solutions: list[Solution]
    """The main one, then its rivals from the best."""
    starts: int
    found: int
    """How many distinct solutions the search found."""
    cost: float
    """The main solution's cost. It and `background_cost` include the records' residuals."""
    background_cost: float
    settled: bool = True
    """False if the search was still finding better solutions when it ended."""

    @property
    def mixtures(self) -> list[tuple[Mixture, int]]:
        """The modes of each solution that has members, with its number of members."""
        return [(each.mixture, each.members) for each in self.solutions if each.mixture]


def tune(
    inputs: Inputs,
    untuned: Mode,
    find_modes: Callable[[list[Observations]], Mixture],
    members: int,
    seed: int,
    mapper: Mapper = map,
) -> Tuned:
    """Solve a group that has tuned records.

    untuned: the mode without them.
    find_modes: gives the modes with some more tables.
    """
    tables = [used_rows(table) for table in inputs.tables]
    search = Search(inputs.cores, tables, inputs.tunings, untuned)
    streams = partial(stream, seed, "tuning", next(iter(inputs.sites)))
    candidates = search.candidates(streams, mapper)
    if all(record.as_paleochrono for record in inputs.tunings):
        return _as_paleochrono(search, candidates, members, mapper)
    candidates, settled = search.restart_stretches(candidates, streams)

    def refined(candidate: Candidate) -> Candidate:
        return replace(candidate, alignment=search.refine(candidate.alignment))

    best = list(mapper(refined, candidates[:MAX_SOLUTIONS]))
    if all(r.settings.slope is None and r.settings.offset is None for r in inputs.tunings):
        best.append(Candidate(search.unrelated(), 0))
    best = distinct(best)[:MAX_SOLUTIONS]
    costs = np.array([best[0].alignment.log_evidence - c.alignment.log_evidence for c in best])
    probabilities = np.exp(-costs) / np.exp(-costs).sum()
    solutions = []
    for candidate, cost, probability, count in zip(
        best, costs, probabilities, _shares(probabilities, members), strict=True
    ):
        own = candidate.alignment
        mixture = find_modes(tie_points(own.prior, own.precision, own.shift)) if count else None
        unknowns = (mixture.best if mixture else search.mode(own)).unknowns
        solutions.append(
            Solution(unknowns, own.relations, candidate.starts, cost, probability, mixture, count)
        )
    assert solutions[0].mixture is not None
    cost, background_cost = _costs(search, best[0].alignment, solutions[0].mixture.best)
    starts = sum(each.starts for each in candidates)
    return Tuned(solutions, starts, len(candidates), cost, background_cost, settled)


def _shares(probabilities: Array, members: int) -> list[int]:
    kept = np.where(probabilities >= MIN_PROBABILITY, probabilities, 0)
    return np.diff(np.rint(members * np.cumsum(kept) / kept.sum()), prepend=0).astype(int).tolist()


def _costs(search: Search, alignment: Alignment, mode: Mode) -> tuple[float, float]:
    """The costs at `mode` and in the background, with the records in place of their tie points."""
    rows = search.untuned.linearisation.problem.count
    cost = mode.cost - float(np.sum(mode.residuals[rows:] ** 2)) / 2
    background_cost = search.untuned.background_cost
    models = search.models(alignment.prior)
    terms = [record.term for record in search.records]
    for model, relation, age in zip(
        models, alignment.relations, ages_at(search.cores, 0 * mode.unknowns, terms), strict=True
    ):
        width = model.widths(alignment.covariance)
        cost += model.cost(model.ages(alignment.mean), width, relation)
        background_cost += model.cost(age, width, relation)
    return cost, background_cost


def _as_paleochrono(
    search: Search, candidates: list[Candidate], members: int, mapper: Mapper
) -> Tuned:
    """The main solution is the minimum that Paleochrono's own search reaches from the background,
    so that a folder gives the same ages in both programs. The others are its rivals."""
    relations, first = candidates[0].alignment.relations, len(search.tables)
    pairs = zip(search.records, relations, strict=True)
    targets = [scaled_target(record, each.slope, each.offset) for record, each in pairs]
    linear = search.untuned.linearisation

    def problem_with(responses: Sequence[Response]) -> Problem:
        tables = [*search.tables, *(record.samples for record in search.records)]
        by_table = dict(enumerate(responses, first))
        return make_problem(search.cores, linear.problem.prior, tables, by_table)

    problem = problem_with(targets)
    variances = np.append(linear.variances, np.ones(problem.count - linear.problem.count))

    def minimum(candidate: Candidate | None) -> tuple[Array, float, int]:
        start = search.mode(candidate.alignment).noise if candidate else 0 * search.untuned.noise
        return descend(problem, start, variances)

    chosen = candidates[: MAX_SOLUTIONS - 1]
    (noise, _, steps), *rivals = mapper(minimum, [None, *chosen])
    main = find_mode(problem, start=noise, variances=variances, mapper=mapper).after(steps)
    solutions = [Solution(main.unknowns, relations, 1, main.cost)]
    by_cost = sorted(zip(rivals, chosen, strict=True), key=lambda pair: pair[0][1])
    for (noise, cost, _), candidate in by_cost:
        unknowns = problem.prior.times(noise[:, None])[:, 0]
        for at, other in enumerate(solutions):
            gap = np.abs(search.knot_ages(unknowns) - search.knot_ages(other.unknowns))
            if np.all(gap <= DISTINCT * np.sqrt(2) * candidate.alignment.sd):
                solutions[at] = replace(other, starts=other.starts + candidate.starts)
                break
        else:
            solutions.append(Solution(unknowns, relations, candidate.starts, cost))
    starts = 1 + sum(each.starts for each in candidates)
    found = len(solutions) + len(candidates) - len(chosen)

    # Members follow the targets' tangents, as Paleochrono's σ does.
    ages = ages_at(search.cores, main.unknowns, [record.term for record in search.records])
    tangents = problem_with([_tangent(*pair) for pair in zip(targets, ages, strict=True)])
    about = replace(main, linearisation=Linearisation(tangents, main.unknowns, variances, mapper))
    solutions[0] = replace(solutions[0], mixture=Mixture.of(about), members=members)
    return Tuned(solutions, starts, found, main.cost, main.background_cost)


def _tangent(response: Response, age: Array) -> Response:
    value, slope = response(age[:, None])
    return lambda other: (value + slope * (other - age[:, None]), slope + 0 * other)


def draw_tuned(tuned: Tuned, seed: int, name: str, effort: float, mapper: Mapper) -> Members:
    """The members of all solutions, in random order. Their `component` counts among all priors."""
    parts = []
    for at, (mixture, count) in enumerate(tuned.mixtures):
        problem = mixture.best.linearisation.problem
        # Weights cannot undo the records' approximation, but other errors may need them.
        own_effort = effort if problem.laws else 0
        part = draw_members(mixture, count, seed, f"{name} {at}", effort=own_effort, mapper=mapper)
        parts.append(replace(part, component=mixture.components[part.component, 0]))
    order = stream(seed, "tuned members", name).permutation(sum(n for _, n in tuned.mixtures))
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts], axis=-1)[..., order]
        for name in ("unknowns", "residuals", "component")
    }
    counts: dict[str, Any] = {
        name: sum(getattr(part, name) for part in parts)
        for name in ("distinct", "effective", "proposals", "dropped", "unsettled")
    }
    return replace(parts[0], exact=False, **arrays, **counts)
