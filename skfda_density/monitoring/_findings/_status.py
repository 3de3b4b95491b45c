"""Who is in trouble now."""

import numpy as np
import pandas as pd

from .. import _constants as const
from .._intake._checks import failures
from .._intake._summaries import LAST, LAST_VALUE, N_CODES, SIZE
from ._events import Mark, episodes
from ._network import MonitorState

_COLUMNS = ["state", "since", "reason", "last_time", "last_value", "availability"]
_NO_TROUBLE = ("ok", "not judged")


def status_table(state: MonitorState) -> pd.DataFrame:
    """A row per sensor, those in trouble first and among them the longest."""
    finished = [own.summaries.numbers[-1:] for own in state.sensors.values()]
    now = int(np.concatenate(finished).max(initial=np.iinfo(np.int64).min))
    rows = {
        name: (*_condition(state, name, now), *_last(state, name), _availability(state, name, now))
        for name in state.sensors
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("sensor")
    is_well = table["state"].isin(_NO_TROUBLE)
    return pd.concat([table[~is_well].sort_values("since", kind="stable"), table[is_well]])


def _condition(state: MonitorState, name: str, now: int) -> tuple[str, pd.Timestamp, str]:
    """An event goes on if it holds the last window. A regime stays until a visit, or it is old."""
    record, windows = state.records[name], state.windows
    numbers = record.summaries.numbers

    def start(number: float) -> pd.Timestamp:
        return windows.times(windows.starts(np.array([number], dtype=np.int64)))[0]

    if not len(numbers):
        return "not judged", windows.times(record.waiting.ticks[:1])[0], "no finished window"
    if numbers[-1] < now and not len(record.waiting.ticks):
        return "missing", start(numbers[-1] + 1), "absent from the latest readings"
    visits = [first for first, _ in state.options.spans(name, windows, ok=False)]
    visited = windows.numbers(np.array(visits, dtype=np.int64))

    def goes_on(last: Mark) -> bool:
        if last.verdict.kind != "regime":
            row = record.summary(last.number)  # A few lost readings are no cause for a visit.
            is_brief = row[SIZE] > (1 - const.LOST_SHARE) * (row[SIZE] + row[N_CODES])
            return last.number == numbers[-1] and not (last.verdict.kind == "codes" and is_brief)
        return now - last.number < const.LONGEST_BIAS and not (visited >= last.number).any()

    runs = [
        own for own in episodes(state, name) if own[0].verdict.kind not in ("shared", "interval")
    ]
    if current := [run for run in runs if goes_on(run[-1])]:
        run = max(current, key=lambda run: run[-1].number)
        last = run[-1].verdict
        return last.kind, start(np.fmin(run[0].number, last.onset)), last.reason
    if not (last := record.verdicts[int(numbers[-1])]).is_judged:
        return "not judged", start(numbers[-1]), last.reason.partition(": ")[2]
    ended = max((run[-1].number + 1 for run in runs), default=numbers[0])
    return "ok", start(ended), ""


def _last(state: MonitorState, name: str) -> tuple[object, float]:
    """The time and the value of the last reading."""
    record, windows = state.records[name], state.windows
    if len(record.waiting.ticks):
        return windows.times(record.waiting.ticks[-1:])[0], float(record.waiting.values[-1])
    numbers, rows = record.summaries.where(record.summaries.totals > 0)
    ticks = windows.starts(numbers[-1:]) + np.rint(rows[-1, LAST] * windows.length).astype(np.int64)
    return windows.times(ticks)[0], float(rows[-1, LAST_VALUE])


def _availability(state: MonitorState, name: str, now: int) -> float:
    """The share of the time since its first window for which it has readings that pass."""
    numbers, rows = state.records[name].summaries
    if not len(numbers):
        return np.nan
    failed = failures(rows, past_only=False)
    failed["missing"][0] = 0
    lost = sum(shares for kind, shares in failed.items() if kind != "rounding")
    return float(np.sum(1 - np.minimum(lost, 1)) / (now - numbers[0] + 1))
