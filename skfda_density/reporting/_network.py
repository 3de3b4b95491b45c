"""The page of a monitor: who is in trouble, a summary, and the events among sensors and in time.

Throughout, ``windows`` is the monitor's ``explain()`` without its index.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core import counted, listing, natural_key, noun_for
from ..monitoring import SensorMonitor
from ._drawing import MOST_TIMES_ACROSS, Frame, along, limits_of, on_clock, seconds, time_ticks
from ._event_charts import EventCharts, stretches
from ._page import MOST_LISTED, MOST_PICTURED, Event, Lane, Overview, Page, Shape
from ._traces import Traces
from ._words import duration, moment, percent, settings_of

#: A lane spans these percentiles of the unflagged medians, so that no fault flattens it.
_LANE_RANGE = (1, 99)
_SHARED = "(shared)"


def network_page(monitor: SensorMonitor) -> Page:
    """All that the report says of a fitted monitor."""
    table = monitor.events().sort_values(["cost", "score"], ascending=False, ignore_index=True)
    current = current_events((traces := Traces(monitor)).status, table)
    events = _events(table, set(current.values()), traces)
    return replace(
        page_of_sensors(traces, events, current, "Taller marks cost more."),
        figures=_figures(monitor, traces.explained, table),
        summary=_summary(monitor, traces.explained, table),
        n_found=len(table),
    )


def page_of_sensors(
    traces: Traces, events: list[Event], current: dict[str, int], heights: str
) -> Page:
    """A page without its summary. ``heights`` is a sentence on what those of the marks mean."""
    monitor, status = traces.monitor, traces.status
    counts = traces.explained.groupby("sensor")[["judged", "outlier"]].sum()
    sensors = status.join(counts.reindex(status.index, fill_value=0)).assign(
        event=[current.get(name, 0) for name in status.index],
        neighbors=[", ".join(monitor.neighbors_[name]) for name in status.index],
    )
    settings = settings_of(monitor) | {"Window": duration(monitor.window_)}
    if visits := {visit for own in monitor.visits_.values() for visit in own}:
        settings["Log"] = counted(len(visits), "visit")
    first, last = moment(on_clock(traces.limits[0], traces.zone)), moment(status["last_time"].max())
    return Page(
        title="Sensor report",
        subtitle=f"{first} to {last}, in windows of {duration(monitor.window_)}",
        noun="event",
        figures=[],
        summary=[],
        overview=_overview(events, traces, heights),
        events=events,
        n_found=len(events),
        settings=settings,
        sensors=sensors,
        monitor=monitor,
    )


def _events(table: pd.DataFrame, current: set[int], traces: Traces) -> list[Event]:
    """The costliest events, and those that go on, whatever they have cost so far."""
    goes_on = (table.index + 1).isin(current)
    table = table.assign(
        # The root keeps small events apart beside a very costly one.
        strength=np.sqrt(table["cost"] / (table["cost"].max() or 1)),
        is_drawn=(table.index < MOST_PICTURED) | goes_on,
        begins=seconds(table["start"]),
        stops=seconds(table["end"]) + traces.length,
    )[(table.index < MOST_LISTED) | goes_on]
    rows: list[Any] = list(table.itertuples())
    rows.sort(key=lambda row: row.sensors[0])
    return sorted((_event(row, traces) for row in rows), key=lambda event: event.number)


def _event(row: Any, traces: Traces) -> Event:
    span = row.begins, row.stops
    left, right = (100 * along(np.array(span), traces.limits)).tolist()
    return Event(
        number=row.Index + 1,
        name=row.sensor,
        reason=row.reason,
        score=row.score,
        left=left,
        width=right - left,
        strength=row.strength,
        charts=EventCharts(traces, row, span).charts() if row.is_drawn else [],
        parts={
            kind: (100 * along(np.reshape(runs, (-1, 2)), span)).tolist()
            for kind, runs in stretches(traces, row, span).items()
        },
        kind=row.kind,
        when=list(dict.fromkeys([row.start, row.end])),
        days=[f"{on_clock(time, traces.zone):%Y-%m-%d}" for time in (span[0], span[1] - 1e-3)],
        sensors=row.sensors,
        count=row.n_windows,
        cost=row.cost,
        remarks=_remarks(row, traces) if row.is_drawn else [],
    )


def _remarks(row: Any, traces: Traces) -> list[str]:
    """The event's size, who saw it, and the worst window of each other kind in it."""
    lines = [f"{counted(row.n_windows, 'window')} with {counted(row.n_readings, 'reading')}."]
    if row.n_windows > 1:
        lines[0] += f" The worst is {row.worst}."
    if len(row.sensors) > 1:
        lines[0] += f" Seen at {listing(row.sensors)}."
    windows = traces.windows_of(row, (row.begins, row.stops))
    for kind in row.kinds:
        if kind != row.kind and len(own := windows[windows["kind"] == kind]):
            worst = own.iloc[int(own["score"].argmax())]
            lines.append(
                f"Also {kind} in {counted(len(own), 'window')}. {worst.window}: {worst.reason}."
            )
    return lines


def _overview(events: list[Event], traces: Traces, heights: str) -> Overview:
    own = defaultdict(list)
    for event in events:
        own[event.name].append(event)
    lanes = [Lane(_SHARED, [], own[_SHARED])] if own[_SHARED] else []
    for name in sorted(traces.monitor.sensors_, key=lambda name: natural_key(name.casefold())):
        lanes.append(Lane(name, _median_line(traces, name), own[name]))
    caption = "The grey line is each sensor's median, on a scale of its own."
    caption += " Dotted lines are visits." * any(traces.monitor.visits_.values())
    caption += f" {heights}" * bool(events)
    return Overview(caption, lanes, time_ticks(traces.limits, traces.zone, MOST_TIMES_ACROSS))


def _median_line(traces: Traces, name: str) -> list[Shape]:
    """A sensor's medians over time, and its visits."""
    if (medians := traces.windows[name]["median"]).isna().all():
        return []
    sound = medians[~traces.windows[name]["outlier"]].dropna()
    bulk = np.nanpercentile(sound if len(sound) else medians, _LANE_RANGE)
    frame = Frame(traces.limits, limits_of(bulk), traces.monitor.periods_.get(name, 0))
    line = frame.line(medians.index.to_numpy() + traces.length / 2, medians.clip(*bulk).to_numpy())
    shapes = Shape(line, "course"), Shape(frame.rules(traces.visits(name)), "visit")
    return [shape for shape in shapes if shape.path]


def current_events(status: pd.DataFrame, events: pd.DataFrame) -> dict[str, int]:
    """For each sensor in trouble by ``status()``, the number of the event that goes on, if any."""
    since = dict(zip(status.index, seconds(pd.DatetimeIndex(status["since"])), strict=True))
    rows: list[Any] = list(events.assign(last=seconds(events["end"])).itertuples())
    return {
        name: row.Index + 1
        for row in rows
        for name in row.sensors
        if status.at[name, "state"] in row.kinds and row.last >= since[name]
    }


def _figures(
    monitor: SensorMonitor, windows: pd.DataFrame, events: pd.DataFrame
) -> list[tuple[str, str]]:
    """The headline numbers, each with its words."""
    counts = {
        "sensor": len(monitor.sensors_),
        "reading": int(windows["n_readings"].sum()),
        "event": len(events),
    }
    found = [(f"{n:,}", noun_for(n, noun)) for noun, n in counts.items()]
    if (judged := windows["judged"]).any():
        found.append((percent(windows["outlier"][judged].mean()), "of windows flagged"))
    return found


def _summary(monitor: SensorMonitor, windows: pd.DataFrame, events: pd.DataFrame) -> list[str]:
    """What was found, and how much of it may be chance."""
    n_judged, n_flagged = int(windows["judged"].sum()), int(windows["outlier"].sum())
    if not n_judged:
        return [
            "No window could be judged yet, so this report says nothing of the sensors' health."
        ]
    own = events[events["sensor"].isin(monitor.sensors_)]
    lines = ["No sensor showed a fault of its own."]
    if len(own):
        who = f"{own['sensor'].nunique():,} of {counted(len(monitor.sensors_), 'sensor')}"
        kinds = ", ".join(f"{kind} ({n:,})" for kind, n in own["kind"].value_counts().items())
        lines = [f"{who} had {counted(len(own), 'event')}: {kinds}."]
    if n_shared := len(events) - len(own):
        lines.append(
            f"Several sensors had {counted(n_shared, 'more event' if len(own) else 'event')} "
            "together, which points to a common cause, such as the weather or their logger."
        )
    if n_flagged:
        rate = monitor.get_params()["false_alarm_rate"]
        lines.append(
            f"Of {counted(n_judged, 'judged window')}, {n_flagged:,} "
            f"{'was' if n_flagged == 1 else 'were'} flagged. Chance alone may flag "
            f"{percent(rate)}, or about {max(round(rate * n_judged), 1):,}, so a score close to 1 "
            "is weak evidence."
        )
    if n_judged < len(windows):
        lines.append(f"{counted(len(windows) - n_judged, 'window')} could not be judged.")
    if silent := sorted(set(monitor.sensors_) - set(windows["sensor"])):
        lines.append(f"There is no finished window with readings of {listing(silent)}.")
    return lines
