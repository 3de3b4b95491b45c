"""The pictures of a monitor's event: the readings around it, and what its reason speaks of."""

from typing import Any

import numpy as np
import pandas as pd

from ._densities import Curve, density_chart, observed
from ._drawing import Frame, extent_of, limits_of
from ._page import FAMILIES, Chart, Lane, Shape, family_of
from ._ticks import Range, number_ticks, time_ticks
from ._traces import Traces
from ._words import number

#: Windows shown on each side: enough to see the daily course, or the level before a change.
_AROUND, _AROUND_CHANGE = 2, 12
#: A long event gets this share of its length on each side.
_AROUND_SHARE = 0.35
#: The axis holds the event's own fault, and what lies between these percentiles of the sound
#: windows.
_BULK = (1, 99)
#: Within a lasting fault, a window with so many times the median error holds another fault.
_FOREIGN = 3.0
_LASTING = FAMILIES["level"]
#: So many columns suffice for the band and the neighbours, and keep the page small.
_COARSE = 100
#: A narrow picture has room for few times.
_FEW_TIMES = 5
_MOST_NEIGHBORS = 3


class EventCharts:
    """The charts for a row of ``events()``, whose ``span`` is in seconds since 1970."""

    def __init__(self, traces: Traces, event: Any, span: Range) -> None:
        self._traces, self._event, self._span = traces, event, span
        self._sensor = event.sensors[0]
        self._windows = traces.windows[self._sensor]
        start = float(self._windows.index[self._windows["window"] == event.worst][0])
        self._worst = start, start + traces.length
        self._unit = "reading" + " per hour" * (self._sensor in traces.monitor.meters_)
        self._period = traces.period(self._sensor)
        self._in_scale = self._own_or_sound()

    def charts(self) -> list[Chart]:
        """The readings with the neighbours below them, and a picture for the kind of event."""
        kind = self._event.kind
        limits = self._around(_AROUND_CHANGE if kind in ("regime", "drift") else _AROUND)
        caption = "Readings" + f" of {self._sensor}" * (self._event.sensor != self._sensor)
        readings = self._readings(caption, limits)._replace(strips=self._neighbors(limits))
        match kind:
            case "offset" | "regime" | "drift":
                detail = self._errors()
            case "missing" | "interval":
                detail = self._by_window("Readings", "count", self._windows["n_readings"])
            case "codes" | "limits":
                lost = self._windows["n_readings"] - self._windows["n_valid"]
                detail = self._by_window("Invalid readings", "count", lost)
            case "spikes" | "noise" | "sluggish" | "clock" | "stuck" | "rounding":
                detail = self._readings(f"Readings on {self._event.worst}", self._worst, _FEW_TIMES)
            case _:
                return [readings, *self._density()]
        # The legend of the first picture holds for both.
        unnamed = [shape._replace(label="") for shape in detail.shapes]
        return [readings, detail._replace(shapes=unnamed)]

    def _own_or_sound(self) -> "pd.Series[bool]":
        """For each window, whether it has no fault, or only the one that the reason speaks of."""
        windows, kind = self._windows, self._event.kind
        is_within = (windows.index >= self._span[0]) & (windows.index < self._span[1])
        is_own = (windows["kind"] == kind) & is_within
        if kind in _LASTING and is_own.any():
            errors = (windows["median"] - windows["expected_median"]).abs()
            is_own &= ~(errors > _FOREIGN * errors[is_own].median())
        return is_own | (windows["kind"] == "")

    def _around(self, count: int) -> Range:
        start, stop = self._span
        around = max(count * self._traces.length, _AROUND_SHARE * (stop - start))
        first, last = self._traces.limits
        return max(start - around, first), min(stop + around, last)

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
        coarse = frame._replace(columns=_COARSE)
        shapes = [
            Shape(coarse.band(times, own["lower"], own["upper"]), "usual", "90% band"),
            Shape(frame.line(times, own["expected"]), "expected", "expected"),
            Shape(frame.band(times, own["low"], own["high"]), "readings", "observed"),
        ]
        chart = self._over_time(caption, self._unit, frame, shapes, *most_times)
        return chart._replace(remark=frame.remark_on(values))

    def _neighbors(self, limits: Range) -> list[Lane]:
        """Each on a scale of its own, as they may be in other units. Those that saw it lead."""
        monitor, strips = self._traces.monitor, []
        names = dict.fromkeys([*self._event.sensors[1:], *monitor.neighbors_[self._sensor]])
        others = [name for name in names if monitor.copies_.get(name) != self._sensor]
        for name in [name for name in others if name in self._traces.windows][:_MOST_NEIGHBORS]:
            own = self._traces.curves(name, limits)["observed"].dropna()
            values, period = own.to_numpy(), self._traces.period(name)
            frame, extent = Frame(limits, limits_of(values), period, _COARSE), "no readings"
            if len(own):
                extent = "a direction" if period else f"{number(own.min())} to {number(own.max())}"
            shapes = [
                Shape(frame.stripe(*self._span), "span"),
                Shape(frame.band(own.index.to_numpy(), values, values), "neighbor"),
            ]
            strips.append(Lane(f"{name}, {extent}", shapes))
        return strips

    def _errors(self) -> Chart:
        """The mean residual of each window. A state of format 1 has only the medians."""
        table = self._traces.curves(self._sensor, self._around(_AROUND_CHANGE))
        errors, starts = table["observed"] - table["expected"], self._windows.index
        if errors.loc[slice(*self._worst)].isna().all():
            errors = self._windows["median"] - self._windows["expected_median"]
            return self._by_window("Median error", "observed \N{MINUS SIGN} expected", errors)
        if self._period:
            errors -= self._period * (errors / self._period).round()
        means = errors.groupby(starts[starts.searchsorted(errors.index, "right") - 1]).mean()
        return self._by_window("Mean error", "observed \N{MINUS SIGN} expected", means)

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
        chart = self._over_time(f"{subject} in each window", unit, frame, shapes, _FEW_TIMES)
        return chart._replace(remark=frame.remark_on(heights))

    def _over_time(
        self, caption: str, unit: str, frame: Frame, shapes: list[Shape], *most_times: int
    ) -> Chart:
        """The shapes between axes, over the event's windows by their kind, and the visits."""
        stripes = [
            Shape("".join(frame.stripe(*run) for run in runs), f"span {family_of(kind)}", kind)
            for kind, runs in stretches(self._traces, self._event, self._span).items()
        ]
        visits = Shape(frame.rules(self._traces.visits(self._sensor)), "visit", "visit")
        zone = self._traces.zone
        return Chart(
            caption,
            [shape for shape in (*stripes, visits, *shapes) if shape.path],
            time_ticks(frame.x, zone, *most_times),
            number_ticks(frame.y, frame.period),
            x_label=f"time ({zone})" if zone else "time",
            y_label=unit,
        )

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
        return [density_chart(caption, curves, self._unit, period=self._period)]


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
