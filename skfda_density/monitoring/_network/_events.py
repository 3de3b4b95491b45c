"""Verdicts on windows become tables: one of all windows, and one of episodes."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ._record import Record
from ._windows import Integers, Windows

#: The name that an event of several sensors has in place of a sensor's.
SHARED = "(shared)"
#: One quiet window does not end an episode.
_LONGEST_PAUSE = 1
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
    numbers = {
        name: record.summaries.numbers
        if chosen is None
        else chosen.get(name, record.summaries.numbers[:0])
        for name, record in records.items()
    }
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
        marked = [
            (number, name) for number, verdict in sorted(record.verdicts.items()) if verdict.kind
        ]
        kinds = [record.verdicts[number].kind for number, _ in marked]
        shared += [each for each, kind in zip(marked, kinds, strict=True) if kind == "shared"]
        groups = [
            [each] for each, kind in zip(marked, kinds, strict=True) if kind in ("regime", "drift")
        ]
        for wanted in (True, False):  # A gap is no part of the fault beside it.
            groups += _runs(
                [
                    each
                    for each, kind in zip(marked, kinds, strict=True)
                    if kind not in ("shared", "regime", "drift") and (kind == "missing") == wanted
                ]
            )
        rows += [_event(name, group, records, fresh) for group in groups]
    rows += [_event(SHARED, group, records, fresh) for group in _runs(sorted(shared))]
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


def _runs(marked: list[tuple[int, str]]) -> Iterator[list[tuple[int, str]]]:
    cuts = np.flatnonzero(np.diff([number for number, _ in marked]) > 1 + _LONGEST_PAUSE) + 1
    return (
        marked[start:stop]
        for start, stop in zip([0, *cuts], [*cuts, len(marked)], strict=True)
        if stop > start
    )


def _event(
    sensor: str,
    group: list[tuple[int, str]],
    records: dict[str, Record],
    fresh: dict[str, Integers],
) -> tuple[object, ...]:
    verdicts = {(number, name): records[name].verdicts[number] for number, name in group}
    counts = Counter(verdict.kind for verdict in verdicts.values())
    worst, name = max(group, key=lambda each: (counts[verdicts[each].kind], verdicts[each].weight))
    verdict, names = (
        records[name].verdicts[worst],
        sorted({name for _, name in group}, key=lambda other: (other != name, other)),
    )
    reason = verdict.reason
    if sensor == SHARED:
        reason = f"at {name}, {reason.partition(': ')[2]}; its neighbours saw it too"
    start, end = group[0][0], group[-1][0]
    is_new = all(number in fresh.get(name, ()) for number, name in group if number == start)
    return (
        sensor,
        start,
        end,
        verdict.kind,
        reason,
        max(each.weight for each in verdicts.values()),
        len({number for number, _ in group}),
        worst,
        tuple(names),
        is_new,
    )
