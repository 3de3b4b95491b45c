"""The page of a restoration: each change beside its readings, for the owner to accept or refuse."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core import counted, guarded
from .._numerics import Mask, usual_step
from ..monitoring import Restoration
from ._drawing import Frame, Range, along, extent_of, seconds
from ._network import current_events, page_of_sensors
from ._page import FAMILIES, MOST_CHANGES_PICTURED, Chart, Event, Page, Shape, family_of
from ._traces import FEW_TIMES, Traces
from ._words import moment

#: Each side shows so many readings at least, or twice the change's length up to two windows.
_AROUND = 24
#: A pause of over so many usual steps breaks a line, so that one missing reading shows.
_PAUSE = 1.5
#: A change below this share of the picture's height is drawn again by itself.
_FAINT = 0.25
#: The strength of their marks, which also orders the list.
_STATUSES = {"proposed": 1.0, "applied": 0.25, "refused": 0.0}


class ChangeCharts:
    """Draws one sensor's changes, from its ``series()`` and their ``first`` and ``last`` times."""

    def __init__(self, traces: Traces, sensor: str, series: pd.DataFrame, changes: pd.DataFrame):
        self._traces, self._sensor = traces, sensor
        self._series = series.dropna(how="all", subset=["given", "value", "proposed"])
        self._times, self._spans = seconds(self._series.index), changes[["first", "last"]].values
        self._has_readings = changes["kind"].to_numpy() != "missing"
        self._step, self._period = usual_step(self._times), traces.monitor.periods_.get(sensor, 0)
        self._moves = traces.difference(sensor, *self._series[["proposed", "given"]].to_numpy().T)
        self._spread = np.ptp(series["proposed"].quantile([0.1, 0.9]).to_numpy()) or 1.0

    def span(self, change: Any) -> Range:
        """A change's seconds, from half a step before its first reading to half after its last."""
        return change.first - self._step / 2, change.last + self._step / 2

    def weight(self, change: Any) -> float:
        """The sum of its readings' moves, as shares of the sensor's spread. A fill counts as 1."""
        moves = self._moves[slice(*self._times.searchsorted(self.span(change)))]
        return float(np.fmin(abs(moves) / self._spread, 1).sum())

    def charts(self, change: Any) -> list[Chart]:
        """The given, restored and proposed readings; and their difference, if it is faint."""
        span, traces = self.span(change), self._traces
        least = max(_AROUND * self._step, 2 * min(span[1] - span[0], traces.length))
        rows = slice(*self._times.searchsorted(limits := traces.around(span, least)))
        times, own = self._times[rows], self._series.iloc[rows].to_numpy(float).T
        given, value, proposed, lower, upper = own[:5]
        counts, is_gap = self._is_clear(change, rows), change.kind in FAMILIES["gap"]
        # A logger's code would flatten what replaces it.
        needed = np.r_[value[counts], proposed[counts], [] if is_gap else given[counts]]
        frame = Frame(limits, extent_of(needed, own[:5].ravel()), self._period, pause=_PAUSE)
        differs = np.convolve((proposed != value) & ~np.isnan(proposed), np.ones(3))[1:-1] > 0
        shapes = [
            Shape(frame.band(times, lower, upper), "usual", "band"),
            Shape(frame.line(times, value), "restored", "restored"),
            Shape(frame.line(times, given), "given", "given"),
            Shape(frame.line(times, np.where(differs, proposed, np.nan)), "proposed", "proposed"),
        ]
        runs = {change.kind: [span]}
        chart = traces.over_time(self._sensor, runs, frame, Chart("Readings", shapes))
        strips = [] if is_gap else traces.neighbor_strips([self._sensor], limits, span)
        chart = chart._replace(strips=strips, remark=frame.remark_on(own[:3]), y_label="reading")
        moves = self._moves[rows]
        if is_gap or not 0 < np.nanmax(abs(moves[counts]), initial=0) < _FAINT * np.ptp(frame.y):
            return [chart]
        frame = Frame(limits, extent_of(np.r_[0, moves[counts]], moves))
        shapes = [Shape(frame.line(times, moves), f"windows {family_of(change.kind)}")]
        detail = Chart("Change in each reading", shapes, y_label="new \N{MINUS SIGN} given")
        return [chart, traces.over_time(self._sensor, runs, frame, detail, FEW_TIMES)]

    def remark(self, change: Any) -> str:
        """The exact numbers of the reading that moves most, and how many changes overlap."""
        rows = slice(*self._times.searchsorted(self.span(change)))
        moves = np.where(self._is_clear(change, rows), np.nan_to_num(abs(self._moves[rows])), -1)
        text = f"{counted(change.n_readings, 'reading')}."
        if len(moves):
            time, *own = next(self._series.iloc[[rows.start + moves.argmax()], :3].itertuples())
            given, value, proposed = ("nothing" if np.isnan(x) else str(x) for x in own)
            text += f" At {moment(time)}: given {given}, restored {value}, proposed {proposed}."
        count = ((self._spans[:, 0] <= change.last) & (self._spans[:, 1] >= change.first)).sum() - 1
        return text + f" The readings also hold {counted(count, 'other change')}." * bool(count)

    def _is_clear(self, change: Any, rows: slice) -> Mask:
        """Which rows lie in no other change, but for gaps and one that holds all of this one."""
        times, (firsts, lasts) = self._times[rows], self._spans.T
        is_other = self._has_readings & ((firsts > change.first) | (lasts < change.last))
        begun = np.sort(firsts[is_other]).searchsorted(times, "right")
        clear: Mask = begun == np.sort(lasts[is_other]).searchsorted(times)
        is_own = (times >= change.first) & (times <= change.last)
        return clear if (clear & is_own).any() else clear | is_own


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
    current = current_events(traces.status, alike)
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
        log_entry=[guarded(row.sensor), str(row.start), str(row.end)],
    )
