"""Cores, shared errors and tables of observations as one least-squares problem.

The problem has a part for each core, and then one for each shared error.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from agescale.age_model.laws.catalogue import law_of
from agescale.age_model.laws.surroundings import Surroundings
from agescale.age_model.model.core import Core
from agescale.age_model.model.part import CorePart, Readings, add_reading, reading_of
from agescale.age_model.shared.catalogue import shared_errors
from agescale.age_model.shared.error import LinearPart
from agescale.inference.least_squares.arrays import Array, spans
from agescale.inference.least_squares.covariance import Blocks
from agescale.inference.least_squares.problem import Part, Problem, Response
from agescale.tables.observations import GAS, Observations


def table_rows(tables: Sequence[Observations]) -> list[slice]:
    """Where each table lies among the observations."""
    return spans([len(table.value) for table in tables])


def make_problem(
    cores: Sequence[Core],
    prior: Blocks,
    tables: Sequence[Observations],
    responses: Mapping[int, Response],
) -> Problem:
    """`prior` starts with a block for each core.

    `responses` holds, by a table's position, the function of its terms' sum that it observes. Such
    a table has independent errors.
    """
    rows, count = table_rows(tables), sum(map(len, tables))
    # These matrices whiten a table's rows, and put them in their place among all.
    placed = [
        sparse.eye_array(count, len(table), k=-own.start, format="csr") @ _whitening(table)
        for table, own in zip(tables, rows, strict=True)
    ]
    values = np.zeros(count)
    readings: list[Readings] = [{"age": sparse.csr_array((count, len(c.depth)))} for c in cores]
    for table, place in zip(tables, placed, strict=True):
        values += place @ table.value
        for term in table.terms:
            reading = place @ reading_of(cores[term.core], term)
            add_reading(readings[term.core], term.quantity, reading)
    parts: list[Part] = [CorePart(core, own) for core, own in zip(cores, readings, strict=True)]
    shared = shared_errors(tables, cores)
    for error in shared:
        terms = (placed[at] @ loading for at, loading in error.loadings.items())
        parts.append(LinearPart(sum(terms, sparse.csr_array((count, error.size)))))
    factors = [*prior.factors[: len(cores)], *(error.factor for error in shared)]
    prior = Blocks(factors, [*(core.size for core in cores), *(error.size for error in shared)])

    def added_to(at: int, unknowns: Array) -> Array:
        pairs = zip(shared, prior.value_spans[len(cores) :], strict=True)
        added = (e.loadings[at] @ unknowns[span] for e, span in pairs if at in e.loadings)
        return sum(added, np.zeros((len(tables[at]), 1)))

    laws = []
    for at, table in enumerate(tables):
        core = table.terms[0].core
        around = Surroundings(cores[core], prior.value_spans[core], partial(added_to, at))
        if len(table) and (law := law_of(table, around)):
            laws.append((rows[at], law))
    has_gas = any(term.quantity in GAS for table in tables for term in table.terms)
    whitened = [(rows[at], _whitened(f, tables[at].sigma)) for at, f in responses.items()]
    return Problem(parts, prior, values, has_gas or bool(responses), whitened, laws)


def with_core_priors(problem: Problem, cores: Blocks, mean: Array) -> Problem:
    """The same problem with another prior, and prior mean, for the cores."""
    sizes = [span.stop - span.start for span in problem.unknowns]
    prior = Blocks([*cores.factors, *problem.prior.factors[len(cores.factors) :]], sizes)
    column = np.pad(mean, (0, sum(sizes) - len(mean)))[:, None]
    return replace(problem, prior=prior, mean=column if column.any() else 0.0)


def _whitening(table: Observations) -> sparse.csr_array:
    if table.correlation_root is None:
        return sparse.diags_array(1 / table.sigma, format="csr")
    weights = np.diag(1 / table.sigma)
    return sparse.csr_array(solve_triangular(table.correlation_root, weights, lower=True))


def _whitened(response: Response, sigma: Array) -> Response:
    def whitened(sums: Array) -> tuple[Array, Array]:
        value, slope = response(sums * sigma[:, None])
        return value / sigma[:, None], slope

    return whitened
