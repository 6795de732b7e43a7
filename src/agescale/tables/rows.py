"""From columns of numbers to the rows of a record: complete, of one core, and sorted by depth."""

from typing import Any

import numpy as np
import pandas as pd

from agescale.config.tables import RowSelection
from agescale.tables.parsing.words import has, listed, listed_rows, shortened
from agescale.tables.table import RawTable, first_true
from agescale.tables.units import Floats

DEEPEST = 1e6  # m; loose enough for the check against the ice thickness to explain a wrong unit
_WORDS = {
    "sigma": "uncertainty",
    "top": "top depth",
    "bottom": "bottom depth",
    "other": "depth in the second site",
}
_SKIPPED_AS = {
    "top": "depth",
    "other": "depth",
    "bottom": "depth",
    "sigma": "uncertainty",
    "duration": "age",
}
_PLACE_COLUMN = r"(?<!hole )(?<!lab )(site|station|location|lake)(?! hole)"
_CORE_COLUMN = rf"{_PLACE_COLUMN}|core|cores|hole|borehole|record|campaign|entity|chronology ?id"
_COMPOSITE_DEPTH = r"r?mcd|ccsf|comp|compdepth|composite|splice|spliced"
_OPTIONAL = ("thickness", "limit", "rejected", "shared_sigma")  # kept only if some row has one
_NOT_TO_BE_USED = r"for comparison|(other|another|neighbou?ring) (core|site)|rejected dates"
_MAX_BREAKS = 20
_MIN_RUN = 5  # rows in order, before a jump back in depth suggests another record


def build_frame(table: RawTable, found: dict[str, Any], measured: list[str]) -> pd.DataFrame:
    """The rows sorted by depth, with their line of the file as `row`.

    `found` has an array for each column, with an entry for each row of the table. Rows that have
    none of the `measured` values are left out; other incomplete rows are refused, unless
    `skip_rows_without` covers them.
    """
    selection = table.spec if isinstance(table.spec, RowSelection) else None
    used = ~np.all([np.isnan(found[name]) for name in measured], axis=0)
    _note_left_out(table, ~used, " or ".join(_WORDS.get(name, name) for name in measured))
    places = [name for name in ("top", "bottom", "depth") if name in found]
    if "rejected" in found:
        incomplete = np.any([np.isnan(found[name]) for name in places + measured], axis=0)
        if rows := table.rows[used & incomplete & found["rejected"]].tolist():
            table.note(f"Left out, as rejected and incomplete: {listed_rows(rows)}.")
            used &= ~(incomplete & found["rejected"])
    for name in places + measured:
        if selection and _SKIPPED_AS.get(name, name) in selection.skip_rows_without:
            _note_left_out(table, used & np.isnan(found[name]), _WORDS.get(name, name))
            used &= ~np.isnan(found[name])
    for name in places + measured:
        if (index := first_true(used & np.isnan(found[name]))) is not None:
            remedy = f"Fill it in, or set `skip_rows_without` to {_SKIPPED_AS.get(name, name)}."
            raise table.error(f"The row has no {_WORDS.get(name, name)}.", remedy, index)
    for name in places:
        depth = found[name]
        if (index := first_true(used & ((depth < 0) | (depth > DEEPEST)))) is not None:
            raise table.error(
                f"A depth of {depth[index]:.10g} m is not possible.",
                "Depths are measured down from the surface, starting at 0. `depth_range` leaves "
                "out the rows beyond it.",
                index,
            )
    by = "depth" if "depth" in found else "top"
    _require_one_core(table, np.where(used, found[by], np.nan), found)
    if "age" in found and table.breaks and not (selection and selection.row_range):
        _require_one_table(table, used & ~found.get("rejected", np.False_), found)
    frame = pd.DataFrame({by: found[by], **found, "row": table.rows})[used]
    if not frame[by].is_monotonic_increasing:
        table.note("The rows were sorted by depth.")
    frame = frame.sort_values(by, kind="stable", ignore_index=True)
    if selection and selection.every > 1:
        table.note(f"Of {len(frame):,} rows, one in {selection.every} is kept.")
        frame = frame.iloc[:: selection.every].reset_index(drop=True)
    frame = frame.drop(
        columns=[name for name in _OPTIONAL if name in frame and not frame[name].any()]
    )
    if len(frame):
        extent = f"{frame[by].min():.10g} to {frame.get('depth', frame.get('bottom')).max():.10g} m"
        table.note(f"Read {len(frame):,} {'row' if len(frame) == 1 else 'rows'}, from {extent}.")
    return frame


def _note_left_out(table: RawTable, rows: np.ndarray, what: str) -> None:
    if rows.any():
        table.note(f"Left out for having no {what}: {listed_rows(table.rows[rows].tolist())}.")


def require_dates_of_one_core(table: RawTable, depth: Floats) -> None:
    """Call it before the dates are read, since the faults of other cores' rows would mislead."""
    _require_one_core(table, depth, {"sigma": None})


def _require_one_core(table: RawTable, depth: Floats, found: dict[str, Any]) -> None:
    """Refuse the rows of several cores, which sorting would interleave.

    `depth` is NaN in rows that are not used. Dates, unlike a series, come in any order.
    """
    used, is_series = np.flatnonzero(~np.isnan(depth)), "sigma" not in found
    restarts = _restarts(depth[used]) if is_series else np.empty(0, int)
    selected = table.selecting
    composite = has(_COMPOSITE_DEPTH, table.columns[table.depth_column - 1])
    for number, name in enumerate(table.columns, 1):
        # PANGAEA calls a core an event; in a table of dates, an event is what was dated.
        named = has(_CORE_COLUMN, name) or (
            name == "Event" and (is_series or table.remarks.entries)
        )
        named = named and table.description(number).quantity in (None, "label")
        if composite and not has(_PLACE_COLUMN, name):  # the cores and holes of a site are spliced
            continue
        if number in selected or not (named or (len(restarts) and number not in table.numeric)):
            continue
        labels = np.array(table.text(number), object)[used]
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        if named or np.array_equal(changes, restarts):
            _refuse_overlap(table, number, labels, depth[used])
    if is_series and not selected and 2 * len(np.unique(depth[used])) <= len(used):
        _warn_of_alternating_rows(table, used, depth[used])
    if len(restarts) and not selected and not composite:
        cause = f"The depths start again in {listed_rows(table.rows[used[restarts]].tolist())}"
        remedy = "If the table holds several cores, select the rows of one with `row_range`."
        values = found.get("age", found.get("value"))
        if values is not None and _differ(depth[used], values[used], restarts):
            raise table.error(f"{cause}, with other values at the same depths.", remedy)
        table.warn(f"{cause}. {remedy}")


def _require_one_table(table: RawTable, used: np.ndarray, found: dict[str, Any]) -> None:
    """Refuse ages below a blank line that do not go on from those above it, and name a title."""
    rows, depth, age = table.rows[used], found["depth"][used], found["age"][used]
    margin = 3 * found["sigma"][used] if "sigma" in found else np.zeros(len(rows))
    starts = list(table.breaks)[:_MAX_BREAKS]
    for start, stop in zip(starts, [*starts[1:], np.inf], strict=True):
        above, below = rows < start, (rows >= start) & (rows < stop)
        if not (above.any() and below.any()):
            continue
        remedy = f"If another table starts there, set `row_range: [{rows[0]}, {rows[above][-1]}]`."
        order = np.argsort(depth[above], kind="stable")
        young, old = ((age + sign * margin)[above][order] for sign in (-1, 1))
        place = np.searchsorted(depth[above][order], depth[below])
        too_young = (age + margin)[below] < np.r_[-np.inf, young][place]
        too_old = (age - margin)[below] > np.r_[old, np.inf][place]
        steps = np.diff(age[below][np.argsort(depth[below], kind="stable")])
        rises = len(old) > 1 and np.all(old[1:] >= young[:-1])
        rises = rises and np.sum(steps >= 0) > 0.75 * len(steps)  # each part on its own
        if rises and np.sum(too_young | too_old) >= max(2, below.sum() / 2):
            raise table.error(
                "After a blank line, the ages from this row on are out of order with those above.",
                f"{remedy} If all rows are of one core, let `row_range` span them all.",
                int(np.searchsorted(table.rows, start)),
            )
        if (title := table.breaks[start]) and has(_NOT_TO_BE_USED, title.text):
            cause = f"Some rows may not belong to this table: {title}."
            raise table.error(cause, f"{remedy} If not, let `row_range` span all rows.")
        if title:
            table.warn(
                f"The rows below row {title.row} are read with those above, although {title}. "
                f"{remedy} If not, let `row_range` span all rows."
            )


def _warn_of_alternating_rows(table: RawTable, used: np.ndarray, depth: Floats) -> None:
    """Depths that come once for each of a few names may be several cores, or replicates."""
    for number in sorted(set(range(1, len(table.columns) + 1)) - set(table.numeric)):
        rows = pd.DataFrame({"name": np.array(table.text(number), object)[used], "depth": depth})
        kinds = rows["name"].unique().tolist()
        if 1 < len(kinds) <= 10 and all(kinds) and not rows.duplicated().any():
            table.warn(
                f"Rows with {listed(kinds)} in {table.describe(number)} share their depths, and "
                "are taken as replicates. If they are separate records, choose with `where`."
            )


def _differ(depth: Floats, values: Floats, restarts: np.ndarray) -> bool:
    """Whether the second run of depths is too unlike the first to be a replicate of it."""
    first, second = np.split(np.arange(len(depth)), restarts)[:2]
    if min(len(first), len(second)) < _MIN_RUN or np.ptp(np.sign(np.diff(depth[first]))) == 2:
        return False  # rows in no order
    first = first[np.argsort(depth[first])]
    beside = np.interp(depth[second], depth[first], values[first], left=np.nan, right=np.nan)
    offsets = (values[second] - beside)[~np.isnan(beside)]
    return len(offsets) > 1 and bool(abs(np.median(offsets)) > 2 * np.std(values[first]))


def warn_of_several_cores(table: RawTable) -> None:
    """For samples, which may rightly lie at the same depths under several names."""
    for number, name in enumerate(table.header if not table.spec.where else [], 1):
        if has(_CORE_COLUMN, name) and table.description(number).quantity is None:
            cores = list(dict.fromkeys(filter(None, table.text(number))))
            if len(cores) > 1:
                table.warn(
                    f"All rows are dated as one core, though {table.describe(number)} has "
                    f"{listed(cores)}. `where` selects the rows to date."
                )


def _restarts(depth: Floats) -> np.ndarray:
    """The positions at which ordered depths jump back over most of the range before them."""
    steps = np.diff(depth)
    if np.sum(steps < 0) > np.sum(steps > 0):  # listed from the bottom up
        depth, steps = -depth, -steps
    starts = np.flatnonzero(steps < 0) + 1
    before, after = np.r_[0, starts[:-1]], np.r_[starts[1:], len(depth)]
    if not len(starts):
        return starts
    far = depth[starts] < (depth[before] + depth[starts - 1]) / 2
    shortest = min(_MIN_RUN, max(2, len(depth) // 4))
    return starts[far & (starts - before >= shortest) & (after - starts >= shortest)]


def _refuse_overlap(table: RawTable, number: int, labels: np.ndarray, depth: Floats) -> None:
    """Sections that follow one another are one core, even if their ends overlap a little."""
    groups = (
        pd.Series(depth).groupby(labels, sort=False).agg(["min", "max"]).drop("", errors="ignore")
    )
    groups = groups[groups["max"] > groups["min"]]
    top, bottom = groups.sort_values("min").to_numpy().T
    length = bottom - top
    shared = np.minimum(np.maximum.accumulate(bottom)[:-1], bottom[1:]) - top[1:]
    if np.any(2 * shared > np.minimum(length[1:], np.maximum.accumulate(length)[:-1])):
        column = table.header[number - 1] if table.header else ""
        raise table.error(
            f"The table holds several records over the same depths: {table.describe(number)} has "
            f"{listed(list(groups.index))}.",
            f"Select one with `where`, as in {{{shortened(column) or number}: "
            f"{shortened(groups.index[0])}}}, or list all that share one depth scale.",
        )


def refuse_codes_among_ages(
    table: RawTable, column: int, depth: Floats, texts: list[str] | None = None
) -> None:
    """Refuse a number such as 9999 or -1 that repeats, or breaks the order of the ages."""
    written = table.numbers(column, texts=texts)
    order = np.argsort(depth, kind="stable")
    order = order[~np.isnan(written + depth)[order]]
    ages = written[order]
    for code in (
        999,
        999.9,
        999.99,
        9999,
        9999.9,
        9999.99,
        99999,
        -99,
        -99.9,
        -99.99,
        -32768,
        -1,
        0,
    ):
        at = np.flatnonzero(ages == code)
        others = np.flatnonzero(ages != code)
        if not len(at) or len(others) < 3:
            continue
        # Where the code would lie if it were an age. Calendar years fall with depth.
        rising = ages[others[-1]] >= ages[others[0]]
        younger = ages[others] < code if rising else ages[others] > code
        displaced = np.abs(np.searchsorted(others, at) - younger.sum())
        in_order = np.mean((np.diff(ages[others]) >= 0) == rising) > 0.9
        neighbours = ages[others[np.minimum(np.searchsorted(others, at), len(others) - 1)]]
        far = np.abs(neighbours - code) > max(100, abs(code) / 2)
        leap = (code > 999) & (code > 20 * np.abs(neighbours)) | (code == 99999)
        repeated = abs(code) > 1 and len(np.unique(depth[order[at]])) > 1
        if (
            index := first_true(far & (repeated | leap | (in_order & (displaced > 0))))
        ) is not None:
            raise table.error(
                f"The age {code:g} in {table.describe(column)} looks like a code for a gap.",
                "List it under `missing_values`.",
                int(order[at[index]]),
            )
