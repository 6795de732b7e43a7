"""Each known core's isotopes and ages, from the tables that their owners published.

Depths are at the middle of a sample, and ages are those of the ice in years before 1950. A record
that was published by year is averaged over bins of equal depth, since its spacing would otherwise
give the ages away. Columns are counted from 1.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.io import loadmat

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


def _by_top(top: Array, value: Array) -> Profile:
    """Each sample reaches down to the next, and the last is as long as the one before."""
    top, value = (each[np.isfinite(top + value)] for each in (top, value))
    return _profile(middles(np.append(top, 2 * top[-1] - top[-2])), value)


def _by_year(first_year: Array, span: float, value: Array, ages: Profile, step: float) -> Profile:
    """Means over `span` years from a year CE, put on depth by `ages`."""
    top, bottom = (
        np.interp(1950 - year, ages.value, ages.depth, left=np.nan, right=np.nan)
        for year in (first_year + span, first_year)
    )
    return _binned(top, bottom, value, step)


def dated_means(record: RawTable, step: float) -> Pair:
    """Each row is a mean over years, with the year and the depth at its base."""
    d18o, year, base = _columns(record, 1, 2, 3)
    return _binned(base[:-1], base[1:], d18o[1:], step), _profile(base, 1950 - year)


def agassiz(record: RawTable, ages: RawTable) -> Pair:
    year, depth = _columns(ages, 1, 2)
    scale = _profile(depth, 1950 - year)
    d18o, first_year = _columns(record, 1, 2)
    return _by_year(first_year, 20, d18o, scale, 0.5), scale


def dasuopu(record: RawTable, ages: RawTable) -> Pair:
    """Both tables are taken to be of core 3."""
    depth, year = _columns(ages, 1, 2)
    scale = _profile(depth, 1950 - year)
    first_year, d18o = _columns(record, 1, 2)
    return _by_year(first_year, 1, d18o, scale, 1.0), scale


def guliya(record: RawTable, counted: RawTable, matched: RawTable) -> Pair:
    """The plateau core of 2015. Its deep scale repeats two ages, which are left out."""
    upper, lower = _profile(*_columns(counted, 9, 2)), _profile(*_columns(matched, 1, 2))
    kept = (lower.depth > upper.depth[-1]) & (np.diff(lower.value, prepend=0) > 0)
    depth = np.append(upper.depth, lower.depth[kept])
    age = np.append(1950 - upper.value, 1000 * lower.value[kept])
    return _by_top(*_columns(record, 1, 2)), Profile(depth, age)


def sajama(record: RawTable, ages: RawTable) -> Pair:
    """The file of the ages has the labels of its two columns swapped."""
    depth, kiloyears = _columns(ages, 1, 2)
    return _by_top(*_columns(record, 1, 3)), _profile(depth, 1000 * kiloyears)


def miaoergou(record: RawTable) -> Pair:
    """The depths are labelled cm, but are metres."""
    d18o, year, depth = _columns(record, 1, 2, 3)
    return _profile(depth, d18o), _profile(depth, 1950 - year)


def gc15(record: RawTable, ages: Mapping[str, Array]) -> Pair:
    """The MATLAB file has a year for each row of the record."""
    depth, d18o = _columns(record, 1, 14)
    return _profile(depth, d18o), _profile(depth, 1950 - ages["interpolated_ties"].ravel())


def summit(record: RawTable) -> Pair:
    """The top sample is left out, since at Site 57 the ages turn back in it."""
    centimetres, year, d18o = (column[1:] for column in _columns(record, 1, 2, 4))
    return _by_top(centimetres / 100, d18o), _profile(centimetres / 100, 1950 - year)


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
    "Renland": partial(dated_means, step=0.5),
    "Agassiz79": agassiz,
    "Dasuopu": dasuopu,
    "Guliya": guliya,
    "Sajama": sajama,
    "Miaoergou": miaoergou,
    "GC15": gc15,
    **dict.fromkeys(("Summit31", "Summit57"), summit),
    **dict.fromkeys(("B17", "B18", "B23", "B29"), partial(dated_means, step=1.0)),
}


def read_sources(core: str, tables: Mapping[str, Table]) -> Pair:
    """The isotopes and the ages of a core, from its `cores.public_tables` with their files."""
    return _MAKERS[core](**{role: _read(table) for role, table in tables.items()})


def _read(table: Table) -> RawTable | Mapping[str, Array]:
    return loadmat(str(table.file)) if str(table.file).endswith(".mat") else read_table(table)
