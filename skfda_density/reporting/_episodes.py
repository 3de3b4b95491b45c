"""The two pictures of a monitor's event: the readings around it, and its worst window."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numerics import Array
from ..monitoring import SensorMonitor
from ._densities import Curve, density_chart, observed
from ._drawing import Frame, limits_of, usual_step
from ._page import Chart, Shape
from ._ticks import Range, number_ticks, seconds, time_ticks

#: Windows shown on each side: enough to see the daily course, or the level before a lasting change.
_AROUND, _AROUND_CHANGE = 3, 20
#: A long event gets this share of its length on each side.
_AROUND_SHARE = 0.25
#: A neighbour that would stretch the axis by more than this is in other units, and is rescaled.
_MOST_STRETCH = 2.0
#: The percentiles that stand for the range of readings, whatever their spikes.
_BULK = (2, 98)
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
    """Draws the events of one monitor."""

    def __init__(self, monitor: SensorMonitor) -> None:
        self._monitor = monitor
        self._envelope = lru_cache(_KEPT_SENSORS)(self._read)
        self.length = pd.Timedelta(monitor.window_).total_seconds()
        self.zone = pd.DatetimeIndex(monitor.readings(monitor.sensors_[0]).index).tz

    def charts(self, event: Any, span: Range) -> list[Chart]:
        """Both pictures for a row of ``events()``, which lasts from one second to another."""
        return [self._readings(event, span), self._density(event.sensors[0], event.worst)]

    def _read(self, sensor: str) -> _Envelope:
        table = self._monitor.readings(sensor).dropna()
        times = seconds(table.index)
        # Each value stands for the time until the next one, so it is drawn half-way there.
        times = times + min(usual_step(times, self.length), self.length) / 2
        return _Envelope(times, table["low"].to_numpy(float), table["high"].to_numpy(float))

    def _readings(self, event: Any, span: Range) -> Chart:
        sensor, count = event.sensors[0], _AROUND
        if event.kind in ("regime", "drift"):
            count = _AROUND_CHANGE
        around = max(count * self.length, _AROUND_SHARE * (span[1] - span[0]))
        limits = span[0] - around, span[1] + around
        own, caption = self._envelope(sensor).within(limits), "Readings around the event"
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
            if fits or not (np.ptp(ours) and np.ptp(theirs)):
                return [(name, other)]
            gain = np.ptp(ours) / np.ptp(theirs)
            low, high = (ours[0] + gain * (edge - theirs[0]) for edge in (other.low, other.high))
            return [(f"{name}, rescaled", _Envelope(other.times, low, high))]
        return []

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
