"""The page of a monitor: its events, and where they lie among the sensors and in time."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from .._core import counted, listing
from ..monitoring import SensorMonitor
from ._drawing import Frame, limits_of
from ._event_charts import EventCharts, stretches
from ._network_summary import figures, left_out, settings, summary
from ._now import current_events, headline, in_order, sensors, troubles
from ._page import (
    FAMILIES,
    MOST_LISTED,
    MOST_PICTURED,
    Event,
    Lane,
    Overview,
    Page,
    Part,
    Shape,
    family_of,
    marks_of,
)
from ._ticks import MOST_TIMES_ACROSS, along, on_clock, seconds, time_ticks
from ._traces import Traces
from ._words import duration

#: A lane spans these percentiles of the unflagged medians, so that no fault flattens it.
_LANE_RANGE = (1, 99)
_SHARED = "(shared)"


def network_page(monitor: SensorMonitor) -> Page:
    """All that the report says of a fitted monitor."""
    windows, status = monitor.explain().reset_index(), monitor.status()
    table = monitor.events().sort_values(["cost", "score"], ascending=False, ignore_index=True)
    current = current_events(status, table)
    events: list[Event] = []
    overview, subtitle = None, f"Windows of {duration(monitor.window_)}"
    if len(windows):
        traces, starts = Traces(monitor, windows), seconds(windows["window"])
        events = _events(table, set(current.values()), traces)
        overview = _overview(events, traces)
        ends = windows["window"].iloc[[int(starts.argmin()), int(starts.argmax())]]
        subtitle = f"{' to '.join(ends.unique())}, in windows of {duration(monitor.window_)}"
    rows = sensors(monitor, status, windows, current)
    return Page(
        title="Sensor report",
        subtitle=subtitle,
        noun="event",
        figures=figures(monitor, windows, table),
        summary=summary(monitor, windows, table),
        overview=overview,
        events=events,
        n_found=len(table),
        settings=settings(monitor),
        left_out=left_out(monitor, windows),
        sensors=[rows[name] for name in in_order(monitor)],
        headline=headline(status),
        troubles=troubles(rows),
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
        parts=[
            Part(kind, family_of(kind), [tuple(100 * along(np.array(run), span)) for run in runs])
            for kind, runs in stretches(traces, row, span).items()
        ],
        family=family_of(row.kind),
        kind=row.kind,
        when=list(dict.fromkeys([row.start, row.end])),
        days=[f"{on_clock(time, traces.zone):%Y-%m-%d}" for time in (span[0], span[1] - 1e-3)],
        sensors=row.sensors,
        n_windows=row.n_windows,
        cost=row.cost,
        remarks=_remarks(row, traces) if row.is_drawn else [],
    )


def _remarks(row: Any, traces: Traces) -> list[str]:
    """The event's size, who saw it, and the worst window of each other kind in it."""
    size = counted(row.n_windows, "window")
    if row.kind != "missing":
        size += f" with {counted(row.n_readings, 'reading')}"
    lines = [f"{size}."]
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


def _overview(events: list[Event], traces: Traces) -> Overview:
    own = defaultdict(list)
    for event in events:
        own[event.name].append(event)
    lanes = [Lane(_SHARED, [], marks_of(own[_SHARED]))] if own[_SHARED] else []
    lanes += [
        Lane(name, _median_line(traces, name), marks_of(own[name]))
        for name in in_order(traces.monitor)
    ]
    found = {part.kind for event in events for part in event.parts}
    legend = {
        family: ", ".join(present)
        for family, kinds in FAMILIES.items()
        if (present := [kind for kind in kinds if kind in found])
    }
    caption = "The grey line is each sensor's median, on a scale of its own."
    if any(shape.style == "visit" for lane in lanes for shape in lane.shapes):
        caption += " Dotted lines are visits."
    if events:
        caption += " Taller marks cost more."
    ticks = time_ticks(traces.limits, traces.zone, MOST_TIMES_ACROSS)
    return Overview(caption, lanes, ticks, legend)


def _median_line(traces: Traces, name: str) -> list[Shape]:
    """A sensor's medians over time, and its visits."""
    if name not in traces.windows or traces.windows[name]["median"].isna().all():
        return []
    medians = traces.windows[name]["median"]
    sound = medians[~traces.windows[name]["outlier"]].dropna()
    bulk = np.nanpercentile(sound if len(sound) else medians, _LANE_RANGE)
    frame = Frame(traces.limits, limits_of(bulk), traces.period(name))
    line = frame.line(medians.index.to_numpy() + traces.length / 2, medians.clip(*bulk).to_numpy())
    shapes = Shape(line, "course"), Shape(frame.rules(traces.visits(name)), "visit")
    return [shape for shape in shapes if shape.path]
