"""Naming the hiatuses in a set of states. An unstated one may be in any slot of each state."""

import numpy as np
from numpy.typing import NDArray

from agescale.age_model.chain.arrays import ChainModel, ChainState
from agescale.age_model.model.grids import Array
from agescale.results.hiatuses import Hiatus

_PROBABLE = 0.5
_POSSIBLE = 0.1


def hiatus_layers(model: ChainModel, states: ChainState) -> NDArray[np.intp]:
    """(members, slots). That of an empty slot is of no account."""
    return np.maximum(np.searchsorted(model.positions, states.hiatus_position) - 1, 0)


def found_hiatuses(model: ChainModel, states: ChainState) -> list[Hiatus]:
    """The stated hiatuses and the probable others, by depth. Each part is (members, size)."""
    stated, found = model.slots.stated, []
    layer = hiatus_layers(model, states)
    for slot in range(stated):
        found.append(_hiatus(model, layer[:, slot], states.hiatus_years[:, slot], stated=True))
    years, layer = states.hiatus_years[:, stated:], layer[:, stated:]
    anchors = model.sections.knots[model.sections.anchors]
    gap = np.where(years > 0, np.searchsorted(anchors, states.hiatus_position[:, stated:]), -1)
    for inside in _groups(gap):
        durations = (years * inside).sum(axis=1)
        if np.mean(durations > 0) > _PROBABLE:
            found.append(_hiatus(model, layer[inside], durations, stated=False))
    return sorted(found, key=lambda hiatus: hiatus.top)


def _hiatus(model: ChainModel, layers: NDArray[np.intp], years: Array, stated: bool) -> Hiatus:
    top, bottom = model.nodes[layers.min()], model.nodes[layers.max() + 1]
    return Hiatus(float(top), float(bottom), years, stated)


def _groups(gap: NDArray[np.intp]) -> list[NDArray[np.bool_]]:
    """Masks of the entries of `gap`, (members, slots), that stand for one hiatus.

    A hiatus may lie on either side of a doubtful date. So neighbouring gaps between dates are
    joined if the members that have a hiatus in one seldom have one in the other.
    """
    groups: list[NDArray[np.bool_]] = []
    last = -2
    for index in np.unique(gap[gap >= 0]):
        inside = gap == index
        here = inside.any(axis=1)
        if here.mean() < _POSSIBLE:
            continue
        above = groups[-1].any(axis=1) if index == last + 1 else here
        if np.mean(above & here) < np.mean(above) * np.mean(here) / 2:
            groups[-1] |= inside
        else:
            groups.append(inside)
        last = index
    return groups
