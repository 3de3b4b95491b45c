"""Who is in trouble now, as of each sensor's last reading."""

import numpy as np
import pandas as pd

from .._finding import Finding
from .._intake._checks import LOST_SHARE
from .._intake._screening import silence
from .._intake._summaries import Summaries
from ._episodes import episodes_of
from ._network import MonitorState
from ._verdicts import INHERITED, UNJUDGED, numbers_of, why_not_judged

_COLUMNS = ["state", "since", "reason", "last_time", "last_value", "availability"]
_NO_TROUBLE = ("ok", "not judged")
#: A regime that an earlier release found is told for so many windows. Convention.
_REGIME_TOLD = 60


def status_table(state: MonitorState) -> pd.DataFrame:
    """A row per sensor, those in trouble first and among them the longest."""
    summaries = {name: state.summaries(name) for name in state.sensors}
    lasts = {name: own.last_reading(state.windows) for name, own in summaries.items()}
    ends = [
        own.stop - 1 for k in lasts for own in state.records[k].findings if own.kind == "missing"
    ]
    now = max([tick for tick, _ in lasts.values()] + ends)
    rows = {}
    for name, (last, value) in lasts.items():
        kind, since, reason = _condition(state, name, summaries[name], last, now)
        start, time = state.windows.times(np.array([since, last]))
        rows[name] = kind, start, reason, time, value, _availability(state, name, now)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("sensor")
    is_well = table["state"].isin(_NO_TROUBLE)
    return pd.concat([table[~is_well].sort_values("since", kind="stable"), table[is_well]])


def _condition(
    state: MonitorState, name: str, summaries: Summaries, last: int, now: int
) -> tuple[str, int, str]:
    """A sensor's state, its beginning and its reason. Of several troubles, the worst is told."""
    record, windows = state.records[name], state.windows
    faults = [own for own in episodes_of(state, name) if own.lead.is_fault]
    current = [
        (own, latest)
        for own in faults
        if own.is_accepted is not False
        if _goes_on(latest := max(own.findings, key=lambda f: f.stop), state, name, last)
    ]
    if current:
        episode, latest = max(current, key=lambda pair: (pair[1].is_loss, pair[1].score))
        return latest.kind, episode.start, latest.reason
    is_told = any(own.lead.kind == "missing" and own.stop > last + 1 for own in faults)
    if not is_told and (absent := silence(summaries, now, windows)):
        return absent.kind, absent.start, absent.reason
    numbers, first = record.summaries.numbers, int(windows.starts(summaries.numbers)[0])
    if not len(numbers):
        return "not judged", int(record.waiting.ticks[0]), "no finished window"
    if record.verdicts[int(numbers[-1])].basis == UNJUDGED:
        return (
            "not judged",
            int(windows.starts(numbers)[-1]),
            why_not_judged(record.summaries.rows[-1]),
        )
    # A finding on single readings stops a microsecond after its last.
    ended = [own.stop // 1000 * 1000 for own in faults if own.is_accepted is not False]
    return "ok", min(max(ended, default=first), last), ""


def _goes_on(finding: Finding, state: MonitorState, name: str, last: int) -> bool:
    """Whether a finding holds at the sensor's ``last`` reading.

    The model has not seen the unfinished window, so its findings hold if they reach that window.
    A check's holds if it covers the last reading, or a quarter of the last window with readings.
    """
    record, windows = state.records[name], state.windows
    own, finished = numbers_of(finding, windows), record.summaries.numbers[-1:]
    if finding.is_lasting:
        return finding.is_open
    if finding.kind == "regime" and record.verdicts[own[0]].basis == INHERITED:
        visited = any(first >= finding.start for first, _ in state.channel(name).visits)
        return bool(finished[0] - own[0] < _REGIME_TOLD and not visited)
    if finding.stop > last:
        return True
    if finding.kind in ("codes", "limits"):
        is_latest = own[-1] == windows.numbers(np.array([last]))[0]
        return bool(is_latest and finding.failed_share >= LOST_SHARE)
    is_check = finding.kind == "missing" or finding.level is not None or finding.sound is not None
    return not is_check and bool((finding.stop >= windows.starts(finished + 1)).any())


def _availability(state: MonitorState, name: str, now: int) -> float:
    """The share of its finished windows' time, and of any since, with readings that are of use."""
    record, windows = state.records[name], state.windows
    if not len(numbers := record.summaries.numbers):
        return np.nan
    lost = np.zeros(max(numbers[-1] + 1, windows.numbers(np.array([now + 1]))[0]) - numbers[0])
    lost[len(numbers) :] = 1
    for finding in record.findings:
        if finding.is_loss:
            own = np.array(numbers_of(finding, windows))
            own, starts = own[own <= numbers[-1]], windows.starts(own[own <= numbers[-1]])
            covered = np.minimum(starts + windows.length, finding.stop) - starts.clip(
                min=finding.start
            )
            is_run = finding.level is not None
            lost[own - numbers[0]] += covered / windows.length if is_run else finding.failed_share
    return float(1 - lost.clip(0, 1).mean())
