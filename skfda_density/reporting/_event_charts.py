"""The pictures of a monitor's event: the readings around it, and what its reason speaks of."""

from typing import Any

import numpy as np
import pandas as pd

from ._densities import Curve, density_chart, observed
from ._drawing import Frame, Range, extent_of, seconds
from ._page import FAMILIES, Chart, Shape
from ._traces import COARSE, FEW_TIMES, Traces

#: Windows shown on each side: enough to see the daily course, or the level before a change.
_AROUND, _AROUND_CHANGE = 2, 12
#: The axis holds the event's own fault, and what lies between these percentiles of the sound
#: windows.
_BULK = (1, 99)
#: Within a lasting fault, a window with so many times the median error holds another fault.
_FOREIGN = 3.0
_LASTING = FAMILIES["level"]


class EventCharts:
    """The charts for a row of ``events()``, whose ``span`` is in seconds since 1970."""

    def __init__(self, traces: Traces, event: Any, span: Range) -> None:
        self._traces, self._event, self._span = traces, event, span
        self._sensor = event.sensors[0]
        self._windows = traces.windows[self._sensor]
        start = float(seconds([event.worst])[0])
        self._worst = start, start + traces.length
        self._unit = "reading" + " per hour" * (self._sensor in traces.monitor.meters_)
        self._period = traces.monitor.periods_.get(self._sensor, 0)
        medians = self._windows["median"], self._windows["expected_median"]
        self._errors = traces.difference(self._sensor, *medians)
        self._in_scale = self._own_or_sound()

    def charts(self) -> list[Chart]:
        """The readings with the neighbours below them, and a picture for the kind of event."""
        kind = self._event.kind
        limits = self._around(_AROUND_CHANGE if kind in ("regime", "drift") else _AROUND)
        caption = "Readings" + f" of {self._sensor}" * (self._event.sensor != self._sensor)
        strips = self._traces.neighbor_strips(self._event.sensors, limits, self._span)
        readings = self._readings(caption, limits)._replace(strips=strips)
        match kind:
            case "offset" | "regime" | "drift":
                unit = "observed \N{MINUS SIGN} expected"
                detail = self._by_window("Error of the median", unit, self._errors)
            case "missing" | "interval":
                detail = self._by_window("Readings", "count", self._windows["n_readings"])
            case "codes" | "limits":
                lost = self._windows["n_readings"] - self._windows["n_valid"]
                detail = self._by_window("Invalid readings", "count", lost)
            case "spikes" | "noise" | "sluggish" | "clock" | "stuck" | "rounding":
                detail = self._readings(f"Readings on {self._event.worst}", self._worst, FEW_TIMES)
            case _:
                return [readings, *self._density()]
        # The legend of the first picture holds for both.
        unnamed = [shape._replace(label="") for shape in detail.shapes]
        return [readings, detail._replace(shapes=unnamed)]

    def _own_or_sound(self) -> "pd.Series[bool]":
        """For each window, whether it has no fault, or only the one that the reason speaks of."""
        windows, kind = self._windows, self._event.kind
        is_within = (windows.index >= self._span[0]) & (windows.index < self._span[1])
        is_own: pd.Series[bool] = (windows["kind"] == kind) & is_within
        if kind in _LASTING and is_own.any():
            errors = self._errors.abs()
            is_own &= ~(errors > _FOREIGN * errors[is_own].median())
        return is_own | (windows["kind"] == "")

    def _around(self, count: int) -> Range:
        return self._traces.around(self._span, count * self._traces.length)

    def _readings(self, caption: str, limits: Range, *most_times: int) -> Chart:
        table = self._traces.curves(self._sensor, limits)
        times, own = table.index.to_numpy(), {name: table[name].to_numpy() for name in table}
        if np.isnan(values := table.to_numpy()).all():
            return Chart(caption, remark="The sensor has no readings around this time.")
        counts = self._in_scale.reindex(table.index, method="ffill").eq(True).to_numpy()
        is_worst = (times >= self._worst[0]) & (times < self._worst[1])
        fault = values[is_worst & (self._event.kind not in _LASTING)].ravel()
        sound = values[counts][np.isfinite(values[counts])]
        needed = np.r_[fault, np.percentile(sound, _BULK) if len(sound) else []]
        frame = Frame(limits, extent_of(needed, values.ravel()), self._period)
        coarse = frame._replace(columns=COARSE)
        shapes = [
            Shape(coarse.band(times, own["lower"], own["upper"]), "usual", "90% band"),
            Shape(frame.line(times, own["expected"]), "expected", "expected"),
            Shape(frame.band(times, own["low"], own["high"]), "readings", "observed"),
        ]
        chart = Chart(caption, shapes, remark=frame.remark_on(values), y_label=self._unit)
        return self._over_time(frame, chart, *most_times)

    def _by_window(self, subject: str, unit: str, values: "pd.Series[float]") -> Chart:
        """A step for each window, on an axis that holds zero."""
        limits, length = self._around(_AROUND_CHANGE), self._traces.length
        values = values[(values.index >= limits[0]) & (values.index + length <= limits[1])]
        times = np.add.outer(values.index.to_numpy(), [0, length]).ravel()
        heights = np.repeat(values.to_numpy(), 2).astype(np.float64)
        needed = values[self._in_scale[values.index]].to_numpy(np.float64)
        frame = Frame(limits, extent_of(np.r_[needed, 0], np.r_[heights, 0]))
        shapes = [
            Shape(frame.line(np.array(limits), np.zeros(2)), "expected"),
            Shape(frame.line(times, heights), "windows"),
        ]
        chart = Chart(f"{subject} in each window", shapes, y_label=unit)
        return self._over_time(frame, chart._replace(remark=frame.remark_on(heights)), FEW_TIMES)

    def _over_time(self, frame: Frame, chart: Chart, *most_times: int) -> Chart:
        runs = stretches(self._traces, self._event, self._span)
        return self._traces.over_time(self._sensor, runs, frame, chart, *most_times)

    def _density(self) -> list[Chart]:
        pair = self._traces.monitor.densities(self._sensor, self._event.worst)
        points = pair.grid_points[0]
        found = dict(zip(pair.sample_names, pair.data_matrix[..., 0], strict=True))
        if "observed" not in found:
            return []
        curves = [observed(points, found["observed"], "observed")]
        if "expected" in found:
            label = "usual at that time" if self._event.kind == "shared" else "expected"
            curves.insert(0, Curve(points, found["expected"], "expected", label))
        caption = f"Density on {self._event.worst}"
        return [density_chart(caption, curves, self._unit, self._period)]


def stretches(traces: Traces, event: Any, span: Range) -> dict[str, list[Range]]:
    """For each kind in an event, the runs of its windows."""
    if len(event.kinds) == 1:
        return {event.kind: [span]}
    windows, found = traces.windows_of(event, span), {}
    for kind in dict.fromkeys([event.kind, *event.kinds]):
        starts = windows.index[windows["kind"] == kind].to_numpy()
        runs = np.split(starts, np.flatnonzero(np.diff(starts) > 1.5 * traces.length) + 1)
        found[kind] = [(run[0], run[-1] + traces.length) for run in runs if len(run)]
    return found
