"""The two tables of what was found: one of all windows, and one of events."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._numerics import Array
from .._finding import Finding
from .._intake._screening import codes_reason
from .._intake._summaries import SIZE, totals_of
from .._intake._windows import NO_WINDOWS, Integers, Windows
from ._episodes import LONGEST_PAUSE, Episode, episodes_of, lead_of
from ._network import MonitorState
from ._verdicts import INHERITED, UNJUDGED, numbers_of

#: The name that an event of several sensors has in place of a sensor's.
SHARED = "(shared)"
#: The families of what a logger does to all its channels at once.
_OF_LOGGERS = ("missing", "stuck", "stopped", "codes", "interval")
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
    scores, medians, expected = np.array([own[:1] + own[3:5] for own in verdicts]).reshape(-1, 3).T
    rows = np.vstack([records[name].summary(own) for name, own in numbers.items()])
    columns = {
        "outlier": scores > 1,
        "score": scores,
        "reason": [own.reason for own in verdicts],
        "kind": [own.kind for own in verdicts],
        "median": medians,
        "expected_median": expected,
        "n_readings": totals_of(rows).astype(int),
        "judged": np.array([own.basis != UNJUDGED for own in verdicts], dtype=bool),
        "n_valid": rows[:, SIZE].astype(int),
    }
    sensors = [name for name, own in numbers.items() for _ in own]
    names = state.windows.labels(np.concatenate(list(numbers.values())), times)
    index = pd.MultiIndex.from_arrays([sensors, names], names=["sensor", "window"])
    return pd.DataFrame(columns, index).astype({} if verdicts else {"reason": str, "kind": str})


def event_table(
    state: MonitorState, earlier: Mapping[str, list[Finding]], *, times: bool
) -> pd.DataFrame:
    """A row per event, worst first. What is not among the ``earlier`` findings is new."""
    every = [own for name in state.sensors for own in episodes_of(state, name)]
    standing = [own for own in every if own.is_accepted is not False and _numbers(own, state)]
    rows = [_event(group, state, earlier) for group in _grouped(standing, state)]
    table = pd.DataFrame(rows, columns=_COLUMNS.split()).astype(
        {"score": float, "n_windows": int, "new": bool, "cost": float, "n_readings": int}
    )
    table = table.sort_values(
        ["score", "n_windows"], ascending=False, kind="stable", ignore_index=True
    )
    for column in "start", "end", "worst":
        names = state.windows.labels(table[column].to_numpy(dtype=np.int64), times)
        table[column] = pd.Series(names, dtype=None if times else object)
    return table


def reason_of(group: list[Episode], state: MonitorState) -> str:
    """The sentence for episodes of one cause. Logger codes are counted over all their windows."""
    lead = lead_of([finding for own in group for finding in own.findings])
    is_counted = group[0].family.name == "codes" and lead.score
    return codes_reason(_rows(group, state)) if is_counted else lead.reason


def _rows(group: list[Episode], state: MonitorState) -> Array:
    """The summaries of all these episodes' windows."""
    summaries = [(state.summaries(own.sensor), _numbers(own, state)) for own in group]
    return np.vstack([own.rows[np.isin(own.numbers, numbers)] for own, numbers in summaries])


def _numbers(episode: Episode, state: MonitorState) -> list[int]:
    """Its windows. A lasting fault leaves those of an earlier release to that release's events."""
    numbers = {k for own in episode.findings for k in numbers_of(own, state.windows)}
    if episode.findings[0].is_lasting:
        verdicts = state.records[episode.sensor].verdicts
        numbers -= {k for k, verdict in verdicts.items() if verdict.basis == INHERITED}
    return sorted(numbers)


def _grouped(episodes: list[Episode], state: MonitorState) -> list[list[Episode]]:
    """Join what several sensors had together: an outage, a storm, or a fault and its copy."""
    groups: dict[tuple[str, str], list[list[Episode]]] = defaultdict(list)
    for own in sorted(episodes, key=lambda own: (own.start, own.sensor in state.copies)):
        family, instrument = own.family.name, state.copies.get(own.sensor, own.sensor)
        alike = groups[family, "" if family in (*_OF_LOGGERS, "shared") else instrument]
        # Outages that begin together may end apart, so each sensor may have begun a group.
        latest = alike[-len(state.sensors) if family in _OF_LOGGERS else -1 :]
        if (home := next((g for g in latest if _belongs(own, g, state.windows)), None)) is None:
            alike.append(home := [])
        home.append(own)
    every = (group for alike in groups.values() for group in alike)
    return sorted(every, key=lambda group: (min(own.sensor for own in group), group[0].start))


def _belongs(own: Episode, group: list[Episode], windows: Windows) -> bool:
    """Whether an episode has the same cause as earlier ones of its family."""
    if own.family.is_alone or group[0].family.is_alone:
        return False
    if own.family.name in _OF_LOGGERS:
        ends = np.array([[own.start, own.stop - 1], [group[0].start, group[0].stop - 1]])
        is_close = np.abs(ends[0] - ends[1]) < windows.length / 10
        return bool(np.all(is_close | np.equal(*windows.numbers(ends))))
    stop = max(other.stop for other in group)
    if own.family.name == "shared":
        return own.start <= stop + LONGEST_PAUSE * windows.length
    return own.start < stop and own.sensor != group[0].sensor


def _event(
    group: list[Episode], state: MonitorState, earlier: Mapping[str, list[Finding]]
) -> tuple[object, ...]:
    """The row of the event that these episodes make."""
    findings = [finding for own in group for finding in own.findings]
    lead, reason = lead_of(findings), reason_of(group, state)
    main = next(own for own in group if lead in own.findings)
    sensors = (main.sensor, *sorted({own.sensor for own in group} - {main.sensor}))
    is_shared = lead.kind == "shared" or len({state.copies.get(k, k) for k in sensors}) > 1
    if lead.kind == "shared":
        reason = f"at {main.sensor}, {reason}; its neighbours saw it too"
    elif is_shared:
        reason = f"{len(sensors)} sensors at once: {'stuck' if lead.kind == 'stuck' else reason}"
    numbers = sorted({k for own in group for k in _numbers(own, state)})
    verdicts = state.records[main.sensor].verdicts
    within = sorted(set(numbers_of(lead, state.windows)) & set(_numbers(main, state)))
    return (
        *(SHARED if is_shared else min(sensors), numbers[0], numbers[-1], lead.kind, reason),
        *(max(own.score for own in findings), len(numbers)),
        max(within, key=lambda k: verdicts[k].score if k in verdicts else 0),
        sensors,
        all(_is_new(own, earlier.get(own.sensor, [])) for own in group),
        sum(own.cost for own in findings),
        tuple(kind for kind, _ in Counter(own.kind for own in findings).most_common()),
        totals_of(_rows(group, state)).sum(),
    )


def _is_new(episode: Episode, earlier: list[Finding]) -> bool:
    """Whether nothing of it was known, or only a faint beginning in which a fault would hide."""
    kinds, score = {own.kind for own in episode.findings}, episode.lead.score
    known = [
        own.score
        for own in earlier
        if own.kind in kinds and own.overlaps(episode.start, episode.stop)
    ]
    is_faint = episode.family.name not in _OF_LOGGERS and max(known, default=0) < 2
    return not known or (is_faint and score > 2 * max([1, *known]))
