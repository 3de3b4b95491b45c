"""Verdicts on windows become tables: one of all windows, and one of episodes."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._record import Record, Verdict
from ._windows import NO_WINDOWS, Integers, Windows

#: The name that an event of several sensors has in place of a sensor's.
SHARED = "(shared)"
#: One quiet window does not end an episode.
_LONGEST_PAUSE = 1
_CHANGES = ("regime", "drift")
_COLUMNS = [
    "sensor",
    "start",
    "end",
    "kind",
    "reason",
    "score",
    "n_windows",
    "worst",
    "sensors",
    "new",
]


def window_table(
    records: dict[str, Record], windows: Windows, chosen: dict[str, Integers] | None = None
) -> pd.DataFrame:
    """A row per sensor and window, or for the chosen ones."""
    numbers = {name: record.summaries.numbers for name, record in records.items()}
    if chosen is not None:
        numbers = {name: chosen.get(name, NO_WINDOWS) for name in records}
    verdicts = [
        records[name].verdicts[number][:5]
        for name, own in numbers.items()
        for number in own.tolist()
    ]
    table = pd.DataFrame(
        verdicts, columns=["score", "kind", "reason", "median", "expected_median"]
    ).astype({"score": float, "median": float, "expected_median": float})
    totals = [
        records[name].summaries.totals[np.searchsorted(records[name].summaries.numbers, own)]
        for name, own in numbers.items()
    ]
    table = table.assign(outlier=table["score"] > 1, n_readings=np.concatenate(totals).astype(int))
    sensors = [name for name, own in numbers.items() for _ in own]
    names = windows.names(np.concatenate(list(numbers.values())))
    table.index = pd.MultiIndex.from_arrays([sensors, names], names=["sensor", "window"])
    return table[["outlier", "score", "reason", "kind", "median", "expected_median", "n_readings"]]


def event_table(
    records: dict[str, Record], windows: Windows, fresh: dict[str, Integers]
) -> pd.DataFrame:
    """A row per episode, worst first."""
    rows, shared = [], []
    for name, record in records.items():
        marks = [_Mark(k, name, own) for k, own in sorted(record.verdicts.items()) if own.kind]
        shared += [mark for mark in marks if mark.verdict.kind == "shared"]
        rows += [_event(name, group, fresh) for group in _own_episodes(marks)]
    shared.sort(key=lambda mark: (mark.number, mark.sensor))
    rows += [_event(SHARED, group, fresh) for group in _runs(shared)]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        {"score": float, "n_windows": int, "new": bool}
    )
    for column in "start", "end", "worst":
        table[column] = pd.Series(
            windows.names(table[column].to_numpy(dtype=np.int64)), dtype=object
        )
    return table.sort_values(
        ["score", "n_windows"], ascending=False, kind="stable", ignore_index=True
    )


class _Mark(NamedTuple):
    """A window that is part of an event."""

    number: int
    sensor: str
    verdict: Verdict


def _own_episodes(marks: list[_Mark]) -> list[list[_Mark]]:
    """A change is an event of its own, and a gap is no part of the fault beside it."""
    changes = [[mark] for mark in marks if mark.verdict.kind in _CHANGES]
    gaps = [mark for mark in marks if mark.verdict.kind == "missing"]
    faults = [mark for mark in marks if mark.verdict.kind not in (*_CHANGES, "missing", "shared")]
    return changes + _runs(gaps) + _runs(faults)


def _runs(marks: list[_Mark]) -> list[list[_Mark]]:
    runs: list[list[_Mark]] = []
    for mark in marks:
        if not runs or mark.number - runs[-1][-1].number > 1 + _LONGEST_PAUSE:
            runs.append([])
        runs[-1].append(mark)
    return runs


def _event(sensor: str, group: list[_Mark], fresh: dict[str, Integers]) -> tuple[object, ...]:
    """Its row. The worst window is the worst of the commonest kind."""
    counts = Counter(mark.verdict.kind for mark in group)
    worst = max(group, key=lambda mark: (counts[mark.verdict.kind], mark.verdict.weight))
    kind, reason = worst.verdict.kind, worst.verdict.reason
    if sensor == SHARED:
        reason = f"at {worst.sensor}, {reason.partition(': ')[2]}; its neighbours saw it too"
    start, end = group[0].number, group[-1].number
    score = max(mark.verdict.weight for mark in group)
    n_windows = len({mark.number for mark in group})
    sensors = (worst.sensor, *sorted({mark.sensor for mark in group} - {worst.sensor}))
    is_new = all(start in fresh.get(mark.sensor, ()) for mark in group if mark.number == start)
    return sensor, start, end, kind, reason, score, n_windows, worst.number, sensors, is_new
