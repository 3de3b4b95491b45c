"""The page of a restoration: each change beside its readings, for the owner to accept or refuse."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core import is_formula
from ..monitoring import Restoration
from ._change_charts import ChangeCharts
from ._network import page_of_sensors
from ._now import current_events
from ._page import MOST_CHANGES_PICTURED, Event, Page
from ._ticks import along, seconds
from ._traces import Traces
from ._words import moment

#: The strength of their marks, which also orders the list.
_STATUSES = {"proposed": 1.0, "applied": 0.25, "refused": 0.0}


def changes_page(restoration: Restoration) -> Page:
    """All that the report says of a restoration. Proposals come first, and large before small."""
    traces, changes = Traces(restoration.monitor), restoration.changes
    table: Any = changes.assign(first=seconds(changes["start"]), last=seconds(changes["end"]))
    charts = {
        name: ChangeCharts(traces, name, restoration.series(name), own)
        for name, own in table.groupby("sensor")
    }
    table["strength"] = table["status"].map(_STATUSES)
    table["weight"] = [charts[row.sensor].weight(row) for row in table.itertuples()]
    table = table.sort_values(["strength", "weight"], ascending=False, ignore_index=True)
    rows = table.sort_values("sensor").itertuples()  # A sensor's neighbours are then read once.
    events = [_event(row, charts[row.sensor], traces) for row in rows]
    events.sort(key=lambda event: event.number)
    alike = table.assign(sensors=list(zip(table["sensor"])), kinds=list(zip(table["kind"])))
    current = current_events(restoration.monitor.status(), alike)
    page = page_of_sensors(traces, events, current, "Tall marks are proposals.")
    figures = [(f"{(table['status'] == status).sum():,}", status) for status in _STATUSES]
    return replace(page, title="Changes to review", noun="change", figures=figures)


def _event(row: Any, charts: ChangeCharts, traces: Traces) -> Event:
    left, right = (100 * along(np.array(charts.span(row)), traces.limits)).tolist()
    return Event(
        number=row.Index + 1,
        name=row.sensor,
        reason=row.reason,
        score=row.size,
        left=left,
        width=right - left,
        strength=row.strength,
        charts=charts.charts(row) if row.Index < MOST_CHANGES_PICTURED else [],
        kind=row.kind,
        parts={row.kind: []},
        when=list(dict.fromkeys([moment(row.start), moment(row.end)])),
        days=[f"{row.start:%Y-%m-%d}", f"{row.end:%Y-%m-%d}"],
        count=row.n_readings,
        remarks=[charts.remark(row)] if row.Index < MOST_CHANGES_PICTURED else [],
        status=row.status,
        # The apostrophe keeps a spreadsheet from evaluating the name.
        log_entry=["'" * is_formula(row.sensor) + row.sensor, str(row.start), str(row.end)],
    )
