"""What a monitor holds of each sensor over time, on an axis of seconds."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._core import to_pandas
from .._numerics import Array, usual_step
from ..monitoring import SensorMonitor
from ._ticks import Range, seconds

#: Events come sensor by sensor, so few sensors' curves need to be cached.
_KEPT_SENSORS = 8
#: Columns whose directions turn together, so that a band keeps its width.
_TOGETHER = (["observed"], ["low", "high"], ["expected", "lower", "upper"])


class Traces:
    """Each sensor's ``windows`` (its rows of ``explain()``, by their start), curves and visits."""

    def __init__(self, monitor: SensorMonitor, windows: pd.DataFrame) -> None:
        self.monitor, self._given = monitor, monitor.get_params(deep=False)
        starts = seconds(windows["window"])
        self.windows = {str(name): own for name, own in windows.set_axis(starts).groupby("sensor")}
        self.length = pd.Timedelta(monitor.window_).total_seconds()
        self.limits: Range = float(starts.min()), float(starts.max()) + self.length
        self.zone = pd.DatetimeIndex(monitor.readings(monitor.sensors_[0]).index).tz
        self._whole = lru_cache(_KEPT_SENSORS)(self._read)
        self._log = self._visits_in_log()

    def curves(self, sensor: str, limits: Range) -> pd.DataFrame:
        """``curves()`` and ``readings()``. Directions lie within half a turn of their mean."""
        table = self._whole(sensor)
        table = table.iloc[slice(*table.index.searchsorted(limits))]
        if period := self.period(sensor):
            angles = 2 * np.pi / period * table["observed"].dropna().to_numpy()
            mean = np.angle(np.exp(1j * angles).sum()) * period / (2 * np.pi)
            table = table.copy()
            for names in _TOGETHER:
                turns = ((table[names].mean(axis=1) - mean) / period).round()
                table[names] = table[names].sub(period * turns, axis=0)
        return table

    def windows_of(self, event: Any, span: Range) -> pd.DataFrame:
        """The windows of an event's first sensor, from one second to another."""
        windows = self.windows[event.sensors[0]]
        return windows.iloc[slice(*windows.index.searchsorted(span))]

    def period(self, sensor: str) -> float:
        """A direction's full turn, or else 0. In a long table, its column's setting holds too."""
        periods, names = self._given["periods"] or {}, self.monitor.sensors_
        for key in periods if self._given["sensor"] is not None else ():
            own = [name for name in names if name == key or name.endswith(f" {key}")]
            if sensor in (own or names):
                return float(periods.get(sensor, periods[key]))
        return float(periods.get(sensor, 0))

    def visits(self, sensor: str) -> Array:
        """When the sensor's visits began."""
        return np.array([time for name, time in self._log if name in (_plain(sensor), "", "all")])

    def _read(self, sensor: str) -> pd.DataFrame:
        table = self.monitor.curves(sensor).join(self.monitor.readings(sensor))
        table = table[[name for names in _TOGETHER for name in names]].astype(float)
        times = seconds(table.index)
        # Each value stands for the time until the next one, so it is drawn half-way there.
        return table.set_axis(times + usual_step(times, 0) / 2)

    def _visits_in_log(self) -> list[tuple[str, float]]:
        log = pd.DataFrame(to_pandas(self._given["log"])).rename(columns=_plain)
        visits = []
        for sensor, start, note in log.reindex(columns=["sensor", "start", "note"]).to_numpy():
            time = pd.Timestamp(str(start))
            if time.tz is None or self.zone is None:
                time = time.tz_localize(None).tz_localize(self.zone, True, "shift_forward")
            if _plain(note) != "ok":
                visits.append((_plain(sensor), time.timestamp()))
        return visits


def _plain(text: object) -> str:
    """Letters and digits alone, since a log is typed by hand."""
    return "" if pd.isna(text) else re.sub(r"[\W_]", "", str(text).casefold())
