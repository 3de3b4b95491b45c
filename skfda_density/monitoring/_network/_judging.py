"""Verdicts on the new windows of all sensors, with a new fit wherever one is due."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._traits import FOLLOWED
from ._blame import Hearing
from ._evidence import Ruler, as_neighbor
from ._neighbors import find_neighbors
from ._plan import Case, Plan
from ._record import Record, Verdict
from ._summaries import PERCENTILES, Summaries
from ._windows import Integers, Windows

Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]

#: With fewer finished windows, nothing can be expected of a sensor.
FEWEST_WINDOWS = 10


def judge_network(
    records: dict[str, Record],
    fresh: dict[str, Integers],
    windows: Windows,
    rate: float,
    run: Runner,
) -> tuple[dict[str, Record], dict[str, str]]:
    """The records with verdicts on their fresh windows; and the copies, if they were looked for."""
    due = [name for name in fresh if len(fresh[name])]
    ready = [
        name for name in due if np.count_nonzero(records[name].summaries.totals) >= FEWEST_WINDOWS
    ]
    plans = {
        name: plan
        for name in ready
        if (plan := records[name].plan) and np.isin(fresh[name], plan.numbers).all()
    }
    copies: dict[str, str] = {}
    if stale := [name for name in ready if name not in plans]:
        cases, copies = _cases(records, stale, windows, rate)
        plans |= dict(zip(stale, run(Plan.fit, cases, "Sensors"), strict=True))
    hearings = {name: Hearing(records, name, fresh[name], plans[name]) for name in ready}
    for each in hearings.values():
        each.distrust_worse(hearings)
    records = dict(records)
    for name in due:
        record, own = records[name], hearings.get(name)
        if own is None:
            found = {int(number): _unjudged(record.summaries, number) for number in fresh[name]}
        else:
            shared = own.shared_with(
                [hearings[other] for other in plans[name].useful if other in hearings]
            )
            found = own.verdicts(shared, windows)
        plan = plans[name].after(record.summaries.numbers[-1]) if own else None
        records[name] = replace(record, verdicts=record.verdicts | found, plan=plan)
    return records, copies


def _cases(
    records: dict[str, Record], names: list[str], windows: Windows, rate: float
) -> tuple[list[Case], dict[str, str]]:
    every = [name for name, record in records.items() if len(record.summaries.numbers)]
    own = [records[name].summaries for name in every]
    first, last = min(s.numbers[0] for s in own), max(s.numbers[-1] for s in own)
    rulers = [Ruler.of(summaries) for summaries in own]
    measured = [ruler.measure(s, s.numbers[0]) for ruler, s in zip(rulers, own, strict=True)]
    values = np.full((len(every), last - first + 1, len(FOLLOWED)), np.nan)
    for target, summaries, each in zip(values, own, measured, strict=True):
        target[summaries.numbers - first] = as_neighbor(each)
    neighbors, originals = find_neighbors(values)
    cases = []
    for k in map(every.index, names):
        context = {every[j]: (rulers[j], values[j, own[k].numbers - first]) for j in neighbors[k]}
        cases.append(Case(windows, own[k].numbers, rulers[k], measured[k], context, rate))
    return cases, {every[k]: every[j] for k, j in enumerate(originals) if k != j}


def _unjudged(summaries: Summaries, number: int) -> Verdict:
    median = summaries.rows[number - summaries.numbers[0], PERCENTILES][49]
    return Verdict(
        0.0, "", f"not judged: under {FEWEST_WINDOWS} windows of history", median, np.nan, 0.0
    )
