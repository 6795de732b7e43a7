"""The model of a core that has only dates, and its unknowns, as arrays for the kernels.

The pace (years per metre) is constant in each section k, and its logarithm is

    x[k] = slow[k] + fast[k]

`fast` is an Ornstein-Uhlenbeck process. `slow` is a random walk with occasional abrupt shifts. A
core's own roughness multiplies the σ of all three. A hiatus adds years at one
position. The age at a position is that of the top, plus the years of growth and the hiatuses above
it.

The rows of one file share an error, if they have a `shared_sigma`. If they are robust, they also
have an extra scatter of τ times their stated σ, and share a bias whose prior σ grows with τ.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agescale.age_model.chain.arrays import (
    MAX_UNSTATED,
    ROW_PARTS,
    ChainModel,
    ChainState,
    Rows,
    Sections,
    Slots,
)
from agescale.age_model.chain.core import DatedCore
from agescale.age_model.chain.rows import files_of, pack
from agescale.age_model.chain.sections import divide
from agescale.age_model.model.grids import Array, Indices, middles
from agescale.age_model.priors.dates.constants import FAST_LENGTH, DatesConstants
from agescale.age_model.priors.dates.learnt import BIAS_PER_RISE
from agescale.age_model.priors.dates.scales import scales_of
from agescale.age_model.settings import UNKNOWN_SURFACE_SIGMA
from agescale.results.hiatuses import THIN
from agescale.tables.observations import Observations

_SCATTER_FACTORS = (3.0, 30.0)  # on σ, for which `ChainModel.response` is made


def build(
    name: str, core: DatedCore, tables: Sequence[Observations], constants: DatesConstants
) -> ChainModel:
    top_age = core.top_age if core.top_sigma < UNKNOWN_SURFACE_SIGMA else None
    scales = scales_of(name, tables, top_age, core.nodes[-1], core.position)
    rows, curves = pack(tables)
    sections = divide(core, scales, rows)
    distance = np.diff(middles(sections.knots), prepend=-np.inf) / scales.stretch
    correlation = np.exp(-distance / FAST_LENGTH)
    distance[0] = 0
    files = files_of(tables)
    return ChainModel(
        constants=DatesConstants(*map(float, constants)),
        bias_per_rise=BIAS_PER_RISE,
        nodes=np.array(core.nodes, float),
        positions=core.positions,
        scales=scales,
        top_age=float(core.top_age),
        top_sigma=float(core.top_sigma),
        sections=sections,
        distance=distance,
        correlation=correlation,
        slots=_slots(core, scales.span, rows),
        rows=rows,
        curves=curves,
        blunder_sigma=np.maximum(np.abs(rows.value), abs(core.top_age) + scales.span),
        has_scatter=np.isin(np.arange(len(files)), rows.file[rows.is_robust]),
        is_radiocarbon=np.array([kind == "radiocarbon_dates" for kind, _ in files]),
        response=_response(core, scales.pace, sections, rows, len(files)),
    )


def sizes(model: ChainModel) -> Indices:
    """Of the parts of a state, after `flat`."""
    sections, slots, files = len(model.distance), len(model.slots.top), len(model.has_scatter)
    unknowns = [sections, sections, 1, sections + 1, slots, slots, 2 * files, files]
    return np.array([*unknowns, *[sections] * 3, 1, 1, *[len(model.rows.depth)] * ROW_PARTS])


def view(model: ChainModel, flat: Array) -> ChainState:
    """The parts of states along the last axis of `flat`. Those beyond its end are empty."""
    return ChainState(flat, *np.split(flat, np.cumsum(sizes(model))[:-1], axis=-1))


def _response(core: DatedCore, pace: float, sections: Sections, rows: Rows, files: int) -> Array:
    """At each anchor, a mean over the dates and the top, weighted by their nearness and σ."""
    is_own = rows.file == np.arange(files)[:, None]
    shift = np.vstack([is_own * rows.shared_sigma, is_own * rows.bias_sigma])
    is_date = ~rows.is_interval & (rows.limit == 0)
    shift = np.column_stack([np.zeros(2 * files), shift[:, is_date]])
    sigma = np.append(max(core.top_sigma, 1e-3), rows.sigma[is_date])
    position = np.append(0, core.position(rows.depth[is_date]))
    apart = pace * (sections.knots[sections.anchors] - position[:, None])
    responses = []
    for factor in _SCATTER_FACTORS:
        weights = sigma[:, None] ** 2 / ((factor * sigma[:, None]) ** 2 + apart**2) ** 2
        responses.append(-shift @ (weights / weights.sum(axis=0)))
        responses[-1][:, 0] *= core.top_sigma > 0
    return np.array(responses)


def _slots(core: DatedCore, span: float, rows: Rows) -> Slots:
    is_clear = _clear_layers(core, rows)
    layers = [core.layers_of(hiatus) for hiatus in core.hiatuses]
    layers = [each & is_clear if (each & is_clear).any() else each for each in layers]
    dated = np.concatenate([rows.top, rows.depth])[np.tile(rows.limit == 0, 2)]
    if core.top_sigma < span:
        dated = np.append(dated, core.nodes[0])
    middle = middles(core.nodes)
    between = (dated.min(initial=np.inf) < middle) & (middle < dated.max(initial=-np.inf))
    between &= is_clear & (np.diff(core.positions) > 2 * THIN)
    if core.has_unstated and between.any():
        layers += [between] * MAX_UNSTATED
    median, sd = np.full((2, len(layers)), np.nan)
    for slot, hiatus in enumerate(core.hiatuses):
        if hiatus.duration is not None:
            sd[slot] = np.sqrt(np.log1p((hiatus.duration_sigma / hiatus.duration) ** 2))
            median[slot] = hiatus.duration * np.exp(-(sd[slot] ** 2) / 2)
    return Slots(
        len(core.hiatuses),
        np.array([core.positions[:-1][each][0] for each in layers]),
        np.array([core.positions[1:][each][-1] for each in layers]),
        np.array(layers, bool).reshape(len(layers), len(middle)),
        median,
        sd,
    )


def _clear_layers(core: DatedCore, rows: Rows) -> NDArray[np.bool_]:
    """The layers that may hold a hiatus.

    Results are linear within a layer, so a hiatus in the layer of a date would give that date's
    depth an age inside the hiatus. Such a layer is ruled out, unless the next one has a date too.
    """
    depth = rows.depth[~rows.is_interval]
    above, below = (np.searchsorted(core.nodes, depth + shift) for shift in (-THIN, THIN))
    is_dated = np.zeros(len(core.nodes) + 1, bool)
    is_dated[above[above == below]] = True
    is_near = is_dated.copy()
    is_near[above] = is_near[below] = True
    return ~is_dated[1:-1] | is_near[:-2] | is_near[2:]
