"""The page of a restoration: each change beside its readings, for the owner to accept or refuse."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core import counted, is_formula
from ..monitoring import Restoration
from ._change_charts import ChangeCharts
from ._network import page_of_sensors
from ._now import current_events
from ._page import MOST_CHANGES_PICTURED, Event, Page
from ._ticks import along, seconds
from ._traces import Traces
from ._words import moment

#: In the order of the list, with the strength of their marks.
_STATUSES = {"proposed": 1.0, "applied": 0.25, "refused": 0.0}


def changes_page(restoration: Restoration) -> Page:
    """All that the report says of a restoration. Proposals come first, and long before short."""
    table = restoration.changes.astype({"status": pd.CategoricalDtype(list(_STATUSES))})
    table = table.sort_values(["status", "n_readings"], ascending=[True, False], ignore_index=True)
    traces, events = Traces(restoration.monitor), []
    for name, own in table.groupby("sensor"):
        own = own.assign(first=seconds(own["start"]), last=seconds(own["end"]))
        charts = ChangeCharts(traces, str(name), restoration.series(str(name)), own)
        events += [_event(row, charts, traces) for row in own.itertuples()]
    events.sort(key=lambda event: event.number)
    alike = table.assign(sensors=list(zip(table["sensor"])), kinds=list(zip(table["kind"])))
    current = current_events(restoration.monitor.status(), alike)
    page = page_of_sensors(traces, events, current, "Tall marks are proposals.")
    counts = table["status"].value_counts(sort=False)
    figures = [(f"{n:,}", str(status)) for status, n in counts.items()]
    return replace(page, title="Changes to review", noun="change", figures=figures)


def _event(row: Any, charts: ChangeCharts, traces: Traces) -> Event:
    left, right = (100 * along(np.array(charts.span(row)), traces.limits)).tolist()
    is_drawn = row.Index < MOST_CHANGES_PICTURED
    return Event(
        number=row.Index + 1,
        name=row.sensor,
        reason=row.reason,
        score=row.size,
        left=left,
        width=right - left,
        strength=_STATUSES[row.status],
        charts=charts.charts(row) if is_drawn else [],
        kind=row.kind,
        parts={row.kind: []},
        when=list(dict.fromkeys([moment(row.start), moment(row.end)])),
        days=[f"{row.start:%Y-%m-%d}", f"{row.end:%Y-%m-%d}"],
        count=row.n_readings,
        remarks=[f"{counted(row.n_readings, 'reading')}. {charts.sample(row)}"] * is_drawn,
        status=row.status,
        # The apostrophe keeps a spreadsheet from evaluating the name.
        log_entry=["'" * is_formula(row.sensor) + row.sensor, str(row.start), str(row.end)],
    )
