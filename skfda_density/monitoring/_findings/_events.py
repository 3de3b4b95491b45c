"""Verdicts on windows become tables: one of all windows, and one of events."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._intake._summaries import CODE, N_CODES, SIZE, totals_of
from .._intake._windows import NO_WINDOWS, Integers
from .._model._diagnosis import codes_reason
from ._network import MonitorState
from ._results import WindowResult

#: The name that an event of several sensors has in place of a sensor's.
SHARED = "(shared)"
#: One quiet window does not end an event.
_LONGEST_PAUSE = 1
#: What a logger does to all its channels at once.
_OF_LOGGERS = ("missing", "stuck", "codes", "interval")
_COLUMNS = "sensor start end kind reason score n_windows worst sensors new cost kinds n_readings"


def window_table(
    state: MonitorState, chosen: dict[str, Integers] | None = None, *, times: bool = False
) -> pd.DataFrame:
    """A row per sensor and window, or for the chosen ones."""
    records = state.sensors
    numbers = {name: record.summaries.numbers for name, record in records.items()}
    if chosen is not None:
        numbers = {name: chosen.get(name, NO_WINDOWS) for name in records}
    verdicts = [records[name].verdicts[k] for name, own in numbers.items() for k in own.tolist()]
    table = pd.DataFrame(
        [own[:5] for own in verdicts],
        columns=["score", "kind", "reason", "median", "expected_median"],
    ).astype({"score": float, "median": float, "expected_median": float})
    rows = np.vstack([records[name].summary(own) for name, own in numbers.items()])
    table = table[["score", "reason", "kind", "median", "expected_median"]].assign(
        n_readings=totals_of(rows).astype(int),
        judged=np.array([own.is_judged for own in verdicts], dtype=bool),
        n_valid=rows[:, SIZE].astype(int),
    )
    table.insert(0, "outlier", table["score"] > 1)
    sensors = [name for name, own in numbers.items() for _ in own]
    names = state.windows.labels(np.concatenate(list(numbers.values())), times)
    table.index = pd.MultiIndex.from_arrays([sensors, names], names=["sensor", "window"])
    return table


class Mark(NamedTuple):
    """A window that is part of an event."""

    number: int
    sensor: str
    verdict: WindowResult


def event_table(state: MonitorState, fresh: dict[str, Integers], *, times: bool) -> pd.DataFrame:
    """A row per event, worst first."""
    own = [group for name in state.sensors for group in episodes(state, name)]
    shared = sorted(mark for group in own if group[0].verdict.kind == "shared" for mark in group)
    groups = _merged([group for group in own if group[0].verdict.kind != "shared"], state.copies)
    rows = [_event(group, state, fresh) for group in groups + _runs(shared)]
    table = pd.DataFrame(rows, columns=_COLUMNS.split()).astype(
        {"score": float, "n_windows": int, "new": bool, "cost": float, "n_readings": int}
    )
    for column in "start", "end", "worst":
        names = state.windows.labels(table[column].to_numpy(dtype=np.int64), times)
        table[column] = pd.Series(names, dtype=None if times else object)
    return table.sort_values(
        ["score", "n_windows"], ascending=False, kind="stable", ignore_index=True
    )


def episodes(state: MonitorState, name: str) -> list[list[Mark]]:
    """One sensor's runs of like marks, less those that the log calls ok."""
    spans = withdrawn(state, name)
    return [run for run in _episodes(state, name) if (run[0].number, run[-1].number) not in spans]


def withdrawn(state: MonitorState, name: str) -> set[tuple[int, int]]:
    """The first and the last window of what the log calls ok, and of the events that it touches."""
    times = np.array(state.options.spans(name, state.windows, ok=True), dtype=np.int64)
    noted = {(low, high) for low, high in state.windows.numbers(times).tolist()}
    events = ((run[0].number, run[-1].number) for run in _episodes(state, name)) if noted else ()
    return noted | {(a, b) for a, b in events if any(low <= b and a <= high for low, high in noted)}


def _episodes(state: MonitorState, name: str) -> list[list[Mark]]:
    families: dict[str, list[Mark]] = defaultdict(list)
    for number, verdict in sorted(state.records[name].verdicts.items()):
        if verdict.kind:
            families[_family(number, verdict)].append(Mark(number, name, verdict))
    return [run for _, marks in sorted(families.items()) for run in _runs(marks)]


def _family(number: int, verdict: WindowResult) -> str:
    """Marks of one family form events. A change is one of its own, and so is an outage."""
    if verdict.kind == "regime" or (verdict.kind == "drift" and verdict.is_format_1):
        return f"change {number}"
    apart = ("missing", "shared") if verdict.is_format_1 else (*_OF_LOGGERS, "shared", "drift")
    return f"kind {verdict.kind}" if verdict.kind in apart else "other"


def _runs(marks: list[Mark]) -> list[list[Mark]]:
    runs: list[list[Mark]] = []
    for mark in marks:
        last = runs[-1][-1].number if runs else -np.inf
        is_near = mark.number - last <= 1 + _LONGEST_PAUSE and mark.verdict.kind != "drift"
        if not (is_near or mark.verdict.onset < last):
            runs.append([])
        runs[-1].append(mark)
    return runs


def _merged(groups: list[list[Mark]], copies: dict[str, str]) -> list[list[Mark]]:
    """Join the outages that sensors had together, and a copy's events with its original's."""
    merged: list[list[Mark]] = []
    outages: dict[tuple[str, int, int], list[Mark]] = {}
    for group in sorted(groups, key=lambda group: group[0].sensor in copies):
        first, last = group[0], group[-1]
        key, home = (first.verdict.kind, first.number, last.number), None
        if last.verdict.is_format_1:
            pass
        elif key[0] in _OF_LOGGERS:
            home = outages.get(key)
            outages.setdefault(key, group)
        elif first.sensor in copies:
            numbers, twin = {mark.number for mark in group}, copies[first.sensor]
            twins = (own for own in merged if copies.get(own[0].sensor, own[0].sensor) == twin)
            home = next((own for own in twins if numbers & {mark.number for mark in own}), None)
        if home is None:
            merged.append(group)
        else:
            home += group
    return merged


def _event(
    group: list[Mark], state: MonitorState, fresh: dict[str, Integers]
) -> tuple[object, ...]:
    """Its row. The worst window is the worst of the commonest kind."""
    counts = Counter(mark.verdict.kind for mark in group)
    worst = max(
        group, key=lambda mark: (counts[mark.verdict.kind], mark.verdict.weight, mark.verdict.cost)
    )
    kind, reason, numbers = worst.verdict.kind, worst.verdict.reason, {m.number for m in group}
    sensors = (worst.sensor, *sorted({mark.sensor for mark in group} - {worst.sensor}))
    rows = np.array([state.records[mark.sensor].summary(mark.number) for mark in group])
    if kind == "drift":
        reason = max(group, key=lambda m: (m.verdict.kind == kind, m.number)).verdict.reason
    elif kind == "offset" and not worst.verdict.is_format_1:
        # The windows of a lasting offset share a reason, which says more than one window's.
        reasons = Counter(mark.verdict.reason for mark in group if mark.verdict.kind == kind)
        reason = max([reason, *reasons], key=reasons.__getitem__)
    elif kind == "codes" and not worst.verdict.is_format_1:
        codes = np.unique(rows[rows[:, N_CODES] > 0, CODE])
        reason = codes_reason(codes, rows[:, N_CODES].sum(), totals_of(rows).sum())
    instruments = {state.copies.get(name, name) for name in sensors}
    sensor = SHARED if kind == "shared" or len(instruments) > 1 else min(sensors)
    if kind == "shared":
        reason = f"at {worst.sensor}, {reason.partition(': ')[2]}; its neighbours saw it too"
    elif sensor == SHARED:
        reason = f"{len(sensors)} sensors at once: {'stuck' if kind == 'stuck' else reason}"
    start = min(numbers)
    is_new = all(start in fresh.get(mark.sensor, ()) for mark in group if mark.number == start)
    # A fault must not hide in a faint event that began just before.
    earlier = [
        mark.verdict.weight for mark in group if mark.number not in fresh.get(mark.sensor, ())
    ]
    score = max(mark.verdict.weight for mark in group)
    is_new |= kind not in _OF_LOGGERS and max(earlier, default=0) < 2 < score / max([1, *earlier])
    return (
        *(sensor, start, max(numbers), kind, reason, score),
        *(len(numbers), worst.number, sensors, is_new),
        np.nansum([mark.verdict.cost for mark in group]),
        tuple(kind for kind, _ in counts.most_common()),
        totals_of(rows).sum(),
    )
