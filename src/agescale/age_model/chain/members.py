"""Dating one core with the chain engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agescale.age_model.chain.arrays import ChainModel, ChainState
from agescale.age_model.chain.core import DatedCore
from agescale.age_model.chain.model import build, view
from agescale.age_model.chain.rows import pack
from agescale.age_model.chain.runs import ChainDraws, ages_at, draw
from agescale.age_model.model.grids import Array, Indices, bracket, middles
from agescale.age_model.priors.dates.constants import DatesConstants
from agescale.age_model.priors.dates.learnt import LEARNT
from agescale.inference.streams import streams_of
from agescale.tables.observations import Observations


@dataclass(frozen=True)
class ChainMembers:
    """Arrays by row are of the rows that are used, with the tables end to end."""

    core: DatedCore
    model: ChainModel
    draws: ChainDraws
    states: ChainState
    """The members, among the draws. Each part is (members, size)."""

    def with_rows(self, tables: Sequence[Observations]) -> "ChainMembers":
        """The same members for other rows of the same files, such as those that were withheld."""
        return replace(self, model=self.model._replace(rows=pack(tables)[0]))

    def ages(self, depth: Array) -> Array:
        """(members, depths)"""
        return ages_at(self.model, self.states, self.core.position(depth))

    def log_pace(self) -> Array:
        """(members, layers): ln(years per metre). A slump has that of the growth next to it."""
        section, _ = bracket(self.model.sections.knots, middles(self.core.positions))
        return self.states.log_pace[:, section]

    def scatter(self) -> Array:
        """(members, files): the factor on the stated σ of each file's robust rows."""
        return np.where(self.model.has_scatter, np.hypot(1, np.exp(self.states.log_scatter)), 1.0)

    def outlier_probability(self) -> Array:
        """(rows,): NaN for a row that is not robust."""
        probability = np.where(self.model.rows.is_robust, self.draws.outlier_probability, np.nan)
        return probability[self._order]

    def expected_values(self) -> Array:
        """(members, rows): each row's age or duration, plus the errors that it shares."""
        rows, errors = self.model.rows, self.states.errors
        values = self.ages(rows.depth)
        values[:, rows.is_interval] -= self.ages(rows.top[rows.is_interval])
        values += rows.shared_sigma * errors[:, rows.file]
        bias = errors[:, len(self.model.has_scatter) + rows.file]
        return (values + rows.bias_sigma * bias)[:, self._order]

    def own_variances(self) -> Array:
        """(rows,): of each row's own error (yr²), with the extra scatter and its thickness."""
        rows = self.model.rows
        factor = np.where(rows.is_robust, np.median(self.scatter(), axis=0)[rows.file], 1.0)
        variances, thick = (factor * rows.sigma) ** 2, rows.thickness > 0
        top, bottom = (self.ages((rows.depth + end * rows.thickness)[thick]) for end in (-0.5, 0.5))
        variances[thick] += np.mean((bottom - top) ** 2, axis=0) / 12
        return variances[self._order]

    @cached_property
    def _order(self) -> Indices:
        return np.lexsort((self.model.rows.row, self.model.rows.table))


def draw_members(
    name: str,
    core: DatedCore,
    tables: Sequence[Observations],
    count: int,
    seed: int,
    effort: float = 1.0,
    constants: DatesConstants = LEARNT,
) -> ChainMembers:
    """Members of the posterior. The site's `name` and `seed` fix the random numbers."""
    model, streams = build(name, core, tables, constants), streams_of(seed, "chain", name)
    draws = draw(model, count, effort, streams)
    # Evenly spaced draws are the least alike. Shuffled, any first few are a fair sample too.
    chosen = np.linspace(0, len(draws.states.flat) - 1, count).round().astype(int)
    states = view(model, draws.states.flat[streams("order").permutation(chosen)])
    return ChainMembers(core, model, draws, states)
