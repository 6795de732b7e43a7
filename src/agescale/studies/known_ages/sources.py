"""Each known core's isotopes and ages, from the tables that their owners published.

Depths are at the middle of a sample, and ages are those of the ice in years before 1950. A record
that was published by year is averaged over bins of equal depth, since its spacing would otherwise
give the ages away. Columns are counted from 1.
"""

from collections.abc import Callable, Mapping

import numpy as np

from agescale.age_model.model.grids import Array, middles
from agescale.age_model.priors.ice.column import Profile
from agescale.config.tables import Table
from agescale.tables.table import RawTable, read_table

Pair = tuple[Profile, Profile]  # the isotopes and the ages
_B2K = 50  # years from 1950 to 2000
_HALF_A_BAG = 0.275  # m; these cores were cut every 55 cm


def _columns(table: RawTable, *columns: int) -> list[Array]:
    return [table.numbers(column, depths=True) for column in columns]


def _profile(depth: Array, value: Array) -> Profile:
    """The rows that have both numbers, by depth. Of rows at one depth, the first counts."""
    known = np.isfinite(depth + value)
    depth, first = np.unique(depth[known], return_index=True)
    return Profile(depth, value[known][first])


def _binned(top: Array, bottom: Array, value: Array, step: float) -> Profile:
    """The means of samples over bins of `step` metres, where they fill at least half of one."""
    usable = np.flatnonzero(np.isfinite(value) & (top < bottom))
    top, bottom, value = (each[usable[np.argsort(top[usable])]] for each in (top, bottom, value))
    top[1:] = np.clip(bottom[:-1], top[1:], bottom[1:])  # no depth counts twice
    edges = step * np.arange(np.floor(top[0] / step), np.ceil(bottom[-1] / step) + 1)
    sample = np.maximum(np.searchsorted(top, edges, side="right") - 1, 0)
    entered = np.clip(edges - top[sample], 0, (bottom - top)[sample])

    def by_bin(density: Array) -> Array:
        above = np.append(0, np.cumsum(density * (bottom - top)))
        return np.diff(above[sample] + entered * density[sample])

    filled = by_bin(np.ones(len(top)))
    kept = filled >= step / 2
    return Profile(middles(edges)[kept], by_bin(value)[kept] / filled[kept])


def _aicc2023(ages: RawTable) -> Profile:
    depth, kiloyears = _columns(ages, 1, 3)
    return _profile(depth, 1000 * kiloyears)


def _isotopes(depth: Array, value: Array) -> Profile:
    """The isotope record without its gaps, which positive values mark."""
    return _profile(depth, np.where(value < 0, value, np.nan))


def wdc(record: RawTable, ages: RawTable) -> Pair:
    top, bottom, d18o = _columns(record, 2, 3, 4)
    depth, kiloyears = _columns(ages, 1, 2)
    return _isotopes((top + bottom) / 2, d18o), _profile(depth, 1000 * kiloyears)


def ngrip(means: RawTable, ages: RawTable) -> Pair:
    """NGRIP2 where it was measured, and NGRIP1 above. Each 20-year mean fills two rows."""
    first, second = (
        np.array([depth[::2], depth[1::2], d18o[::2]])
        for depth, d18o in (_columns(means, 2, 3), _columns(means, 4, 5))
    )
    top, bottom, d18o = np.where(np.isfinite(second).all(axis=0), second, first)
    b2k, upper, lower = _columns(ages, 1, 3, 4)
    depth = np.where(np.isnan(lower) & (upper < np.nanmin(lower)), upper, lower)
    return _binned(top, bottom, d18o, 1.0), _profile(depth, b2k - _B2K)


def grip(record: RawTable, means: RawTable, ages: RawTable) -> Pair:
    """Below its counted layers, GRIP has the ages that were matched to NGRIP."""
    counted = _profile(*_columns(ages, 5, 1))
    matched = _profile(*_columns(means, 7, 1))
    deeper = matched.depth > counted.depth[-1]
    depth = np.append(counted.depth, matched.depth[deeper])
    age = np.append(counted.value, matched.value[deeper]) - _B2K
    top, d18o = _columns(record, 1, 2)
    dated = top < depth[-1]
    return _isotopes(top[dated] + _HALF_A_BAG, d18o[dated]), Profile(depth, age)


def dye3(record: RawTable, ages: RawTable) -> Pair:
    """The record gives the oldest age of each 20-year mean."""
    counted = _profile(*_columns(ages, 6, 1))
    oldest, d18o = _columns(record, 1, 7)
    top, bottom = (
        np.interp(b2k, counted.value, counted.depth, left=np.nan, right=np.nan)
        for b2k in (oldest - 20, oldest)
    )
    return _binned(top, bottom, d18o, 2.0), Profile(counted.depth, counted.value - _B2K)


def edml(record: RawTable, ages: RawTable) -> Pair:
    return _isotopes(*_columns(record, 1, 3)), _aicc2023(ages)


def edc(record: RawTable, ages: RawTable) -> Pair:
    top, deuterium = _columns(record, 1, 3)
    return _isotopes(top + _HALF_A_BAG, deuterium), _aicc2023(ages)


def dome_fuji(record: RawTable, links: RawTable, ages: RawTable) -> Pair:
    """Its ages are those of the same eruptions in EDC."""
    top, d18o = _columns(record, 1, 2)
    depth, depth_in_edc = _columns(links, 1, 2)
    edc_ages = _aicc2023(ages)
    age = np.interp(depth_in_edc, edc_ages.depth, edc_ages.value)
    return _isotopes(top + 0.5, d18o), _profile(depth, age)


def lomonosovfonna(record: RawTable, ages: RawTable) -> Pair:
    """Layers were counted back to 1613 CE. Older ages come from a flow model, and are left out."""
    depth, year = _columns(ages, 2, 1)
    scale = _profile(depth, 1950 - year)
    d18o, year = _columns(record, 1, 2)
    base = np.interp(1950 - year, scale.value, scale.depth)
    counted = scale.value <= 1950 - 1613
    known = Profile(scale.depth[counted], scale.value[counted])
    return _binned(base[:-1], base[1:], d18o[1:], 0.5), known


def huascaran(record: RawTable, ages: RawTable) -> Pair:
    """Samples are listed by their tops. A year's layer begins in August."""
    top, d18o = _columns(record, 1, 2)
    year, depth = _columns(ages, 1, 3)
    middle = middles(np.append(top, top[-1] + 0.02))
    return _isotopes(middle, d18o), _profile(depth, 1950 - year - 0.6)


_MAKERS: dict[str, Callable[..., Pair]] = {
    "WDC": wdc,
    "NGRIP": ngrip,
    "GRIP": grip,
    "DYE3": dye3,
    "EDML": edml,
    "EDC": edc,
    "DomeFuji": dome_fuji,
    "Lomonosovfonna": lomonosovfonna,
    "Huascaran": huascaran,
}


def read_sources(core: str, tables: Mapping[str, Table]) -> Pair:
    """The isotopes and the ages of a core, from its `cores.public_tables` with their files."""
    return _MAKERS[core](**{role: read_table(table) for role, table in tables.items()})
