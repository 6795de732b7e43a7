"""How far the ages moved since the previous result, and what was different about it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from agescale.config.site import SHOWN_ONLY
from agescale.report.labels import metres, number, years
from agescale.report.previous import Movement, movement
from agescale.report.site_results import StoredRun
from agescale.results.provenance import Provenance


@dataclass(frozen=True)
class Change:
    run: str
    summary: str
    causes: list[str]


def _by_key(block: Any) -> dict[str, Any] | None:
    """The parts of a block of settings or of a list of blocks, which are numbered from 1."""
    if isinstance(block, list) and block and all(isinstance(part, dict) for part in block):
        return {str(number): part for number, part in enumerate(block, 1)}
    return block if isinstance(block, dict) and block else None


def _in_words(value: Any) -> str:
    """A table is known by its file, since its other keys are many and mostly defaults."""
    if value in (None, [], {}, ""):
        return "not set"
    if (parts := _by_key(value)) and isinstance(value, list):
        return ", ".join(map(_in_words, parts.values()))
    if parts and (table := parts.get("public") or parts.get("file")):
        return str(table)
    return json.dumps(value, ensure_ascii=False)


def _differences(was: Any, now: Any, key: str = "") -> Iterator[str]:
    old, new = _by_key(was), _by_key(now)
    if old and new:
        for name in dict.fromkeys([*new, *old]):
            yield from _differences(old.get(name), new.get(name), f"{key}.{name}" if key else name)
    elif _in_words(was) != _in_words(now):
        yield f"{key} was {_in_words(was)} and is {_in_words(now)}."


def dating_settings(origin: Provenance) -> dict[str, Any]:
    """A result's settings, without the keys that only say how it is shown."""
    return {key: value for key, value in origin.configuration.items() if key not in SHOWN_ONLY}


def causes(before: Provenance, now: Provenance) -> list[str]:
    old, new = ({(s.role, s.sha256): s.file for s in each.sources} for each in (before, now))
    found = []
    for (role, checksum), file in new.items():
        if (role, checksum) not in old:
            known = any(role == earlier for earlier, _ in old)
            found.append(f"The table of {role} ({file}) {'changed' if known else 'is new'}.")
    gone = {role for role, _ in old} - {role for role, _ in new}
    found += [f"The table of {role} is no longer used." for role in sorted(gone)]
    was, is_ = (
        {"method": each.method, **dating_settings(each), "seed": each.seed}
        for each in (before, now)
    )
    found += _differences(was, is_)
    return found or ["The tables and settings are the same, so the program has changed."]


def _summary(run: StoredRun, moved: Movement) -> str:
    since = f"the result of {moved.previous.written}"
    if not len(moved.depth):
        return f"This result shares no depths with {since}."
    size = np.abs(moved.shift)
    worst = size.argmax()
    text = f"Since {since}, the median age moved by "
    if size[worst] == 0:
        text += "nothing."
    else:
        way = "older" if moved.shift[worst] > 0 else "younger"
        text += f"{years(size.mean())} on average and by at most {years(size[worst])}"
        text += f" ({way}, at {metres(moved.depth[worst])})."
    inside = (moved.before[0] <= moved.now[1]) & (moved.now[1] <= moved.before[2])
    share = number(np.floor(100 * inside.mean()))
    text += f" It lies in the previous 80% band at {share}% of the depths."
    was, now = (np.mean(each[2] - each[0]) for each in (moved.before, moved.now))
    text += f" The band's mean width went from {years(was)} to {years(now)}."
    if not np.array_equal(run.depth, moved.previous.table[0]):
        ends = f"{metres(moved.depth[0])} to {metres(moved.depth[-1])}"
        text += f" The depths differ; the two are compared from {ends}."
    if (verdict := moved.previous.provenance.verdict) and not verdict.converged:
        text += " The previous result had not converged."
    return text


def change_of(run: StoredRun) -> Change | None:
    if (moved := movement(run)) is None:
        return None
    return Change(run.name, _summary(run, moved), causes(moved.previous.provenance, run.provenance))
