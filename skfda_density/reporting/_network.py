"""The page of a monitor: its events, and where they lie among the sensors and in time."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from .._core import listing
from ..monitoring import SensorMonitor
from ._drawing import Frame, limits_of
from ._episodes import Illustrator
from ._network_summary import figures, in_order, left_out, sensors, settings, summary
from ._page import MOST_LISTED, MOST_PICTURED, Chart, Event, Lane, Overview, Page, Shape
from ._ticks import MOST_TIMES_ACROSS, Range, along, seconds, time_ticks
from ._words import duration

#: Twelve colours cannot be told apart, so related kinds of event share one.
_FAMILIES = {
    "level": ("offset", "regime", "drift"),
    "form": ("spread", "shape", "noise"),
    "signal": ("spikes", "stuck", "rounding"),
    "gap": ("missing", "codes"),
    "shared": ("shared",),
}
_FAMILY_OF = {kind: family for family, kinds in _FAMILIES.items() for kind in kinds}
#: A lane shows the medians between these percentiles, so that one wild window does not flatten it.
_LANE_RANGE = (1, 99)


def network_page(monitor: SensorMonitor) -> Page:
    """All that the report says of a fitted monitor."""
    windows, table = monitor.explain().reset_index(), monitor.events()
    events: list[Event] = []
    overview, subtitle = None, f"Windows of {duration(monitor.window_)}"
    if len(windows):
        starts = seconds(windows["window"])
        windows = windows.assign(start=starts)
        illustrator = Illustrator(monitor, windows)
        limits = float(starts.min()), float(starts.max()) + illustrator.length
        events = _events(table.head(MOST_LISTED), illustrator, limits)
        overview = _overview(monitor, windows, events, illustrator, limits)
        ends = windows["window"].iloc[[int(starts.argmin()), int(starts.argmax())]]
        subtitle = f"{' to '.join(ends.unique())}, in windows of {duration(monitor.window_)}"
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
        sensors=sensors(monitor, windows),
    )


def _events(table: pd.DataFrame, illustrator: Illustrator, limits: Range) -> list[Event]:
    rows: list[Any] = list(table.itertuples())
    spans = np.column_stack([seconds(table["start"]), seconds(table["end"]) + illustrator.length])
    charts: dict[int, list[Chart]] = {
        k: illustrator.charts(rows[k], tuple(spans[k]))
        for k in sorted(range(len(rows))[:MOST_PICTURED], key=lambda k: rows[k].sensors[0])
    }
    return [
        Event(
            number=k + 1,
            name=row.sensor,
            reason=row.reason,
            score=row.score,
            left=round(left, 3),
            width=round(right - left, 3),
            charts=charts.get(k, []),
            family=_FAMILY_OF.get(row.kind, "form"),
            kind=row.kind,
            when=list(dict.fromkeys([row.start, row.end])),
            n_windows=row.n_windows,
            remark=_remark(row),
        )
        for k, (row, (left, right)) in enumerate(
            zip(rows, (100 * along(spans, limits)).tolist(), strict=True)
        )
    ]


def _remark(row: Any) -> str:
    parts = [f"in the worst of {row.n_windows:,} windows"] if row.n_windows > 1 else []
    if len(row.sensors) > 1:
        parts.append(f"it stood out at {listing(row.sensors)}")
    return "; ".join(parts)


def _overview(
    monitor: SensorMonitor,
    windows: pd.DataFrame,
    events: list[Event],
    illustrator: Illustrator,
    limits: Range,
) -> Overview:
    own = defaultdict(list)
    for event in events:
        own[None if event.kind == "shared" else event.name].append(event)
    courses = {
        name: _course(rows, illustrator.length, limits) for name, rows in windows.groupby("sensor")
    }
    lanes = [Lane("(shared)", [], own[None])] if own[None] else []
    lanes += [Lane(name, courses.get(name, []), own[name]) for name in in_order(monitor)]
    found = {event.kind for event in events}
    legend = {
        family: ", ".join(present)
        for family, kinds in _FAMILIES.items()
        if (present := [kind for kind in kinds if kind in found])
    }
    caption = "The grey line is each sensor's median, on a scale of its own."
    return Overview(caption, lanes, time_ticks(limits, illustrator.zone, MOST_TIMES_ACROSS), legend)


def _course(rows: pd.DataFrame, length: float, limits: Range) -> list[Shape]:
    """A sensor's medians over time."""
    times, medians = rows["start"].to_numpy() + length / 2, rows["median"].to_numpy()
    if np.isnan(medians).all():
        return []
    bulk = np.nanpercentile(medians, _LANE_RANGE)
    frame = Frame(limits, limits_of(bulk))
    return [Shape(frame.line(times, medians.clip(*bulk)), "course")]
