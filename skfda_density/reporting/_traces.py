"""What a monitor holds of each sensor over time, on an axis of seconds."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._numerics import Array, Mask, usual_step
from ..monitoring import SensorMonitor
from ._ticks import Range, seconds

#: Events come sensor by sensor, so few sensors' curves need to be cached.
_KEPT_SENSORS = 8
#: Columns whose directions turn together, so that a band keeps its width.
_TOGETHER = (["observed"], ["low", "high"], ["expected", "lower", "upper"])


class Traces:
    """Each sensor's curves, visits and ``windows``: its rows of ``explained``, by their start."""

    def __init__(self, monitor: SensorMonitor) -> None:
        self.monitor, self.explained = monitor, monitor.explain().reset_index()
        rows = self.explained.set_axis(seconds(self.explained["window"]))
        groups = dict(list(rows.groupby("sensor")))
        self.windows = {name: groups.get(name, rows.iloc[:0]) for name in monitor.sensors_}
        self.length = pd.Timedelta(monitor.window_).total_seconds()
        cells = [pd.DatetimeIndex(monitor.readings(name).index) for name in monitor.sensors_]
        self.zone, times = cells[0].tz, np.unique(np.concatenate(list(map(seconds, cells))))
        self.limits: Range = float(times[0]), float(times[-1] + usual_step(times))
        self._whole = lru_cache(_KEPT_SENSORS)(self._read)

    def curves(self, sensor: str, limits: Range) -> pd.DataFrame:
        """``curves()`` and ``readings()``. Directions lie within half a turn of their mean."""
        table = self._whole(sensor)
        table = table.iloc[slice(*table.index.searchsorted(limits))]
        if period := self.monitor.periods_.get(sensor):
            angles = 2 * np.pi / period * table["observed"].dropna().to_numpy()
            mean = np.angle(np.exp(1j * angles).sum()) * period / (2 * np.pi)
            table = table.copy()
            for names in _TOGETHER:
                turns = ((table[names].mean(axis=1) - mean) / period).round()
                table[names] = table[names].sub(period * turns, axis=0)
        return table

    def is_sound(self, sensor: str, times: "pd.Index[float]") -> Mask:
        """Whether each of these seconds lies in a window without a fault."""
        return (self.windows[sensor]["kind"].reindex(times, method="ffill") == "").to_numpy(bool)

    def windows_of(self, event: Any, span: Range) -> pd.DataFrame:
        """The windows of an event's first sensor, from one second to another."""
        windows = self.windows[event.sensors[0]]
        return windows.iloc[slice(*windows.index.searchsorted(span))]

    def visits(self, sensor: str) -> Array:
        """When the sensor's visits began."""
        return seconds([start for start, _ in self.monitor.visits_.get(sensor, ())])

    def _read(self, sensor: str) -> pd.DataFrame:
        table = self.monitor.curves(sensor).join(self.monitor.readings(sensor)).astype(float)
        times = seconds(table.index)
        # Each value stands for the time until the next one, so it is drawn half-way there.
        return table.set_axis(times + usual_step(times, 0) / 2)
