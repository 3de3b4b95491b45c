"""The pictures of a monitor's event: the readings around it, and its worst window."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numerics import Array, usual_step
from ..monitoring import SensorMonitor
from ._densities import Curve, density_chart, observed
from ._drawing import Frame, limits_of
from ._page import Chart, Shape
from ._ticks import Range, number_ticks, seconds, time_ticks

#: Windows shown on each side: enough to see the daily course, or the level before a lasting change.
_AROUND, _AROUND_CHANGE = 3, 20
#: A long event gets this share of its length on each side.
_AROUND_SHARE = 0.25
#: A neighbour that would stretch the axis by more than this, or varies so much less that it looks
#: flat, is probably in other units. It is rescaled.
_MOST_STRETCH, _FLAT = 2.0, 0.05
#: The percentiles that stand for the range of readings, whatever their spikes.
_BULK = (2, 98)
#: A shift by less than this share of the readings' range is hard to see among them, so the medians
#: get a narrow picture of their own, with room for few labels.
_PLAIN_SHIFT, _FEW_TIMES = 0.15, 4
#: The style and the label of each column of ``explain()`` that is drawn.
_LOOKS = {
    "median": ("windows", "observed"),
    "expected_median": ("expected", "expected"),
    "n_readings": ("windows", ""),
}
#: Events come sensor by sensor, so few sensors' readings need be at hand.
_KEPT_SENSORS = 8


class _Envelope(NamedTuple):
    """The lowest and the highest reading at each time that has any."""

    times: Array
    low: Array
    high: Array

    def within(self, limits: Range) -> "_Envelope":
        rows = slice(*np.searchsorted(self.times, limits))
        return _Envelope(*(column[rows] for column in self))

    def bulk(self) -> Array:
        return np.percentile(np.r_[self.low, self.high], _BULK)


class Illustrator:
    """Draws a monitor's events. ``windows`` is its ``explain()``, with each window's ``start``."""

    def __init__(self, monitor: SensorMonitor, windows: pd.DataFrame) -> None:
        self._monitor, self._windows = monitor, windows.groupby("sensor")
        self._envelope = lru_cache(_KEPT_SENSORS)(self._read)
        self.length = pd.Timedelta(monitor.window_).total_seconds()
        self.zone = pd.DatetimeIndex(monitor.readings(monitor.sensors_[0]).index).tz

    def charts(self, event: Any, span: Range) -> list[Chart]:
        """The pictures for a row of ``events()``, which lasts from one second to another."""
        sensor, lasts = event.sensors[0], event.kind in ("regime", "drift")
        limits = self._around(span, _AROUND_CHANGE if lasts else _AROUND)
        own = self._envelope(sensor).within(limits)
        charts = [self._readings(event, own, span, limits), self._density(sensor, event.worst)]
        rows = self._windows.get_group(sensor)
        worst = rows[rows["window"] == event.worst].iloc[0]
        if event.kind == "missing" and worst["n_readings"]:  # Thinned readings leave no gap to see.
            charts.insert(1, self._by_window("Readings per window", rows, span, ["n_readings"]))
        elif event.kind in ("offset", "regime", "drift", "shared") and len(own.times):
            shift = abs(worst["median"] - worst["expected_median"])
            if shift < _PLAIN_SHIFT * (own.high.max() - own.low.min()):
                columns = ["expected_median", "median"]
                charts.insert(1, self._by_window("Medians", rows, span, columns))
        return charts

    def _around(self, span: Range, count: int) -> Range:
        around = max(count * self.length, _AROUND_SHARE * (span[1] - span[0]))
        return span[0] - around, span[1] + around

    def _read(self, sensor: str) -> _Envelope:
        table = self._monitor.readings(sensor).dropna()
        times = seconds(table.index)
        # Each value stands for the time until the next one, so it is drawn half-way there.
        times = times + min(usual_step(times, self.length), self.length) / 2
        return _Envelope(times, table["low"].to_numpy(float), table["high"].to_numpy(float))

    def _readings(self, event: Any, own: _Envelope, span: Range, limits: Range) -> Chart:
        sensor, caption = event.sensors[0], "Readings, lowest to highest"
        if not len(own.times):
            return Chart(caption, remark="The sensor has no readings around this time.")
        beside = self._neighbor(
            [*event.sensors[1:], *self._monitor.neighbors_[sensor]], own, limits
        )
        frame = Frame(limits, limits_of(own.low, own.high, *(one.bulk() for _, one in beside)))
        shapes = [
            Shape(frame.stripe(*span), "span", "event"),
            *(Shape(frame.band(*one), "neighbor", label) for label, one in beside),
            Shape(frame.band(*own), "readings", sensor),
        ]
        return Chart(caption, shapes, time_ticks(limits, self.zone), number_ticks(frame.y))

    def _neighbor(
        self, names: list[str], own: _Envelope, limits: Range
    ) -> list[tuple[str, _Envelope]]:
        """The first of these sensors that has readings at the time, if any, under its label."""
        for name in names:
            other = self._envelope(name).within(limits)
            if not len(other.times):
                continue
            ours, theirs = own.bulk(), other.bulk()
            extent = np.r_[own.low, own.high]
            fits = np.ptp(np.r_[extent, theirs]) <= _MOST_STRETCH * np.ptp(extent)
            fits &= np.ptp(theirs) >= _FLAT * np.ptp(ours)
            if fits or not (np.ptp(ours) and np.ptp(theirs)):
                return [(name, other)]
            gain = np.ptp(ours) / np.ptp(theirs)
            low, high = (ours[0] + gain * (edge - theirs[0]) for edge in (other.low, other.high))
            return [(f"{name}, rescaled", _Envelope(other.times, low, high))]
        return []

    def _by_window(self, caption: str, rows: pd.DataFrame, span: Range, names: list[str]) -> Chart:
        """Some columns of one sensor's windows."""
        limits = self._around(span, _AROUND_CHANGE)
        rows = rows[rows["start"].between(limits[0], limits[1] - self.length)]
        times = rows["start"].to_numpy() + self.length / 2
        frame = Frame(limits, limits_of(rows[names].to_numpy(float).ravel()))
        shapes = [Shape(frame.stripe(*span), "span")]
        shapes += [
            Shape(frame.line(times, rows[name].to_numpy(float)), *_LOOKS[name]) for name in names
        ]
        ticks = time_ticks(limits, self.zone, _FEW_TIMES)
        return Chart(caption, shapes, ticks, number_ticks(frame.y))

    def _density(self, sensor: str, window: str) -> Chart:
        pair, caption = self._monitor.densities(sensor, window), f"Density on {window}"
        points = pair.grid_points[0]
        found = dict(zip(pair.sample_names, pair.data_matrix[..., 0], strict=True))
        curves, remarks = [], []
        if "expected" in found:
            curves.append(Curve(points, found["expected"], "expected", "expected"))
        else:
            remarks.append("No density was expected for this window.")
        if "observed" in found:
            curves.append(observed(points, found["observed"], "observed"))
        else:
            remarks.append("The window has too few valid readings for a density.")
        remark = " ".join(remarks)
        return density_chart(caption, curves, remark) if curves else Chart(caption, remark=remark)
